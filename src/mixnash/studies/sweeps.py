"""Solving a game at every setting of some of its numbers."""

import hashlib
import json
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import Any

from mixnash.core.arrays import default_errstate
from mixnash.core.errors import MixnashError, UnknownKeyError
from mixnash.core.game import Game
from mixnash.core.schema import as_list, number, parse
from mixnash.files.atomic import check_writable
from mixnash.files.games import game_from_dict, read_game_data
from mixnash.files.reading import FilePath, located
from mixnash.methods.auto import choose
from mixnash.methods.driver import Hooks
from mixnash.methods.options import Options
from mixnash.methods.signals import catching_signals
from mixnash.studies.expectations import Asked, named
from mixnash.studies.pool import Channel, TaskEvent
from mixnash.studies.restarts import best_of
from mixnash.studies.settings import Setting, SweepSettings
from mixnash.studies.sketches import Sketch, sketches
from mixnash.studies.table import Row, RowStore, Sweep, actions_of, figures
from mixnash.studies.workers import open_pool


@default_errstate()
def sweep(
    game: Game | FilePath | Mapping[str, Any],
    vary: Mapping[str, str | Iterable[float]],
    *,
    expect: Asked = None,
    output: FilePath | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    callback: Callable[[Row, int, int], object] | None = None,
    strategies: bool = False,
    **options: Any,
) -> Sweep:
    """Solve a game at every combination of the values in ``vary``.

    A setting that cannot be solved gets a row with the status ``"failed"``. Ctrl-C ends the
    sweep, which then returns the rows that it has. So does SIGTERM, if you have set a handler.

    Parameters
    ----------
    game : Game, path of a game file, or mapping with its keys
    vary : mapping
        From a place in the game file, such as ``"budgets.2"``, to its values: numbers, or text
        such as ``"4:10:0.5"``. Positions count from 1, as in the file.
    expect : str, sequence of str, or mapping from names to str
        Formulas as in ``expect``, such as ``"revenue = max(b)"``. Each gets a column, here
        ``expected_revenue``.
    output : path
        A CSV file that gets each row as it arrives. Settings that it holds already are skipped.
    jobs : int
        How many settings to solve at once. By default, one for each core or Dask thread.
    scheduler : str
        The address of a Dask scheduler.
    callback : callable
        Gets each new row, the number of settings done and the number in all. Returning True ends
        the sweep.
    strategies : bool
        Keep a curve of each strategy, for ``plots.sweep(table, "strategies")``. A file holds none,
        so all settings are then solved again.
    **options
        ``method``, ``epsilon``, ``proof`` and so on, as in ``solve``, for each setting.

    Examples
    --------
    >>> game = {"game": "blotto", "budgets": [10, 8], "values": [1, 1, 1]}
    >>> [row["budgets.2"] for row in sweep(game, {"budgets.2": "7:9"}, epsilon=0.01).rows]
    [7, 8, 9]
    """
    given = {name: value for name, value in options.items() if value is not None}
    asked = parse(Options, given | {"jobs": jobs})
    each = asked.model_copy(update={"jobs": 1})
    source = [] if isinstance(game, Game | Mapping) else [game]
    if output is not None:
        check_writable(output, *source)
    with located(source[0] if source else "game"):
        grid = SweepSettings(_keys_of(game), vary)
        first = _specimen(grid)
    choose(first, each)
    for formula in (formulas := named(expect)).values():
        first.expectation(formula)
    keys = [axis.key for axis in grid.axes]
    store = RowStore(keys, first, _fingerprint(grid, each, formulas), output, formulas)

    done = {s for s, row in store.rows.items() if row["status"] not in ("failed", "interrupted")}
    wanted = [setting for setting in grid if strategies or setting not in done]
    drawn: dict[Setting, list[Sketch]] = {}
    reused = count = len(grid) - len(wanted)
    if wanted:
        tasks = (
            partial(_solve, grid.game_at(setting), each, formulas, strategies) for setting in wanted
        )
        with open_pool(asked.jobs, scheduler) as pool, catching_signals() as caught:
            store.save(last=False)
            for event in pool.run(tasks):
                if event.kind in ("result", "error"):
                    row = store.add(setting := wanted[event.task], cells := _cells(event))
                    drawn |= {setting: cells["sketches"]} if "sketches" in cells else {}
                    count += 1
                    if callback and callback(row, count, len(grid)) is True:
                        break
                if caught.is_set():
                    break
    store.save(last=True)
    rows = tuple(store.rows[setting] for setting in grid if setting in store.rows)
    interrupted = count < len(grid)
    choices = tuple(first.spaces[player].choices[k] for player, k in actions_of(first).values())
    names = store.actions, (*formulas,), choices
    return Sweep(
        store.keys, first.players, rows, reused, interrupted, *names, dict(sorted(drawn.items()))
    )


def _keys_of(game: Game | FilePath | Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(game, Game | Mapping):
        return read_game_data(game)
    data = game.to_dict() if isinstance(game, Game) else dict(game)
    if data.get("game") == "python":
        raise MixnashError("is Python code, with no numbers to vary; call solve in a loop")
    return {key: _as_in_a_file(entry) for key, entry in data.items()}


def _as_in_a_file(data: Any) -> Any:
    """Tuples and arrays become lists, and fractions the numbers that stand for them."""
    if isinstance(data, Mapping):
        return {key: _as_in_a_file(entry) for key, entry in data.items()}
    if isinstance(data, Fraction | Decimal):
        return number(data)
    data = as_list(data)
    return list(map(_as_in_a_file, data)) if isinstance(data, list | tuple) else data


def _specimen(grid: SweepSettings) -> Game:
    """Build one game of the sweep, so that an error common to all settings is raised early."""
    first: Setting = next(iter(grid))
    try:
        return game_from_dict(grid.game_at(first))
    except UnknownKeyError:
        raise
    except MixnashError:
        pass
    try:
        return game_from_dict(grid.game_at(axis.values[-1] for axis in grid.axes))
    except MixnashError:
        return game_from_dict(grid.game)


def _fingerprint(grid: SweepSettings, options: Options, formulas: dict[str, str]) -> str:
    """A hash of the game and the options, which ignores the values that are swept over."""
    blanked = grid.game_at(0 for _ in grid.axes)
    # Tables from before the option ``proof`` keep their fingerprints.
    asked = options.model_dump(exclude={"proof"} if options.proof else None)
    parts = [blanked, sorted(axis.key for axis in grid.axes), asked]
    parts += [formulas] * bool(formulas)
    digest = hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode())
    return f"x{digest.hexdigest()[:12]}"  # A letter first, or a spreadsheet may see a number.


def _solve(
    game: dict[str, Any],
    options: Options,
    formulas: dict[str, str],
    strategies: bool,
    channel: Channel,
) -> Row:
    solution = best_of(game_from_dict(game), options, Hooks(channel.stopped))
    means = {f"expected_{name}": solution.game.expectation(f) for name, f in formulas.items()}
    row = figures(solution) | ({"sketches": sketches(solution)} if strategies else {})
    return row | {column: mean(solution.strategies) for column, mean in means.items()}


def _cells(event: TaskEvent) -> Row:
    if event.kind == "result":
        return dict(event.value)
    kind = "" if isinstance(event.value, MixnashError) else f"{type(event.value).__name__}: "
    return {"status": "failed", "error": " ".join(f"{kind}{event.value}".split())[:500]}

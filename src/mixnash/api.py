"""The functions of the Python API. The command line is a thin layer over them."""

import math
import os
from collections.abc import Callable, Mapping, Sequence, Sized
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from mixnash import examples
from mixnash.core import timing, verification
from mixnash.core.arrays import Floats, default_errstate
from mixnash.core.claims import Record
from mixnash.core.errors import MixnashError
from mixnash.core.game import Game
from mixnash.core.given import read_given
from mixnash.core.mean import Mean
from mixnash.core.mixture import Mixture, Profile, Strategy, normalised
from mixnash.core.schema import number, parse
from mixnash.exact import Verdict
from mixnash.exact import check as check_exactly
from mixnash.files import solutions
from mixnash.files.checkpoints import Checkpoints, resumed
from mixnash.files.games import game_from_dict, read_game, with_tables
from mixnash.files.numerals import Mark
from mixnash.files.reading import FilePath, located, read_document
from mixnash.methods.options import DEFAULT_SECONDS, Options, Oracle
from mixnash.methods.signals import catching_signals
from mixnash.results.draws import draws_given
from mixnash.results.quantiles import Quantiles, quantile_table
from mixnash.results.reply import Reply, best_reply
from mixnash.results.solution import Solution
from mixnash.wording.by_type import place_of, type_name

if TYPE_CHECKING:
    from mixnash.results.check import Check
    from mixnash.results.plans import ShortList

GameLike = Game | FilePath | Mapping[str, Any]

MOST_PLANS = 1000
"""``plans`` lists at most this many for each state."""

MOST_SAMPLED = 10_000_000
"""``sample`` returns at most this many numbers, counted over all its plans."""


@default_errstate()
def solve(
    game: GameLike,
    *,
    method: str | None = None,
    epsilon: float | None = None,
    iterations: int | None = None,
    time_limit: float | None = None,
    seed: int | None = None,
    oracle: Oracle | None = None,
    sample: int | None = None,
    restarts: int | None = None,
    jobs: int | None = None,
    proof: bool | None = None,
    scheduler: str | None = None,
    initial: Solution | Sequence[Any] | None = None,
    resume: Solution | FilePath | None = None,
    checkpoint: FilePath | None = None,
    callback: Callable[[Record], object] | None = None,
) -> Solution:
    """Find an approximate equilibrium, and prove how close it is.

    Falling short of the target is no error: read ``status``. Ctrl-C ends the solve, which then
    returns its best strategies with the status ``"interrupted"``. So does SIGTERM, if you have
    set a handler for it.

    Parameters
    ----------
    game : Game, path of a game file, or mapping with its keys
    method : str
        Any name that a solution can report; ``mixnash solve --help`` lists them. By default
        "auto", which picks those that suit the game.
    epsilon : float
        The target, in payoff units. By default each player has their own: 1e-4 of what they have
        at stake near the solution.
    iterations : int
        Stop after this many. Without ``epsilon``, exactly this many run. With 0, the ``initial``
        strategies are scored as they are.
    time_limit : float
        Seconds. By default 60, or none if ``iterations`` is given.
    seed : int
        The same seed gives the same strategies. By default 0.
    oracle : {"knapsack", "milp"}
        The Blotto best response in fictitious play.
    sample : int
        Fictitious play answers a fresh sample of this many stored strategies.
    restarts : int
        Solve this many times from different seeds, and keep the lowest epsilon. The solution's
        ``equilibria`` are the distinct ones that they met.
    jobs : int
        How many cores to use. By default all.
    proof : bool
        False skips the proof, so that epsilon is an estimate: the best gain that a search found.
    scheduler : str
        The address of a Dask scheduler on which to run the restarts.
    initial : Solution or sequence
        Strategies to start from: for each player an action, a Mixture, or one Mixture a state.
    resume : Solution or path
        Go on from an earlier solve of the same game, whose options are the defaults.
    checkpoint : path
        A solution file that is kept up to date during the solve and holds its result.
    callback : callable
        Gets each iteration's Record, and ends the solve by returning True.

    Examples
    --------
    >>> solve(example("paper"), method="fictitious-play", iterations=100).iterations
    100
    """
    from mixnash.methods.driver import Hooks
    from mixnash.studies.restarts import best_of

    game = _as_game(game)
    asked: dict[str, Any] = {"method": method, "epsilon": epsilon, "iterations": iterations}
    asked |= {"time_limit": time_limit, "oracle": oracle, "sample": sample}
    asked |= {"seed": seed, "restarts": restarts, "jobs": jobs, "proof": proof}
    asked = {name: value for name, value in asked.items() if value is not None}
    start: Solution | Profile | None = None if initial is None else _as_profile(game, initial)
    if resume is not None:
        if initial is not None:
            raise MixnashError("give initial or resume, not both")
        start, asked = resumed(game, resume, asked)
    options = parse(Options, asked)
    file = None if checkpoint is None else Checkpoints(checkpoint)

    with catching_signals() as caught:
        hooks = Hooks(caught.is_set, callback, file.update if file else None)
        try:
            solution = best_of(game, options, hooks, start, scheduler)
        except Exception as error:
            if file and file.saved:
                error.add_note(f"The best solution so far is in {file.path}")
            raise
        if file:
            file.finish(solution)
    return solution


@default_errstate()
def check(
    game: GameLike,
    strategies: Mapping[str, str | float] | None = None,
    *,
    plays: Any = None,
    player: int | None = None,
    epsilon: float | None = None,
    time_limit: float | None = None,
    columns: Sequence[str] | None = None,
    weights: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: Mark | None = None,
) -> "Check":
    """Score strategies as they are given, and find the best deviation from them.

    Every player needs a strategy. In a zero-sum game, or a duel with costs, one is enough, and the
    result then has its ``guarantee``.

    Parameters
    ----------
    game : Game, path of a game file, or mapping with its keys
    strategies : mapping
        A formula for each action, as in ``{"b": "v/2"}``, or for its CDF, as in
        ``{"cdf(p)": "p^2"}``. It may use parameters and whatever the mover knows.
    plays : path, data frame or (plays, d) array_like
        The plans of ``player``, as ``respond`` reads them. Without ``player`` it is a list, with a
        table for each player who has no formulas.
    player : int
        Whose plans those are, counted from 0.
    epsilon : float
        The target, in payoff units. By default it is the same as in ``solve``.
    time_limit : float
        Seconds for the proof, after which the bounds are looser and still true. By default 60.
    columns, weights, sheet, encoding, decimal
        How to read the tables, as in ``respond``.

    Examples
    --------
    >>> check(example("auction"), {"b": "v/2"}).meets_target
    True
    """
    from mixnash.files.plays import Reading, strategy_in
    from mixnash.methods.given import check_all, check_side
    from mixnash.stated.profiles import tables_of, written

    game, asked = _as_game(game), {"epsilon": epsilon, "time_limit": time_limit}
    options = parse(Options, {key: x for key, x in asked.items() if x is not None})
    if not isinstance(given := {} if strategies is None else strategies, Mapping):
        raise MixnashError('strategies: map each action to its formula, as in {"b": "v/2"}')
    keys = {"sheet": sheet, "encoding": encoding, "decimal": decimal, "columns": columns}
    reading, stated = parse(Reading, keys | {"weights": weights}), tables_of(game, given)
    tables = _tables_of_plays(game, plays, player, stated)
    read = {i: strategy_in(game, i, table, reading) for i, table in tables.items()}
    found, notes, is_faithful = written(game, given, {i: own for i, (own, _) in read.items()})
    if not is_faithful:
        options = options.model_copy(update={"proof": False})
        notes.append("the figures are estimates, since a formula was read only at some points")
    notes += dict.fromkeys(note for _, own in read.values() for note in own)
    if not (missing := sorted(set(range(len(game.players))) - stated - read.keys())):
        return check_all(game, tuple(found[i] for i in sorted(found)), options, notes)
    if len(missing) == 1 and len(game.players) == 2 and game.spiteful(1 - missing[0]):
        side = check_side(game, 1 - missing[0], found, time_limit or DEFAULT_SECONDS, notes)
        return replace(side, certified=side.certified and is_faithful)
    name = game.spaces[missing[0]].names[0]
    how = f'a formula such as "{name} = ...", or ' * (name in game.vocabulary)
    raise MixnashError(f"strategy: {game.players[missing[0]]} has none; give {how}a table of plays")


def _tables_of_plays(
    game: Game, plays: Any, player: int | None, stated: set[int]
) -> dict[int, Any]:
    """Say whose plans each table holds."""
    if plays is None:
        return {}
    is_list = isinstance(plays, list | tuple) and all(
        isinstance(each, str | os.PathLike) or np.ndim(each) == 2 for each in plays
    )
    tables, players = plays if is_list else [plays], sorted(set(range(len(game.players))) - stated)
    if player is not None:
        _check_range("player", player, 0, len(game.players) - 1)
        if player in stated:
            raise MixnashError(
                f"player: {game.players[player]} has formulas too; give one or the other"
            )
        players = [player]
    if len(tables) != len(players):
        raise MixnashError(
            "plays: give one table and its player, or one for each player without formulas"
        )
    if typed := [game.players[i] for i in players if game.priors[i]]:
        raise MixnashError(f"plays: {typed[0]} has a continuous type; give a formula in that type")
    return dict(zip(players, tables, strict=True))


@default_errstate()
def verify(
    solution: Solution | FilePath, *, exact: bool = False, time_limit: float = 120.0
) -> verification.Verification:
    """Recompute payoffs and regrets from the game and the strategies alone.

    The result is true unless a claim is false or stays unproven; ``problems`` lists those.

    Parameters
    ----------
    solution : Solution, or path of a solution file
    exact : bool
        Also run the independent checker of two-player winner-takes-all Blotto, in exact
        arithmetic. The result's ``exact`` is then "confirmed", "refuted" or "undecided".
    time_limit : float
        Seconds for the whole check. A claim that is still open then is ``unproven``.

    Examples
    --------
    >>> verify(solve(example("two-battlefields")), exact=True).exact
    'confirmed'
    """
    end = timing.now() + (parse(Options, {"time_limit": time_limit}).time_limit or math.inf)
    claims, text = (
        (solution, "") if isinstance(solution, Solution) else solutions.read_claims(solution)
    )

    def checker(left: float) -> Verdict:
        try:
            return check_exactly(text or solutions.solution_json(claims), left)
        except ValueError as error:
            return Verdict("undecided", f"The checker cannot read this solution: {error}.")

    return verification.verify(claims, checker, bool(exact), end - timing.now())


@default_errstate()
def respond(
    game: GameLike,
    player: int,
    against: Any,
    *more: Any,
    state: int | None = None,
    skip_invalid: bool = False,
    columns: Sequence[str] | None = None,
    weights: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: Mark | None = None,
    time_limit: float = 5.0,
) -> Reply:
    """The best reply of ``player`` to an opponent who repeats observed plays at random.

    Parameters
    ----------
    game : Game, path of a game file, or mapping with its keys
    player : int
        Who replies, counted from 0.
    against, *more : path, data frame or (plays, d) array_like
        One table for all the opponents, or one for each.
    state : int
        Reply in this information state alone. By default in each.
    skip_invalid : bool
        Leave out the rows that cannot be played, instead of refusing the table.
    columns : sequence of str
        The headers of the columns that hold a play, where the table does not show it.
    weights : str
        The header of the column that says how often each row was played, or "" for none. By
        default one such as "count".
    sheet, encoding, decimal : str
        A workbook's sheet, a text file's code page, and the decimal mark.
    time_limit : float
        Seconds for the search, after which the bound is looser and still true.

    Examples
    --------
    >>> game = {"game": "blotto", "budgets": [6, 6], "values": [1, 2], "integer": True}
    >>> respond(game, 0, [[1, 5], [3, 3]]).payoff
    1.0
    """
    from mixnash.files.plays import Reading, observe

    game = _as_game(game)
    states = _states(game, player, state)
    if game.is_interim:
        raise MixnashError(
            "observed plays cannot be answered in a game with chance or continuous types; state "
            "the rivals' strategies as formulas, and use check"
        )
    if game.has_rules:
        raise MixnashError(
            "observed plays cannot be answered in a game with stages or constraints; solve it, and "
            "ask for the reply to a move with sample --given x=0.3"
        )
    if any(game.priors):
        raise MixnashError(
            "observed plays cannot be answered in a game with continuous types; give each type "
            "a list of values, such as your own value alone"
        )
    keys = {"sheet": sheet, "encoding": encoding, "decimal": decimal, "columns": columns}
    reading = parse(Reading, keys | {"weights": weights, "skip_invalid": bool(skip_invalid)})
    seconds = parse(Options, {"time_limit": time_limit}).time_limit or math.inf
    return best_reply(
        game, player, states, observe(game, player, [against, *more], reading), seconds
    )


@default_errstate()
def plans(
    solution: Solution | FilePath,
    player: int,
    at_most: int = 10,
    *,
    step: float | str | None = None,
    time_limit: float = 6.0,
) -> "ShortList":
    """A short list of round plans for a two-player zero-sum game, and what it guarantees.

    Parameters
    ----------
    solution : Solution, or path of a solution file
    player : int
        Whose plans, counted from 0.
    at_most : int
        The most plans. A player with several information states gets so many for each.
    step : float
        Every number of a plan is a multiple of this. The rival is not held to it. By default it is
        a round number, at most a twentieth of the budget.
    time_limit : float
        Seconds for the search.

    Examples
    --------
    >>> found = plans(solve(example("guessing")), 0, 2)
    >>> sorted(found.plans.ravel().tolist()), round(found.guarantee, 6)
    ([-1.0, 1.0], 1.0)
    """
    from mixnash.methods.short_list import short_list

    solution = _as_solution(solution)
    _check_range("player", player, 0, len(solution.game.players) - 1)
    _check_range("at_most", at_most, 1, MOST_PLANS)
    try:
        size = None if step is None else number(step)
    except ValueError as error:
        raise MixnashError(f"step: {error}") from None
    if size is not None and size <= 0:
        raise MixnashError("step: give a number above 0")
    seconds = parse(Options, {"time_limit": time_limit}).time_limit or math.inf
    return short_list(solution, player, at_most, size, seconds)


@default_errstate()
def sample(
    solution: Solution | FilePath,
    player: int,
    n: int = 1,
    *,
    state: int | None = None,
    type: ArrayLike | None = None,
    given: Mapping[str, Any] | None = None,
    seed: int | np.random.Generator | None = None,
) -> Floats:
    """Draw ``n`` plans for ``player`` to play, one a row.

    Parameters
    ----------
    solution : Solution, or path of a solution file
    player : int
        Who plays, counted from 0.
    n : int
        The number of plans.
    state : int
        The information state, counted from 0. A player with several states needs one.
    type : float or array_like
        The value of the player's continuous type or, without one, of their only finite type. With
        a list of values there is one row for each entry.
    given : mapping
        Actions and types to hold fixed, by name, while the rest is played out. With lists of
        values there is one row for each entry. In the rows, a named choice is its position from 0.
    seed : int or numpy.random.Generator
        Makes the draws repeatable. By default they are unpredictable.
    """
    solution = _as_solution(solution)
    states, space = _states(solution.game, player, state), solution.game.spaces[player]
    if np.ndim(type) and not (given or solution.game.has_rules):  # type: ignore[arg-type]
        given, type = {type_name(solution.game, player, states): type}, None
    fixed = read_given(given, solution.game.vocabulary, arrays=True)
    if (entries := max(map(len, fixed.values()), default=1)) > 1:
        if n not in (1, entries):
            raise MixnashError(f"n: given has {entries:,} entries, one for each row; leave n out")
        n = entries
    _check_range("n", n, 1, MOST_SAMPLED // len(space))
    if seed is not None and not isinstance(seed, np.random.Generator):
        seed = parse(Options, {"seed": seed}).seed
    rng, ranks = np.random.default_rng(seed), None
    if type is not None and (fixed or solution.game.has_rules):
        raise MixnashError('type: name it in given instead, as in {"v": 0.3} or --given v=0.3')
    if solution.game.has_rules:
        return solution.game.draws(player, normalised(solution.strategies), n, fixed, rng)
    if fixed:
        return draws_given(solution, player, states, n, fixed, rng)
    if type is not None or solution.game.priors[player]:
        states, ranks = place_of(solution.game, player, states, type)
    if len(states) > 1:
        raise MixnashError(f"state: this player has {len(states)} states; say which to play in")
    mixture = solution.strategies[player][states[0]]
    drawn = rng.uniform(*ranks, n) if ranks else None
    plans = mixture.sample(n, rng) if drawn is None else mixture.sample_at(drawn, rng)
    return solution.game.held(player, states[0], plans, drawn)


@default_errstate()
def quantiles(solution: Solution | FilePath, steps: int = 100) -> Quantiles:
    """List the quantiles of every number that the players choose.

    The rows of the result's ``values`` run from quantile 0 to 1 in ``steps`` equal steps, and its
    ``columns`` are the headings. A player with a continuous type gets two more columns: the type
    at each quantile, and the mean action of that type.

    Examples
    --------
    >>> table = quantiles(solve(example("cournot")), steps=4)
    >>> table.columns[0], table.values[:, 0].tolist()
    ('quantile', [0.0, 0.25, 0.5, 0.75, 1.0])
    """
    return quantile_table(_as_solution(solution), steps)


@default_errstate()
def expect(
    solution: Solution | FilePath,
    quantity: str | Callable[..., Any],
    *,
    given: Mapping[str, Any] | None = None,
) -> Mean:
    """The mean of a quantity, such as the seller's revenue, when the solution is played.

    It is written like a payoff: a formula or, in a ``FunctionGame``, a function. A group's
    actions and types are read as lists if possible, and otherwise as those of one member.
    The result is a float rounded to its reliable digits. Its ``error`` is one unit of the last.

    ``given`` maps actions and types to values at which they are held, while the rest is played
    out. Later movers reply to a given action, and earlier ones play as they did.

    Examples
    --------
    >>> round(expect(solve(example("all-pay")), "x + y"), 4)
    0.75
    """
    solution = _as_solution(solution)
    game, fixed = solution.game, read_given(given, solution.game.vocabulary)
    mean = game.expectation_given(quantity, fixed) if fixed else game.expectation(quantity)
    return mean(normalised(solution.strategies))


@default_errstate()
def export(solution: Solution | FilePath, path: FilePath) -> str:
    """Write the finite game over the support of ``solution`` to ``path``, as Gambit's .nfg.

    Returns a few sentences that say how the game was made finite.
    """
    from mixnash.files.gambit import write_nfg

    return write_nfg(_as_solution(solution), path)


@default_errstate()
def load(path: FilePath, *, game: Game | None = None) -> Game | Solution:
    """The Game in a game file, or the Solution in a solution file.

    No file holds code, so the solution of a game written in Python needs that ``game``.
    """
    with located(path):
        document = read_document(path, solutions.MOST_MEGABYTES)
        if "format" not in document:
            return read_game(path)
        solution = solutions.solution_from_dict(document, game)
        solutions.check_playable(solution)
        return solution


@default_errstate()
def save(solution: Solution, path: FilePath) -> None:
    """Write ``solution`` to ``path`` as JSON. A crash leaves the old file or the new one, whole."""
    solutions.write_solution(_as_solution(solution), path)


def example(name: str) -> Game:
    """The shipped game of this ``name``, such as "paper". ``mixnash example`` lists the names."""
    return read_game(examples.path_of(name))


def _as_game(game: GameLike) -> Game:
    if isinstance(game, Game):
        return game
    if isinstance(game, Mapping):
        return game_from_dict(with_tables(game, Path()))
    if not isinstance(game, str | os.PathLike):
        raise MixnashError("game: give a Game, the path of a game file, or a dict of its keys")
    return read_game(game)


def _as_solution(solution: Solution | FilePath) -> Solution:
    if isinstance(solution, str | os.PathLike):
        return solutions.read_solution(solution)
    if not isinstance(solution, Solution):
        raise MixnashError("solution: give a Solution, or the path of a solution file")
    solutions.check_playable(solution)
    return solution


def _states(game: Game, player: int, state: int | None) -> list[int]:
    """Return the information state that was named, or else all of the player's states."""
    _check_range("player", player, 0, len(game.players) - 1)
    if state is None:
        return list(range(len(game.states[player])))
    _check_range("state", state, 0, len(game.states[player]) - 1)
    return [state]


def _check_range(name: str, number: int, least: int, most: int) -> None:
    if not isinstance(number, int | np.integer) or not least <= number <= most:
        raise MixnashError(f"{name}: give a whole number from {least} to {most:,}, not {number!r}")


def _as_profile(game: Game, initial: Solution | Sequence[Any]) -> Profile:
    strategies = initial.strategies if isinstance(initial, Solution) else initial
    if not isinstance(strategies, Sized) or len(strategies) != len(game.players):
        raise MixnashError(f"initial: give one strategy for each of {len(game.players)} players")
    with located("initial"):
        return tuple(map(_as_strategy, strategies, map(len, game.states)))


def _as_strategy(given: Any, states: int) -> Strategy:
    if isinstance(given, Sequence) and all(isinstance(part, Mixture) for part in given):
        return tuple(given)
    return (given if isinstance(given, Mixture) else Mixture.pure(given),) * states

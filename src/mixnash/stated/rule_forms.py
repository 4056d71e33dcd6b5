"""Proposing formulas for the rules of a game in stages.

The rules must be pure, unless they mix between the only two values that a move has.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from mixnash.core.arrays import Bools, Floats
from mixnash.core.claims import Claims
from mixnash.core.rule import Rule
from mixnash.games.private import PrivateGame
from mixnash.games.scripted import GameOfRules, ScriptedGame
from mixnash.games.staged import StagedGame
from mixnash.model.script import Move
from mixnash.reductions.stages.timeline import Variable
from mixnash.stated.mixture_forms import PLACES, NoForm, by_cases, needed, plain
from mixnash.stated.piecewise import piecewise
from mixnash.stated.shapes import shape_of

Actions = Callable[[Floats], Floats]
"""A move after each of some histories. It is NaN where it is not made, or nothing is feasible."""


def forms_of_rules(solution: Claims, error: float) -> Iterator[tuple[str, str]]:
    """Yield each action's name and its formula."""
    game, found = solution.game, dict[str, tuple[str, str]]()
    assert isinstance(game, GameOfRules)
    moves = _moves(game, solution) if isinstance(game, ScriptedGame) else _at_once(game, solution)
    for move, reads, actions in moves:
        if reads and move.name not in found:
            found[move.name] = _statement(game, move, reads, actions, error)
    for space, (mixture,) in zip(game.spaces, solution.strategies, strict=True):
        for column, name in enumerate(space.names):
            yield found.get(name) or (name, needed(plain(space, column, error, mixture)))


def _at_once(game: GameOfRules, solution: Claims) -> Iterator[tuple[Move, list[Variable], Actions]]:
    from mixnash.games.interim import InterimGame  # Games in stages need none of its modules.

    assert isinstance(game, InterimGame)
    narrator = game.narrator(solution.strategies)
    for move in game.script.moves:
        reads = [Variable(x.name, -1, x.low, x.high, x.values) for x in narrator.dials(move.table)]
        yield move, reads, partial(narrator.played, move)


def _moves(game: ScriptedGame, solution: Claims) -> Iterator[tuple[Move, list[Variable], Actions]]:
    """Each move, the numbers that its rule reads, and what it plays."""
    playout, rules = game.playout, [r for (m,) in solution.strategies for r in m.rules]

    def played(
        move: Move, rule: Rule, history: Callable[[Floats], dict[int, Floats]], points: Floats
    ) -> Floats:
        play, (chances, asked, _) = history(points), rule.at(points)
        is_made = move.when is None or playout.values([move.when], play)[0] > 0
        mean = (chances * asked[..., rule.actions.index(move.name)]).sum(0)
        legal = mean if move.values else playout.legal(move, mean, play)
        return np.where((chances.sum(0) > 0) & is_made, legal, np.nan)

    if isinstance(game, PrivateGame):
        for turn, rule in zip(game.info.turns, game.plans.rules(solution.strategies), strict=True):
            reads = game.info.reads(turn)
            known = partial(lambda own, points: dict(zip(own, points.T, strict=True)), reads)
            for move in turn.moves:
                if not playout.tape.reads[move.low] | playout.tape.reads[move.high] <= set(reads):
                    raise NoForm
                yield (
                    move,
                    [game.info.quantities[v] for v in reads],
                    partial(played, move, rule, known),
                )
        return
    if not isinstance(game, StagedGame) or any(r.in_full or not r.is_pure for r in rules):
        raise NoForm
    for number, own in enumerate(game.plans.rules(solution.strategies)):
        stage, history = game.timeline.stages[number], partial(playout.histories, number)
        for turn, rule in zip(stage.turns, own, strict=True):
            for move in turn.moves:
                yield (
                    move,
                    [f.quantity for f in stage.features],
                    partial(played, move, rule, history),
                )


def _statement(
    game: GameOfRules, move: Move, reads: Sequence[Variable], actions: Actions, error: float
) -> tuple[str, str]:
    """The formula for a move, or for its CDF: the chance of the lower of two values."""

    def lower(points: Floats) -> Floats:
        return (move.highest - actions(points)) / (move.highest - move.lowest)

    chances = lower(_histories(reads)[1]) if len(move.values) == 2 else np.zeros(0)
    if (np.abs(chances - chances.round()) > error).any():
        chance = move._replace(choices=(), values=(), lowest=0, highest=1)
        return f"cdf({move.name})", _formula(game, chance, reads, lower, error)
    return move.name, _formula(game, move, reads, actions, error)


def _histories(reads: Sequence[Variable]) -> tuple[list[Floats], Floats]:
    """Some values of each number that is read, and random combinations of them."""
    rng = np.random.default_rng(0)
    grids = [np.array(q.values or q.low + PLACES * (q.high - q.low)) for q in reads]
    return grids, np.column_stack([rng.choice(grid, len(PLACES)) for grid in grids])


def _formula(
    game: GameOfRules, move: Move, reads: Sequence[Variable], actions: Actions, error: float
) -> str:
    (grids, points), error = _histories(reads), error * (move.highest - move.lowest)
    if not len(points := points[np.isfinite(actions(points))]):
        return f"{move.lowest:.12g}"
    heights, axes = actions(points), np.arange(len(reads))

    def with_column(axis: int, values: Floats, others: Floats = points[:1]) -> Floats:
        return actions(np.where(axes == axis, values[:, None], others))

    used = [
        k
        for k in axes.tolist()
        if (np.abs(with_column(k, points[::-1, k], points) - heights) > error).any()
    ]
    choices = [f'"{choice}"' for choice in move.choices]

    def of_rows(columns: list[int], rows: Bools) -> str | None:
        shape = shape_of(
            [reads[k].name for k in columns], points[rows][:, columns], heights[rows], error
        )
        return shape and (
            choices[int(shape.text)] if choices and shape.text.isdigit() else shape.text
        )

    if len(used) != 1:
        return needed(of_rows(used, np.isfinite(heights)))
    read, along = reads[axis := used[0]], partial(with_column, used[0])
    if read.values:
        values, named = np.unique(points[:, axis]), game.vocabulary.get(read.name)
        labels = [f'"{named[round(x)]}"' if named else f"{x:.12g}" for x in values]
        return by_cases(
            read.name, labels, [points[:, axis] == x for x in values], partial(of_rows, [])
        )
    text = needed(piecewise(read.name, grids[axis], along, error, choices=choices))
    # Where nothing is feasible, the pieces must still keep to the interval.
    is_partial = move.when is None and np.isnan(along(grids[axis])).any() and " if " in text
    return f"clip({text}, {move.lowest:.12g}, {move.highest:.12g})" if is_partial else text

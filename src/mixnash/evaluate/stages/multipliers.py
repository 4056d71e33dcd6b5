"""The multipliers of a game's constraints, from the first-order conditions at the play."""

from collections.abc import Iterator

import numpy as np

from mixnash.core.account import Multiplier
from mixnash.core.arrays import Floats
from mixnash.evaluate.stages.newton import stationary
from mixnash.evaluate.stages.playout import Play, Playout, RuleBook
from mixnash.evaluate.stages.subgames import Subgames
from mixnash.model.script import Script
from mixnash.reductions.stages.timeline import Condition

TIGHT = 1e-6
"""A constraint binds if it has less than this share of its size to spare."""

NEARBY = 1e-4
"""The conditions must hold within this share of each action's range from the play."""


NOISE = 1e-9
"""A multiplier below this share of the scale, for the constraint's whole size, is 0."""

STEP, KINK = 1e-5, 3e-3
"""A curve has a kink if its slopes this far to the left and right differ by more than KINK."""


def multipliers(
    playout: Playout, script: Script, rules: RuleBook, scales: Floats, play: Play
) -> Iterator[Multiplier]:
    """Yield those of the typed constraints in one ``play``. A group's are those of one member."""
    shared = {each.text for each in script.constraints if each.table is None}
    for number, stage in enumerate(playout.timeline.stages):
        if not any(each.text for each in stage.conditions):
            continue
        games = Subgames(playout, number, playout.features(number, play, (1,)), rules, scales)
        actions = np.array([play[move.variable] for move in stage.moves]).reshape(-1, 1)
        point = stationary(games, range(len(stage.turns)), actions)
        near = np.abs(point.actions - actions) <= NEARBY * (games.high - games.low)
        pure = all(rule.at(games.points).chances.max() == 1 for rule in rules[number])
        holds = pure and bool(point.found[0] and near.all())
        for each, (price,) in zip(stage.conditions, point.multipliers, strict=True):
            movers = [playout.timeline.movers[stage.turns[turn].mover] for turn in each.turns]
            table = movers[0].table
            if not each.text or movers[0] != playout.timeline.first_mover(table):
                continue
            binds = bool(playout.values([each.excess], play)[0].max() > -TIGHT * each.size)
            smooth = holds and all(_is_smooth(games, turn, actions) for turn in each.turns)
            smooth = smooth and _is_single(playout, number, each, play)
            value = float(price * (abs(price) > NOISE) + 0.0) * float(
                min(scales[mover.table] for mover in movers) / each.size
            )
            owner = None if each.text in shared else table
            yield Multiplier(each.text, owner, binds, (value if smooth else None) if binds else 0.0)


def _is_single(playout: Playout, number: int, condition: Condition, play: Play) -> bool:
    """Whether a constraint's gradient is free of those of the other constraints and ends that bind.

    If it is not, many multipliers meet the first-order conditions.
    """
    stage, free = playout.timeline.stages[number], []
    if condition.awaits_replies:
        return True
    for move in (move for turn in condition.turns for move in stage.turns[turn].moves):
        low, high = playout.values([move.low, move.high], play)
        room = np.minimum(play[move.variable] - low, high - play[move.variable])
        if not move.values and room.min() > STEP * (move.highest - move.lowest):
            free.append(move)
    steps = STEP * np.c_[np.zeros(len(free)), np.eye(len(free))]
    moved = play | {
        move.variable: play[move.variable] + step * (move.highest - move.lowest)
        for move, step in zip(free, steps, strict=True)
    }
    playout.settled(number, moved)
    rivals = [c for c in stage.conditions if c != condition and {*c.turns} >= {*condition.turns}]
    excesses = playout.values([each.excess for each in (condition, *rivals)], moved)
    rows = np.array([np.broadcast_to(x, len(free) + 1) for x in excesses])
    tight = rows[1:, 0] > [-TIGHT * each.size for each in rivals]
    slopes = np.nan_to_num(rows[:, 1:] - rows[:, :1])
    rest = slopes[0] - slopes[0] @ np.linalg.pinv(slopes[1:][tight]) @ slopes[1:][tight]
    return bool(np.linalg.norm(rest) > KINK * np.linalg.norm(slopes[0]))


@np.errstate(all="ignore")
def _is_smooth(games: Subgames, turn: int, actions: Floats) -> bool:
    """Whether a mover's payoff and tight constraints have no kink, where many multipliers do."""
    own = games.columns[turn]
    steps = STEP * (games.high - games.low)[own]
    inside = (actions[own] - steps > games.low[own]) & (actions[own] + steps < games.high[own])
    moved = np.diag((steps * inside * games.real[own, None])[:, 0])
    tried = actions[own, None, None] + np.multiply.outer(moved, [-1, 0, 1])[..., None]
    found = games.result(turn, tried, actions[:, None, None])
    curves = np.broadcast_arrays(found.payoff, *(x * (x.max() > -TIGHT) for x in found.excesses))
    bends = np.abs(np.diff(curves, 2, axis=2)).max(0) / STEP
    return not (bends > KINK)[~found.closed.any(1, keepdims=True)].any()

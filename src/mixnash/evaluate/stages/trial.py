"""Trying the payoffs of a game in stages on random plays, to check them and to measure their
size."""

from functools import partial
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.errors import MixnashError
from mixnash.core.schema import LARGEST
from mixnash.evaluate.scale import NOISE, ORDINARY
from mixnash.evaluate.stages.playout import Play, Playout

AT_ENDS = 0.25
"""In half of the plays, an action has this chance of being at each end of its interval."""


class Sizes(NamedTuple):
    """How large a game's payoffs are."""

    overall: float
    scales: Floats
    ranges: Floats
    highest: Floats


def tried(playout: Playout, count: int, zero_sum: bool, plays: int) -> Sizes:
    """Measure the payoffs of ``count`` tables. Refuse one that is undefined on a feasible play."""
    timeline, play = playout.timeline, random_plays(playout, plays)
    feasible = np.ones(plays, bool)
    for each in (condition for stage in timeline.stages for condition in stage.conditions):
        (excess,) = playout.values([each.excess], play)
        feasible &= (np.abs(excess) if each.is_equality else excess) <= each.tolerated
    _check_ends(playout, play)
    nodes = [timeline.first_mover(table).payoff for table in range(count)]
    payoffs = np.array([np.broadcast_to(x, plays) for x in playout.values(nodes, play)])
    defined = np.abs(payoffs) <= LARGEST**2
    for table, row in zip(
        *np.nonzero(~defined & (feasible | ~defined.any(1)[:, None])), strict=True
    ):
        variables = [*timeline.chance.values(), *(v for x in timeline.movers for v in x.variables)]
        where = ", ".join(
            f"{timeline.quantities[v].name} = {np.broadcast_to(play[v], plays)[row]:.12g}"
            for v in variables
        )
        raise MixnashError(
            f"players.{table + 1}.payoff: is {payoffs[table, row]:g} at {where:.300}; narrow the "
            "intervals, or say what happens there with if and else"
        )
    return sizes_of([row[usable] for row, usable in zip(payoffs, defined, strict=True)])


def sizes_of(kept: list[Floats]) -> Sizes:
    """Measure each table's payoffs. Those of the second half must come from plain random plays."""
    spreads = np.array(
        [np.ptp(np.quantile(x[len(x) // 2 :], [0.05, 0.95])) or np.ptp(x) for x in kept]
    )
    overall = float(f"{spreads.max() or max(np.abs(x).max() for x in kept) or 1:.2g}")
    small = (ORDINARY * spreads < overall) & (spreads > NOISE * overall)
    scales = np.where(small, [float(f"{spread:.1g}") for spread in spreads], overall)
    return Sizes(
        overall, scales, np.array(list(map(np.ptp, kept))), np.array(list(map(np.max, kept)))
    )


def is_singular_at_ends(playout: Playout, count: int, zero_sum: bool, plays: int) -> bool:
    """Whether payoffs are minus infinity or undefined in some plays, but not in random ones."""
    play = random_plays(playout, plays)
    nodes = [
        playout.timeline.first_mover(table).payoff for table in range(1 if zero_sum else count)
    ]
    payoffs = np.array([np.broadcast_to(x, plays) for x in playout.values(nodes, play)])
    fails, is_usual = ~np.isfinite(payoffs), ~(payoffs == np.inf).any() or zero_sum
    return bool(is_usual and fails.any() and not np.isinf(payoffs[:, plays // 2 :]).any())


def _check_ends(playout: Playout, play: Play) -> None:
    """Refuse an end that is undefined in a play that has met the conditions of earlier stages."""
    timeline, reached = playout.timeline, np.ones(1, bool)
    for stage in timeline.stages:
        for move in (move for turn in stage.turns for move in turn.moves):
            low, high = playout.values([move.low, move.high], play)
            for row in np.flatnonzero(np.isnan(low + high) & reached)[:1]:
                read = sorted(timeline.tape.reads[move.low] | timeline.tape.reads[move.high])
                where = (f"{timeline.quantities[v].name} = {play[v][row]:.12g}" for v in read)
                raise MixnashError(
                    f"players.{move.table + 1}.actions.{move.name}: an end is undefined at "
                    f"{', '.join(where):.300}; say what it is there with if and else, or add when"
                )
        for each in stage.conditions:
            (excess,) = playout.values([each.excess], play)
            reached = reached & ~((np.abs(excess) if each.is_equality else excess) > each.tolerated)


def crowded(rng: np.random.Generator, count: int) -> Floats:
    """Random shares, of which the first half are often 0 or 1."""
    found = rng.random(count)
    found[: count // 2] = ((found[: count // 2] - AT_ENDS) / (1 - 2 * AT_ENDS)).clip(0, 1)
    found[:2] = 0, 1
    return found


def random_plays(playout: Playout, count: int) -> Play:
    """Plays in which every action is within its ends. The first half crowds into the corners."""
    timeline, rng = playout.timeline, np.random.default_rng(0)

    shares = partial(crowded, rng, count)

    def drawn(low: Floats | float, high: Floats | float, values: tuple[float, ...]) -> Floats:
        if values:
            positions = (shares() * len(values)).astype(int).clip(max=len(values) - 1)
            return np.asarray(np.array(values, np.float64)[positions])
        return np.asarray(low + shares() * np.subtract(high, low))

    play = {v: drawn(*q[2:]) for v, q in timeline.quantities.items() if q.stage < 0}
    for number, stage in enumerate(timeline.stages):
        for turn in stage.turns:
            for index, move in enumerate(turn.moves):
                for variable in (move.variable, *turn.twins[index : index + 1]):
                    low, high = playout.values([move.low, move.high], play)
                    action = drawn(low, high, move.values)
                    play[variable] = playout.legal(move, action, play)
        playout.settled(number, play)
    return play

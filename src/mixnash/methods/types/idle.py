"""Sensible actions for *idle* types, which have almost nothing at stake.

In a large auction most types never win, so an equilibrium leaves their bids open, and a fit may
have them bid above their values. Where it adds no regret, they continue the line of the types next
to them instead. Those with nothing at stake, as below a reserve price, stay out.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.mixture import Mixture, Profile, with_strategy
from mixnash.core.regret import Assessment
from mixnash.evaluate.types import TypeEvaluator
from mixnash.methods.run import Run
from mixnash.methods.types.strategies import bid_function, estimate

RANKS = np.linspace(0, 1, 257)
"""The ranks at which stakes are measured."""

FEW = 0.03
"""Idle types are left as they are if they make up less than this share of all types."""

STAKE, FREE = 30, 0.05
"""In units of the fit's tolerance: a type with a smaller stake than the first is idle, and a rise
in regret by the second is negligible."""

BASE = 0.1
"""The line's slope is measured over this share of the types that are not idle."""

STRAY, FAR = 1e-4, 20
"""The first share of the types at an end counts as astray if their actions vary the second number
of times as much as the types do."""

NO_WORSE = 1.2
"""A change may raise the estimated epsilon by this factor, which is within sampling error."""


def with_idle_types_settled(
    run: Run, evaluator: TypeEvaluator, profile: Profile, found: Assessment, tolerance: float
) -> tuple[Profile, Assessment]:
    """Try other actions for the idle types at both ends, and keep those that add no regret."""
    agents = [
        (i, s)
        for i, own in enumerate(profile)
        if evaluator.model.priors[i]
        for s in range(len(own))
    ]
    proposals: list[Callable[..., Iterator[Mixture]]]
    proposals = [_in_line, partial(_alternatives, stake=STAKE * tolerance)]
    for (player, state), propose, end in product(agents, proposals, (0, 1)):
        for mixture in propose(evaluator, profile, player, state, end):
            own = (*profile[player][:state], mixture, *profile[player][state + 1 :])
            tried, cheap, _ = estimate(run, with_strategy(profile, player, own))
            if run.stop():
                return profile, found
            if cheap.epsilon <= NO_WORSE * found.epsilon + FREE * tolerance:
                profile, found = tried, cheap
                break
    return profile, found


def _in_line(
    evaluator: TypeEvaluator, profile: Profile, player: int, state: int, end: int
) -> Iterator[Mixture]:
    """Yield a mixture in which stray types at the rank ``end`` act like their neighbours."""
    mixture, prior = profile[player][state], evaluator.model.priors[player]
    assert prior
    ranks = np.array([end, abs(end - STRAY)])
    _, actions, _ = mixture.at_ranks(ranks)
    moved = np.ptp(prior.quantile(ranks)) / (prior.high - prior.low)
    if np.ptp(actions) > FAR * max(moved, STRAY) * np.ptp([mixture.points, mixture.far_ends]):
        yield _spliced(mixture, ranks, actions[[1, 1]])


def _alternatives(
    evaluator: TypeEvaluator, profile: Profile, player: int, state: int, end: int, stake: float
) -> Iterator[Mixture]:
    """Yield other ways to play for the types near the rank ``end``, who have little at stake."""
    mixture, space, ranks = (
        profile[player][state],
        evaluator.model.spaces[player],
        RANKS[:: 1 - 2 * end],
    )
    _, actions, _ = mixture.at_ranks(ranks)
    out = (space.lower if actions[0] < actions[-1] else space.upper)[0]
    integrator, types = evaluator.against(profile), evaluator.model.types_of(player, ranks)

    def stakes(actions: Floats, types: Floats | None) -> Floats:
        """Return how much each action changes its type's payoff, compared with staying out."""
        played, absent = (
            integrator.earnings(player, each, np.full(len(actions), state), types)[:, 0]
            for each in (actions, np.full(len(actions), out))
        )
        return np.abs(played - absent)

    edge = int(np.argmax(stakes(actions, types) > stake))
    if not FEW < edge / len(ranks) < 1 - 2 / len(ranks) or types is None:
        return
    component = np.arange(len(mixture))[:: 1 - 2 * end]
    middles = mixture.spans[component].mean(1)
    at_stake = stakes(
        mixture.along(component, middles)[:, 0], evaluator.model.types_of(player, middles)
    )

    def staying_out(most: float) -> Iterator[Mixture]:
        """Yield a mixture in which the types with at most ``most`` at stake stay out."""
        border = mixture.spans[component[np.argmax(at_stake > most)], end]
        if abs(border - end) > FEW:
            yield _spliced(mixture, np.array([end, border]), np.array([out, out]))

    yield from staying_out(0)
    if not space.integer:
        inner = edge + max(int(BASE * (len(ranks) - edge)), 1)
        slope = (actions[inner] - actions[edge]) / (types[inner] - types[edge] or np.inf)
        line = np.clip(actions[edge] + slope * (types - types[edge]), space.lower, space.upper)
        yield _spliced(mixture, ranks[: edge + 1], line[: edge + 1])
    yield from staying_out(stake / STAKE * FREE)


def _spliced(mixture: Mixture, ranks: Floats, actions: Floats) -> Mixture:
    """The bid function, with its part between some ranks replaced by lines through the actions."""
    ranks, actions = ranks[order := np.argsort(ranks)], actions[order]
    old = np.unique(mixture.spans)
    marks = np.union1d(ranks, old[(old < ranks[0]) | (old > ranks[-1])])
    component = np.searchsorted(mixture.spans[:, 0], marks[:-1], "right") - 1
    new = (ranks[0] <= marks[:-1]) & (marks[1:] <= ranks[-1])
    starts, ends = (
        np.where(new, np.interp(side, ranks, actions), mixture.along(component, side)[:, 0])
        for side in (marks[:-1], marks[1:])
    )
    return bid_function(marks, starts, ends)

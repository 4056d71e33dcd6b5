"""The method ``listed-oracle``: a double oracle for the majority in whole numbers.

All plans are listed. Hundreds of them are in play, so each round scores every plan and adds many.
The restricted game is solved only about as closely as it approximates the true one. That keeps its
weights spread, and the responses to them are far more useful than those to a vertex.
"""

from collections.abc import Iterator
from functools import partial
from itertools import count

import numpy as np

from mixnash.blotto.methods.battle import Battle
from mixnash.blotto.methods.contests.pool import (
    agents_of,
    as_profile,
    assessed,
    mixture_of,
    restricted_equilibrium,
)
from mixnash.blotto.proof.hurdles import ONE, Hurdles
from mixnash.blotto.proof.majority import MajorityDuel
from mixnash.blotto.proof.scores import scores
from mixnash.core.arrays import Floats, Ints
from mixnash.core.mixture import Profile
from mixnash.core.overdue import poll
from mixnash.core.regret import compare
from mixnash.core.response import Response
from mixnash.core.space import Space
from mixnash.methods.patience import Patience
from mixnash.methods.run import Iterate, Run

NEW_PLANS, NEW_SHARE = 60, 0.3
"""A round adds so many plans for each agent, or this share of those it has if that is more."""

MOST_PLANS = 4000
"""The method gives up once a player has more plans than this in the restricted game."""

FIT, FINEST = 0.2, 1e-10
"""The restricted game is solved to a gap of FIT times the lowest epsilon, but not below FINEST."""

UNUSED = 3.0
"""A plan is dropped once it earns this many epsilons less than the agent's mixture."""

SHELTER = 2e-3
"""A plan that earns less than the best by at most this always stays, since it is likely to be
needed again."""

NOISE = 1.0
"""New plans are ranked by their payoff plus noise of up to this share of the largest gain."""

PATIENCE = 15
"""The method goes on for at least so many rounds in a row that do not lower epsilon."""


def listed_oracle(run: Run, battle: Battle[MajorityDuel]) -> Iterator[Iterate]:
    """Each round, add the plans that beat the last equilibrium by most, and solve again."""
    game = battle.game
    duel, agents, patience = battle.contest, agents_of(game), Patience(PATIENCE)
    listed = [_all_plans(space) for space in game.spaces]
    pools, unused = [np.empty(0, np.int64) for _ in agents], np.inf
    yield (start := assessed(run, run.iteration, profile := run.first_profile()))
    epsilon = start.assessment.epsilon
    payoffs = [_payoffs(duel, *agent, profile, listed[agent[0]]) for agent in agents]
    for t in count(run.iteration + 1):
        pairs = zip(pools, payoffs, strict=True)
        pools = [_renewed(pool, own, epsilon, unused, run.rng(t)) for pool, own in pairs]
        plans = [listed[i][pool] for (i, _), pool in zip(agents, pools, strict=True)]
        first, *second = plans
        outcomes = np.repeat(np.arange(len(second)), list(map(len, second)))
        if run.stop() or max(len(first), len(outcomes)) > MOST_PLANS:
            return
        table, gap = duel.signs(first, np.vstack(second), outcomes), max(FIT * epsilon, FINEST)
        if not (weights := restricted_equilibrium(table, outcomes, game.chances, gap, run.stop)):
            return
        profile = as_profile(game, map(partial(mixture_of, negligible=gap / 4), weights, plans))
        payoffs = [_payoffs(duel, *agent, profile, listed[agent[0]]) for agent in agents]
        if run.stop():
            return
        best, *others = (
            Response(listed[i][own.argmax()], own.max())
            for (i, _), own in zip(agents, payoffs, strict=True)
        )
        found = compare(game, game.payoffs(profile), [[best], others])
        yield Iterate(t, found, partial(tuple, profile))
        if patience.exhausted(found.epsilon) or found.epsilon <= FINEST:
            return
        # Plans leave only after a new low, so the rounds cannot cycle.
        unused = max(UNUSED * found.epsilon, SHELTER) if found.epsilon < epsilon else np.inf
        epsilon = min(epsilon, found.epsilon)


def _all_plans(space: Space) -> Floats:
    assert space.budget is not None
    plans = np.zeros((1, 0))
    for cap, later in zip(space.upper, space.upper.sum() - space.upper.cumsum(), strict=True):
        left = space.budget - plans.sum(1)
        least = np.maximum(left - later, 0)
        sizes = (np.minimum(left, cap) - least + 1).astype(np.int64)
        bids = np.arange(sizes.sum()) + np.repeat(least + sizes - sizes.cumsum(), sizes)
        plans = np.column_stack([np.repeat(plans, sizes, axis=0), bids])
    return plans


def _payoffs(
    duel: MajorityDuel, player: int, state: int, profile: Profile, plans: Floats
) -> Floats:
    """What each plan earns."""
    rival, bids = duel.rival_plans(player, state, profile, -1), duel.budgets[player].ticks(plans)
    return np.asarray(scores(Hurdles.of(*rival, bids.max(0)), bids) / ONE - 1)


def _renewed(
    pool: Ints, payoffs: Floats, epsilon: float, unused: float, rng: np.random.Generator
) -> Ints:
    """Drop the pool's poor plans and add good ones, ranked with noise so that they differ."""
    poll()
    par = payoffs[pool].max(initial=-1)
    kept = pool[payoffs[pool] >= par - unused]
    others = np.setdiff1d(np.flatnonzero(payoffs >= par - epsilon), pool, assume_unique=True)
    ranking = payoffs[others] + (payoffs.max() - par) * NOISE * rng.random(len(others))
    best = others[np.argsort(-ranking)[: max(NEW_PLANS, int(NEW_SHARE * len(kept)))]]
    return np.union1d(np.append(kept, payoffs.argmax()), best)

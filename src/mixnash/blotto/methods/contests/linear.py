"""The linear contest, by a double oracle that adds many plans a round.

Against a mixture of single plans, the gain on each battlefield is piecewise linear in the bid, so
good plans bid at its bends. Local search from random plans finds many of them at once. No grid is
involved, so the budgets and the contest's width need not be multiples of a common step.
"""

from collections.abc import Callable, Iterator
from itertools import count

import numpy as np

from mixnash.blotto.game import Blotto
from mixnash.blotto.methods.battle import Battle
from mixnash.blotto.methods.contests.pool import (
    agents_of,
    as_profile,
    assessed,
    mixture_of,
    restricted_equilibrium,
    winnings,
)
from mixnash.blotto.proof.linear import Linear
from mixnash.blotto.search.rounding import fitted
from mixnash.core.arrays import Floats, Ints
from mixnash.core.jit import kernel
from mixnash.core.mixture import Mixture, Profile
from mixnash.core.overdue import poll
from mixnash.methods.patience import Patience
from mixnash.methods.run import Iterate, Run

NEW_BIDS = 60
"""A round adds up to this many bids, plans times battlefields, for each player."""

CLIMBS = 300
SWEEPS = 4
"""The plans from which a search starts, and the transfers that each tries on every battlefield."""

IDLE_ROUNDS = 12
"""A plan is forgotten after this many rounds out of play."""

MOST_BIDS, MOST_PAYOFFS = 500_000, 16_000_000
"""The method gives up once the restricted game has so many bids, or so large a table."""

FIT = 0.01
"""A central equilibrium of the restricted game may be off by this share of the best epsilon."""

PATIENCE = 80
"""The method goes on for at least so many rounds in a row that do not lower epsilon."""


def linear_oracle(run: Run, battle: Battle[Linear]) -> Iterator[Iterate]:
    """Each round, add plans that beat the last equilibrium and solve the restricted game."""
    game = battle.game
    agents = agents_of(game)
    profile, patience = run.start or _corners(game), Patience(PATIENCE)
    pools = [_PlanPool(profile[player][state].points) for player, state in agents]
    safest, conceded = list(profile), [np.inf, np.inf]
    for t in count(run.iteration):
        iterate = assessed(run, t, profile)
        # In a zero-sum game each player's best strategy so far stands, whatever the other's is.
        low, high = iterate.assessment.value_bounds
        for player, most in enumerate((-low, high)):
            if most < conceded[player]:
                safest[player], conceded[player] = profile[player], most
        best = iterate if conceded == [-low, high] else assessed(run, t, tuple(safest))
        yield best
        if patience.exhausted(best.assessment.epsilon):
            return
        rng = run.rng(t)
        for (player, state), pool in zip(agents, pools, strict=True):
            if run.stop():
                return
            reply = iterate.assessment.responses[player][state].action
            pool.add(_better_plans(battle.contest, player, state, profile, reply, rng))
        plans = [pool.plans / battle.contest.width for pool in pools]
        payoffs = len(plans[0]) * sum(map(len, plans[1:]))
        if sum(own.size for own in plans) > MOST_BIDS or payoffs > MOST_PAYOFFS:
            return
        # Short answers are easier to read, but where they stop improving they only wander among
        # the restricted game's many equilibria. A central one is harder to exploit.
        central = best is not iterate and t % 3 > 0
        gap = central * FIT * best.assessment.epsilon / (game.scale or 1)
        if not (weights := _equilibrium(game, plans, gap, run.stop)):
            return
        profile = as_profile(game, map(_PlanPool.play, pools, weights))


def _equilibrium(
    game: Blotto, plans: list[Floats], gap: float, stop: Callable[[], bool]
) -> list[Floats] | None:
    """Each agent's weights on its plans, whose bids are counted in widths of the contest."""
    mine, theirs = plans[0], np.vstack(plans[1:])
    outcomes = np.repeat(np.arange(len(plans) - 1), list(map(len, plans[1:])))
    # Each outcome is scaled on its own, so that one with small values is solved as well as any.
    totals = np.where(game.worth.any(1), game.worth.sum(1), 1)
    table = np.zeros((len(mine), len(theirs)))
    for q, values in enumerate((game.worth / totals[:, None]).T):
        poll()
        table += np.subtract.outer(mine[:, q], theirs[:, q]).clip(-1, 1) * values[outcomes]
    chances = game.chances * totals / (game.chances @ totals)
    return restricted_equilibrium(table, outcomes, chances, gap, stop)


class _PlanPool:
    """The plans of one player in one state."""

    def __init__(self, plans: Floats):
        self.plans, self.idle = plans, np.zeros(len(plans))

    def add(self, plans: Floats) -> None:
        kept = self.idle < IDLE_ROUNDS
        self.plans = np.vstack([self.plans[kept], plans])
        self.idle = np.pad(self.idle[kept], (0, len(plans)))

    def play(self, weights: Floats) -> Mixture:
        self.idle = np.where(weights > 1e-7, 0, self.idle + 1)
        return mixture_of(weights, self.plans, 1e-10)


def _corners(game: Blotto) -> Profile:
    """Everything on one battlefield. If the game has a common step, later bids then stay on it."""
    everything = np.eye(1, game.worth.shape[1])[0]
    return tuple(
        (Mixture.pure(budget * everything),) * len(states)
        for budget, states in zip(game.rules.budgets, game.states, strict=True)
    )


def _better_plans(
    linear: Linear,
    player: int,
    state: int,
    profile: Profile,
    reply: Floats,
    rng: np.random.Generator,
) -> Floats:
    """Search for plans that earn more than the player's mixture, and return the best ones."""
    own, budget = profile[player][state], linear.rules.budgets[player]
    ramps, slots = linear.ramps(linear.rivals_by_outcome(player, state, profile)), len(reply)
    gains, _ = linear.tabulate(player, ramps, np.inf)
    knots = gains.cost.astype(np.float64) * linear.tick(player)
    table, caps = (gains.starts, knots, gains.value), np.full(slots, budget)

    plans = budget * rng.dirichlet(np.ones(slots), CLIMBS)
    for q, bends in enumerate(np.split(knots, gains.starts[1:-1])):
        plans[:, q] = bends[np.searchsorted(bends, plans[:, q], side="right") - 1]
    plans[np.arange(CLIMBS), rng.integers(slots, size=CLIMBS)] += budget - plans.sum(1)
    plans[: CLIMBS // 2] = own.sample(CLIMBS // 2, rng)
    plans = fitted(plans, caps, budget)

    firsts = rng.integers(slots, size=(CLIMBS, SWEEPS * (slots // 2) + slots // 3))
    pairs = np.stack([firsts, (firsts + rng.integers(1, max(slots, 2), firsts.shape)) % slots], 2)
    # A single transfer gives plans that are less good, but more varied.
    near = _climb(plans, pairs[:, :1].copy(), *table)
    plans = np.vstack([reply, near, _climb(near, pairs, *table)])

    plans = plans[np.unique((plans / linear.width).round(9), axis=0, return_index=True)[1]]
    won, par = winnings(ramps, plans).sum(1), own.weights @ winnings(ramps, own.points).sum(1)
    wanted = max(NEW_BIDS // (slots * len(profile[player])), 10)
    best = np.argsort(-won, kind="stable")[:wanted]
    return fitted(plans[best[won[best] > par * (1 + 1e-11)]], caps, budget)


@kernel
def _climb(starts: Floats, pairs: Ints, edges: Ints, bends: Floats, values: Floats) -> Floats:
    """Improve each plan by dividing the troops of each listed pair of battlefields anew.

    In the best division, one of the two bids is at a bend of its gain.
    """
    plans = starts.copy()
    for row in range(len(plans)):
        for step in range(pairs.shape[1]):
            both = plans[row, pairs[row, step, 0]] + plans[row, pairs[row, step, 1]]
            best = -np.inf
            for side in range(2):
                a, b = pairs[row, step, side], pairs[row, step, 1 - side]
                j = edges[b + 1] - 1
                for k in range(edges[a], edges[a + 1]):
                    rest = both - bends[k]
                    if rest < 0:
                        break
                    while bends[j] > rest:
                        j -= 1
                    won = values[k] + values[j]
                    if j + 1 < edges[b + 1]:
                        part = (rest - bends[j]) / (bends[j + 1] - bends[j])
                        won += part * (values[j + 1] - values[j])
                    if won > best:
                        best, plans[row, a], plans[row, b] = won, bends[k], rest
    return plans

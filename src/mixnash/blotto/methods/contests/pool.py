"""Small functions on plans and profiles, which the methods of this folder share."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from mixnash.blotto.game import Blotto
from mixnash.blotto.keys import INFORMED
from mixnash.blotto.search.rounding import fitted
from mixnash.core.arrays import Floats, Ints
from mixnash.core.cores import one_thread
from mixnash.core.mixture import Mixture, Profile, size_of
from mixnash.core.regret import assess
from mixnash.methods.minimax.game import FiniteZeroSum
from mixnash.methods.minimax.solver import minimax
from mixnash.methods.run import Iterate, Run

LEAST_CHANCE = 1e-7
"""The least chance of an outcome in a restricted game. It is above the solvers' tolerance, so that
even an impossible outcome gets weights."""


def assessed(run: Run, iteration: int, profile: Profile, slack: float = 0.0) -> Iterate:
    """Assess ``profile`` and return it as an iterate. Its regrets may be ``slack`` too high."""
    effort = run.search(iteration)
    if profile is not run.start:
        profile = run.game.tidy(profile)
    found = assess(run.game, profile, effort._replace(tolerance=max(effort.tolerance, slack)))
    return Iterate(iteration, found, lambda: profile, size=size_of(profile))


def winnings(gains: Sequence[Callable[[Floats], Floats]], plans: Floats) -> Floats:
    """Return what each plan wins on each battlefield, given each battlefield's gain function."""
    return np.column_stack([gain(bids) for gain, bids in zip(gains, plans.T, strict=True)])


def mixture_of(weights: Floats, plans: Floats, negligible: float) -> Mixture:
    """Make a mixture of the plans, leaving out the lightest up to a weight of ``negligible``."""
    order = np.argsort(weights, kind="stable")
    kept = order[np.cumsum(np.maximum(weights[order], 0)) > negligible]
    return Mixture.blend([(1 / weights[kept].sum(), Mixture(weights[kept], plans[kept]))])


def as_profile(game: Blotto, mixtures: Iterable[Mixture]) -> Profile:
    """The profile that has one of the mixtures for each agent, in the order of ``agents_of``."""
    each = iter(mixtures)
    return tuple(tuple(next(each) for _ in states) for states in game.states)


def restricted_equilibrium(
    table: Floats | Ints, outcomes: Ints, chances: Floats, gap: float, stop: Callable[[], bool]
) -> list[Floats] | None:
    """Each agent's weights in a zero-sum duel over given plans. See ``minimax`` for ``gap``.

    The rows are player 1's plans. The columns are player 2's, sorted by their ``outcomes``.
    """
    states, chances = (np.zeros(len(table), np.int64), outcomes), np.maximum(chances, LEAST_CHANCE)
    game = FiniteZeroSum(np.asarray(table, np.float64), states, (np.ones(1), chances))
    with one_thread():
        found = minimax(game, gap, stop)
    return found and [found[0], *(found[1][outcomes == s] / p for s, p in enumerate(chances))]


def agents_of(game: Blotto) -> list[tuple[int, int]]:
    """The agents. An agent is a player in one information state, and has a mixture of its own."""
    return [(i, s) for i, states in enumerate(game.states) for s in range(len(states))]


def first_plans(game: Blotto, size: int, rng: np.random.Generator, start: Profile | None) -> Floats:
    """Random plans, (agents, size, battlefields), that tend to bid more where values are higher.

    Half of them are drawn from ``start`` instead, if it is given.
    """
    plans = []
    for player, state in agents_of(game):
        space, budget, worth = (
            game.spaces[player],
            game.rules.budgets[player],
            game.own_worth[player],
        )
        worth = worth[state] if player == INFORMED else game.chances @ worth
        draws = rng.exponential(size=(size, len(worth))) * (worth if worth.any() else 1)
        draws *= budget / draws.sum(1, keepdims=True)
        if start:
            draws[: size // 2] = start[player][state].sample(size // 2, rng)
        plans.append(fitted(draws, space.upper, budget, space.integer))
    return np.array(plans)

"""What the methods share."""

from collections.abc import Callable, Sequence

import numpy as np

from mixnash.blotto.game import Blotto
from mixnash.blotto.rules import INFORMED
from mixnash.blotto.search.rounding import fitted
from mixnash.core.arrays import Floats
from mixnash.core.mixture import Mixture, Profile, size_of
from mixnash.core.regret import assess
from mixnash.methods.run import Iterate, Run


def assessed(run: Run, iteration: int, profile: Profile, slack: float = 0.0) -> Iterate:
    """``profile`` as an iterate, with regrets that may be too high by about ``slack``."""
    effort = run.search(iteration)
    if profile is not run.start:
        profile = run.game.tidy(profile)
    found = assess(run.game, profile, effort._replace(tolerance=max(effort.tolerance, slack)))
    return Iterate(iteration, found, lambda: profile, size=size_of(profile))


def winnings(gains: Sequence[Callable[[Floats], Floats]], plans: Floats) -> Floats:
    """What each bid of each plan wins, given the gain on each battlefield."""
    return np.column_stack([gain(bids) for gain, bids in zip(gains, plans.T, strict=True)])


def mixture_of(weights: Floats, plans: Floats, negligible: float) -> Mixture:
    """The weighted plans, without the lightest ones that sum to ``negligible``."""
    order = np.argsort(weights, kind="stable")
    kept = order[np.cumsum(np.maximum(weights[order], 0)) > negligible]
    return Mixture.blend([(1 / weights[kept].sum(), Mixture(weights[kept], plans[kept]))])


def settle(plans: Floats, budget: float) -> Floats:
    """Put what rounding has left over, or overspent, on each plan's largest bid."""
    plans[np.arange(len(plans)), plans.argmax(1)] += budget - plans.sum(1)
    return np.clip(plans, 0, budget)


def agents_of(game: Blotto) -> list[tuple[int, int]]:
    """Each player in each state."""
    return [(i, s) for i, states in enumerate(game.states) for s in range(len(states))]


def first_plans(game: Blotto, size: int, rng: np.random.Generator, start: Profile | None) -> Floats:
    """For each agent, random plans that follow the values; half from ``start``, if given."""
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

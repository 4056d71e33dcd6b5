"""The symmetries of a game for the majority, and the profiles that are worth trying first."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from mixnash.blotto.game import Blotto
from mixnash.blotto.methods.contests.auctions import auction_bids, dealt_out
from mixnash.blotto.methods.contests.pool import mixture_of
from mixnash.blotto.search.rounding import SNAP, fitted
from mixnash.core.arrays import Floats, Ints
from mixnash.core.mixture import Mixture, Profile

GUESSED_PLANS, MOST_GUESSED = 18, 6000
"""A guess has GUESSED_PLANS / target plans, but at most MOST_GUESSED. Its epsilon is about 7
divided by their number."""

MOST_ROTATED = 9
"""Symmetries are looked for only in games with at most so many battlefields."""


def symmetries(game: Blotto) -> Ints:
    """Orders of the battlefields that change no result, one in each row. Rare ties are overlooked.

    If a rotation changes none, all battlefields count alike, and so a mirror changes none either.
    """
    rules, same = game.rules, np.arange(game.rules.fields)
    lists = [*(space.upper.tolist() for space in game.spaces), rules.head_starts or [0]]
    if rules.fields > MOST_ROTATED or any(len(set(each)) > 1 for each in lists):
        return same[None]
    ends = np.array(list(product((-1, 0, 1) if rules.integer else (-1, 1), repeat=rules.fields)))
    results = (np.sign((each @ game.worth.T).round(12)) for each in (ends, np.roll(ends, 1, 1)))
    turns = np.add.outer(same, same) % rules.fields
    return np.unique([*turns, *turns[:, ::-1]], axis=0) if np.array_equal(*results) else same[None]


def with_images(own: Mixture, orders: Ints) -> Mixture:
    """Each plan in all these orders. Round the plans first, since a proof needs exact symmetry."""
    images = own.points[:, orders].reshape(-1, own.points.shape[1])
    return Mixture.blend([(1 / len(orders), Mixture(np.repeat(own.weights, len(orders)), images))])


def guesses(game: Blotto, target: float, rng: np.random.Generator) -> Iterator[Profile]:
    """Yield known equilibria for equal budgets, which learning would only approach slowly."""
    worth = game.chances @ game.worth
    if len(symmetries(game)) > 1:
        yield _played(game, _as_for_the_sum(game, target, rng))
    elif 2 * worth.max() >= (1 - SNAP) * worth.sum():
        # Whoever wins half of all the value on one battlefield cannot lose the war.
        chief = np.arange(len(worth)) == worth.argmax()
        yield _played(game, np.multiply.outer(game.rules.budgets, [chief]))


def _as_for_the_sum(game: Blotto, target: float, rng: np.random.Generator) -> Floats:
    """Equilibrium plans for the sum of equal values.

    With equal budgets nobody wins all of three battlefields, so the majority is then the same game.
    """
    size = int(GUESSED_PLANS / max(target, GUESSED_PLANS / MOST_GUESSED)) + 1
    bids = auction_bids(
        np.ones((2, game.rules.fields)), np.array(game.rules.budgets) + 1e-300, size
    )
    return np.array([dealt_out(own, rng) for own in bids])


def _played(game: Blotto, plans: Floats) -> Profile:
    """Return the profile that plays these plans evenly in every state, fitted to the budgets."""
    profile = []
    for own, space, budget, states in zip(
        plans, game.spaces, game.rules.budgets, game.states, strict=True
    ):
        playable = fitted(own, space.upper, budget, space.integer)
        profile.append((mixture_of(np.ones(len(own)), playable, 0),) * len(states))
    return tuple(profile)

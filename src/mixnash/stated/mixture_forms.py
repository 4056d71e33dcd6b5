"""Proposing formulas for the strategies of a game without stages."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.claims import Claims
from mixnash.core.mixture import Mixture
from mixnash.core.prior import Prior
from mixnash.core.space import Space
from mixnash.stated.piecewise import piecewise
from mixnash.stated.shapes import constant, shape_of

PLACES = np.linspace(0.002, 0.998, 250)
"""The shares of a range, and the ranks, at which a strategy is read."""

FINEST_CURVE = 1e-5
"""A real action must follow its formula in a type this closely. A regret grows only with the
square of an error in it, so the check alone would let a near miss pass."""

STEEP = 0.02
"""A CDF is not read where it rises by more than this over a thousandth of the range."""

MOST_CASES = 6
"""The most values of a type or of a move that a formula lists."""

Case = TypeVar("Case")


class NoForm(Exception):
    """Some action follows no simple formula."""


def needed(text: str | None) -> str:
    if text is None:
        raise NoForm
    return text


def by_cases(
    name: str, labels: Sequence[str], cases: Sequence[Case], formula: Callable[[Case], str | None]
) -> str:
    """One formula for each value of a discrete number, joined by if and else."""
    if len(cases) > MOST_CASES:
        raise NoForm
    *texts, last = (needed(formula(each)) for each in cases)
    pairs = zip(texts, labels, strict=False)
    parts = (
        f"{f'({x})' if ' if ' in x else x} if {name} == {label} else "
        for x, label in pairs
        if x != last
    )
    return "".join(parts) + last


def forms_of_mixtures(solution: Claims, error: float) -> Iterator[tuple[str, str]]:
    """Yield the left and the right side of each statement."""
    game = solution.game
    for player, (space, strategy) in enumerate(zip(game.spaces, solution.strategies, strict=True)):
        prior, types = game.priors[player], game.finite_types[player]
        if len(types) > 1:
            raise NoForm
        kind, values = next(iter(types.items()), ("", np.zeros(1)))
        for column, name in enumerate(space.names):
            allowed = error * _size(space, column, *strategy)
            is_mixed = not prior and any(
                np.ptp(m.quantile([1e-9, 1 - 1e-9], column)) > allowed for m in strategy
            )
            if is_mixed and len(space) > 1:
                raise NoForm
            formula = (
                partial(_cdf, space, error) if is_mixed else partial(plain, space, column, error)
            )
            if prior:
                formula = partial(_by_type, space, prior, error)
            elif kind and not (is_mixed or space.choices[column]):
                actions = np.array([mixture.mean()[column] for mixture in strategy])
                if shape := shape_of([kind], values[:, None], actions, allowed):
                    yield name, shape.text
                    continue
            labels = [f"{value:.12g}" for value in values]
            yield f"cdf({name})" if is_mixed else name, by_cases(kind, labels, strategy, formula)


def plain(space: Space, column: int, error: float, mixture: Mixture) -> str | None:
    """The formula of one number of a pure action."""
    action = mixture.quantile([0.5], column)
    if label := space.label(column, action[0]):
        return f'"{label}"'
    shape = constant(action, error * _size(space, column, mixture))
    return shape.text if shape else None


def _size(space: Space, column: int, *mixtures: Mixture) -> float:
    largest = max(abs(float(x)) for m in mixtures for x in m.quantile([0.01, 0.99], column))
    return max(largest, 1e-3 * float(space.upper[column] - space.lower[column])) or 1.0


def _cdf(space: Space, error: float, mixture: Mixture) -> str | None:
    name, low, high = space.names[0], space.lower[0], space.upper[0]
    if mixture.has_segments:
        places = np.union1d(low + PLACES[::4] * (high - low), mixture.quantile(PLACES))
        # Where a CDF is very steep, a tiny error in the action is a large one in the chance.
        rises = mixture.cdf(places + 1e-3 * (high - low)) - mixture.cdf(places)
        places = places[(rises < STEEP) & (places < high)]
        return piecewise(name, places, mixture.cdf, error, is_cdf=True)
    atoms = np.unique(mixture.points[mixture.weights > error])
    if len(atoms) > MOST_CASES:
        return None
    parts, size = [], _size(space, 0, mixture)
    for atom, below in zip(atoms, np.r_[0, mixture.cdf(atoms[:-1])], strict=True):
        place, chance = constant(np.array([atom]), error * size), constant(np.array([below]), error)
        if not (place and chance):
            return None
        label = space.label(0, atom)
        test = f"{name} < {place.text}" if not label else f'{name} == "{space.label(0, atom - 1)}"'
        if label and len(space.choices[0]) > 2:
            return None
        parts += [f"{chance.text} if {test} else "] * bool(atom > low)
    return "".join(parts) + "1"


def _by_type(space: Space, prior: Prior, error: float, mixture: Mixture) -> str | None:
    def actions(values: Floats) -> Floats:
        which, played, chances = mixture.at_ranks(prior.cdf(values))
        return np.bincount(which, played * chances).astype(np.float64)

    names = [f'"{choice}"' for choice in space.choices[0]]
    if not (space.integer or space.listed[0] or names):
        error = min(error, FINEST_CURVE)
    return piecewise(
        prior.name, prior.quantile(PLACES), actions, error * _size(space, 0, mixture), choices=names
    )

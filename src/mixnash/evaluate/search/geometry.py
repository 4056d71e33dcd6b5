"""Many actions of a space at once: drawing them, moving them, and keeping them playable."""

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.space import Space

MOST_DIRECTIONS = 100
"""A search among more actions tries only so many random directions at a time."""


def project(space: Space, points: Floats) -> Floats:
    """Playable actions near ``points``, (..., d)."""
    points = np.clip(points, space.lower, space.upper)
    if space.budget is None:
        return np.rint(points) + 0.0 if space.integer else points
    # Actions at an end of their interval stay there if the others can meet the budget.
    inside = (space.lower < points) & (points < space.upper)
    for movable in (inside, True):
        missing = space.budget - points.sum(-1, keepdims=True)
        room = np.where(missing > 0, space.upper - points, points - space.lower) * movable
        total = room.sum(-1, keepdims=True)
        points = points + room * np.clip(missing, -total, total) / np.where(total > 0, total, 1)
    if space.integer:
        # Rounding the running sums moves no number past a whole one, and keeps the total.
        points = np.diff(np.floor(points.cumsum(-1) + 0.5), prepend=0)
    return _exact(space, space.budget, points)


def scatter(space: Space, count: int, rng: np.random.Generator) -> Floats:
    """Random actions. A quarter lie on faces and corners, where best responses often do."""
    shares = rng.random((count, len(space)))
    shares[::4] = np.clip(3 * shares[::4] - 1, 0, 1)
    points = space.lower + shares * widths(space)
    if space.budget is not None:
        parts = -np.log1p(-shares * (1 - 1e-9))
        spare = space.budget - space.lower.sum()
        points = space.lower + spare * parts / np.maximum(parts.sum(1, keepdims=True), 1e-100)
    return project(space, points)


def widths(space: Space) -> Floats:
    """How far each action can vary."""
    room = space.upper - space.lower
    if space.budget is None:
        return room
    spare = min(space.budget - space.lower.sum(), space.upper.sum() - space.budget)
    return np.minimum(max(spare, 0.0), room, dtype=np.float64)


def centre(space: Space) -> Floats:
    """The point that takes the same share of every interval."""
    room, spare = space.upper - space.lower, (space.budget or 0) - space.lower.sum()
    share = 1 / 2 if space.budget is None else spare / (room.sum() or 1)
    return np.asarray(space.lower + share * room)


def shares_of(space: Space, points: Floats) -> Floats:
    """Where each action lies in its interval, from 0 to 1."""
    room = space.upper - space.lower
    return (points - space.lower) / np.where(room > 0, room, 1)


def directions(space: Space, rng: np.random.Generator) -> Floats:
    """Return search steps, one a row, that cross each number's interval in both directions.

    Under a budget, each step instead moves an amount between a random pair of numbers.
    """
    room, axes = widths(space), np.eye(len(space))
    if space.budget is None or len(space) == 1:
        moves = axes * room
        moves = rng.permutation(moves)[:MOST_DIRECTIONS] if len(space) > MOST_DIRECTIONS else moves
    else:
        first, second = np.triu_indices(len(space), 1)
        pairs = rng.permutation(len(first))[: min(2 * len(space), MOST_DIRECTIONS)]
        first, second = first[pairs], second[pairs]
        moves = (axes[first] - axes[second]) * np.minimum(room[first], room[second])[:, None]
    return np.vstack([moves, -moves])


def _exact(space: Space, budget: float, points: Floats) -> Floats:
    """Round to a grid on which sums are exact.

    An action that underspends by a rounding error could be outbid everywhere at once.
    """
    quantum = np.spacing(np.maximum(np.abs(points).sum(-1, keepdims=True), abs(budget)))
    points = np.clip(np.round(points / quantum) * quantum, space.lower, space.upper)
    slackest = np.minimum(points - space.lower, space.upper - points).argmax(-1)
    missing = budget - points.sum(-1, keepdims=True)
    points = points + missing * (np.arange(len(space)) == slackest[..., None])
    exact: Floats = np.clip(points, space.lower, space.upper)
    return exact

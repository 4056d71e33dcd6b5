"""Mixed strategies: weighted points and line segments."""

from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from mixnash.core.arrays import Floats
from mixnash.core.errors import MixnashError


class Mixture:
    """A probability distribution over actions.

    Component ``k`` has probability ``weights[k]`` and plays ``points[k]``. Where ``ends`` is
    given it plays a uniformly random point of the segment from ``points[k]`` to ``ends[k]``.

    Parameters
    ----------
    weights : (k,) array_like
    points : (k, d) array_like
    ends : (k, d) array_like, optional

    Examples
    --------
    >>> Mixture([0.5, 0.5], [[7, 2, 1], [1, 2, 7]]).mean()
    array([4., 2., 4.])
    """

    __slots__ = ("ends", "points", "weights")

    def __init__(self, weights: ArrayLike, points: ArrayLike, ends: ArrayLike | None = None):
        self.weights = _numbers("weights", weights, 1)
        self.points = _numbers("points", points, 2)
        self.ends = None if ends is None else _numbers("ends", ends, 2)
        if len(self.weights) != len(self.points):
            raise MixnashError(
                f"{len(self.weights)} weights for {len(self.points)} points; give one for each"
            )
        if self.ends is not None and self.ends.shape != self.points.shape:
            raise MixnashError("ends and points differ in shape; give one end for each point")

    @classmethod
    def pure(cls, action: ArrayLike) -> Self:
        """Always play ``action``."""
        return cls([1.0], [action])  # type: ignore[arg-type]

    @classmethod
    def blend(cls, parts: Iterable[tuple[float, "Mixture"]]) -> Self:
        """Play each mixture with the probability beside it, joining equal components."""
        shares, mixtures = zip(*parts, strict=True)
        weights = np.concatenate([s * m.weights for s, m in zip(shares, mixtures, strict=True)])
        rows = np.vstack([np.hstack([m.points, m.far_ends]) for m in mixtures])
        rows, index = np.unique(rows[weights > 0], axis=0, return_inverse=True)
        points, ends = np.hsplit(rows, 2)
        joined = np.bincount(index.ravel(), weights[weights > 0])
        return cls(joined, points, None if np.array_equal(points, ends) else ends)

    @property
    def far_ends(self) -> Floats:
        """Where each component ends; a single point ends where it starts."""
        return self.points if self.ends is None else self.ends

    def mean(self) -> Floats:
        """The average action."""
        return self.weights @ (self.points + self.far_ends) / 2

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw ``count`` actions, one a row."""
        chosen = rng.choice(len(self), size=count, p=self.weights / self.weights.sum())
        starts, ends = self.points[chosen], self.far_ends[chosen]
        return starts + rng.random((count, 1)) * (ends - starts)

    def to_dict(self) -> dict[str, Any]:
        """The mixture as it stands in a solution file."""
        ends = {} if self.ends is None else {"ends": self.ends.tolist()}
        return {"weights": self.weights.tolist(), "points": self.points.tolist(), **ends}

    def __len__(self) -> int:
        return len(self.weights)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mixture) and self.to_dict() == other.to_dict()

    def __repr__(self) -> str:
        kind = "points" if self.ends is None else "segments"
        return f"<Mixture of {len(self)} {kind}, mean {self.mean()}>"


Strategy = tuple[Mixture, ...]
"""One mixture for each of a player's information states."""

Profile = tuple[Strategy, ...]
"""One strategy for each player."""


def with_strategy(profile: Profile, player: int, strategy: Strategy) -> Profile:
    """The profile after ``player`` has changed to ``strategy``."""
    return (*profile[:player], strategy, *profile[player + 1 :])


def _numbers(name: str, data: ArrayLike, dimensions: int) -> Floats:
    shape = "a list of numbers" if dimensions == 1 else "a list of equally long lists of numbers"
    try:
        array = np.array(data, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise MixnashError(f"{name} must be {shape}") from None
    if array.ndim != dimensions or array.size == 0:
        raise MixnashError(f"{name} must be {shape}, and not empty")
    if not np.isfinite(array).all():
        raise MixnashError(f"{name} holds a missing or infinite number; give finite ones")
    return array

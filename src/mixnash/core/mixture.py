"""Mixed strategies: weighted points and line segments."""

import math
from collections.abc import Iterable, Mapping
from copy import copy
from fractions import Fraction
from itertools import chain
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from mixnash.core.arrays import Floats, Ints, distinct_rows
from mixnash.core.distribution import Distribution
from mixnash.core.errors import MixnashError, MixtureError
from mixnash.core.ranks import RankPieces
from mixnash.core.rationals import Exact, exact, standing_for
from mixnash.core.rule import Rule
from mixnash.core.schema import number

Forms = dict[tuple[int, int], Fraction]
"""Maps (row, column) to the exact fraction, for entries such as 1/3 that no float stands for."""


class Mixture:
    """A probability distribution over actions, made of single points and line segments.

    Component ``k`` is chosen with the probability ``weights[k]``. It plays ``points[k]`` or, if
    there are ``ends``, a uniformly random point between ``points[k]`` and ``ends[k]``. The four
    arguments are kept as NumPy arrays in attributes of the same names.

    A float stands for its shortest decimal, so 0.1 is exactly a tenth. A ``Fraction`` is kept
    exactly.

    Parameters
    ----------
    weights : (k,) array_like
        The probability of each component.
    points : (k, d) array_like
        The action at which each component starts.
    ends : (k, d) array_like, optional
        The action at which each component ends.
    ranks : (k, 2) array_like, optional
    rules : sequence, optional
        In a game in stages, what the player does at each turn after any history. The points are
        then the actions that come about when everyone follows their rules.
        Only for a player with a continuous type. The *rank* of a type is the value of its CDF, and
        component ``k`` is played by the ranks from ``ranks[k, 0]`` to ``ranks[k, 1]``. A type whose
        rank is a third of the way between those plays the point a third of the way along the
        segment.

    Examples
    --------
    >>> Mixture([0.5, 0.5], [[7, 2, 1], [1, 2, 7]]).mean()
    array([4., 2., 4.])
    """

    __slots__ = ("ends", "exact_ends", "exact_points", "points", "ranks", "rules", "weights")

    def __init__(
        self,
        weights: ArrayLike,
        points: ArrayLike,
        ends: ArrayLike | None = None,
        ranks: ArrayLike | None = None,
        *,
        rules: Iterable[Rule] = (),
    ):
        self.rules = tuple(rules)
        self.weights = _numbers("weights", weights, 1)
        self.points = _numbers("points", points, 2)
        self.ends = None if ends is None else _numbers("ends", ends, 2)
        if len(self.weights) != len(self.points):
            raise MixtureError(
                f"{len(self.weights)} weights for {len(self.points)} points; give one for each"
            )
        if self.ends is not None and self.ends.shape != self.points.shape:
            raise MixnashError("ends and points differ in shape; give one end for each point")
        self.ranks = None if ranks is None else _numbers("ranks", ranks, 2)
        if self.ranks is not None and self.ranks.shape != (len(self.weights), 2):
            raise MixtureError("ranks must have a pair [r0, r1] for each point")
        self.exact_points = _forms(points)
        self.exact_ends = self.exact_points if ends is None else _forms(ends)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """Build a mixture from its form in a solution file."""
        mixture = cls(data["weights"], data["points"], data.get("ends"), data.get("ranks"))
        mixture.rules = tuple(map(Rule.from_dict, data.get("rules") or ()))
        if (given := data.get("exact")) is None:
            return mixture
        arrays = {"points": mixture.points} | (
            {} if mixture.ends is None else {"ends": mixture.ends}
        )
        if not isinstance(given, Mapping) or not given.keys() <= arrays.keys():
            raise MixnashError(f"exact must be a table with the keys {' and '.join(arrays)}")
        for key, table in given.items():
            forms = mixture.exact_points if key == "points" else mixture.exact_ends
            forms.update(_read_forms(f"exact.{key}", table, arrays[key]))
        return mixture

    @classmethod
    def pure(cls, action: ArrayLike) -> Self:
        """Return the mixture that always plays ``action``."""
        return cls([1.0], [action])  # type: ignore[arg-type]

    @classmethod
    def blend(cls, parts: Iterable[tuple[float, "Mixture"]]) -> Self:
        """Combine pairs of a probability and a mixture into one mixture, which has no ranks.

        Equal components are merged.
        """
        shares, mixtures = zip(*parts, strict=True)
        weights = np.concatenate([s * m.weights for s, m in zip(shares, mixtures, strict=True)])
        if any(mixture.exact_points or mixture.exact_ends for mixture in mixtures):
            return cls._joined_exactly(weights, mixtures)
        rows = np.vstack([np.hstack([m.points, m.far_ends]) for m in mixtures])
        firsts, index = distinct_rows(rows := rows[weights > 0])
        points, ends = np.hsplit(rows[firsts], 2)
        joined = np.bincount(index, weights[weights > 0])
        return cls(joined, points, None if np.array_equal(points, ends) else ends)

    @classmethod
    def _joined_exactly(cls, weights: Floats, mixtures: Iterable["Mixture"]) -> Self:
        joined: dict[Any, tuple[float, list[float], list[float]]] = {}
        components = chain.from_iterable(zip(*m.rows(), strict=True) for m in mixtures)
        for weight, (point, end) in zip(weights.tolist(), components, strict=True):
            key = tuple(x.fraction if isinstance(x, Exact) else repr(x) for x in (*point, *end))
            if weight > 0:
                joined[key] = weight + joined.get(key, [0.0])[0], point, end
        mixture = cls(*zip(*joined.values(), strict=True))
        return mixture if mixture.has_segments else cls(mixture.weights, mixture.rows()[0])

    @property
    def has_segments(self) -> bool:
        """Whether any component is a segment, and not a single point."""
        return self.ends is not None and not (
            np.array_equal(self.points, self.ends) and self.exact_points == self.exact_ends
        )

    def rows(self) -> tuple[list[list[float]], list[list[float]]]:
        """Return the points and the far ends as lists, with ``Exact`` numbers for fractions."""
        points, ends = self.points.tolist(), self.far_ends.tolist()
        for rows, forms in ((points, self.exact_points), (ends, self.exact_ends)):
            for (row, column), fraction in forms.items():
                rows[row][column] = Exact(fraction)
        return points, ends

    def normalised(self) -> Self:
        """Return this mixture with its weights divided by their sum."""
        total = math.fsum(self.weights.tolist())
        if total == 1:
            return self
        twin = copy(self)
        twin.weights = self.weights / total
        return twin

    @property
    def far_ends(self) -> Floats:
        """The action at which each component ends, (k, d). It is ``points`` if ``ends`` is None."""
        return self.points if self.ends is None else self.ends

    @property
    def spans(self) -> Floats:
        """The range of ranks that plays each component, (k, 2). It is [0, 1] if none were given."""
        return np.tile([0.0, 1.0], (len(self), 1)) if self.ranks is None else self.ranks

    def at_ranks(self, ranks: Floats) -> tuple[Ints, Floats, Floats]:
        """Return what the types of these ranks play, as three arrays of equal length.

        They hold an index into ``ranks``, an action, and its probability for that rank. A type that
        mixes has several entries. At a jump, a type plays as those just above it do.
        """
        pieces = RankPieces.of(self.weights, self.spans)
        last = np.searchsorted(pieces.low, ranks, "right")
        counts = last - np.searchsorted(pieces.low, pieces.low[last - 1])
        which = np.arange(len(ranks)).repeat(counts)
        piece = np.arange(len(which)) + (last - counts.cumsum())[which]
        actions = self.along(pieces.component[piece], ranks[which])[:, 0]
        return which, actions, pieces.chances(self.weights, self.spans)[piece]

    def sample_at(self, ranks: Floats, rng: np.random.Generator) -> Floats:
        """Draw an action for the type of each of these ranks, and return them as rows."""
        distinct, index = np.unique(ranks, return_inverse=True)
        which, actions, chances = self.at_ranks(distinct)
        first, last = (np.searchsorted(which, index, side) for side in ("left", "right"))
        drawn = np.searchsorted(chances.cumsum(), index + rng.random(len(ranks)))
        return np.asarray(actions[drawn.clip(first, last - 1), None])

    def along(self, components: Ints, ranks: Floats) -> Floats:
        """Return the action that component ``components[k]`` plays at rank ``ranks[k]``."""
        first, last = self.spans[components].T
        shares = np.clip((ranks - first) / (last - first), 0, 1)[:, None]
        starts, ends = self.points[components], self.far_ends[components]
        return np.where(shares == 1, ends, starts + shares * (ends - starts))

    def mean(self) -> Floats:
        """Return the expected action."""
        return self.weights @ (self.points + self.far_ends) / 2

    def distribution(self, index: int = 0) -> Distribution:
        """Return the marginal distribution of entry ``index`` of the action."""
        if index not in range(count := self.points.shape[1]):
            raise MixnashError(f"index: give a whole number from 0 to {count - 1}, not {index!r}")
        return Distribution.of(self.weights, self.points[:, index], self.far_ends[:, index])

    def cdf(self, x: ArrayLike, index: int = 0) -> Floats:
        """The chance that number ``index`` of the action is at most ``x``, which may be an array.

        >>> float(Mixture([0.5, 0.5], [[0], [1]], [[0], [2]]).cdf(1.5))
        0.75
        """
        if np.isnan(amounts := np.asarray(x, dtype=np.float64)).any():
            raise MixnashError("x: holds a missing number; give numbers")
        return self.distribution(index).cdf(amounts)

    def quantile(self, q: ArrayLike, index: int = 0) -> Floats:
        """Return the least x at which ``cdf(x, index)`` reaches ``q``, which may be an array."""
        chances = np.asarray(q, dtype=np.float64)
        if not ((chances >= 0) & (chances <= 1)).all():
            raise MixnashError("q: give chances from 0 to 1")
        return self.distribution(index).quantiles(chances)

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw ``count`` actions, and return them as the rows of an array."""
        chosen = rng.choice(len(self), size=count, p=self.weights / self.weights.sum())
        starts, ends = self.points[chosen], self.far_ends[chosen]
        return starts + rng.random((count, 1)) * (ends - starts)

    def to_dict(self) -> dict[str, Any]:
        """Return the mixture in the form that a solution file stores."""
        data: dict[str, Any] = {"weights": self.weights.tolist(), "points": self.points.tolist()}
        forms = {"points": self.exact_points}
        if self.ends is not None:
            data["ends"], forms["ends"] = self.ends.tolist(), self.exact_ends
        if self.ranks is not None:
            data["ranks"] = self.ranks.tolist()
        if self.rules:
            data["rules"] = [rule.to_dict() for rule in self.rules]
        tables = {key: _table(each, self.points.shape) for key, each in forms.items() if each}
        return data | {"exact": tables} if tables else data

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


class Portions(NamedTuple):
    """The parts of a mixture's components between two ranks. Action is linear in rank on each."""

    masses: Floats
    low: Floats
    high: Floats
    """The ranks at the two ends."""
    starts: Floats
    ends: Floats
    """The actions there, one a row."""

    @classmethod
    def of(cls, mixture: Mixture, first: float = 0.0, last: float = 1.0) -> Self:
        pieces = RankPieces.of(mixture.weights, mixture.spans)
        low, high = pieces.low.clip(first, last), pieces.high.clip(first, last)
        masses = pieces.chances(mixture.weights, mixture.spans) * (high - low)
        which, low, high = (each[masses > 0] for each in (pieces.component, low, high))
        actions = (mixture.along(which, ranks) for ranks in (low, high))
        return cls(masses[masses > 0], low, high, *actions)


def with_strategy(profile: Profile, player: int, strategy: Strategy) -> Profile:
    """The profile after ``player`` has changed to ``strategy``."""
    return (*profile[:player], strategy, *profile[player + 1 :])


def has_segments(profile: Profile) -> bool:
    """Whether any component of any mixture is more than a point."""
    return any(mixture.has_segments for strategy in profile for mixture in strategy)


def size_of(profile: Profile) -> int:
    """Return how many numbers the profile's actions hold, as a measure of its size."""
    mixtures = chain.from_iterable(profile)
    return sum(mixture.points.size * (1 + (mixture.ends is not None)) for mixture in mixtures)


def marginal(mixtures: Strategy, chances: ArrayLike, index: int) -> Distribution:
    """The distribution of number ``index``, where each mixture is played with its chance."""
    pairs = zip(np.asarray(chances), mixtures, strict=True)
    weights = np.concatenate([chance * mixture.weights for chance, mixture in pairs])
    starts, ends = np.hstack([[m.points[:, index], m.far_ends[:, index]] for m in mixtures])
    return Distribution.of(weights, starts, ends)


def normalised(profile: Profile) -> Profile:
    """The profile with all weights divided by their sums."""
    return tuple(tuple(mixture.normalised() for mixture in strategy) for strategy in profile)


def _forms(rows: Any) -> Forms:
    """Return the exact fraction of each entry of ``rows`` that no float stands for."""
    if not isinstance(rows, list | tuple) and _is_plain(rows := np.asarray(rows)):
        return {}
    lists = [(k, row) for k, row in enumerate(rows) if not _is_plain(row)]
    if set(map(type, chain.from_iterable(row for _, row in lists))) <= {float}:
        return {}
    numbers = (
        ((k, q), standing_for(exact(x)))
        for k, row in lists
        for q, x in enumerate(row)
        if isinstance(x, Exact | Fraction) or (type(x) is int and abs(x) > 2**53)
    )
    return {place: x.fraction for place, x in numbers if isinstance(x, Exact)}


def _is_plain(numbers: object) -> bool:
    return isinstance(numbers, np.ndarray) and numbers.dtype != object


def _table(forms: Forms, shape: tuple[int, ...]) -> list[list[str | None]]:
    table: list[list[str | None]] = [[None] * shape[1] for _ in range(shape[0])]
    for (row, column), fraction in forms.items():
        table[row][column] = str(fraction)
    return table


def _read_forms(name: str, table: Any, floats: Floats) -> Forms:
    rows = isinstance(table, list) and all(isinstance(row, list) for row in table)
    if not rows or list(map(len, table)) != [floats.shape[1]] * len(floats):
        raise MixnashError(f"{name} must have one entry for each number: a fraction, or null")
    forms = {}
    for row, entries in enumerate(table):
        for column, entry in enumerate(entries):
            try:
                value = floats[row, column] if entry is None else number(entry)
            except ValueError as error:
                raise MixnashError(f"{name}.{row + 1}.{column + 1}: {error}") from None
            if value != floats[row, column]:
                raise MixnashError(
                    f"{name}.{row + 1}.{column + 1}: {entry!r:.40} does not round to the number "
                    "that it stands beside; restore the file"
                )
            if isinstance(value, Exact):
                forms[row, column] = value.fraction
    return forms


def _numbers(name: str, data: ArrayLike, dimensions: int) -> Floats:
    shape = "a list of numbers" if dimensions == 1 else "a list of equally long lists of numbers"
    try:
        array = np.array(data, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise MixtureError(f"{name} must be {shape}") from None
    if array.ndim != dimensions or array.size == 0:
        raise MixtureError(f"{name} must be {shape}, and not empty")
    if not np.isfinite(array).all():
        raise MixtureError(f"{name} holds a missing or infinite number; give finite ones")
    return array

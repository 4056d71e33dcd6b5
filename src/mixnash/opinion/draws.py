"""Drawing types and chance variables, as docs/reference/formula-games.md describes them."""

from collections.abc import Mapping
from statistics import NormalDist
from typing import Any

import numpy as np

from mixnash.opinion import spans
from mixnash.opinion.language import OPERATIONS, Interpreter, NotCoveredError
from mixnash.opinion.plays import Array
from mixnash.opinion.spans import SIDES, Span

TYPE_KEYS = {"values", "probabilities", "uniform", "normal", "lognormal", "exponential", "beta"}
TYPE_KEYS |= {"cdf", "pdf", "data", "smooth", "range"}
"""A game with any other key gets no second opinion, rather than a wrong one."""

CELLS = 1024
"""A type without a formula for its quantile is known to within one of so many cells."""

ABOVE_ZERO, FLAT = (1e-149, 1e-140), 1e-100
"""A type has an atom at 0 if its CDF is flat between these two tiny values, that is, if it moves
there by less than FLAT of its whole rise. The CDF's rise up to them is the atom's probability."""

TAILS = 1e-11
"""The cut tails of an unbounded distribution move a rank by less than this."""

DEVIATIONS, MEANS = 7.0346, 27.6312
"""A normal is cut within so many deviations, and an exponential within so many means."""

_CDFS = {
    "normal": "normal_cdf((v - a)/b)",
    "lognormal": "normal_cdf((log(max(v, 1e-140)) - a)/b)",
    "exponential": "-exp(-v/a)",
}
_score = np.frompyfunc(NormalDist().inv_cdf, 1, 1)


class Quantile:
    """The value that a distribution gives to each rank. ``earlier`` has the draws before it."""

    def __init__(self, name: str, kind: Mapping[str, Any], parameters: Mapping[str, Any]):
        self.name, self.kind, self.parameters = name, kind, parameters
        self._table: tuple[Array, Array, Array] | None = None

    def __call__(self, ranks: Span, earlier: Mapping[str, Span] | None = None) -> Span:
        kind, known = self.kind, Interpreter(self.parameters, earlier)
        if "values" in kind:
            return self._listed(ranks, known)
        if "uniform" in kind:
            low, high = map(known, kind["uniform"])
            first, last = (x + SIDES * spans.ROUNDING * (abs(low) + abs(high)) for x in (low, high))
            ranks = ranks.clip(0, 1)
            return spans.tamed((first + ranks * (last - first)).clip(low[:1], high[1:]))
        if "data" in kind:
            return self._row(ranks)
        if "range" not in kind and "beta" not in kind:
            return self._unbounded(ranks + SIDES * TAILS, known)
        marks, least, most = self._table = self._table or self._tabulated()
        below, above = (
            np.searchsorted(most, ranks[0]) - 1,
            np.searchsorted(least, ranks[1], "right"),
        )
        return np.stack([marks[0].take(below, mode="clip"), marks[1].take(above, mode="clip")])

    def _listed(self, ranks: Span, known: Interpreter) -> Span:
        """The hull of the values that a rank may stand for."""
        values = self.kind["values"]
        chances = np.broadcast_arrays(
            *map(known, self.kind.get("probabilities") or [1] * len(values))
        )
        sums = spans.outward(np.cumsum(chances, 0).swapaxes(0, 1), TAILS).swapaxes(0, 1)
        found, before = -SIDES * np.inf, spans.point(-1)
        for value, after in zip(values, (spans.divide(x, sums[-1]) for x in sums), strict=True):
            wider = np.stack(
                [np.minimum(found[0], known(value)[0]), np.maximum(found[1], known(value)[1])]
            )
            found = np.where((ranks[1] >= before[0]) & (ranks[0] <= after[1]), wider, found)
            before = after
        return np.asarray(found)

    def _row(self, ranks: Span) -> Span:
        """A smoothed value lies between the two values beside its row's."""
        values, counts = np.unique(self.kind["data"], return_counts=True)
        places = np.searchsorted(counts.cumsum() / counts.sum(), ranks + SIDES * TAILS)
        places += SIDES.astype(int) * self.kind.get("smooth", False)
        return np.asarray(values.take(places, mode="clip"))

    def _unbounded(self, ranks: Span, known: Interpreter) -> Span:
        ranks = ranks.clip(1e-16, 1 - 1e-16)
        if "exponential" in self.kind:
            means = spans.outward(-np.log1p(-ranks), TAILS).clip(max=MEANS)
            return spans.multiply(known(self.kind["exponential"]), means)
        scores = (np.array(_score(ranks), float) + SIDES * TAILS).clip(-DEVIATIONS, DEVIATIONS)
        mean, deviation = map(known, self.kind.get("normal") or self.kind["lognormal"])
        found = spans.add(mean, spans.multiply(deviation, scores))
        if "normal" in self.kind:
            return found
        # A lognormal begins at 0, and its high end is rounded to six digits.
        is_cut = np.abs(scores) == DEVIATIONS
        return np.asarray(OPERATIONS["exp"](found) * np.where(is_cut, (1 + SIDES) * 0.50001, 1))

    def _tabulated(self) -> tuple[Array, Array, Array]:
        """Marks, and bounds on the CDF at each. The distribution must read no earlier draw."""
        low, high = map(Interpreter(self.parameters), self.kind.get("range") or (0, 1))
        inner = np.linspace(low.max(), high.min(), CELLS + 1)[1:-1]
        marks = np.concatenate([low, spans.point(inner), high], 3)
        if "pdf" in self.kind or "beta" in self.kind:
            heights = self._masses(marks)
        else:
            heights = self._curve(marks)
            above = None if low.any() else self._curve(spans.point(ABOVE_ZERO))
            if above is not None and np.ptp(above) < FLAT * (heights[0].max() - heights[1].min()):
                marks = np.concatenate([low, marks], 3)
                heights = np.concatenate([heights[..., :1], above[..., :1], heights[..., 1:]], 3)
        risen = spans.subtract(heights, heights[..., :1])
        least, most = spans.divide(risen, risen[..., -1:]).reshape(2, -1)
        return (
            marks.reshape(2, -1),
            np.minimum.accumulate(least[::-1])[::-1],
            np.maximum.accumulate(most),
        )

    def _masses(self, marks: Span) -> Span:
        """The lower and the upper sums of a density, up to each mark."""
        cells = spans.hull(marks[..., :-1], marks[..., 1:])
        masses = spans.multiply(
            self._curve(cells).clip(0), spans.subtract(marks[..., 1:], marks[..., :-1])
        )
        if not np.isfinite(masses).all():
            raise NotCoveredError(self.kind)
        return spans.outward(np.concatenate([0 * masses[..., :1], masses], 3).cumsum(3), TAILS)

    def _curve(self, values: Span) -> Span:
        """The unscaled CDF or density. The values move to the axis of plays, to be no list."""
        kind, number = self.kind, Interpreter(self.parameters)
        given, text = {self.name: values.swapaxes(2, 3)}, kind.get("cdf") or kind.get("pdf")
        if text is None:
            (form,) = kind.keys() - {"range"}
            numbers = kind[form] if isinstance(kind[form], list) else [kind[form]]
            low, high = map(number, kind.get("range") or (0, 1))
            given = {
                "v": given[self.name],
                "l": low,
                "h": high,
                **dict(zip("ab", map(number, numbers), strict=False)),
            }
            text = _CDFS.get(
                form, "clip((v - l)/(h - l), 0, 1)^(a - 1)*clip((h - v)/(h - l), 0, 1)^(b - 1)"
            )
        return Interpreter(self.parameters, given)(text).swapaxes(2, 3) + 0 * values

"""The rules of a game in stages, as a solution file stores them: polynomials on cells."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mixnash.opinion import spans
from mixnash.opinion.language import Interpreter, NotCoveredError
from mixnash.opinion.plays import Array, Written
from mixnash.opinion.spans import SIDES, Span

RULE_KEYS = {"reads", "actions", "normals", "offsets", "branches", "centres", "radii", "starts"}
RULE_KEYS |= {"powers", "coefficients", "chances", "in_full", "curves", "ends"}
"""A rule with any other key gets no second opinion."""

SUMMED = 1e-13
"""The share of its terms' sizes by which a sum in floats may be off."""

_FACTOR = re.compile(r"(?<![\w\[])(\d[\d.]*(?:e[-+]\d+)?)\*")
"""A factor in the name of a sum, as in ``x + 0.333333*y``. It is rounded to six digits."""


class RuleEntries(NamedTuple):
    """What a rule may do after some histories. Each history has at least one entry."""

    rows: Array
    """The history of each entry."""
    chances: Span
    actions: Span
    """(2, 1, entries, actions), before they are clipped to their ends."""
    sure: Array
    """False where rounding may decide the cell, or where the cell has no feasible action."""


class StoredRule:
    def __init__(self, stored: Mapping[str, Any]):
        if stored.keys() - RULE_KEYS or not stored["coefficients"]:
            raise NotCoveredError(stored.keys())
        self.reads, size = stored["reads"], len(stored["reads"])
        self.in_full = stored.get("in_full", False)
        self.actions = [name.partition("[")[0] for name in stored["actions"]]
        self.offsets, self.branches, self.starts, self.powers, self.centres, self.radii = (
            np.array(stored[key])
            for key in ("offsets", "branches", "starts", "powers", "centres", "radii")
        )
        self.normals = np.reshape(stored["normals"], (len(self.offsets), size))
        self.curves = {key: np.array(each) for key, each in stored.get("curves", {}).items()}
        self.counts, self.coefficients = np.diff(self.starts), np.array(stored["coefficients"])
        self.ends = np.array(stored["ends"]) if "ends" in stored else None
        even = np.eye(1, len(self.powers)).repeat(len(self.coefficients), 0)
        self.chances = np.array(stored.get("chances", even))[..., None]

    def middles(self, name: str) -> Array:
        """A value of an action between each two neighbouring cuts, however near they are."""
        if name not in self.reads:
            return np.zeros(0)
        normals = self.normals[:, self.reads.index(name)]
        cuts = np.unique((self.offsets * normals)[np.abs(normals) == 1])
        return np.asarray((cuts[1:] + cuts[:-1]) / 2)

    def components(
        self, values: Mapping[str, Span], count: int, rng: np.random.Generator | None
    ) -> RuleEntries:
        """With ``rng``, a point is drawn from each segment. Otherwise a span holds all of it."""
        points = self._points(values, count)
        cells, sure = self._cells(points)
        counts = np.maximum(self.counts[cells], 1)
        rows, firsts = np.arange(count).repeat(counts), counts.cumsum() - counts
        which = (self.starts[cells] - firsts)[rows] + np.arange(len(rows))
        which, cells = which.clip(max=len(self.coefficients) - 1), cells[rows]
        sure = sure[rows] & (self.counts[cells] > 0)
        terms, doubts = _terms(points[:, rows], self.centres[cells], self.radii[cells], self.powers)
        actions = _polynomial(self.coefficients[which], terms, doubts)
        if self.ends is not None:
            ends = _polynomial(self.ends[which], terms, doubts)
            hull = spans.hull(actions, ends)
            way = rng.random((len(rows), 1)) if rng else 0
            drawn = actions + way * (ends - actions) + SIDES * SUMMED * np.abs(hull).max(0)
            actions = spans.tamed(drawn.clip(hull[:1], hull[1:])) if rng else hull
        if len(rows) == count:
            return RuleEntries(rows, np.ones((2, 1, count, 1)), actions, sure)
        weights = _polynomial(self.chances[which], terms, doubts).clip(0)
        totals = spans.outward(np.add.reduceat(weights, firsts, 2), SUMMED)[:, :, rows]
        sure &= totals[0, 0, :, 0] > 0
        return RuleEntries(rows, spans.divide(weights, totals).clip(0, 1), actions, sure)

    def _points(self, values: Mapping[str, Span], count: int) -> Array:
        """The numbers that the rule reads, (2, histories, reads). Each name is a formula."""
        known = Interpreter({}, {**values, "_about": 1 + SIDES * 1e-5})
        points = np.zeros((2, count, len(self.reads)))
        for k in np.flatnonzero(self.normals.any(0) | self.powers.any(0) | bool(self.curves)):
            points[..., k] = known(_FACTOR.sub(r"\1*_about*", self.reads[k]))[:, 0, :, 0]
        return points

    def _cells(self, points: Array) -> tuple[Array, Array]:
        places = np.full(points.shape[1], 0 if len(self.offsets) else -1)
        sure = np.asarray(np.isfinite(points).all((0, 2)))
        # A cut across one axis compares two written numbers, which is exact.
        sizes = np.abs(self.normals)
        rough = SUMMED * ((sizes.sum(1) != 1) | (np.count_nonzero(sizes, 1) != 1))
        middles, widths, largest = points.mean(0), np.ptp(points, 0), np.abs(points).max(0)
        while len(rows := np.flatnonzero(places >= 0)):
            tests = places[rows]
            heights = np.einsum("kd,kd->k", self.normals[tests], middles[rows])
            reach = widths[rows] + rough[tests, None] * largest[rows]
            doubt = np.einsum("kd,kd->k", sizes[tests], reach)
            if self.curves and (curved := ~sizes[tests].any(1)).any():
                curve = self._curve(points[:, rows[curved]], tests[curved])
                heights[curved], doubt[curved] = curve.mean(0), np.ptp(curve, 0)
            surely, possibly = (heights + way * doubt > self.offsets[tests] for way in (-1, 1))
            sure[rows] &= surely == possibly
            places[rows] = self.branches[tests, surely.astype(int)]
        return -1 - places, sure

    def _curve(self, points: Array, tests: Array) -> Array:
        """The polynomials of some curved tests, (2, histories)."""
        centres, radii, table = (
            self.curves[k][tests] for k in ("centres", "radii", "coefficients")
        )
        terms = _terms(points, centres, radii, self.curves["powers"])
        return np.reshape(_polynomial(table[..., None], *terms), (2, len(tests)))


def _terms(points: Array, centres: Array, radii: Array, exponents: Array) -> tuple[Array, Array]:
    """Each monomial in the middle of the points' spans, and how far it may be from that."""
    middles = (points.mean(0) - centres) / radii
    reach = np.ptp(points, 0) + spans.ROUNDING * (np.abs(points).max(0) + np.abs(centres))
    both = np.stack([middles, np.abs(middles) + reach / radii])
    found = np.ones((2, len(centres), len(exponents)))
    for column, powers in zip(np.moveaxis(both, 2, 0), exponents.T, strict=True):
        found *= (column[..., None] ** np.arange(powers.max() + 1))[..., powers]
    return found[0], found[1] * (1 + SUMMED) - np.abs(found[0])


def constant(mixture: Written, names: Sequence[str], stage: Sequence[str]) -> dict[str, Any]:
    """The rule that a mixture without rules stands for in one stage. ``names`` are its actions."""
    columns = [k for k, name in enumerate(names) if name in stage]
    return {
        **{key: [] for key in ("reads", "normals", "offsets", "branches")},
        **{key: [[]] for key in ("centres", "radii", "powers")},
        "actions": [names[k] for k in columns],
        "starts": [0, len(mixture.weights)],
        "coefficients": mixture.points[:, None, columns].tolist(),
        "chances": mixture.weights[:, None].tolist(),
    }


def _polynomial(coefficients: Array, terms: Array, doubts: Array) -> Span:
    """The values of polynomials with coefficients (entries, terms, k). A constant is exact."""
    doubt = np.einsum("em,emk->ek", doubts, np.abs(coefficients)) * coefficients[:, 1:].any(1)
    return spans.tamed(np.einsum("em,emk->ek", terms, coefficients) + SIDES * doubt)

"""Rules: what a mover does, as a function of what the mover knows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.errors import MixnashError


class Curves(NamedTuple):
    """For each test of a tree, a polynomial in (point - centre)/radius."""

    centres: Floats
    radii: Floats
    """(tests, dimensions)."""
    powers: Ints
    """(terms, dimensions). The first term is the constant."""
    coefficients: Floats
    """(tests, terms)."""

    def at(self, points: Floats, tests: Ints) -> Floats:
        terms = monomials((points - self.centres[tests]) / self.radii[tests], self.powers)
        return np.asarray(np.einsum("km,km->k", terms, self.coefficients[tests]))


class CellTree(NamedTuple):
    """Cells that are cut out by planes and curved surfaces.

    The search for a point's cell starts at test 0. Test t leads to ``branches[t, 1]`` if
    ``normals[t] @ point > offsets[t]``, and else to ``branches[t, 0]``. A branch is a later test,
    or -1 - c for cell c. Without tests there is one cell. Where ``normals[t]`` is all zeros,
    the test's polynomial in ``curves`` takes the place of ``normals[t] @ point``.
    """

    normals: Floats
    offsets: Floats
    branches: Ints
    curves: Curves | None = None

    @classmethod
    def whole(cls, dimensions: int) -> Self:
        return cls(np.zeros((0, dimensions)), np.zeros(0), np.zeros((0, 2), np.int64))

    @property
    def root(self) -> int:
        return 0 if len(self.offsets) else -1

    def cells(self, points: Floats) -> Ints:
        """The cell of each row."""
        places = np.full(len(points), self.root)
        while len(rows := np.flatnonzero(places >= 0)):
            tests = places[rows]
            above = self.heights(points[rows], tests) > 0
            places[rows] = self.branches[tests, above.astype(np.intp)]
        return np.asarray(-1 - places)

    def heights(self, points: Floats, tests: Ints) -> Floats:
        """By how much each point passes its test."""
        found = np.einsum("kd,kd->k", self.normals[tests], points)
        if self.curves and (curved := ~np.asarray(self.normals.any(1))[tests]).any():
            found[curved] = self.curves.at(points[curved], tests[curved])
        return np.asarray(found - self.offsets[tests])

    def equals(self, other: "CellTree") -> bool:
        ours, theirs = ([*tree[:3], *(tree.curves or ())] for tree in (self, other))
        return self is other or (
            len(ours) == len(theirs) and all(map(np.array_equal, ours, theirs))
        )


class Choice(NamedTuple):
    """What a rule does after each of k histories. Rows are padded with components of chance 0."""

    chances: Floats
    """(components, k). They sum to 1, or to 0 where no action is feasible."""
    actions: Floats
    """(components, k, actions)."""
    ends: Floats
    """Like ``actions``. A component is played evenly from its action to its end."""


@dataclass(frozen=True, eq=False)
class Rule:
    """Polynomials on the cells of a partition.

    A cell has one component if the mover plays a pure action there, several if they mix, and none
    if no action is feasible. A component's actions are polynomials in (point - centre)/radius. The
    game then clips each action to its interval, and takes the nearest value of a discrete one.
    """

    reads: tuple[str, ...]
    """The names of a point's numbers."""
    actions: tuple[str, ...]
    partition: CellTree
    centres: Floats
    radii: Floats
    """(cells, reads)."""
    starts: Ints
    """Cell c has the components from ``starts[c]`` up to ``starts[c + 1]``."""
    powers: Ints
    """The exponents in each term, (terms, reads). The first term is the constant."""
    coefficients: Floats
    """(components, terms, actions)."""
    chances: Floats | None = None
    """(components, terms). Values below 0 count as 0, and a cell's are divided by their sum.
    Without this, or where that sum is 0, a cell's components are equally likely."""
    ends: Floats | None = None
    """Like ``coefficients``, if some components are segments."""
    in_full: bool = False
    """Whether it reads every earlier move in a game with nothing private. Other rules of such a
    game read only what the later payoffs depend on."""

    @classmethod
    def constant(
        cls,
        reads: Sequence[str],
        actions: Sequence[str],
        weights: Floats,
        points: Floats,
        ends: Floats | None = None,
    ) -> Self:
        """The rule that plays one mixture after every history."""
        size = len(reads)
        cell = CellTree.whole(size), np.zeros((1, size)), np.ones((1, size))
        return cls(
            tuple(reads),
            tuple(actions),
            *cell,
            starts=np.array([0, len(weights)]),
            powers=np.zeros((1, size), np.int64),
            coefficients=points[:, None],
            chances=weights[:, None] if len(weights) > 1 else None,
            ends=None if ends is None else ends[:, None],
        )

    @cached_property
    def counts(self) -> Ints:
        """The number of components in each cell."""
        return np.diff(self.starts)

    @cached_property
    def breadth(self) -> int:
        """The most components that a cell has, and at least 1."""
        return int(self.counts.max(initial=1))

    @property
    def is_pure(self) -> bool:
        return self.ends is None and bool(self.counts.max() <= 1)

    def at(self, points: Floats, cells: Ints | None = None) -> Choice:
        """The choice at each row of ``points``, whose ``cells`` may be known already."""
        cells = self.partition.cells(points) if cells is None else cells
        terms = monomials((points - self.centres[cells]) / self.radii[cells], self.powers)
        counts = self.counts[cells]
        slots = np.arange(counts.max(initial=1))[:, None]
        shape = len(slots), len(points), len(self.actions)
        if not len(self.coefficients):
            return Choice(np.zeros(shape[:2]), np.zeros(shape), np.zeros(shape))
        which = (self.starts[cells] + np.minimum(slots, counts - 1)).clip(0)
        actions = ends = np.einsum("ckma,km->cka", self.coefficients[which], terms)
        if self.ends is not None:
            ends = np.einsum("ckma,km->cka", self.ends[which], terms)
        chances = even = (slots < counts) / np.maximum(counts, 1)
        if self.chances is not None:
            found = np.einsum("ckm,km->ck", self.chances[which], terms).clip(0) * (slots < counts)
            chances = np.divide(found, found.sum(0), out=even, where=found.sum(0) > 0)
        return Choice(chances, actions, ends)

    def to_dict(self) -> dict[str, Any]:
        """Return the rule in the form that a solution file stores."""
        arrays = self.partition._asdict() | {key: getattr(self, key) for key in _ARRAYS}
        curves = arrays.pop("curves")
        listed = {key: array.tolist() for key, array in arrays.items() if array is not None}
        if curves:
            listed["curves"] = {key: array.tolist() for key, array in curves._asdict().items()}
        marks = {"in_full": True} if self.in_full else {}
        return {"reads": list(self.reads), "actions": list(self.actions), **listed, **marks}

    @classmethod
    def from_dict(cls, data: Any) -> Self:
        """Build a rule from its form in a solution file."""
        try:
            reads, actions = (tuple(map(str, data[key])) for key in ("reads", "actions"))
            sizes = {"d": len(reads), "a": len(actions), "2": 2, "t": len(data["offsets"])}
            sizes |= {"c": len(data["centres"]), "s": len(data["centres"]) + 1}
            sizes |= {"m": len(data["powers"]), "k": len(data["coefficients"])}
            arrays, curves = _arrays(data, _PARTITION | _ARRAYS, sizes), None
            if "curves" in data:
                sizes["m"] = len(data["curves"]["powers"])
                curves = Curves(**_arrays(data["curves"], _CURVES, sizes))
            normals, offsets, branches = map(arrays.pop, _PARTITION)
            tree = CellTree(normals, offsets, branches, curves)
            rule = cls(reads, actions, tree, **arrays, in_full=data.get("in_full") is True)
        except (KeyError, TypeError, ValueError, OverflowError):
            rule = None
        if rule is None or not rule._is_sound():
            raise MixnashError("rules: one is damaged; restore the file, or solve again")
        return rule

    def _is_sound(self) -> bool:
        branches, tests = self.partition.branches, len(self.partition.offsets)
        onward = (branches > np.arange(tests)[:, None]) & (branches < tests)
        return bool(
            len(self.centres)
            and (onward | ((branches < 0) & (branches >= -len(self.centres)))).all()
            and (self.starts[0], self.starts[-1]) == (0, len(self.coefficients))
            and (self.counts >= 0).all()
            and all(map(_is_frame, filter(None, [self, self.partition.curves])))
        )

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Rule) and self.to_dict() == other.to_dict())

    def __repr__(self) -> str:
        given = f" given {', '.join(self.reads)}" * bool(self.reads)
        return f"<Rule for {', '.join(self.actions)}{given}, on {len(self.centres)} cells>"


MOST_POWER = 16
"""The highest power of one number in a rule."""

_PARTITION = {"normals": "td", "offsets": "t", "branches": "t2"}
_ARRAYS = {"centres": "cd", "radii": "cd", "starts": "s", "powers": "md", "coefficients": "kma"}
_ARRAYS |= {"chances": "km", "ends": "kma"}
_CURVES = {"centres": "td", "radii": "td", "powers": "md", "coefficients": "tm"}
"""The axes of each array: tests, dimensions, cells, starts, monomials, components and actions."""
_WHOLE = ("branches", "starts", "powers")


@cache
def powers_of(varying: tuple[bool, ...], degree: int) -> Ints:
    """The exponents of all terms up to a degree in the features that vary, the constant first."""
    rows: list[tuple[int, ...]] = [()]
    for varies in varying:
        rows = [(*row, k) for row in rows for k in range((degree - sum(row)) * varies + 1)]
    return np.array(sorted(rows, key=sum), np.int64).reshape(len(rows), len(varying))


def monomials(points: Floats, powers: Ints) -> Floats:
    """The value of each term at each point, (points, terms)."""
    terms = np.ones((len(powers), len(points)))
    for column, exponents in zip(points.T, powers.T, strict=True):
        if degree := exponents.max(initial=0):
            rising = np.ones((degree + 1, len(points)))
            for power in range(degree):
                np.multiply(rising[power], column, out=rising[power + 1])
            terms *= rising[exponents]
    return terms.T


def _is_frame(table: Rule | Curves) -> bool:
    """Whether some polynomials have radii above 0, and sensible powers with the constant first."""
    powers = table.powers
    usual = ((powers >= 0) & (powers <= MOST_POWER)).all()
    return bool((table.radii > 0).all() and len(powers) and not powers[0].any() and usual)


def _arrays(data: Any, axes: dict[str, str], sizes: dict[str, int]) -> dict[str, Any]:
    return {
        key: _array(data[key], [sizes[axis] for axis in own], key in _WHOLE)
        for key, own in axes.items()
        if key in data
    }


def _array(data: Any, shape: list[int], whole: bool) -> Any:
    array = np.array(data, np.float64)
    if (array.size and list(array.shape) != shape) or not np.isfinite(array).all():
        raise ValueError
    if whole and ((array != np.rint(array)).any() or (np.abs(array) > 2**40).any()):
        raise ValueError
    return array.reshape(shape).astype(np.int64 if whole else np.float64)

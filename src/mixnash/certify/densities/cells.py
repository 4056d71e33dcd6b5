"""A player's segments, cut into cells on which an integrand is enclosed.

Over a cell of width w, a function whose slope lies in [a, b] has a mean within (b - a)*w/8 of its
value in the middle. So the error falls with the square of the width, and is none for a line.
"""

from collections.abc import Collection, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from mixnash.certify.types.priors import ProvenPrior
from mixnash.core.arrays import Floats, Ints
from mixnash.core.chains import chains
from mixnash.core.rationals import nearest
from mixnash.expression import interval as iv
from mixnash.expression.enclosure import JumpWatch, Slopes, enclose
from mixnash.expression.interval import HALF, Interval
from mixnash.expression.tape import Step, Tape

EIGHTH = iv.point(np.float64(1 / 8))


class Segment(NamedTuple):
    """A uniform piece of the variable that is integrated over: an action, or a type's rank."""

    start: Fraction
    end: Fraction
    mass: Fraction
    others: tuple[Fraction, ...]
    """The player's other variables at the start."""
    drift: Fraction = Fraction(0)
    """How much one of ``others``, the *follower*, changes from the start to the end."""


class Cells(NamedTuple):
    """Adjacent cells that do not overlap. Gaps, and both outer ends, are cells of zero mass."""

    segments: Interval
    """Each segment's start, end, width, mass, drift and other variables, one a row."""
    segment: Ints
    """Which of them each cell is a part of."""
    first: Floats
    last: Floats
    """The shares of that segment's width at which the cell starts and ends."""

    @property
    def width(self) -> Interval:
        return self._share_of(2)

    @property
    def mass(self) -> Interval:
        return self._share_of(3)

    @property
    def drift(self) -> Interval:
        return self._share_of(4)

    def others(self, shares: Interval, follower: int | None) -> list[Interval]:
        """Enclose the other variables at the given shares of the way along each cell's segment."""
        values = [self._column(k) for k in range(5, self.segments.lo.shape[1])]
        if follower is not None:
            values[follower] = iv.add(values[follower], iv.mul(self._column(4), shares))
        return values

    def at(self, shares: Interval) -> Interval:
        """Enclose the action at the given shares of the way along each cell's segment."""
        start, end, width = map(self._column, range(3))
        return iv.intersection(iv.add(start, iv.mul(width, shares)), iv.union(start, end))

    def cut(self, pieces: Ints) -> "Cells":
        """Return the cells with cell k cut into ``pieces[k]`` equal parts."""
        cell = np.arange(len(pieces)).repeat(pieces)
        place = np.arange(len(cell)) - (pieces.cumsum() - pieces)[cell]
        first, last = self.first[cell], self.last[cell]
        starts = np.minimum(first + (last - first) * (place / pieces[cell]), last)
        ends = np.where(place + 1 == pieces[cell], last, np.roll(starts, -1))
        kept = starts < ends
        return Cells(self.segments, self.segment[cell][kept], starts[kept], ends[kept])

    def _column(self, index: int) -> Interval:
        return Interval(*(end[self.segment, index] for end in self.segments))

    def _share_of(self, index: int) -> Interval:
        return iv.mul(self._column(index), iv.sub(iv.point(self.last), iv.point(self.first)))


def rows_of(segments: Sequence[Segment]) -> list[Cells]:
    """Arrange the segments in as few rows as possible, so that no two in a row overlap."""
    rows = []
    for chain in chains([s.start for s in segments], [s.end for s in segments]):
        reach = 1 + 2 * max(abs(segments[chain[0]].start), abs(segments[chain[-1]].end))
        row, here, others = [], -reach, segments[chain[0]].others
        for segment in (segments[k] for k in chain):
            row += [Segment(here, segment.start, Fraction(0), segment.others)] * (
                here < segment.start
            )
            row.append(segment)
            here, others = segment.end, segment.others
        rows.append(cells_of([*row, Segment(here, reach, Fraction(0), others)]))
    return rows


def cells_of(segments: Sequence[Segment]) -> Cells:
    """Each segment as one cell, in any order."""
    table = [(s.start, s.end, s.end - s.start, s.mass, s.drift, *s.others) for s in segments]
    return Cells(_around(table), np.arange(len(table)), np.zeros(len(table)), np.ones(len(table)))


def _around(table: list[tuple[Any, ...]]) -> Interval:
    """Enclose each fraction by the neighbours of its nearest float. Whole numbers stay exact."""
    near = np.array([list(map(nearest, row)) for row in table])
    whole = np.array([[x.denominator == 1 for x in row] for row in table]) & (np.abs(near) < 2**53)
    return Interval(*(np.where(whole, near, np.nextafter(near, e)) for e in (-np.inf, np.inf)))


class Enclosed(NamedTuple):
    """Enclosures of an integrand's range and mean on each cell."""

    range: Interval
    mean: Interval
    at_start: Interval
    rise: Interval
    """A share t of the way along the cell, the integrand lies within at_start + t*rise."""
    doubt: Floats
    """The part of the mean's width that narrower cells would remove."""


class Ranked(NamedTuple):
    """The variable that is a continuous type. Segments store its rank instead of its value."""

    variable: int
    prior: ProvenPrior
    follower: int
    """The index in ``Segment.others`` of the variable that drifts: the type, or else the action."""


class Integrand(NamedTuple):
    """A formula to be integrated over a player's segments, as the steps that compute it."""

    tape: Tape
    steps: list[Step]
    variables: tuple[int, ...]
    """The variable that is integrated over, followed by the player's other variables."""
    ranked: Ranked | None = None

    def on(self, cells: Cells, others: dict[int, Interval]) -> Enclosed:
        """Enclose the integrand on each cell (the last axis). ``others`` has the parameters."""
        box, watch = self.box(cells, others), JumpWatch(self.tape)
        rises = self._rises(cells, box)
        whole, slopes = self.with_slopes(box, rises, narrow=watch)
        middle = iv.mul(iv.add(iv.point(cells.first), iv.point(cells.last)), HALF)
        centres, is_held = self.box(cells, others, middle), np.False_
        if self.ranked and self.ranked.prior.may_jump and self.reads(kind := self.ranked.variable):
            # A type that has no slope, as in an atom, is held at its range over the whole cell.
            is_held = ~np.isfinite(rises[kind].hi - rises[kind].lo)
            rises[kind] = iv.select(is_held, iv.ZERO, rises[kind])
            centres[kind] = iv.select(is_held, box[kind], centres[kind])
        centre, _ = self.with_slopes(centres, ())
        terms = [iv.mul(slope, rises[variable]) for variable, slope in slopes.items()]
        rise = reduce(iv.add, terms or [iv.mul(iv.ZERO, cells.width)])
        rough = watch.jumps | ~np.isfinite(rise.hi - rise.lo + centre.hi - centre.lo)
        rise, centre = iv.select(rough, iv.ZERO, rise), iv.select(rough, whole, centre)
        blur = iv.mul(iv.sub(rise, rise), EIGHTH)
        reach = iv.mul(rise, Interval(-HALF.hi, HALF.hi))
        whole = iv.intersection(whole, iv.add(centre, reach))
        mean = iv.intersection(whole, iv.add(centre, blur))
        doubt = np.minimum(np.where(is_held, np.inf, 2 * blur.hi), mean.hi - mean.lo)
        doubt = np.where(rough, whole.hi - whole.lo, doubt)
        found, empty = (whole, mean, iv.sub(centre, iv.mul(rise, HALF)), rise), cells.mass.hi == 0
        whole, mean, at_start, rise = (iv.select(empty, iv.ZERO, each) for each in found)
        return Enclosed(whole, mean, at_start, rise, np.where(empty, 0, doubt))

    def box(
        self, cells: Cells, others: dict[int, Interval], shares: Interval | None = None
    ) -> dict[int, Interval]:
        """Enclose every variable over the cells, or at the given shares of their segments."""
        shares, ranked = shares or Interval(cells.first, cells.last), self.ranked
        own = [cells.at(shares), *cells.others(shares, ranked.follower if ranked else None)]
        box = others | dict(zip(self.variables, own, strict=True))
        if ranked and self.reads(ranked.variable):
            box[ranked.variable] = ranked.prior.quantile(box[ranked.variable])
        return box

    def reads(self, variable: int) -> bool:
        return variable in self.tape.reads[self.steps[-1].place]

    def with_slopes(
        self, box: dict[int, Interval], variables: Collection[int], **options: Any
    ) -> tuple[Interval, Slopes]:
        """Return the integrand's range over ``box``, and its slopes by the given ``variables``."""
        fixed = {
            place: box[int(node.value)]
            for place, node, _ in self.steps
            if node.op == "variable" and node.value not in variables
        }
        steps, root = [step for step in self.steps if step.place not in fixed], self.steps[-1].place
        values, slopes = enclose(self.tape, steps, box, fixed, derive=True, **options)
        return values[root], slopes.get(root, {})

    def _rises(self, cells: Cells, box: dict[int, Interval]) -> dict[int, Interval]:
        """Return how much each moving variable changes per whole cell, as a slope."""
        rises = {self.variables[0]: cells.width}
        if ranked := self.ranked:
            rises[self.variables[1 + ranked.follower]] = cells.drift
            if self.reads(variable := ranked.variable):
                rises[variable] = iv.mul(rises[variable], ranked.prior.stretch(box[variable]))
        return rises

"""A strategy as arcs: stretches of types, or of luck, with one option and smooth real actions."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.expression.curves import PiecewiseCurve
from mixnash.methods.bids.splines import Spline
from mixnash.reductions.interim.payoffs import State
from mixnash.reductions.interim.pieces import Course, Strand
from mixnash.reductions.interim.setting import InterimSetting

LEVEL = 1e-9
"""An action that changes by less than this share of its range along an arc is constant."""

LEAST_SLOPE = 1e-4
"""A steady action nowhere changes at less than this share of its mean rate."""

TWINS = 0.04
"""Two actions are nearly equal if they stay within this share of their range of each other."""

TAIL_SLOPE = 0.05
"""In a tamed tail an action changes at least at this share of its rate in the middle."""

_HERMITE = np.array([[2, 2, 1, -1], [-3, 3, -1, -1], [0, 0, -1, 1], [1, -1, 1, 1]]) / 4
"""From a cubic's heights and slopes at -1 and 1 to its terms."""


class Arc(NamedTuple):
    table: int
    state: State
    option: tuple[float, ...]
    low: float
    high: float
    spline: Spline | None
    """It runs from 0 to 1 along the arc. Without it the actions are constant."""
    unknowns: Floats
    """For each real action, those of its share of its range."""

    @classmethod
    def through(
        cls,
        arc: "Arc",
        spline: Spline | None,
        places: Floats,
        shares: Floats,
        weights: Floats | float = 1.0,
    ) -> "Arc":
        """An arc like ``arc`` that is nearest to some shares, (places, real actions)."""
        arc = arc._replace(spline=spline)
        heights = (arc.matrix(places) * weights).T
        system = np.vstack([heights, 1e-3 * arc.bends().T])
        wanted = np.pad(
            shares * np.reshape(weights, (-1, 1)), [(0, len(system) - len(places)), (0, 0)]
        )
        return arc._replace(unknowns=np.linalg.lstsq(system, wanted, 1e-12)[0].T)

    @property
    def places(self) -> Floats:
        """Where the arc is asked to be a best reply, from 0 to 1."""
        return np.r_[1e-6, self.spline.points, 1 - 1e-6] if self.spline else np.array([0.5])

    @property
    def widths(self) -> Floats:
        """The length of the line that each place stands for."""
        return np.diff(self.types(np.r_[0, (self.places[1:] + self.places[:-1]) / 2, 1]))

    def matrix(self, places: Floats) -> Floats:
        return self.spline.matrices(places)[0] if self.spline else np.ones((1, len(places)))

    def bends(self) -> Floats:
        return self.spline.bends() if self.spline else np.zeros((1, 0))

    def at(self, places: Floats) -> Floats:
        return np.asarray((self.unknowns @ self.matrix(places)).T)

    def rates(self, places: Floats) -> Floats:
        """How fast the shares change along the arc. It is never 0."""
        slopes = (
            self.unknowns @ self.spline.matrices(places)[1] if self.spline else 0 * places[None]
        )
        return np.asarray(np.linalg.norm(slopes, axis=0) + 1e-9)

    def types(self, places: Floats) -> Floats:
        return self.low + (self.high - self.low) * places

    def with_spline(self, spline: Spline) -> "Arc":
        return self.through(self, spline, spline.points, self.at(spline.points))

    def tilted(self, rises: Floats) -> "Arc":
        """The arc on which each action rises by so much more."""
        shares = self.at(self.places) + np.outer(self.places - 0.5, rises[: len(self.unknowns)])
        return self.through(self, self.spline, self.places, shares)

    def steady(self) -> "Arc":
        """The nearest arc on which each action keeps rising or keeps falling, within its range."""
        if not self.spline:
            return self
        unknowns, knots, widths = (
            self.unknowns.copy(),
            self.spline.knots,
            np.diff(self.spline.knots),
        )
        for heights, slopes in (np.split(own, 2) for own in unknowns):
            heights[:] = heights.clip(0, 1)
            way, least = (
                np.sign(heights[-1] - heights[0]),
                LEAST_SLOPE * abs(heights[-1] - heights[0]),
            )
            tilted = way * heights - least * knots
            below, above = np.minimum.accumulate(tilted[::-1])[::-1], np.maximum.accumulate(tilted)
            chords = np.diff((below + above) / 2) / widths
            most = 2.9 * np.minimum(np.r_[chords, np.inf], np.r_[np.inf, chords])
            rises = np.clip(way * slopes / self.spline.reaches - least, 0, most)
            if way:
                heights[:] = way * ((below + above) / 2 + least * knots)
                slopes[:] = way * (rises + least) * self.spline.reaches
        return self._replace(unknowns=unknowns)

    def tamed(self, marks: Floats) -> "Arc":
        """The arc on which each action keeps its direction outwards from the middle of some types.

        ``marks`` are rising quantiles of the type, which become knots.
        """
        shares = (marks - self.low) / (self.high - self.low)
        if not self.spline or not 0 < (middle := np.median(shares)) < 1:
            return self
        knots = self.spline.knots
        is_new = (np.abs(shares[:, None] - knots).min(1) > 0.02) & (shares > 0) & (shares < 1)
        arc = self.with_spline(Spline(knots := np.union1d(knots, shares[is_new])))
        assert arc.spline
        pivot, widths = int(np.abs(knots - middle).argmin()), np.diff(knots)
        for heights, slopes in (np.split(own, 2) for own in arc.unknowns):
            way, rises = np.sign(slopes[pivot]), slopes / arc.spline.reaches
            least = TAIL_SLOPE * abs(rises[pivot])
            steps = np.maximum(way * np.diff(heights), least * widths)
            climbed = np.r_[0, steps.cumsum()]
            heights[:] = heights[pivot] + way * (climbed - climbed[pivot])
            most = 2 * np.minimum(np.r_[steps / widths, np.inf], np.r_[np.inf, steps / widths])
            slopes[:] = way * np.clip(way * rises, least, most) * arc.spline.reaches
        return arc

    def joined(self, ranges: Sequence[tuple[float, float]]) -> "Arc":
        """The arc on which actions of one range that are nearly equal are all at their mean."""
        shares = self.at(self.places)
        is_near = np.abs(shares[:, None] - shares[..., None]).max(0) < TWINS
        is_near &= np.equal(np.reshape(ranges, (-1, 1, 2)), np.reshape(ranges, (-1, 2))).all(2)
        return self._replace(unknowns=is_near / is_near.sum(1, keepdims=True) @ self.unknowns)

    def piece(self, setting: InterimSetting, *, is_plain: bool = False) -> Strand:
        """With ``is_plain``, an action that hardly changes is written as a constant."""
        actions: list[Course] = [(x,) for x in self.option]
        for move, own in zip(setting.sliders(self.table), self.unknowns, strict=True):
            span, column = move.highest - move.lowest, setting.moves[self.table].index(move)
            if not self.spline:
                actions[column] = (move.lowest + span * float(own[0].clip(0, 1)),)
                continue
            heights, slopes = np.split(own, 2)
            slopes, radii = slopes / self.spline.reaches, np.diff(self.spline.knots) / 2
            terms = _HERMITE @ [heights[:-1], heights[1:], slopes[:-1] * radii, slopes[1:] * radii]
            reach = np.abs(terms[1:]).sum(0)
            least, most = np.clip([(terms[0] - reach).min(), (terms[0] + reach).max()], 0, 1)
            if is_plain and most - least < LEVEL:
                share = round(least) if abs(least - round(least)) < LEVEL else least
                actions[column] = (move.lowest * (1 - share) + move.highest * share,)
            else:
                terms = span * terms + move.lowest * np.eye(4, 1)
                actions[column] = PiecewiseCurve(self.types(self.spline.knots), terms)
        return Strand(self.state, 1, self.low, self.high, tuple(actions))


def are_neighbours(first: Arc, second: Arc) -> bool:
    return (first.table, first.state) == (second.table, second.state)


def thresholds(arcs: Sequence[Arc]) -> list[int]:
    """The arcs after which another begins."""
    return [k for k, pair in enumerate(pairwise(arcs)) if are_neighbours(*pair)]


def pieces_of_arcs(
    setting: InterimSetting, arcs: Sequence[Arc], *, is_plain: bool = False
) -> list[list[Strand]]:
    return [
        [arc.piece(setting, is_plain=is_plain) for arc in arcs if arc.table == table]
        for table in setting.tables
    ]

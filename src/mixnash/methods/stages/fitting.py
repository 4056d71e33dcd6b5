"""Fitting one stage's rules to its equilibria, and cutting the cells in which they do not fit."""

from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Bools, Floats
from mixnash.core.rule import monomials
from mixnash.evaluate.stages.subgames import Subgames
from mixnash.methods.stages.edges import Solved, crossings, plane_through
from mixnash.methods.stages.equilibria import SETTLED, equilibria, gains
from mixnash.methods.stages.pieces import CellFit, Piece, powers_of

DEGREES = (0, 8, 6, 4, 3, 3, 2, 2, 2)
"""The highest degree of a fit, by the number of real features."""

NODES = 2
"""The nodes of a cell for each term of its fit. The spare ones show how well it fits."""

EXACT = 1e-11
"""A fit this close to the equilibria, as a share of the actions' ranges, needs no higher degree."""

ACTIVE = 1e-11
"""A constraint binds if its excess is within this share of its size."""

NEAR_END = 1e-2
"""Slopes are noisy this close to an end of an interval, so such nodes count for less in a fit."""

ROUGH = 1e-4
"""A fit that is off by more than this has probably met a jump or a bend, which is then looked
for."""

JUMP = 0.03
"""The same with several real features, where a bend is not worth looking for."""

GRADES = 4.0 ** -np.arange(1, 7)
"""Where a cell is cut if its fit fails at one end, as that of a square root does."""

STRAIGHT = 1e-3
"""An edge is a plane if it strays from one by less than this share of what the plane cuts off."""

UNSETTLED, MIXING = 1e-6, 1 / 4
"""A subgame seems to have no pure equilibrium if a mover still gains the first share of the scale.
With real actions, a cell is left to mixed rules if that holds at the second share of its nodes."""

SEGMENTS = 3
"""For each real feature, the segments along which an edge is looked for."""

NARROWEST, NARROW = 1e-16, 2.0**-7
"""Cells are cut down to the first share of a feature's range if a mover gains there, and to the
second if the fit is merely imprecise."""

MOST_CELLS, MOST_PRECISE_CELLS = 4000, 300
"""The cells that one round may fit, and how many of those may serve precision alone."""


class Aim(NamedTuple):
    """What a fit must achieve."""

    gain: float
    """The most that a mover may gain, as a share of the scale."""
    error: float
    """How far it may be from the equilibria, as a share of the actions' ranges."""
    extra_degree: int = 0


class Sample(NamedTuple):
    """A cell, its nodes, and the equilibria there."""

    piece: Piece
    points: Floats
    solved: Solved
    typical: Bools
    """Which nodes are in the cell's commonest regime."""
    gain: float = 0.0
    """The most that a mover gains at a node if everyone follows the fit."""


class Fitter:
    """``games_at`` gives the stage's subgames after some histories. ``spans`` are the features'."""

    def __init__(
        self, games_at: Callable[[Floats], Subgames], spans: Floats, stop: Callable[[], bool]
    ):
        self.games_at, self.spans, self.stop = games_at, np.where(spans > 0, spans, 1), stop
        games = games_at(np.zeros((0, len(spans))))
        self.moves, self.is_constrained = games.moves, bool(games.stage.conditions)
        self.lowest, self.highest = np.reshape(
            [[m.lowest, m.highest] for m in self.moves], (-1, 2)
        ).T
        self.ranges = np.where(self.lowest < self.highest, self.highest - self.lowest, 1)
        self.middle = (self.lowest + self.highest) / 2
        self.may_mix, self.is_discrete = games.may_mix, not games.real.any()
        self.unsettled: list[Piece] = []
        """The cells in which no pure equilibrium was found. They are not cut any further."""

    def fit(self, pending: Sequence[Piece], aim: Aim) -> None:
        """Fit these cells, and go on cutting and fitting those that miss the aim."""
        spent = 0
        while pending:
            samples = self._sampled(pending, aim)
            spent += len(samples)
            self.unsettled += [each.piece for each in samples if self._must_mix(each)]
            samples = [each for each in samples if not self._must_mix(each)]
            if self.stop() or spent > MOST_CELLS:
                return
            precision = aim.error if spent < MOST_PRECISE_CELLS else np.inf
            failed = [
                sample._replace(gain=gain)
                for sample, gain in zip(samples, self._gains(samples), strict=True)
                if (gain > aim.gain and self._width(sample.piece) > NARROWEST)
                or (
                    max(sample.piece.error, gain) > precision and self._width(sample.piece) > NARROW
                )
            ]
            pending = self._cut(failed, aim)

    def solve(self, points: Floats, starts: Floats | None) -> Solved:
        games = self.games_at(points)
        actions, closed, gained = equilibria(games, starts)
        at_low, at_high = actions <= games.low, actions >= games.high
        marks = list(np.where(games.real[:, None], at_low + 2.0 * (at_high & ~at_low), actions))
        for turn, columns in enumerate(games.columns if self.is_constrained else ()):
            excesses = games.result(turn, actions[columns], actions).excesses
            marks += [np.broadcast_to(excess > -ACTIVE, len(points)) for excess in excesses]
        keys = np.random.default_rng(0).integers(1, 2**40, (len(marks), 1)) * 2 + 1
        codes = np.array(marks, np.float64).reshape(len(marks), len(points)).view(np.int64)
        regimes = np.where(closed, -1, ((codes ^ codes >> 32) * keys).sum(0))
        if self.may_mix and self.is_discrete:
            regimes = np.where(~closed & (gained > SETTLED), -2, regimes)
        shares = np.where(closed, 0, (actions - self.lowest[:, None]) / self.ranges[:, None])
        return Solved(actions, shares, regimes, closed, gained)

    def _must_mix(self, sample: Sample) -> bool:
        """With discrete actions, the edge of the pure equilibria is found first."""
        if not self.may_mix or sample.solved.closed.any():
            return False
        if self.is_discrete:
            return bool((sample.solved.gains > SETTLED).all())
        return bool((sample.solved.gains > UNSETTLED).mean() > MIXING)

    def _width(self, piece: Piece) -> float:
        return float(np.max(2 * piece.region.radii / self.spans, initial=0))

    def _degree(self, piece: Piece, aim: Aim) -> int:
        return DEGREES[piece.region.dimensions] + aim.extra_degree

    def _sampled(self, pieces: Sequence[Piece], aim: Aim) -> list[Sample]:
        nodes, starts = [], []
        for piece in pieces:
            terms = len(powers_of(tuple(piece.region.radii > 0), self._degree(piece, aim)))
            nodes.append(
                np.vstack([piece.region.nodes(NODES * terms - 1), *(w[0] for w in piece.witnesses)])
            )
            guess = piece.fit.at(nodes[-1]) if piece.fit else None
            known = piece.witnesses[-1][1] if piece.witnesses else self.middle
            starts.append(
                np.tile(known[:, None], len(nodes[-1]))
                if guess is None or piece.witnesses
                else guess
            )
        fresh = not any(piece.fit for piece in pieces)
        solved = self.solve(np.vstack(nodes), None if fresh else np.hstack(starts))
        ends = pairwise([0, *accumulate(map(len, nodes))])
        return [
            self._fitted(p, x, solved.take(slice(*k)), aim)
            for p, x, k in zip(pieces, nodes, ends, strict=True)
        ]

    def _fitted(self, piece: Piece, points: Floats, solved: Solved, aim: Aim) -> Sample:
        """Fit a cell to the nodes of its commonest regime, with the lowest degree that will do."""
        codes, counts = np.unique(solved.regimes, return_counts=True)
        typical, varying = solved.regimes == codes[counts.argmax()], piece.region.radii > 0
        frame = piece.region.centre, np.where(varying, piece.region.radii, 1)
        if solved.closed[typical].all():
            piece.fit, piece.error = CellFit(*frame, powers_of(tuple(varying), 0), None), 0
            return Sample(piece, points, solved, typical)
        shares, actions = solved.shares[:, typical], solved.actions[:, typical]
        # An action that stays at an end is fitted by a constant, which the game clips to that end.
        levels = self._levels(points[typical], actions)
        free, highest = np.isnan(levels), self._degree(piece, aim)
        weights = (
            np.minimum(shares, 1 - shares)[free].min(0, initial=1).clip(1e-3 * NEAR_END, NEAR_END)
        )
        weights /= weights.max()
        degrees = [d for d in (0, 1, 2, 4, 6) if d < highest] + [highest]
        for degree in degrees:
            powers = powers_of(tuple(varying), degree)
            if degree and len(powers) * (1 + (degree > 1) / 4) > len(weights):
                break
            terms = monomials((points[typical] - frame[0]) / frame[1], powers)
            table = np.zeros((len(powers), len(levels)))
            table[:, free] = np.linalg.lstsq(
                terms * weights[:, None], (actions[free] * weights).T, 1e-9
            )[0]
            table[np.abs(table) < 1e-14 * self.ranges] = 0
            table[0, ~free] = levels[~free]
            errors = (np.abs(terms @ table - actions.T) / self.ranges)[:, free].max(
                1, initial=0
            ) * weights
            piece.fit, piece.error = CellFit(*frame, powers, table), errors.max()
            if piece.error < EXACT:
                break
        return Sample(piece, points, solved, typical)

    def _levels(self, points: Floats, actions: Floats) -> Floats:
        """For each move, a constant that gives these actions, or NaN if there is none."""
        games, levels = self.games_at(points), np.full(len(actions), np.nan)
        levels = np.where(
            (actions >= games.high).all(1) & games.real, self.highest + self.ranges, levels
        )
        levels = np.where(
            (actions <= games.low).all(1) & games.real, self.lowest - self.ranges, levels
        )
        return np.where(np.ptp(actions, axis=1) == 0, actions[:, 0], levels)

    def _gains(self, samples: list[Sample]) -> Floats:
        """The most that a mover gains at each cell's nodes, beyond what they gain at the
        solutions."""
        worst, tested, fitted = np.zeros(len(samples)), [], []
        for index, (piece, points, solved, typical, _) in enumerate(samples):
            actions = piece.fit.at(points) if piece.fit else None
            if actions is None or solved.closed.any():
                worst[index] = 0 if solved.closed.all() else np.inf
            elif piece.error > EXACT or not typical.all() or self.is_constrained:
                tested.append(index)
                fitted.append(actions)
        if tested:
            games = self.games_at(np.vstack([samples[index].points for index in tested]))
            solved = Solved(*map(np.hstack, zip(*(samples[k].solved for k in tested), strict=True)))
            found = (
                gains(games, games.legal(np.hstack(fitted)), solved.actions).max(0)
                - 2 * solved.gains
            )
            firsts = np.cumsum([0, *(len(samples[index].points) for index in tested[:-1])])
            worst[tested] = np.maximum.reduceat(found, firsts)
        return worst

    def _cut(self, samples: list[Sample], aim: Aim) -> list[Piece]:
        """Cut each cell along an edge if one is found in it, and else in the middle."""
        pairs, parts = list(map(self._segments, samples)), list[Piece]()
        owners = np.repeat(np.arange(len(samples)), [len(each[0]) for each in pairs])
        if len(owners):
            ends = np.hstack([s.points[k] for s, k in zip(samples, pairs, strict=True)])
            actions = np.concatenate(
                [s.solved.actions[:, k] for s, k in zip(samples, pairs, strict=True)], 2
            )
            precision = EXACT if self.is_constrained else min(aim.error, aim.gain**0.5 / 8)
            edges = crossings(
                self.solve, ends, actions.swapaxes(0, 1), np.full(len(owners), precision)
            )
        for index, sample in enumerate(samples):
            halves: Sequence[Piece] = ()
            if len(owners) and (own := (owners == index) & edges.found).any():
                codes, counts = np.unique(edges.beyond[own], return_counts=True)
                halves = self._along(
                    sample, edges.points[own & (edges.beyond == codes[counts.argmax()])], aim
                )
            parts += halves or self._split(sample)
        return parts

    def _along(self, sample: Sample, edge: Floats, aim: Aim) -> Sequence[Piece]:
        """Cut a cell by a plane through points of an edge, unless the edge is too curved for
        that."""
        if (plane := plane_through(edge, sample.piece.region.radii)) is None:
            return ()
        heights, sag = sample.points @ plane[0] - plane[1], np.abs(edge @ plane[0] - plane[1]).max()
        if (depth := min(heights.max(), -heights.min())) <= 0:
            return ()
        # Past a bend, a gain grows with the square of the distance.
        enough = sag < STRAIGHT * depth or sample.gain * (sag / depth) ** 2 <= aim.gain
        return sample.piece.cut(*plane) if enough else ()

    def _segments(self, sample: Sample) -> np.ndarray:
        """Pairs of nodes between which an edge may lie, (2, segments)."""
        piece, points, solved, typical, _ = sample
        count, rng = piece.region.dimensions, np.random.default_rng(0)
        if solved.closed.any():
            typical = ~solved.closed
        if count == 1 and typical.all():
            order = points @ piece.region.radii
            wanted = piece.error > ROUGH and self._singular_end(sample) is None
            return np.array([[order.argmin()], [order.argmax()]])[:, : int(wanted)]
        if typical.all() and piece.error > JUMP:
            shares = solved.shares[np.ptp(solved.shares, axis=1).argmax()]
            ordered = np.sort(shares)
            if (steps := np.diff(ordered)).max() > np.ptp(shares) / 4:
                typical = shares <= ordered[steps.argmax()]
        if typical.all() or not typical.any():
            return np.zeros((2, 0), np.int64)
        size = 1 if count == 1 else SEGMENTS * count
        return np.array(
            [np.resize(rng.permutation(np.flatnonzero(side)), size) for side in (typical, ~typical)]
        )

    def _singular_end(self, sample: Sample) -> int | None:
        """In one feature: -1 or 1 if the actions bend most sharply at that end of the cell."""
        places = sample.points @ sample.piece.region.radii
        places, order = np.unique(places, return_index=True)
        if len(order) < 4 or sample.piece.error < ROUGH:
            return None
        slopes = np.diff(sample.solved.shares[:, order]) / np.diff(places)
        sharpest = np.abs(np.diff(slopes)).max(0).argmax()
        return {0: -1, len(order) - 3: 1}.get(int(sharpest))

    def _split(self, sample: Sample) -> Sequence[Piece]:
        piece, region = sample.piece, sample.piece.region
        widths = region.radii / self.spans
        if piece.fit and piece.fit.coefficients is not None and sample.typical.all():
            degrees = piece.fit.powers.sum(1)
            sizes = np.abs(piece.fit.coefficients / self.ranges).max(1, initial=0) * (
                degrees == degrees.max()
            )
            widths = (sizes @ piece.fit.powers + 1e-300) * widths**0.25
        axis, parts = int(widths.argmax()), []
        normal, middle = np.eye(len(widths))[axis], region.centre[axis]
        if region.dimensions > 1 or not (end := self._singular_end(sample)):
            return piece.cut(normal, middle)
        for share in GRADES:
            if not (
                halves := piece.cut(normal, middle + end * region.radii[axis] * (1 - 2 * share))
            ):
                break
            piece, outer = halves[::-end]
            parts.append(outer)
        return [*parts, piece] if parts else []

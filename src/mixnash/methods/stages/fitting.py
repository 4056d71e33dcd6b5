"""Fitting one stage's rules to its equilibria, and cutting the cells in which they do not fit."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.rule import monomials, powers_of
from mixnash.evaluate.stages.subgames import Subgames
from mixnash.methods.stages.cuts import CellCutter, Sample, commonest
from mixnash.methods.stages.edges import CLOSED, MIXED, Solved
from mixnash.methods.stages.equilibria import SETTLED, equilibria, gains
from mixnash.methods.stages.margins import wall_of
from mixnash.methods.stages.pieces import CellFit, Piece, supports
from mixnash.methods.stages.regions import Wall

DEGREES = (0, 8, 6, 5, 4, 3, 2, 2, 2)
"""The highest degree of a fit, by the number of real features."""

NODES = 2
"""The nodes of a cell for each term of its fit. The spare ones show how well it fits."""

WIDE, WIDE_NODES = (3, 4), 4
"""With these numbers of real features a cell has this many instead. It often spans several regimes,
and only the nodes of one are fitted."""

EXACT = 1e-11
"""A fit this close to the equilibria, as a share of the actions' ranges, needs no higher degree."""

ACTIVE = 1e-11
"""A constraint binds if its excess is within this share of its size."""

NEAR_END = 1e-2
"""Slopes are noisy this close to an end of an interval, so such nodes count for less in a fit."""

UNSETTLED, MIXING = 1e-6, 1 / 4
"""A subgame seems to have no pure equilibrium if a mover still gains the first share of the scale.
With real actions, a cell is left to mixed rules if that holds at the second share of its nodes."""

NARROWEST, NARROW = 1e-16, 2.0**-7
"""Cells are cut down to the first share of a feature's range if a mover gains there, and to the
second if the fit is merely imprecise."""

MOST_CELLS, MOST_PRECISE_CELLS = 4000, 300
"""The cells that one round may fit, and how many of those may serve precision alone."""

BATCH = 2500
"""About this many nodes are solved between two looks at the clock."""


class Aim(NamedTuple):
    """What a fit must achieve."""

    gain: float
    """The most that a mover may gain, as a share of the scale."""
    error: float
    """How far it may be from the equilibria, as a share of the actions' ranges."""
    extra_degree: int = 0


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

    def fit(self, cells: Sequence[Piece], aim: Aim) -> list[Piece]:
        """Fit these cells, and go on cutting and fitting those that miss the aim.

        Returns the cells that are left if time runs out. Every cell then has some fit.
        """
        exactness = EXACT if self.is_constrained else min(aim.error, aim.gain**0.5 / 8)
        cutter = CellCutter(
            self.solve, partial(self._wall, aim), self.spans, self.ranges, exactness, aim.gain
        )
        pending, spent = list(cells), 0
        while pending and spent < MOST_CELLS:
            size = max(BATCH // self._nodes(pending[0], aim), 1)
            samples, pending = self._sampled(pending[:size], aim), pending[size:]
            spent += len(samples)
            self.unsettled += [each.piece for each in samples if self._must_mix(each)]
            samples = [each for each in samples if not self._must_mix(each)]
            if not self.stop():
                precision = aim.error if spent < MOST_PRECISE_CELLS else np.inf
                pending += cutter.cut(self._failed(samples, aim.gain, precision))
                continue
            pending += [each.piece for each in samples]
            if all(piece.fit for piece in pending):
                return pending
        return []

    def _failed(self, samples: list[Sample], allowed: float, precision: float) -> list[Sample]:
        failed = []
        for sample in self._with_gains(samples):
            gain, width = sample.gains.max(), self._width(sample.piece)
            imprecise = max(sample.piece.error, gain) > precision and width > NARROW
            failed += [sample] * bool(imprecise or (gain > allowed and width > NARROWEST))
        return failed

    def _wall(self, aim: Aim, sample: Sample) -> Wall | None:
        """In one feature an edge is a point, which a search finds more exactly."""
        piece, points, solved, typical, _ = sample
        plain = not (self.is_constrained or typical.all() or solved.closed.any())
        if not plain or piece.region.dimensions == 1:
            return None
        return wall_of(self.games_at(points[typical]), sample, self._degree(piece, aim))

    def solve(self, points: Floats, starts: Floats | None) -> Solved:
        games = self.games_at(points)
        actions, closed, gained = equilibria(games, starts)
        ends = np.where(actions <= games.low, -1, actions >= games.high) * games.real[:, None]
        marks = list(np.where(games.real[:, None], ends, actions))
        marks += [side for turn in range(len(games.columns)) for side in games.sides(turn, actions)]
        for turn, columns in enumerate(games.columns if self.is_constrained else ()):
            excesses = games.result(turn, actions[columns], actions).excesses
            marks += [np.broadcast_to(excess > -ACTIVE, len(points)) for excess in excesses]
        keys = np.random.default_rng(0).integers(1, 2**40, (len(marks), 1)) * 2 + 1
        codes = np.array(marks, np.float64).reshape(len(marks), len(points)).view(np.int64)
        regimes = np.where(closed, CLOSED, ((codes ^ codes >> 32) * keys).sum(0))
        if self.may_mix and self.is_discrete:
            regimes = np.where(~closed & (gained > SETTLED), MIXED, regimes)
        shares = np.where(closed, 0, (actions - self.lowest[:, None]) / self.ranges[:, None])
        return Solved(actions, shares, ends, regimes, closed, gained)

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

    def _nodes(self, piece: Piece, aim: Aim) -> int:
        terms = len(powers_of(tuple(piece.region.radii > 0), self._degree(piece, aim)))
        return terms * (WIDE_NODES if piece.region.dimensions in WIDE else NODES)

    def _sampled(self, cells: Sequence[Piece], aim: Aim) -> list[Sample]:
        """Solve and fit each cell. One that seems to be empty keeps its parent's fit."""
        pieces, nodes, starts = [], [], []
        for piece in cells:
            own = piece.region.nodes(self._nodes(piece, aim) - 1)
            if not len(own := np.vstack([own, *(history for history, _ in piece.witnesses)])):
                continue
            pieces.append(piece)
            nodes.append(own)
            guess = piece.fit.at(nodes[-1]) if piece.fit else None
            known = piece.witnesses[-1][1] if piece.witnesses else self.middle
            starts.append(
                np.tile(known[:, None], len(nodes[-1]))
                if guess is None or piece.witnesses
                else guess
            )
        if not pieces:
            return []
        fresh = not any(piece.fit for piece in pieces)
        solved = self.solve(np.vstack(nodes), None if fresh else np.hstack(starts))
        ends = pairwise([0, *accumulate(map(len, nodes))])
        return [
            self._fitted(p, x, solved.take(slice(*k)), aim)
            for p, x, k in zip(pieces, nodes, ends, strict=True)
        ]

    def _fitted(self, piece: Piece, points: Floats, solved: Solved, aim: Aim) -> Sample:
        """Fit a cell to the nodes of its commonest regime, with the lowest degree that will do."""
        typical, varying = solved.regimes == commonest(solved.regimes), piece.region.radii > 0
        frame = piece.region.centre, np.where(varying, piece.region.radii, 1)
        if solved.closed[typical].all():
            piece.fit, piece.error = CellFit(*frame, powers_of(tuple(varying), 0), None), 0
            return Sample(piece, points, solved, typical, np.zeros(len(points)))
        shares, actions = solved.shares[:, typical], solved.actions[:, typical]
        # An action that stays at an end is fitted by a constant, which the game clips to that end.
        levels = self._levels(solved.ends[:, typical], actions)
        free, highest = np.isnan(levels), self._degree(piece, aim)
        weights = (
            np.minimum(shares, 1 - shares)[free].min(0, initial=1).clip(1e-3 * NEAR_END, NEAR_END)
        )
        weights /= weights.max()
        degrees = [d for d in (0, 1, 2, 4, 6) if d < highest] + [highest]
        for degree in degrees:
            powers = powers_of(tuple(varying), degree)
            if not supports(len(weights), powers):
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
            # A degree that hardly helps only follows noise, and swings between the nodes.
            if not degree or errors.max() < piece.error / 2:
                piece.fit, piece.error = CellFit(*frame, powers, table), errors.max()
            if piece.error < EXACT:
                break
        return Sample(piece, points, solved, typical, np.zeros(len(points)))

    def _levels(self, ends: Ints, actions: Floats) -> Floats:
        """For each move, a constant that gives these actions, or NaN if there is none."""
        levels = np.where((ends > 0).all(1), self.highest + self.ranges, np.nan)
        levels = np.where((ends < 0).all(1), self.lowest - self.ranges, levels)
        return np.where(np.ptp(actions, axis=1) == 0, actions[:, 0], levels)

    def _with_gains(self, samples: list[Sample]) -> list[Sample]:
        """Find what movers gain at each cell's nodes, beyond what they gain at the solutions."""
        tested, fitted = [], []
        for sample in samples:
            piece, points, solved, typical, _ = sample
            actions = piece.fit.at(points) if piece.fit else None
            if actions is None or solved.closed.any():
                sample.gains[:] = 0 if solved.closed.all() else np.inf
            elif piece.error > EXACT or not typical.all() or self.is_constrained:
                tested.append(sample)
                fitted.append(actions)
        if tested:
            games = self.games_at(np.vstack([sample.points for sample in tested]))
            solved = Solved(*map(np.hstack, zip(*(each.solved for each in tested), strict=True)))
            found = gains(games, games.legal(np.hstack(fitted)), solved.actions).max(0)
            edges = np.cumsum([len(sample.points) for sample in tested])
            for sample, own in zip(tested, np.split(found - 2 * solved.gains, edges), strict=False):
                sample.gains[:] = own
        return samples

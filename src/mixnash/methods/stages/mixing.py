"""Fitting mixed rules to the cells in which a stage has no pure equilibrium.

A cell's subgames are solved on one mesh, whose window moves with the history. The chances of the
mesh's plans are then fitted by polynomials. Each way of reading them is scored in the real game.
"""

from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.rule import monomials
from mixnash.evaluate.stages.subgames import Subgames
from mixnash.methods.stages.fitting import DEGREES, EXACT, NODES, Aim
from mixnash.methods.stages.meshes import Meshes, Window, spread, windows
from mixnash.methods.stages.pieces import Blend, Fit, Piece, powers_of

MESH_DEGREE = 2
"""The degree of a fit with real actions. A higher one would follow the noise of the mesh."""

MESH_GAIN = 4e-4
"""A mesh leaves about this share of the scale to gain, so no cell is cut for less."""

INSET = 0.1
"""With real actions, nodes move this share of the way to their cell's middle. At the ends of its
range a history is often degenerate, as when a firm has no capacity and any price will do."""

UNPLAYED, UNPLAYED_ON_MESH = 1e-9, 1e-4
"""A component whose chance stays below this all over a cell is left out."""

NARROWEST, NARROWEST_ON_MESH = 2.0**-30, 2.0**-7
"""Cells are cut down to this share of a feature's range."""

MOST_CELLS = 800
"""The cells that one round may fit. Those in which a mover gains most are cut first."""


class _Nodes(NamedTuple):
    """A cell's nodes, and the terms of its polynomials there."""

    frame: Fit
    points: Floats
    terms: Floats

    def fitted(self, values: Floats, degree: int | None = None) -> Floats:
        """The coefficients of values that are given at the nodes, by least squares."""
        used = self.frame.powers.sum(1) <= (np.inf if degree is None else degree)
        table = np.zeros((len(used), values.shape[1]))
        table[used] = np.linalg.lstsq(self.terms[:, used], values, 1e-9)[0]
        return np.where(np.abs(table) < EXACT * np.abs(table).max(0), 0, table)


class Mixer:
    """``gains_at`` gives the most that a mover gains after histories, by the current fits."""

    def __init__(
        self,
        games_at: Callable[[Floats], Subgames],
        gains_at: Callable[[Floats], Floats],
        spans: Floats,
        stop: Callable[[], bool],
    ):
        self.games_at, self.gains_at, self.stop = games_at, gains_at, stop
        self.spans = np.where(spans > 0, spans, 1)
        self.stage = games_at(np.zeros((0, len(spans))))
        self.meshes, self.on_mesh = Meshes(self.stage), bool(self.stage.real.any())

    def fit(self, pending: Sequence[Piece], aim: Aim) -> None:
        """Fit these cells, and go on cutting and fitting those in which a mover gains too much."""
        allowed = max(aim.gain, MESH_GAIN * self.on_mesh)
        narrowest, left = NARROWEST_ON_MESH if self.on_mesh else NARROWEST, MOST_CELLS
        while pending and self.meshes.is_in_reach:
            gains = self._choose(pending, self._candidates(pending), allowed)
            left -= len(pending)
            failed = [pending[k] for k in np.argsort(-gains) if gains[k] > allowed]
            wide = [p for p in failed if self._widths(p).max(initial=0) > narrowest]
            cut = [] if self.stop() else wide[: max(left, 0) // 2]
            pending = [part for piece in cut for part in self._halves(piece)]

    def _widths(self, piece: Piece) -> Floats:
        return 2 * piece.region.radii / self.spans

    def _halves(self, piece: Piece) -> Sequence[Piece]:
        axis = int(self._widths(piece).argmax())
        return piece.cut(np.eye(len(self.spans))[axis], piece.region.centre[axis])

    def _nodes(self, piece: Piece) -> _Nodes:
        region, varying = piece.region, piece.region.radii > 0
        degree = MESH_DEGREE if self.on_mesh else DEGREES[region.dimensions]
        powers = powers_of(tuple(varying), degree)
        points = region.nodes(NODES * len(powers) - 1 - len(region.vertices) // 2 * self.on_mesh)
        points = points + INSET * self.on_mesh * varying * (region.vertices.mean(0) - points)
        frame = Fit(region.centre, np.where(varying, region.radii, 1), powers, None)
        return _Nodes(frame, points, monomials((points - frame.centre) / frame.radii, powers))

    def _candidates(self, pieces: Sequence[Piece]) -> list[list[Fit]]:
        """For each cell the fits to try, the simplest first."""
        nodes = list(map(self._nodes, pieces))
        rows = [slice(*k) for k in pairwise([0, *accumulate(len(each.points) for each in nodes)])]
        games = self.games_at(np.vstack([each.points for each in nodes]))
        found, ends = windows(games), []
        for each, own in zip(nodes, rows, strict=True):
            ends.append([_bound(each, x[:, own].T, k) for x, k in zip(found, (-1, 1), strict=True)])
        low, high = (
            np.vstack([each.terms @ pair[side] for each, pair in zip(nodes, ends, strict=True)]).T
            for side in (0, 1)
        )
        chances = self.meshes.solve(games, Window(low, high))
        middles, fits = (found.low + found.high).T / 2, []
        for each, own, pair in zip(nodes, rows, ends, strict=True):
            solved, pure = [x[own] for x in chances], each.fitted(middles[own])
            for turn, plans in enumerate(self.meshes.plans):
                discrete = ~games.real[columns := games.columns[turn]]
                pure[:, columns[discrete]] = 0
                pure[0, columns[discrete]] = plans[solved[turn].sum(0).argmax(), discrete]
            fit = each.frame._replace(coefficients=pure)
            mixed = [
                tuple(self._blend(each, k, x, Window(*pair), way) for k, x in enumerate(solved))
                for way in ((True, False) if self.on_mesh else (False,))
            ]
            fits.append([fit, *(fit._replace(blends=blends) for blends in mixed)])
        return fits

    def _blend(
        self, nodes: _Nodes, turn: int, chances: Floats, window: Window, spreading: bool
    ) -> Blend:
        """A turn's components: its plans as atoms, or spread along its only real action."""
        columns = self.stage.columns[turn]
        real, starts = self.stage.real[columns], self.meshes.plans[turn]
        ends, side = starts, self.meshes.side
        if spreading and real.sum() == 1:
            lines = np.argsort(starts[:, real][:, 0], kind="stable").reshape(side, -1).T
            chances = spread(chances[:, lines]).reshape(len(chances), -1)
            starts, ends = (
                starts[lines[:, np.arange(k, side + k + 1).clip(0, side - 1)].ravel()]
                for k in (-1, 0)
            )
        played = chances.max(0) > (UNPLAYED_ON_MESH if self.on_mesh else UNPLAYED)
        low, high = (each[:, columns] for each in window)
        constant = np.eye(len(low))[0][:, None]
        actions, far = (
            np.where(real, low + x * (high - low), constant * x)
            for x in (starts[played, None], ends[played, None])
        )
        weights = nodes.fitted(chances[:, played], 1 if self.on_mesh else None)
        return Blend(weights.T, actions, far)

    def _choose(self, pieces: Sequence[Piece], fits: list[list[Fit]], allowed: float) -> Floats:
        """Give each cell its first fit that is good enough, or else its best. Return the gains."""
        for piece, own in zip(pieces, fits, strict=True):
            own += [piece.fit] if piece.fit else own[:1]
        tests = [
            np.vstack(
                [p.region.nodes(len(own[0].powers) + 1), *(point for point, _ in p.witnesses)]
            )
            for p, own in zip(pieces, fits, strict=True)
        ]
        least, best = np.full(len(pieces), np.inf), [own[0] for own in fits]
        for way in range(len(fits[0])):
            if not len(rows := np.flatnonzero(least > allowed)):
                break
            for k in rows:
                pieces[k].fit = fits[k][way]
            firsts = np.cumsum([0, *(len(tests[k]) for k in rows[:-1])])
            gains = np.maximum.reduceat(self.gains_at(np.vstack([tests[k] for k in rows])), firsts)
            for k, gain in zip(rows, gains, strict=True):
                if gain < least[k]:
                    least[k], best[k] = gain, fits[k][way]
                pieces[k].fit, pieces[k].error = best[k], least[k]
        return least


def _bound(nodes: _Nodes, values: Floats, sign: int) -> Floats:
    """A polynomial for each column of values that is at least as high at the nodes, or as low."""
    table = nodes.fitted(values)
    table[0] += sign * (sign * (values - nodes.terms @ table)).max(0)
    return table

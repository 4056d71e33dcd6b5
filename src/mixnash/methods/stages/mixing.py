"""Fitting mixed rules to the cells in which a stage has no pure equilibrium.

The subgames at a cell's nodes are solved on meshes. There are three ways to turn those solutions
into polynomials: as one pure action, as the quantiles of a density, or as chances of fixed plans.
Each way is scored in the real game, and the cell is cut if none is good enough.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.core.rule import monomials, powers_of
from mixnash.evaluate.stages.subgames import Subgames
from mixnash.methods.stages.fitting import DEGREES, EXACT, NODES, Aim
from mixnash.methods.stages.meshes import PLAYED, Meshes, MeshWindow, Odds, density, windows
from mixnash.methods.stages.pieces import Blend, CellFit, Piece
from mixnash.methods.stages.undercutting import Densities, Undercutting

MESH_DEGREE = 2
"""The degree of a fit with real actions. A higher one would follow the noise of the mesh."""

MESH_GAIN = 5e-4
"""A mesh leaves about this share of the scale to gain, so no cell is cut for less."""

INSET = 0.1
"""With real actions, nodes move this share of the way to their cell's middle. At the ends of its
range a history is often degenerate, as when a firm has no capacity and any price will do."""

UNPLAYED, UNPLAYED_ON_MESH = 1e-9, 1e-4
"""A component whose chance stays below this all over a cell is left out."""

RANKS = (1 - np.cos(np.linspace(0, np.pi, 21))) / 2
"""The quantiles at which a density's segments meet. They crowd where its tails are."""

SPARSE = 1 / 4
"""A mixture is made of atoms if it plays less than this share of the points of its mesh."""

SLIVER = 1 / 8
"""A cell is not cut across a feature in which it is this much narrower than in another."""

POOR = 3
"""A fit by which a mover gains this many times too much is compared with some costlier choices."""

FAR_OFF = 8
"""A cell in which a mover gains this many times too much is cut twice before it is fitted again."""

NARROWEST, NARROWEST_ON_MESH = 2.0**-30, 2.0**-8
"""Cells are cut down to this share of a feature's range."""

SEGMENTS = ((2, 24, 64), (2, 24, 48), (2, 32))
"""The segments that are tried for two who undercut each other, by the number of real features. The
error falls with the square of their number, and the work of earlier stages grows with it."""

MISSHAPEN = 4e-3
"""Undercutting is not the shape of a subgame if a mover gains this much against its densities."""

FINE_GAIN = 2e-5
"""With at most one real feature, such densities are fitted until a mover gains this at most."""

ABOVE_NODES = 1.5
"""No cell is cut for a gain within this many times what its nodes' own densities leave."""

TESTS = 24
"""The histories inside a cell at which such densities are scored."""

DIGITS = 8
"""The digits that are kept of such densities."""

POINT = 1e-5
"""A support that is narrower than this share of its actions' size is one point."""

MOST_CELLS, BATCH = 1500, 32
"""The cells that are fitted in one round, and at once. The worst are cut first."""


class _MixedNodes(NamedTuple):
    """A cell's nodes, and the terms of its polynomials there."""

    frame: CellFit
    points: Floats
    terms: Floats

    def fitted(self, values: Floats) -> Floats:
        """The coefficients of values that are given at the nodes, by least squares."""
        table = np.linalg.lstsq(self.terms, values, 1e-9)[0]
        return np.where(np.abs(table) < EXACT * np.abs(table).max(0), 0, table)


class _Mixed(NamedTuple):
    """The equilibria at a cell's nodes."""

    nodes: _MixedNodes
    window: MeshWindow
    odds: Odds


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
        self.enough: dict[Piece, float] = {}
        """The gain at which a cell is not cut, where that is less than on a mesh."""

    def fit(self, pending: Sequence[Piece], aim: Aim) -> None:
        """Fit these cells, and go on cutting and fitting those in which a mover gains too much."""
        allowed = max(aim.gain, MESH_GAIN * self.on_mesh)
        few = all(piece.region.dimensions < 2 for piece in pending)
        wanted = max(aim.gain, FINE_GAIN) if few else allowed
        narrowest, left = NARROWEST_ON_MESH if self.on_mesh else NARROWEST, MOST_CELLS
        failed: list[Piece] = []
        while pending and self.meshes.is_in_reach:
            if rest := self._undercut(pending, wanted):
                self._choose(rest, allowed)
            left -= len(pending)
            failed += [
                piece
                for piece in pending
                if piece.error > self.enough.get(piece, allowed)
                and self._widths(piece).max(initial=0) > narrowest
            ]
            failed.sort(key=lambda piece: piece.error)
            pending = []
            while failed and len(pending) < min(left, BATCH) and not self.stop():
                halves = self._halves(piece := failed.pop())
                twice = self.on_mesh and piece.error > FAR_OFF * allowed
                pending += [x for half in halves for x in self._halves(half)] if twice else halves

    def _widths(self, piece: Piece) -> Floats:
        return 2 * piece.region.radii / self.spans

    def _halves(self, piece: Piece) -> Sequence[Piece]:
        """Cut across the feature in which the actions bend most, unless the cell is a sliver."""
        widths, fit = self._widths(piece), piece.fit
        if self.on_mesh and fit and fit.blends:
            terms = sum(np.abs(each.actions).mean((0, 2)) for each in fit.blends)
            bends = (terms * (fit.powers.sum(1) == MESH_DEGREE)) @ fit.powers
            widths = widths * np.sqrt(bends / max(bends.max(), 1e-300)).clip(SLIVER)
        axis = int(widths.argmax())
        return piece.cut(np.eye(len(self.spans))[axis], piece.region.centre[axis])

    def _nodes(self, piece: Piece) -> _MixedNodes:
        region, varying = piece.region, piece.region.radii > 0
        degree = MESH_DEGREE if self.on_mesh else DEGREES[region.dimensions]
        powers = powers_of(tuple(varying), degree)
        points = region.nodes(NODES * len(powers) - 1 - len(region.vertices) // 2 * self.on_mesh)
        points = points + INSET * self.on_mesh * varying * (region.vertices.mean(0) - points)
        frame = CellFit(region.centre, np.where(varying, region.radii, 1), powers, None)
        return _MixedNodes(frame, points, monomials((points - frame.centre) / frame.radii, powers))

    def _undercut(self, pieces: Sequence[Piece], wanted: float) -> Sequence[Piece]:
        """Fit the cells in which two rivals undercut each other. Return the others."""
        nodes = list(map(self._nodes, pieces))
        duels = Undercutting.of(self.games_at(np.vstack([each.points for each in nodes])))
        if not duels:
            return pieces
        for segments in SEGMENTS[min(pieces[0].region.dimensions, len(SEGMENTS) - 1)]:
            floors = duels.gains(solved := duels.solve(segments))
            if floors.max() < wanted:
                break
        fitted, tests, rest = [], [], []
        for piece, own, rows in zip(pieces, nodes, _slices(x.points for x in nodes), strict=True):
            if floors[rows].max() > MISSHAPEN:
                rest.append(piece)
                continue
            chances, places = (
                own.fitted(np.hstack(list(solved.chances[:, rows]))),
                solved.places[rows],
            )
            piece.fit = _duel(own, chances, places)
            self.enough[piece] = max(wanted, min(ABOVE_NODES * floors[rows].max(), MESH_GAIN))
            tests.append(np.vstack([piece.region.nodes(TESTS), *(w[0] for w in piece.witnesses)]))
            terms = monomials((tests[-1] - own.frame.centre) / own.frame.radii, own.frame.powers)
            fitted.append(terms @ np.hstack([chances, own.fitted(places)]))
        if tests:
            *chances_at, places_at = np.hsplit(np.vstack(fitted), 3)
            duels = Undercutting(self.games_at(np.vstack(tests)), duels.lower_wins)
            gains = duels.gains(Densities(np.array(chances_at), places_at))
            for piece, rows in zip(
                (p for p in pieces if p not in rest), _slices(tests), strict=True
            ):
                piece.error = gains[rows].max()
        return rest

    def _solved(
        self, nodes: Sequence[_MixedNodes], given: Sequence[MeshWindow] = ()
    ) -> list[_Mixed]:
        """Solve the subgames at these cells' nodes, in the given windows or else in their own."""
        games = self.games_at(np.vstack([each.points for each in nodes]))
        window = MeshWindow(*map(np.hstack, zip(*given, strict=True))) if given else windows(games)
        odds = self.meshes.solve(games, window)
        rows = _slices(each.points for each in nodes)
        return [
            _Mixed(each, MeshWindow(window.low[:, k], window.high[:, k]), odds.take(k))
            for each, k in zip(nodes, rows, strict=True)
        ]

    def _choose(self, pieces: Sequence[Piece], allowed: float) -> Floats:
        """Give each cell its first fit that is good enough, or else its best. Return the gains."""
        solved, least = self._solved(list(map(self._nodes, pieces))), np.full(len(pieces), np.inf)
        tests = [
            np.vstack([p.region.nodes(len(x.nodes.frame.powers)), *(w[0] for w in p.witnesses)])
            for p, x in zip(pieces, solved, strict=True)
        ]

        inherited = {id(x): p.fit for p, x in zip(pieces, solved, strict=True) if p.fit}

        def attempt(
            way: Callable[[list[_Mixed]], list[CellFit]], suits: Sequence[bool] | Bools
        ) -> None:
            if not len(rows := np.flatnonzero((least > allowed) & suits).tolist()):
                return
            before = [pieces[k].fit for k in rows]
            for k, fit in zip(rows, way([solved[k] for k in rows]), strict=True):
                pieces[k].fit = fit
            firsts = np.cumsum([0, *(len(tests[k]) for k in rows[:-1])])
            gains = np.maximum.reduceat(self.gains_at(np.vstack([tests[k] for k in rows])), firsts)
            for k, gain, old in zip(rows, gains, before, strict=True):
                if gain < least[k]:
                    least[k] = pieces[k].error = gain
                else:
                    pieces[k].fit = old

        on_lines = all(self.stage.real[columns].sum() <= 1 for columns in self.stage.columns)
        densities = self.on_mesh and on_lines
        attempt(lambda some: list(map(self._pure, some)), [True] * len(pieces))
        attempt(partial(self._densities, has_atoms=True), [densities] * len(pieces))
        # An atom that is made out at some nodes and not at others spoils a fit.
        attempt(partial(self._densities, has_atoms=False), densities & (least > POOR * allowed))
        attempt(self._atoms, [not densities or self._is_sparse(each) for each in solved])
        # Meshes are noisy, so a part may be served better by its parent's fit than by its own.
        has_parent = np.array([id(each) in inherited for each in solved]) & (least > POOR * allowed)
        attempt(lambda some: [inherited[id(each)] for each in some], has_parent)
        return least

    def _is_sparse(self, found: _Mixed) -> bool:
        """Whether most nodes have a few atoms in a window that has not closed in on one of them."""
        real, (low, high) = self.stage.real, found.window
        ranges = np.array([[move.highest - move.lowest] for move in self.stage.moves])
        is_wide = (high - low > PLAYED * ranges)[real].any(0)
        played = np.max([(each > PLAYED).sum(1) for each in found.odds.chances], 0)
        return bool((is_wide & (played < SPARSE * self.meshes.side)).mean() > 1 / 2)

    def _pure(self, found: _Mixed) -> CellFit:
        """The mean of each real action, and the likeliest value of each discrete one."""
        tables, (low, high) = [], found.window
        for columns, plans, chances in self._turns(found):
            means = low[columns].T + (high - low)[columns].T * (chances @ plans)
            likeliest = np.eye(len(found.nodes.frame.powers), 1) * plans[chances.sum(0).argmax()]
            tables.append(np.where(self.stage.real[columns], found.nodes.fitted(means), likeliest))
        return found.nodes.frame._replace(coefficients=np.hstack(tables))

    def _turns(self, found: _Mixed) -> Iterator[tuple[Ints, Floats, Floats]]:
        return zip(self.stage.columns, self.meshes.plans, found.odds.chances, strict=True)

    def _densities(self, solved: list[_Mixed], *, has_atoms: bool) -> list[CellFit]:
        return [self._density(found, has_atoms) for found in solved]

    def _density(self, found: _Mixed, has_atoms: bool) -> CellFit:
        """Segments between quantiles, which move smoothly with the history where chances do not."""
        blends, nodes = [], found.nodes
        for columns, plans, chances in self._turns(found):
            if not (real := self.stage.real[columns]).any():
                blends.append(self._plans(nodes, columns, plans, chances))
                continue
            low, high = (each[columns[real]].T for each in found.window)
            parts = []
            # Each line of the mesh holds the real action's points for one set of discrete values.
            for line in np.lexsort(plans.T[np.argsort(~real)]).reshape(-1, self.meshes.side):
                read = map(
                    partial(density, ranks=RANKS, has_atoms=has_atoms),
                    chances[:, line],
                    found.odds.upward,
                )
                masses, shares = map(np.array, zip(*read, strict=True))
                masses = masses[:, [0, *[1] * (len(RANKS) - 1), 2]] * [1, *np.diff(RANKS), 1]
                places = nodes.fitted(low + shares * (high - low)).T
                fixed = np.eye(places.shape[1], 1) * plans[line[0]]
                edges, slots = np.where(real, places[..., None], fixed), np.arange(len(RANKS) - 1)
                played = masses.max(0) > UNPLAYED_ON_MESH
                starts, ends = (edges[[0, *slots + k, -1]][played] for k in (0, 1))
                parts.append((nodes.fitted(masses[:, played]).T, starts, ends))
            blends.append(Blend(*map(np.concatenate, zip(*parts, strict=True))))
        return self._pure(found)._replace(blends=tuple(blends))

    def _atoms(self, solved: list[_Mixed]) -> list[CellFit]:
        """Chances for the plans of one mesh, whose window moves smoothly across the cell."""
        ends = [
            MeshWindow(_bound(nodes, low.T, -1), _bound(nodes, high.T, 1))
            for nodes, (low, high), _ in solved
        ]
        if self.on_mesh:
            nodes = [each.nodes for each in solved]
            pairs = zip(nodes, ends, strict=True)
            given = [MeshWindow(*((each.terms @ x).T for x in pair)) for each, pair in pairs]
            solved = self._solved(nodes, given)
        return [
            self._pure(found)._replace(
                blends=tuple(self._plans(found.nodes, *each, pair) for each in self._turns(found))
            )
            for found, pair in zip(solved, ends, strict=True)
        ]

    def _plans(
        self,
        nodes: _MixedNodes,
        columns: Ints,
        plans: Floats,
        chances: Floats,
        ends: MeshWindow | None = None,
    ) -> Blend:
        """The plans that are played, as atoms. ``ends`` has the polynomials of their window."""
        played = chances.max(0) > (UNPLAYED_ON_MESH if self.on_mesh else UNPLAYED)
        actions = np.eye(len(nodes.frame.powers), 1) * plans[played, None]
        if ends:
            low, high = (each[:, columns] for each in ends)
            moving = low + plans[played, None] * (high - low)
            actions = np.where(self.stage.real[columns], moving, actions)
        return Blend(nodes.fitted(chances[:, played]).T, actions, actions)


def _slices(parts: Iterable[Floats]) -> Iterator[slice]:
    """Where each of the parts lies once they are stacked."""
    return (slice(*ends) for ends in pairwise([0, *accumulate(map(len, parts))]))


def _rounded(table: Floats) -> Floats:
    """Drop the digits that do not matter. They would double the size of a solution file."""
    return table.round(DIGITS - int(np.log10(np.abs(table).max(initial=1e-100))))


def _duel(nodes: _MixedNodes, chances: Floats, places: Floats) -> CellFit:
    """Both rivals' segments and atoms, or their one action if the support is a point."""
    table = _rounded(nodes.fitted(places))
    fit = nodes.frame._replace(coefficients=table[:, [-1, -1]])
    if (np.ptp(places, axis=1) <= POINT * np.abs(places).max()).all():
        return fit
    starts = table.T[..., None]
    ends = np.vstack([starts[1:], starts[-1:]])
    pairs = ((own, own.any(1)) for own in np.vsplit(_rounded(chances).T, 2))
    return fit._replace(blends=tuple(Blend(own[k], starts[k], ends[k]) for own, k in pairs))


def _bound(nodes: _MixedNodes, values: Floats, sign: int) -> Floats:
    """A polynomial for each column of values that is at least as high at the nodes, or as low."""
    table = nodes.fitted(values)
    table[0] += sign * (sign * (values - nodes.terms @ table)).max(0)
    return table

"""A distribution of one number, in floats: atoms, and cells with polynomial densities."""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple, Self

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.mixture import Strategy
from mixnash.core.prior import Prior
from mixnash.core.ranks import RankPieces
from mixnash.core.rationals import exact

FEWEST_CELLS = 128
"""Segments are cut into at least this many cells, so that a Gauss rule on each is nearly exact."""

NEARBY = 1e-7
"""The step in rank for the slope of a type's quantile function."""


SLIVER = 1e-14
"""A range of ranks this narrow is rounding."""


class Measure(NamedTuple):
    """One player's actions in all states together. Masses include the state's probability.

    Masses and weights have a last axis of variants: small changes from the first, from which a
    solver takes derivatives.
    """

    left: Floats
    right: Floats
    states: Ints
    masses: Floats
    """For each cell, the mass of each of the Bernstein densities, (cells, order, variants)."""
    atoms: Sequence[tuple[float, int]]
    """Each as its action and its state, in rising order."""
    weights: Floats
    """(atoms, variants)."""
    prior: Prior | None = None
    """With a continuous type, those who play an atom are also among the cells, with no width."""
    ranks: Floats = np.empty((0, 2, 1))
    """That type's ranks at both ends of each cell, (cells, 2, variants)."""

    @classmethod
    def of(cls, strategy: Strategy, chances: Floats) -> Self:
        masses = [p * m.normalised().weights for p, m in zip(chances, strategy, strict=True)]
        return cls.weighted(strategy, np.concatenate(masses)[:, None])

    @classmethod
    def weighted(cls, strategy: Strategy, masses: Floats) -> Self:
        """Build the measure that has a strategy's components, but these masses, (k, variants)."""
        left, right, states = components(strategy)
        points = [point for mixture in strategy for (point,) in mixture.rows()[0]]
        atoms: dict[tuple[float, int], Floats] = {}
        for k in np.flatnonzero((left == right) & masses.any(1)).tolist():
            atom = points[k], int(states[k])
            atoms[atom] = atoms.get(atom, 0) + masses[k]
        order = sorted(atoms, key=lambda atom: (exact(atom[0]), atom[1]))
        weights = np.reshape([atoms[atom] for atom in order], (-1, masses.shape[1]))
        widths = (right - left) * masses.any(1)
        pieces = np.ceil(FEWEST_CELLS * widths / (widths.sum() or 1)).astype(np.int64)
        cell, shares = in_pieces(pieces)
        starts, ends = (left[cell] * (1 - t) + right[cell] * t for t in shares.T)
        spread = masses[cell, None] / pieces[cell, None, None]
        return cls(starts, ends, states[cell], spread, order, weights)

    @classmethod
    def ranked(cls, strategy: Strategy, chances: Floats, prior: Prior, fewest: int) -> Self:
        """Build the measure of a player with a continuous type, in ``fewest`` cells or more."""
        marks, rows = rank_marks(prior, -(-fewest // len(strategy))), []
        for state, mixture in enumerate(strategy):
            pieces = RankPieces.of(mixture.weights, mixture.spans)
            inner = np.searchsorted(marks, [pieces.low, pieces.high])
            piece, _ = in_pieces(counts := inner[1] - inner[0] + 1)
            mark = np.arange(len(piece)) + (inner[1] + 1 - counts.cumsum())[piece]
            ranks = marks[[(mark - 1).clip(0), mark]].clip(pieces.low[piece], pieces.high[piece])
            ends = np.hstack([mixture.along(pieces.component[piece], each) for each in ranks]).T
            mass = pieces.chances(mixture.weights, mixture.spans)[piece] * (ranks[1] - ranks[0])
            table = np.vstack([ends, ranks, mass * chances[state], 0 * mass + state])
            table[:4] = np.where(ends[0] > ends[1], table[[1, 0, 3, 2]], table[:4])
            # A mark within rounding of a piece's end would leave a cell that seems to be an atom.
            is_sliver = (ends[0] == ends[1]) & (ranks[1] - ranks[0] < SLIVER) & (counts[piece] > 1)
            rows.append(table[:, (table[4] > 0) & ~is_sliver])
        left, right, first, last, masses, states = np.hstack(rows)
        cells = cls(left, right, states.astype(np.int64), masses[:, None, None], [], np.empty(0))
        return cells.with_ranks(prior, np.column_stack([first, last])[..., None])

    def flattened(self) -> "Measure":
        """The same measure with each atom as a cell of no width, sorted by state and action."""
        if self.prior:
            return self
        (actions, owners), order = np.reshape(self.atoms, (-1, 2)).T, self.masses.shape[1]
        left, right = np.append(self.left, actions), np.append(self.right, actions)
        states = np.append(self.states, owners).astype(np.int64)
        masses = np.concatenate([self.masses, self.weights[:, None].repeat(order, 1) / order])
        rows = np.lexsort([left + right, states])
        return Measure(left[rows], right[rows], states[rows], masses[rows], [], np.empty(0))

    def with_ranks(self, prior: Prior, ranks: Floats) -> Self:
        """The measure with a continuous type at ``ranks``. Cells of no width become its atoms."""
        flat = self.left == self.right
        keys = np.column_stack([self.left, self.states])[flat]
        atoms, which = np.unique(keys, axis=0, return_inverse=True)
        weights = np.zeros((len(atoms), self.masses.shape[-1]))
        np.add.at(weights, which.ravel(), self.masses[flat].sum(1))
        listed = [(action, int(state)) for action, state in atoms.tolist()]
        return self._replace(atoms=listed, weights=weights, prior=prior, ranks=ranks)

    @property
    def known_prior(self) -> Prior:
        """The prior, for callers that serve only players with a continuous type."""
        if self.prior is None:
            raise TypeError("this player has no continuous type")
        return self.prior

    @property
    def nodes(self) -> int:
        """The number of nodes of the Gauss rule on a cell."""
        return int(self.masses.shape[1]) + 1

    def only(self, cells: Ints | Sequence[int]) -> "Measure":
        """Return the measure that has only these cells."""
        columns = self.left[cells], self.right[cells], self.states[cells], self.masses[cells]
        ranks = self.ranks[cells] if self.prior else self.ranks
        return Measure(*columns, self.atoms, self.weights, self.prior, ranks)

    def share(self, cells: Ints, below: Floats) -> Floats:
        """How much of the width of each cell lies below an action."""
        left, width = self.left[cells], self.right[cells] - self.left[cells]
        return np.asarray(np.clip((below - left) / np.maximum(width, 1e-300), 0, 1))

    def share_by_type(self, cells: Ints, values: Floats) -> Floats:
        """Return how far along each cell the continuous type reaches a given value."""
        first, last = np.moveaxis(self.ranks[cells, :, 0], -1, 0)
        rises = np.where(first == last, 1e-300, last - first)
        return np.asarray(np.clip((self.known_prior.cdf(values) - first) / rises, 0, 1))

    def types_at(self, cells: Ints, shares: Floats) -> Floats:
        """The continuous type at some shares, (..., k), of each cell: (..., k, variants).

        The variants are right to first order.
        """
        masses, ways = self.masses[cells], shares[..., None]
        if (order := masses.shape[-2]) > 1:
            below = bernstein(order + 1, shares)[..., :0:-1].cumsum(-1)[..., ::-1] / (order + 1)
            ways = below @ (masses / np.maximum(masses.sum(-2, keepdims=True), 1e-300))
        first, last = (self.ranks[cells, end][..., None, :] for end in (0, 1))
        ranks, quantile = first + (last - first) * ways, self.known_prior.rough_quantile
        values = quantile(base := ranks[..., :1])
        if ranks.shape[-1] == 1:
            return values
        low, high = np.maximum(base - NEARBY, 0), np.minimum(base + NEARBY, 1)
        slopes = (quantile(high) - quantile(low)) / (high - low)
        return np.asarray(values + slopes * (ranks - base))

    def gauss_shares(self, cells: Ints, first: Floats | float, last: Floats | float) -> Floats:
        """Return the Gauss nodes between ``first`` and ``last``, as shares of each cell's width."""
        length = np.broadcast_to(np.subtract(last, first), np.broadcast(cells, first, last).shape)
        return np.asarray(np.expand_dims(first, -1) + length[..., None] * gauss(self.nodes)[0])

    def rule(
        self, cells: Ints, first: Floats | float, last: Floats | float
    ) -> tuple[Floats, Floats]:
        """A Gauss rule between two shares of each cell.

        Returns its actions, (..., nodes), and their weights for each density, (..., nodes, order).
        """
        shares, length = self.gauss_shares(cells, first, last), np.subtract(last, first)
        left, right = self.left[cells][..., None], self.right[cells][..., None]
        weights = np.expand_dims(length, -1) * gauss(self.nodes)[1]
        densities = bernstein(self.masses.shape[1], shares) * weights[..., None]
        return left + (right - left) * shares, densities


def rank_marks(prior: Prior, count: int) -> Floats:
    """Return about ``count`` ranks from 0 to 1, between which the type changes smoothly."""
    even = np.linspace(0, 1, count + 1)
    if prior.curve is None:
        return even
    tails = 0.25 ** np.arange(1, math.isqrt(count) + 1) / count
    values = np.linspace(prior.low, prior.high, count // 2)[1:-1]
    jumps = prior.atoms[1:] if prior.may_jump else ()
    return np.unique(np.concatenate([even, tails, 1 - tails, prior.cdf(values).round(12), *jumps]))


def components(strategy: Strategy) -> tuple[Floats, Floats, Ints]:
    """The low end, the high end and the state of each component of a strategy."""
    left, right = np.sort(np.vstack([np.hstack([m.points, m.far_ends]) for m in strategy])).T
    return left, right, np.arange(len(strategy)).repeat(list(map(len, strategy)))


def in_pieces(pieces: Ints) -> tuple[Ints, Floats]:
    """Cut item i into ``pieces[i]`` even pieces. Return each piece's item and its two end
    shares."""
    whole = np.arange(len(pieces)).repeat(pieces)
    place = np.arange(len(whole)) - (pieces.cumsum() - pieces)[whole]
    return whole, np.column_stack([place, place + 1]) / pieces[whole, None]


@cache
def gauss(count: int) -> tuple[Floats, Floats]:
    """The nodes and weights of Gauss's rule on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def bernstein(order: int, shares: Floats) -> Floats:
    """The Bernstein polynomials of degree ``order - 1`` along a last axis, each of integral 1."""
    if order == 1:
        return np.ones((*shares.shape, 1))
    rising, falling = [np.ones_like(shares)], [np.ones_like(shares)]
    for _ in range(order - 1):
        rising.append(rising[-1] * shares)
        falling.append(falling[-1] * (1 - shares))
    terms = [order * math.comb(order - 1, k) * rising[k] * falling[-1 - k] for k in range(order)]
    return np.stack(terms, axis=-1)

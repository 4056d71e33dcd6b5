"""From densities on cells to segments that are played evenly."""

import math
from collections.abc import Iterator

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.mixture import Mixture, Profile
from mixnash.evaluate.integrals.measure import bernstein, gauss, in_pieces
from mixnash.methods.density.basis import ORDER, Basis

MOST_SEGMENTS = 20_000
"""The limit for all agents together, which is about what a proof can handle."""

EVEN = 1e-6
"""Neighbours whose densities differ by less than this share are joined."""

DIGITS = 10
"""The ends of segments are rounded to this many digits, which is about a fit's accuracy."""


def unevenness(basis: Basis, masses: Floats, slopes: Floats) -> Floats:
    """Return, for each cell, the most that a payoff would change if its density were flat."""
    spread, bearings = basis.split(masses)[0], basis.split(slopes.T)[0]
    changes = np.einsum("cp,cpr->cr", spread - spread.mean(1, keepdims=True), bearings)
    return np.asarray(np.abs(changes).max(1, initial=0))


def as_segments(basis: Basis, masses: Floats, errors: Floats, faint: float) -> Profile:
    """The profile that plays each cell as some even segments.

    ``errors`` is each cell's unevenness over what is allowed. Cutting a cell into k segments
    divides that by k squared. Atoms and cells with less mass than ``faint`` are left out.
    """
    pieces = np.sqrt(errors)
    pieces = np.ceil(pieces * MOST_SEGMENTS / max(pieces.sum(), MOST_SEGMENTS)).clip(1).astype(int)
    spread, weights = basis.split(masses)
    (cell, spans), (nodes, rule) = in_pieces(pieces), gauss(ORDER)
    densities = bernstein(ORDER, spans[:, :1] + nodes / pieces[cell, None])
    shares = np.einsum("kqp,q,kp->k", densities, rule, spread[cell]) / pieces[cell]
    along = basis.cells[cell, 1, None] + spans
    places = np.interp(along, np.arange(len(basis.nodes)), basis.nodes)
    ends, actions = _rounded(basis.strips.actions(basis.cells[cell, :1], places), basis)
    owners = basis.strips.agents[basis.cells[cell, 0]]
    kept = (spread.sum(1) > faint / (len(spread) + 1))[cell]

    lines, mixtures = basis.lines, {}
    for agent, (player, state) in enumerate(basis.agents):
        own, atoms = kept & (owners == agent), (basis.at_atoms.agents == agent) & (weights > faint)
        table = np.vstack(
            [_joined(shares[own], ends[own]), np.column_stack([weights, actions, actions])[atoms]]
        )
        space = lines.model.spaces[player]
        table[:, 1:] = table[:, 1:].clip(space.lower, space.upper)
        chances, starts, stops = table[np.lexsort(table.T[::-1][:2])].T
        mixture = Mixture(
            chances / chances.sum(), starts[:, None], stops[:, None] if own.any() else None
        )
        mixtures[player, state] = lines.atoms.tidy_mixture(player, mixture)
    pairs = zip(lines.model.spaces, lines.model.states, strict=True)
    return tuple(
        tuple(mixtures.get((i, s)) or Mixture.pure(space.lower) for s in range(len(states)))
        for i, (space, states) in enumerate(pairs)
    )


def _joined(masses: Floats, ends: Floats) -> Floats:
    """Join neighbouring segments of equal density. Each row has a mass, a start and an end."""
    rows: list[list[float]] = []
    for mass, (start, end) in zip(masses.tolist(), ends.tolist(), strict=True):
        if rows and rows[-1][2] == start:
            before, length = rows[-1][0], rows[-1][2] - rows[-1][1]
            if abs(before * (end - start) - mass * length) <= EVEN * mass * length:
                rows[-1] = [before + mass, rows[-1][1], end]
                continue
        rows.append([mass, start, end])
    return np.reshape(rows, (-1, 3))


def _rounded(ends: Floats, basis: Basis) -> Iterator[Floats]:
    """The segments' ends and the atoms as short decimals, where that changes no segment by much."""
    narrowest = np.ptp(ends, axis=1).min(initial=np.inf)
    unit = min(np.abs(ends).max(initial=0) * 10.0**-DIGITS, narrowest * 1e-5)
    fixed = basis.atoms.actions[np.isin(basis.atoms.places, basis.pinned)]
    for numbers in ends, basis.atoms.actions:
        nearest = fixed[np.abs(numbers[..., None] - fixed).argmin(-1)] if len(fixed) else np.nan
        short = np.round(numbers, math.ceil(-math.log10(unit))) if unit else numbers
        yield np.where(np.abs(nearest - numbers) <= unit, nearest, short)

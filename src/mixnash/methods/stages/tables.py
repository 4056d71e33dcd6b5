"""A mixed equilibrium of each of many small finite games.

This follows the path of methods/barrier.py for all the games at once, since a rule needs thousands.
"""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.methods.barrier import (
    CENTRED,
    LEAST_LEFT,
    LEAST_PRODUCT,
    MOST_STEPS,
    OVERSHOOT,
    SHRINK,
)

LEAST_TRIES, PATIENCE = 3, 150
"""A game whose path turns back starts again from a random prior. It gets the second number of
tries divided by its actions, since small games are cheap, but at least the first."""

ARRIVED = 10
"""A path has arrived if the regret is within this many times the last mu."""


def mixed_equilibria(tables: Sequence[Floats], last: float) -> list[Floats]:
    """Each player's chances, (games, actions). ``tables`` has each player's payoffs, with the games
    on the first axis and then an axis for each player. The regret falls to about ``last`` of their
    spread."""
    count, *sizes = tables[0].shape
    member, rng = np.repeat(np.eye(len(sizes)), sizes, 0), np.random.default_rng(0)
    axes = tuple(range(1, len(sizes) + 1))
    tables = [x - x.min(axes, keepdims=True) for x in tables]
    tables = [x / x.max(axes, keepdims=True).clip(1e-12) for x in tables]
    best, least, rows = np.zeros((count, len(member))), np.full(count, np.inf), np.arange(count)
    for attempt in range(max(PATIENCE // len(member), LEAST_TRIES)):
        prior = np.exp(min(attempt, 2) * rng.normal(size=(len(rows), len(member))))
        prior /= prior @ member @ member.T
        masses, regrets = _followed([x[rows] for x in tables], member, prior, last)
        better = regrets < least[rows]
        best[rows[better]], least[rows[better]] = masses[better], regrets[better]
        if not len(rows := rows[least[rows] > ARRIVED * last]):
            break
    return np.split(best, np.cumsum(sizes)[:-1], 1)


@np.errstate(all="ignore")
def _followed(
    tables: Sequence[Floats], member: Floats, prior: Floats, last: float
) -> tuple[Floats, Floats]:
    """The masses of least regret along each path, and that regret."""
    (size, players), rows = member.shape, np.arange(len(prior))
    best, least, masses, mu = (
        prior.copy(),
        np.full(len(prior), np.inf),
        prior,
        np.full(len(prior), 2.0),
    )
    payoffs = _derivatives(tables, masses)[0]
    values = (prior * payoffs) @ member + mu[:, None]
    slacks = values @ member.T - payoffs
    for _ in range(MOST_STEPS):
        payoffs, slopes = _derivatives(tables, masses)
        regrets = (payoffs - (masses * payoffs) @ member @ member.T).max(1)
        better = regrets < least[rows]
        best[rows[better]], least[rows[better]] = masses[better], regrets[better]
        gaps = values @ member.T - payoffs
        centred = np.abs(masses * gaps / mu[:, None] - prior).sum(1) / players < CENTRED
        going = np.isfinite(regrets) & ~(centred & (mu <= last))
        if not going.any():
            break
        if not going.all():
            tables = [x[going] for x in tables]
            rows, prior, masses, values, slacks, slopes, gaps, mu, centred = (
                x[going] for x in (rows, prior, masses, values, slacks, slopes, gaps, mu, centred)
            )
        mu = np.where(centred, SHRINK * mu, mu)
        aim, matrices = mu[:, None] * prior, np.zeros((len(rows), size + players, size + players))
        matrices[:, :size, :size] = np.eye(size) * (slacks / masses)[:, None] - slopes
        matrices[:, :size, size:], matrices[:, size:, :size] = member, member.T
        wanted = np.hstack([aim / masses - gaps, 1 - masses @ member])[..., None]
        try:
            move, rise = np.split(np.linalg.solve(matrices, wanted)[..., 0], [size], 1)
        except np.linalg.LinAlgError:
            break
        change = (aim - slacks * (masses + move)) / masses
        falls = np.maximum(-move / masses, -change / slacks).max(1, keepdims=True)
        length = OVERSHOOT / falls.clip(OVERSHOOT)
        masses = np.maximum(masses + length * move, LEAST_LEFT * masses)
        masses, values = masses / (masses @ member @ member.T), values + length * rise
        slacks = np.maximum(slacks + length * change, LEAST_PRODUCT * aim / masses)
    return best, least


def _derivatives(tables: Sequence[Floats], masses: Floats) -> tuple[Floats, Floats]:
    """What each action earns, (games, actions), and the derivatives of that by the masses."""
    edges, players = np.cumsum([0, *tables[0].shape[1:]]), range(len(tables))
    own = [slice(edges[k], edges[k + 1]) for k in players]
    slopes = np.zeros((*masses.shape, masses.shape[1]))
    for i, j in permutations(players, 2):
        block = np.moveaxis(tables[i], (i + 1, j + 1), (1, 2))
        for k in reversed([k for k in players if k not in (i, j)]):
            block = np.einsum("g...k,gk->g...", block, masses[:, own[k]])
        slopes[:, own[i], own[j]] = block
    return np.einsum("gij,gj->gi", slopes, masses) / (len(tables) - 1), slopes

"""An equilibrium of a finite game, by a barrier method.

The game's actions are called components, and their probabilities masses. They are the densities
and atoms of a mesh for ``density`` and ``monotone``, the actions of each cell of types for
``partition``, and the actions found so far for double oracle.

Let u(m) be what each component earns against the masses m, v each agent's value, and p a prior.
A primal-dual barrier method follows the solutions of

    m_k * (v - u_k(m)) = mu * p_k,    each agent's masses sum to 1

as mu, which is then every agent's regret, falls to 0. With slacks s for v - u, a Newton step solves

    (diag(s/m) - du/dm) dm + dv = mu*p/m - (v - u).

The path starts from the prior, so nothing has to be guessed. From an even one, equal players stay
equal.
"""

from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import numpy as np

from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.methods.patience import Patience

LEAST_MU = 1e-10
"""The path ends at this share of the scale. Masses below its square root look like none."""

KEPT = 0.55
"""A component is played if it keeps this share of its mass when mu shrinks. An unplayed mass falls
in step with mu, and one at the very end of a support with the square root of mu."""

MOST_STEPS = 100
"""The most Newton steps. About 25 suffice, and 50 where many jumps run side by side."""

CENTRED, SHRINK = 0.6, 0.2
"""Once the equations hold to the first share of mu, mu is multiplied by the second number."""

OVERSHOOT, LEAST_LEFT = 4, 0.1
"""A step may go this many times as far as takes a mass or slack to 0, but every mass keeps at least
this share. Stopping short of 0, as is usual, needs half as many steps again."""

LEAST_PRODUCT = 0.5
"""A slack times its mass is kept above this share of its aim, or the steps would get very short."""

JAMMED, MOST_JAMS = 0.04, 8
"""If steps shorter than the first number come the second number of times in a row, the path is
taken to have turned back."""

HALVINGS = 6
"""A step is halved up to this many times while the payoffs are far from their linear model."""

ALIKE = 1e-9
"""Agents whose components all earn the same, within this share of the scale, are equal."""


class Shape(NamedTuple):
    """A point on the path."""

    masses: Floats
    played: Bools
    """The components that keep their mass as mu falls (Tapia's indicator)."""
    complete: bool = False
    """Whether the path was followed to its end."""
    mu: float = np.inf


class FiniteGame(Protocol):
    """A finite game, given by each component's payoff as a share of the scale."""

    def payoffs(self, masses: Floats) -> Floats: ...

    def derivatives(self, masses: Floats) -> tuple[Floats, Floats]:
        """The payoffs, and their derivatives by the masses."""


def end_of(shapes: Iterator[Shape]) -> Shape:
    """Follow a path, and return its last point."""
    return deque(shapes, maxlen=1).pop()


def path(
    system: FiniteGame,
    member: Floats,
    prior: Floats,
    stop: Callable[[], bool],
    last: float = LEAST_MU,
) -> Iterator[Shape]:
    """Yield the prior, and then a point for each mu down to ``last``.

    ``member`` is (masses, agents), with a 1 where the mass is that agent's.
    """
    masses, payoffs, jams = prior, system.payoffs(prior), Patience(MOST_JAMS - 1, grows=False)
    mu = max(2 * float(np.ptp(payoffs - member @ (prior * payoffs @ member))), LEAST_MU)
    values = prior * payoffs @ member + mu
    slacks, best = member @ values - payoffs, Shape(masses, prior > 0)
    yield best
    for _ in range(MOST_STEPS):
        payoffs, slopes = system.derivatives(masses)
        gaps = member @ values - payoffs
        error = prior @ np.abs(masses * gaps / prior / mu - 1) / member.shape[1]
        if error < CENTRED:
            yield (best := Shape(masses, masses > KEPT * best.masses, mu <= last, mu))
            if best.complete:
                return
            mu *= SHRINK
        if stop() or not np.isfinite(slopes).all():
            break
        matrix = np.block(
            [[np.diag(slacks / masses) - slopes, member], [member.T, 0 * member.T @ member]]
        )
        wanted = np.append(mu * prior / masses - gaps, 1 - masses @ member)
        equals = _equal_agents(member, masses, payoffs)
        try:
            move, rise = np.split(np.linalg.solve(matrix, wanted), [len(masses)])
        except np.linalg.LinAlgError:
            break
        change = (mu * prior - slacks * (masses + move)) / masses
        length = OVERSHOOT / max(-(move / masses).min(), -(change / slacks).min(), OVERSHOOT)
        for _ in range(HALVINGS):
            trial = np.maximum(masses + length * move, LEAST_LEFT * masses)
            trial /= member @ (trial @ member)
            for equal in equals:
                trial[equal] = trial[equal].mean(0)
            bend = system.payoffs(trial) - payoffs - slopes @ (trial - masses)
            if trial @ np.abs(bend) <= max(mu, masses @ np.abs(gaps - slacks)) * member.shape[1]:
                break
            length /= 2
        masses, values = trial, values + length * rise
        slacks = np.maximum(slacks + length * change, LEAST_PRODUCT * mu * prior / masses)
        for equal in equals:
            slacks[equal] = slacks[equal].mean(0)
        jams.count(progress=length >= JAMMED)
        if jams.is_out:
            break


def _equal_agents(member: Floats, masses: Floats, payoffs: Floats) -> list[Ints]:
    """Each set of agents who play and earn alike, as a row of each one's components.

    Where a symmetric path forks, rounding alone would part them.
    """
    sets: list[list[Ints]] = []
    both = np.column_stack([masses, payoffs])
    for own in map(np.flatnonzero, member.T):
        for rows in sets:
            if len(rows[0]) == len(own) and np.abs(both[rows[0]] - both[own]).max() <= ALIKE:
                rows.append(own)
                break
        else:
            sets.append([own])
    return [np.array(rows) for rows in sets if len(rows) > 1]

"""Newton's method on the first-order conditions of several players, from inside their spaces.

A barrier keeps every action off the ends of its interval, where slopes may be infinite, and is
lowered step by step. It is the primal-dual interior-point method, with one barrier for each player.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.space import Space
from mixnash.evaluate.search.geometry import centre, widths

Field = Callable[[Floats], Floats]
"""From plays, (k, n), to the slope of each action's own player's payoff by that action, (k, n)."""

MOST_STEPS = 120
"""A smooth game takes from 10 to 30 steps."""

PATIENCE, NOISY = 30, 2
"""The most steps with one barrier, and with one so low that rounding may hide their progress."""

FIRST, NEAR, LAST = 0.1, 1e-4, 1e-15
"""The barrier as a share of a player's stake: at first, at first near a solution, and at last."""

TO_THE_END = 0.99
"""A step goes at most this share of the way to an end."""

NUDGE = 1e-7
"""The step for second derivatives, as a share of the way to the nearer end."""

ARRIVED = 1e-9
"""In the end, an action within this share of its interval of an end is put there if it presses."""

BACKTRACKS = 4
"""A step that makes the conditions worse is halved at most so often."""


@np.errstate(all="ignore")
def stationary_point(
    field: Field,
    spaces: Sequence[Space],
    start: Floats,
    clusters: Ints,
    stop: Callable[[], bool],
    *,
    near: bool,
) -> Floats:
    """A play in which no player gains by a small step, or else the last one reached.

    With ``near``, the start is thought to be close to it. An action's slope may depend only on the
    actions that have its label in ``clusters``, so one of each cluster is nudged at a time.
    """
    barrier, waited = NEAR if near else FIRST, 0
    middle = np.hstack(list(map(centre, spaces)))
    system = _Barrier(field, spaces, start + barrier * (middle - start), clusters)
    for _ in range(MOST_STEPS if len(system.x) else 0):
        if stop() or not system.linearise(barrier):
            break
        error, waited = system.error(barrier), waited + 1
        if error < max(barrier, 10 * LAST) or (barrier < ARRIVED and waited > NOISY):
            if barrier == LAST:
                break
            barrier, waited = max(min(barrier / 8, barrier**1.5, max(error, barrier**2)), LAST), 0
        if waited > PATIENCE:
            break
        system.step(barrier)
    return system.result()


class _Barrier:
    """The actions that are free to move, their distances to the ends, and the ends' multipliers."""

    def __init__(self, field: Field, spaces: Sequence[Space], start: Floats, clusters: Ints):
        self.field, self.play = field, start
        self.free = np.flatnonzero(np.hstack(list(map(widths, spaces))) > 0)
        self.lower, self.upper = np.hstack([[s.lower, s.upper] for s in spaces])[:, self.free]
        owners = np.repeat(np.arange(len(spaces)), list(map(len, spaces)))[self.free]
        players, firsts, self.owners = np.unique(owners, return_index=True, return_inverse=True)
        self.blocks = [slice(*ends) for ends in pairwise([*firsts, len(owners)])]
        self.sizes = np.bincount(self.owners)
        self.spends = np.array([spaces[player].budget is not None for player in players], bool)
        self.are_linked = clusters[self.free] == clusters[self.free, None]
        self.turns = np.tril(self.are_linked, -1).sum(1)
        """Each action's place in its cluster."""
        self.x, self.stakes = start[self.free], np.empty(0)
        self.rates = self._rates(self.x[None])[0]
        self.pushes: Floats | None = None
        """The multipliers of the low ends and of the high ends, (2, n)."""

    def linearise(self, barrier: float) -> bool:
        """Find the second derivatives and the stakes. Return whether they are finite."""
        reach = self._gaps(self.x).min(0)
        nudges = np.maximum(NUDGE * reach, 1e-10 * np.abs(self.x))
        nudges *= np.where(self.x - self.lower <= reach, 1, -1)
        nudged = self.x + nudges * (self.turns == np.arange(self.turns.max() + 1)[:, None])
        self.jacobian = (self._rates(nudged) - self.rates)[self.turns].T / nudges * self.are_linked
        felt = np.abs(self.rates) * reach + np.abs(np.diagonal(self.jacobian)) * reach**2
        pressed = np.abs(self.rates) * (self.upper - self.lower) * ~self.spends[self.owners] * NEAR
        stakes = np.bincount(self.owners, felt + pressed) / self.sizes
        self.stakes = np.maximum(stakes, 1e-300)[self.owners]
        if self.pushes is None:
            self.pushes = barrier * self.stakes / self._gaps(self.x)
        return bool(np.isfinite(self.jacobian).all())

    def error(self, barrier: float) -> float:
        return float(np.abs(self._errors(self.x, self.rates, barrier)).max())

    def step(self, barrier: float) -> None:
        """Take one Newton step."""
        gaps, pushes, weights = self._gaps(self.x), self.pushes, barrier * self.stakes
        assert pushes is not None
        pushes = pushes.clip(weights / gaps * 1e-10, weights / gaps * 1e10)
        stiffness = (pushes / gaps).sum(0)
        units = (np.abs(np.diagonal(self.jacobian)) + stiffness) ** -0.5
        matrix = (np.diag(stiffness) - self.jacobian) * units * units[:, None]
        budgets = (self.owners[:, None] == np.flatnonzero(self.spends)) * units[:, None]
        budgets /= np.linalg.norm(budgets, axis=0)
        for block in self.blocks:
            _make_concave(matrix[block, block], budgets[block].sum(1))
        forces = (self.rates + weights / gaps[0] - weights / gaps[1]) * units
        forces -= budgets @ (forces @ budgets)
        whole = np.block([[matrix, budgets], [budgets.T, np.zeros((budgets.shape[1],) * 2)]])
        try:
            move = (
                np.linalg.solve(whole, np.pad(forces, (0, budgets.shape[1])))[: len(units)] * units
            )
        except np.linalg.LinAlgError:
            move = forces * units
        changes = np.stack([move, -move])
        shares = np.ones(len(self.blocks))
        np.minimum.at(shares, self.owners, (TO_THE_END * gaps / np.maximum(-changes, 0)).min(0))
        before = np.linalg.norm(self._errors(self.x, self.rates, barrier))
        trials = self.x + 0.5 ** np.arange(BACKTRACKS + 1)[:, None] * shares[self.owners] * move
        trials = trials.clip(np.nextafter(self.lower, np.inf), np.nextafter(self.upper, -np.inf))
        rates = self._rates(trials)
        after = [
            np.linalg.norm(self._errors(*each, barrier, gaps.min(0)))
            for each in zip(trials, rates, strict=True)
        ]
        taken = next((k for k, error in enumerate(after) if error < before), 1)
        self.x, self.rates = trials[taken], rates[taken]
        self.pushes = np.maximum(weights / gaps - pushes / gaps * changes, pushes / 100)

    def result(self) -> Floats:
        play, x = self.play.copy(), self.x
        if self.pushes is not None:
            gaps, room = self._gaps(x), self.upper - self.lower
            is_held = (gaps < ARRIVED * room) & (self.pushes > ARRIVED**0.5 * np.abs(self.rates))
            x = np.where(is_held[0], self.lower, np.where(is_held[1], self.upper, x))
        play[self.free] = x
        return play

    def _errors(
        self, x: Floats, rates: Floats, barrier: float, reach: Floats | None = None
    ) -> Floats:
        """What each action would gain on the way to its nearer end, as a share of the stake."""
        gaps = self._gaps(x)
        forces = rates + barrier * self.stakes * (1 / gaps[0] - 1 / gaps[1])
        reach = gaps.min(0) if reach is None else np.minimum(reach, gaps.min(0))
        prices = np.bincount(self.owners, forces * reach**2) / np.bincount(self.owners, reach**2)
        return np.asarray((forces - (prices * self.spends)[self.owners]) * reach / self.stakes)

    def _gaps(self, x: Floats) -> Floats:
        return np.stack([x - self.lower, self.upper - x])

    def _rates(self, points: Floats) -> Floats:
        plays = np.tile(self.play, (len(points), 1))
        plays[:, self.free] = points
        return self.field(plays)[:, self.free]


def _make_concave(block: Floats, budget: Floats) -> None:
    """Raise the diagonal of one player's block until the step leads to a peak, not to a saddle."""
    if len(block) == 1:
        block[0, 0] = max(abs(block[0, 0]), 1e-8)
        return
    own = (block + block.T) / 2
    along = own @ budget - (1 + budget @ own @ budget) * budget / 2
    own -= np.outer(along, budget) + np.outer(budget, along)  # Only moves within the budget count.
    try:
        np.linalg.cholesky(own)
    except np.linalg.LinAlgError:
        block[np.diag_indices(len(block))] += 1e-8 - 2 * np.linalg.eigvalsh(own)[0]

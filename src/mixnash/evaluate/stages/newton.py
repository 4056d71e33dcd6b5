"""Newton's method on the first-order conditions of many subgames at once, constraints included."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Bools, Floats
from mixnash.evaluate.stages.subgames import Subgames

STENCIL, WEIGHTS = np.array([-2.0, -1, 1, 2]), np.array([1.0, -8, 8, -1]) / 12
"""A central difference whose error falls with the fourth power of the step."""

WIDEST, NARROWEST = 1e-3, 1e-8
"""The steps of those differences, as shares of an action's range. The widest leaves 13 digits."""

NEAR_END = 1 / 64
"""A step is at most this share of the way to an end, where a payoff may be singular."""

NUDGE = 1e-5
"""The step of the differences of slopes."""

STEPS, PIVOTS = 30, 8
"""The most steps of Newton's method, and the most changes of the active set within a step."""

SETTLED = 1e-10
"""A step shorter than this ends the method."""

STRIDE, TOUCHING = 0.9, 0.02
"""A step goes at most this share of the way to an end, unless it starts this close to that end."""


class Stationary(NamedTuple):
    actions: Floats
    multipliers: Floats
    """For each condition of the stage, in shares of its movers' least scale for each share of its
    size."""
    found: Bools


@np.errstate(all="ignore")
def stationary(
    games: Subgames, turns: Sequence[int], start: Floats, rivals: Floats | None = None
) -> Stationary:
    """Move the real actions of ``turns`` to where none of those movers gains by a small change.

    Twins play ``rivals`` if these are given, and else move along. Movers who share a constraint get
    the same multiplier, which makes the result a variational equilibrium.
    """
    system = _Conditions(games, turns)
    count, actions, rows = len(system.columns), start.copy(), np.arange(len(games))
    prices, found = np.zeros((len(games.stage.conditions), len(games))), np.zeros(len(games), bool)
    weights, smooth = system.weights(games, start, rivals), count + sum(system.bends)
    lowest = np.array([0.0] * smooth + [-np.inf if c.is_equality else 0 for c in system.conditions])
    highest = np.array([1.0] * smooth + [np.inf] * len(system.conditions))
    before, binding = np.full(len(games), np.inf), np.array(system.binding, np.int64)
    for step in range(STEPS * bool(count)):
        some, place = games.take(rows), np.ix_(np.array(system.columns), rows)
        low, widths = games.low[place], (games.high - games.low)[place]
        shares = np.divide(actions[place] - low, widths, where=widths > 0, out=np.zeros_like(low))
        point = np.vstack([shares, weights[:, rows], prices[np.ix_(binding, rows)]]).T
        fixed = None if rivals is None else rivals[:, rows]
        residuals, jacobians = system.linearised(some, actions[:, rows], fixed, point)
        usable = np.isfinite(residuals).all(1) & np.isfinite(jacobians).all((1, 2))
        residuals[~usable], jacobians[~usable] = 0, 0
        change = _solved(point, residuals, jacobians, lowest, highest) - point
        room = np.where(change < 0, point - lowest, highest - point)[:, :count]
        limits = np.where(room > TOUCHING, STRIDE * room / np.abs(change[:, :count]), 1)
        point += change * np.fmin(limits.min(1, keepdims=True), 1)
        shares = point.T[:count]
        actions[place] = np.where(shares >= 1, games.high[place], low + widths * shares.clip(0))
        weights[:, rows], prices[np.ix_(binding, rows)] = point.T[count:smooth], point.T[smooth:]
        excesses = residuals[:, smooth:] * (point[:, smooth:] != 0)
        length = np.abs(change[:, :smooth]).max(1) + np.abs(excesses).sum(1)
        # Steps that no longer shrink are rounding noise if they are short, and else a cycle.
        stuck = length > before[rows] * 0.9
        found[rows] = usable & ((length < SETTLED) | (stuck & (length < NUDGE**2 * 1e3)))
        before[rows] = length
        if not len(rows := rows[usable & ~found[rows] & ~(stuck & (step > STEPS // 4))]):
            break
    return Stationary(actions, prices, found)


class _Conditions:
    """The first-order conditions, in the shares of their ranges that the actions have reached."""

    def __init__(self, games: Subgames, turns: Sequence[int]):
        self.turns = turns
        self.columns = [c for turn in turns for c in games.columns[turn].tolist() if games.real[c]]
        self.binding = sorted({k for turn in turns for k in games.binding(turn)})
        self.conditions = [games.stage.conditions[k] for k in self.binding]
        self.bends = list(map(games.bends, turns))

    def weights(self, games: Subgames, actions: Floats, rivals: Floats | None) -> Floats:
        """The weight of each blend that gives the payoffs at these actions."""
        gaps = (
            games.gaps(turn, actions[games.columns[turn]], actions if rivals is None else rivals)
            for turn, bends in zip(self.turns, self.bends, strict=True)
            if bends
        )
        return np.vstack([np.zeros((0, len(games))), *(gap > 0 for gap in gaps)])

    def linearised(
        self, games: Subgames, actions: Floats, rivals: Floats | None, point: Floats
    ) -> tuple[Floats, Floats]:
        """The residuals, (subgames, unknowns), and their derivatives, (subgames, unknowns,
        unknowns).

        An action's residual is minus the slope of its Lagrangian, a weight's minus its gap, and a
        multiplier's minus its excess.
        """
        count, size = len(self.columns), point.shape[1]
        widths, shares = (games.high - games.low)[self.columns], point.T[:count]
        steps = (np.minimum(shares, 1 - shares) * NEAR_END).clip(NARROWEST, WIDEST)
        smooth = count + sum(self.bends)
        nudges = np.where(point.T[:smooth] < 1 / 2, NUDGE, -NUDGE)
        bases = actions[:, None].repeat(smooth + 1, 1)
        bases[self.columns] += ((shares.clip(2 * steps, 1 - 2 * steps) - shares) * widths)[:, None]
        bases[self.columns, np.arange(count) + 1] += nudges[:count] * widths
        blends = point.T[count:smooth, None].repeat(smooth + 1, 1)
        blends[np.arange(smooth - count), np.arange(count, smooth) + 1] += nudges[count:]
        residuals = np.zeros((size, smooth + 1, len(games)))
        jacobians = np.zeros((size, size, len(games)))
        spans = pairwise(accumulate(self.bends, initial=0))
        for turn, (first, last) in zip(self.turns, spans, strict=True):
            weights = blends[first:last] if first < last else None
            columns = games.columns[turn]
            if not (own := [self.columns.index(c) for c in columns.tolist() if c in self.columns]):
                continue
            tried = np.tile(bases[columns, None, None], (1, len(own), len(STENCIL), 1, 1))
            for index, unknown in enumerate(own):
                position = self.columns[unknown] - columns[0]
                tried[position, index] += STENCIL[:, None, None] * (steps * widths)[unknown]
            others = bases if rivals is None else rivals[:, None]
            result = games.result(turn, tried, others[:, None, None], weights)
            payoffs = np.where(result.closed, np.nan, result.payoff)
            residuals[own] = -np.einsum("s,osbn->obn", WEIGHTS, payoffs) / steps[own, None]
            if weights is not None:
                gaps = games.gaps(turn, bases[columns], others, weights)
                residuals[count + first : count + last] = -gaps
            at_bases = bases.copy()
            at_bases[:, 0] = actions
            if binding := games.binding(turn):
                centres = games.result(
                    turn, at_bases[columns], at_bases if rivals is None else others
                )
                for k, around, centre in zip(
                    binding, result.excesses, centres.excesses, strict=True
                ):
                    row = smooth + self.binding.index(k)
                    around = np.broadcast_to(around, payoffs.shape)
                    slopes = np.einsum("s,osbn->obn", WEIGHTS, around) / steps[own, None]
                    # Movers who share a multiplier must share its unit too.
                    scales = [
                        games.scales[games.table(t)]
                        for t in (turn, *games.stage.conditions[k].turns)
                    ]
                    slopes = slopes * (min(scales) / scales[0])
                    residuals[own] += point[:, row] * slopes
                    residuals[row], jacobians[own, row] = -centre, slopes[:, 0]
        jacobians[:, :smooth] = (residuals[:, 1:] - residuals[:, :1]) / nudges
        return residuals[:, 0].T.copy(), jacobians.transpose(2, 0, 1).copy()


def _solved(
    point: Floats, residuals: Floats, jacobians: Floats, low: Floats, high: Floats
) -> Floats:
    """Solve the linearised conditions: each residual is 0, or pushes its unknown against an end.

    Far from a solution the step is damped, as in the method of Levenberg and Marquardt.
    """
    identity = np.eye(point.shape[1])
    sizes = np.abs(jacobians).max(2) + np.abs(residuals) + 1e-300
    residuals, jacobians = residuals / sizes, jacobians / sizes[..., None]
    distance = np.abs(point - (point - residuals).clip(low, high)).max(1)
    matrices = jacobians + identity * (distance**2 + 1e-12)[:, None, None]
    found, pushed = point, point - residuals
    for _ in range(PIVOTS):
        held = (pushed <= low) | (pushed >= high)
        targets = np.where(held, pushed.clip(low, high) - point, -residuals)[..., None]
        systems = np.where(held[..., None], identity, matrices)
        try:
            change = np.linalg.solve(systems, targets)
        except np.linalg.LinAlgError:
            change = np.linalg.pinv(systems) @ targets
        found = np.where(held, pushed.clip(low, high), point + change[..., 0])
        pushed = found - np.where(held, residuals + (matrices @ change)[..., 0], 0)
        if np.array_equal(held, (pushed <= low) | (pushed >= high)):
            break
    return np.asarray(np.nan_to_num(found).clip(low, high))

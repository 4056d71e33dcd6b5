"""General Lotto: the game in which budgets need hold only on average.

Each battlefield is then an all-pay auction with piecewise-uniform bids. With many battlefields
those bids can be coupled within the budgets (coupling.py). With few they are where the security
LPs start.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from mixnash.blotto.methods.segment_lp.scaled import ScaledDuel
from mixnash.core.arrays import Floats
from mixnash.core.overdue import poll

MOST_NUMBERS = 1_000_000
"""The most bids that a strategy from General Lotto may hold, over all plans and states."""

STEPS = 0.5, 0.005
"""The first and the last step size of the price adjustment. A step changes the logarithm of a price
by the step size times the share of the budget that is overspent."""

FEWEST_STEPS = 20
"""The least number of steps. It is enough if the outcomes keep their order of bids on every
battlefield."""


class Pieces(NamedTuple):
    """The distribution of bids on each battlefield, as uniform pieces, (pieces, battlefields)."""

    masses: Floats
    lows: Floats
    highs: Floats

    def spending(self) -> float:
        return float((self.masses * (self.lows + self.highs)).sum() / 2)


class Lotto(NamedTuple):
    """General Lotto's equilibrium by closed formulas, which ignore caps and head starts."""

    bids: list[list[Pieces]]
    """The distributions of bids, for each player and state."""
    highest: Floats
    """The highest bid on each battlefield."""
    applies: bool
    """Whether the formulas hold: there are no caps or head starts, and no bid exceeds a budget."""
    kinks: Floats | None
    """Where the marginals bend, (count, battlefields), if they apply."""


def formulas(duel: ScaledDuel, averaged: int) -> Lotto:
    """Solve General Lotto, raising the price of budget in each outcome that overspends.

    Spending jumps where two outcomes change places on a battlefield, so the last rounds are
    ``averaged``.
    """
    if not duel.is_classic:
        return _rough(duel)
    (stakes,), chances = duel.joint, duel.chances[1]
    budgets = np.maximum(duel.budgets, 1e-9 * max(*duel.budgets, 1))
    ratio = budgets[0] / budgets[1]
    prices = np.full(len(chances), ratio)
    kept = int(np.clip(MOST_NUMBERS // stakes.size, 1, averaged)) if len(chances) > 1 else 1
    rounds: deque[list[Pieces]] = deque(maxlen=kept)
    for step in np.append(np.geomspace(*STEPS, 2 * kept + FEWEST_STEPS), [STEPS[1]] * kept):
        poll()
        first, second = _auctions(stakes, chances, prices)
        excess = ratio * np.array([pieces.spending() for pieces in second]) / first.spending() - 1
        prices *= np.exp(step * np.clip(excess, -1, 1))
        rounds.append([first, *second])
    pooled = [
        Pieces(*map(np.vstack, zip(*state, strict=True))) for state in zip(*rounds, strict=True)
    ]
    factor = budgets[0] * kept / pooled[0].spending()
    pooled = [Pieces(masses, factor * lows, factor * highs) for masses, lows, highs in pooled]
    highest, kinks = pooled[0].highs.max(0), pooled[0].highs[-len(chances) - 1 :]
    applies = duel.plain and bool(duel.on_average or highest.max() <= min(duel.budgets))
    origins = np.maximum(duel.leads, 0)
    bids = [
        [Pieces(masses, lows + origin, highs + origin) for masses, lows, highs in own]
        for own, origin in zip((pooled[:1], pooled[1:]), origins, strict=True)
    ]
    return Lotto(bids, highest, applies, kinks if applies else None)


def _rough(duel: ScaledDuel) -> Lotto:
    """Bids of about the right size, where no formula is known: uniform in proportion to value."""
    bids, highest = [], np.zeros(duel.fields)
    for player, origins in enumerate(np.maximum(duel.leads, 0)):
        worth, purses = duel.worth_to(player), duel.purses[player][:, None]
        shares = worth / worth.sum(1, keepdims=True).clip(1e-300)
        tops = 2 * shares * np.maximum(purses, duel.ratios[player] * duel.budgets[1 - player])
        tops = np.minimum(tops, duel.caps[player])
        masses = np.minimum(2 * purses / tops.sum(1, keepdims=True).clip(1e-300), 1) + 0 * tops
        bids.append(
            [
                Pieces(
                    np.array([m, 1 - m]),
                    np.array([origins, 0 * top]),
                    np.array([origins + top, 0 * top]),
                )
                for m, top in zip(masses, tops, strict=True)
            ]
        )
        highest = np.maximum(highest, tops.max(0))
    return Lotto(bids, highest, False, None)


def _auctions(stakes: Floats, chances: Floats, prices: Floats) -> tuple[Pieces, list[Pieces]]:
    """The equilibrium on each battlefield, where player 1 pays 1 a unit and player 2 ``prices``.

    Player 2 bids on consecutive intervals, the keenest outcome highest. Player 1 spreads just
    enough on each to leave that outcome indifferent, from the top down, until nothing is left.
    """
    need = np.maximum(chances * prices, 1e-100)
    order = np.argsort(-stakes / need[:, None], axis=0)
    need = need[order]
    part = np.clip((1 - np.cumsum(need, axis=0)) / need + 1, 0, 1)
    lengths = np.take_along_axis(stakes, order, axis=0) * part
    highs = np.cumsum(lengths[::-1], axis=0)[::-1]
    lows, zero = np.vstack([highs[1:], np.zeros_like(highs[0])]), np.zeros_like(highs[0])
    idle = np.maximum(1 - (need * part).sum(0), 0)
    first = Pieces(*map(np.vstack, ([need * part, idle], [lows, zero], [highs, zero])))
    ranks = np.argsort(order, axis=0)
    by_outcome = (np.take_along_axis(rows, ranks, axis=0) for rows in (part, lows, highs))
    return first, [
        Pieces(np.array([mass, 1 - mass]), np.array([low, zero]), np.array([high, zero]))
        for mass, low, high in zip(*by_outcome, strict=True)
    ]

"""A duel on a lattice of bids, in which each bid stands for a small range.

Amounts are counted in steps. A plan's bid j stands for a uniform bid from j - 1 to j + 1, unless it
is 0 or at its cap. The ranges of a plan are played together, along one or two segments that keep
the budget. So no bid can be beaten by a hair, and regret falls with the square of the step.

The ranges around odd bids cover the line without overlap, so odd bids are preferred. Even bids are
needed only to make a plan sum to the budget. A plan of even bids alone is played without ranges.

In place of 0, the poorer player bids a tiny amount. In the true game that wins an empty battlefield
at no cost, where the lattice would charge a whole step.
"""

import math
from fractions import Fraction

import numpy as np

from mixnash.blotto.methods.battle import Battle
from mixnash.blotto.proof.allocation import NUDGE
from mixnash.blotto.proof.duel import Duel
from mixnash.blotto.search.rounding import common_divisor, fitted
from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.core.jit import kernel
from mixnash.core.mixture import Mixture

_THREE_WAYS = np.array([[[-1, 0, 1], [0, 1, -1]], [[0, -1, 1], [1, 0, -1]]])
"""Two segments on which three numbers sum to 0, and each is uniform from -1 to 1."""


class BidLattice:
    """A grid of bids: single troops, or at least ``steps`` steps in the larger budget."""

    def __init__(self, battle: Battle[Duel], steps: int):
        self.game = game = battle.game
        duel = battle.contest
        budgets = [budget.amount for budget in duel.budgets]
        caps = [budget.caps or [budget.amount] * game.rules.fields for budget in duel.budgets]
        self.step = _step(max(budgets), [*budgets, *caps[0], *caps[1], *duel.leads[1]], steps)
        if game.rules.integer:
            self.step = Fraction(math.ceil(max(budgets) / steps) or 1)
        self.caps = np.array([[cap // self.step for cap in own] for own in caps], dtype=np.int64)
        self.budgets = np.minimum([budget // self.step for budget in budgets], self.caps.sum(1))
        leads = np.array([[lead / self.step for lead in own] for own in duel.leads], dtype=float)
        shifts = np.rint(leads).astype(np.int64)
        strict = np.where(shifts == leads, [[e.strict] for e in duel.edges[0]], shifts < leads)
        self.spreads = not game.rules.integer
        self.poorer = [self.spreads * ((a < b) - (a > b)) for a, b in (budgets, budgets[::-1])]
        """1 for the player with the smaller budget, and -1 for the other."""
        self.edges = (shifts, strict, self.poorer[0]), (-shifts, ~strict, self.poorer[1])
        """For each player, the last three arguments of ``bin_gains``."""

    def spreading(self, player: int, plans: Floats) -> Bools:
        """Which bids stand for ranges. A plan needs at least two, so as to keep the budget."""
        inside = (plans > 0) & (plans < self.caps[player]) & self.spreads
        odd = (inside & (plans % 2 == 1)).any(-1, keepdims=True)
        spread: Bools = inside & odd & (inside.sum(-1, keepdims=True) > 1)
        return spread

    def bins(self, player: int, plans: Floats) -> Ints:
        """Return each bid's bin: 2 j for exactly the bid j, and 2 j + 1 for the range around it."""
        return 2 * plans.astype(np.int64) + self.spreading(player, plans)

    def nearest(self, player: int, actions: Floats) -> Floats:
        """Round plans that are given in money to playable plans on the grid."""
        return fitted(actions / float(self.step), self.caps[player], self.budgets[player], True)

    def played(self, player: int, mixture: Mixture) -> Mixture:
        """Convert a mixture of plans on the grid into a mixture of plans in money."""
        plans, spread = mixture.points, self.spreading(player, mixture.points)
        # Ranges run up and down by turns. Of an odd number, the first three go three ways.
        turn, odd = spread.cumsum(1) - 1, spread.sum(1) % 2 == 1
        moves = np.multiply.outer([[-1, 1]] * 2, spread * (-1) ** (turn % 2))
        moves = np.where(spread & (turn < 3) & odd[:, None], _THREE_WAYS[:, :, turn % 3], moves)
        ends = np.concatenate([plans + moves[0], (plans + moves[1])[:, odd]], axis=1)
        weights = mixture.weights / (1 + odd)
        bids = np.vstack([plans, plans[odd]])
        points, far_ends = (self._in_money(player, side, bids) for side in ends)
        return Mixture(np.append(weights, weights[odd]), points, far_ends if spread.any() else None)

    def _in_money(self, player: int, ends: Floats, bids: Floats) -> Floats:
        space, budget = self.game.spaces[player], self.game.rules.budgets[player]
        money = np.where(bids == self.caps[player], space.upper, ends * float(self.step))
        money[bids == 0] = NUDGE * budget * (self.poorer[player] > 0)
        return fitted(money, space.upper, budget, space.integer)


def _step(largest: Fraction, amounts: list[Fraction], steps: int) -> Fraction:
    """Choose the grid's step. If it can, it divides every amount an even number of times."""
    divisor = common_divisor(amounts)
    if not largest:
        return Fraction(1)
    if divisor * steps < largest:
        return largest / steps
    return divisor / (2 * math.ceil(divisor * steps / largest / 2))


@kernel
def bin_gains(masses: Floats, starts: Ints, shifts: Ints, strict: Bools, poorer: int) -> Floats:
    """The share of the rival's mass that each bin beats, counting a draw as half.

    Both players' bins on battlefield q begin at ``starts[q]``. ``shifts`` and ``strict`` are the
    two edges on each battlefield, and ``poorer`` says who wins where both bid nothing.
    """
    gains, pad = np.zeros(len(masses)), 3
    for q in range(len(starts) - 1):
        rival, own = masses[starts[q] : starts[q + 1]], gains[starts[q] : starts[q + 1]]
        size = len(rival) // 2
        # The rival's distribution function just below and just above the bid k, at k + pad.
        below, above = np.zeros(size + 3 * pad), np.zeros(size + 3 * pad)
        total = earlier = 0.0
        for k in range(size):
            total += (earlier + rival[2 * k + 1]) / 2
            below[k + pad], earlier = total, rival[2 * k + 1]
            above[k + pad] = total = total + rival[2 * k]
        below[size + pad :] = above[size + pad :] = total + earlier / 2
        alike = shifts[0, q] == shifts[1, q]
        for edge in range(1 if alike else 2):
            tie = 1 - (strict[0, q] + strict[1, q]) / 2 if alike else 1.0 - strict[edge, q]
            part = 1.0 if alike else 0.5
            for j in range(size):
                at = min(max(j - shifts[edge, q] + pad, 1), size + 2 * pad)
                low, high = below[at], above[at]
                level = 1.0 if poorer > 0 and j == 0 else 0.0 if poorer < 0 and at == pad else tie
                own[2 * j] += part * (low + level * (high - low))
                own[2 * j + 1] += part * (above[at - 1] + low + high + below[at + 1]) / 4
    return gains

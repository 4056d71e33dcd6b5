"""A lottery contest of two players, in which the war goes to whoever wins more value.

Against one plan, the payoff F is linear in each battlefield's chance p_q = x_q / (x_q + y_q), and
rises with it. A pass over a decision diagram (tally.py) gives F and its slopes. F is not concave in
the bids, so a bound comes from branch and bound over boxes of bids. A box gets the lower of:

1. The payoff of its upper corner.
2. From its centre c, with d_q the most that p_q differs from there,

       F(x) <= F(c) + sum_q dF/dp_q(c) p_q'(c) (x_q - c_q) + 2 sum_(q < r) d_q d_r.

   Each p_q is concave, so it lies below its tangent. F lies in [-1, 1] and rises, so its mixed
   second derivatives are at most 2 in size, and the others are 0. The linear part is maximised
   over the plans in the box, through a price of the budget.
"""

from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mixnash.blotto.proof.contest import whole_numbers
from mixnash.blotto.proof.lottery import Lottery
from mixnash.blotto.proof.majority import MOST_FIELDS, REACH
from mixnash.blotto.proof.tally import DRAW, LOSS, WIN, Diagram
from mixnash.blotto.rules import BlottoRules
from mixnash.core.arrays import Floats, Ints
from mixnash.core.jit import kernel
from mixnash.core.mixture import Profile
from mixnash.core.overdue import poll
from mixnash.core.rationals import UNIT_ROUNDOFF
from mixnash.core.response import Effort, Response

PROOF_WORK, BOX_WORK = 4e8, 60
"""The diagram nodes that a proof may visit, and the nodes charged per box and battlefield."""

BATCH_WORK, FEWEST_BOXES = 4e6, 64
"""The best boxes are cut in batches: as many as BATCH_WORK allows, and at least FEWEST_BOXES."""

MOST_BOXES = 400_000
"""The proof stops once this many boxes are open."""

CLOSE = 1e-12
"""A box whose bound is this close to the best plan is not cut, whatever the tolerance."""


class Wars(NamedTuple):
    """The rival's plans that a player may meet, each with its outcome and its probability.

    One game against one such plan is called a *war*, to set it apart from a single battlefield.
    """

    plans: Floats
    outcomes: Ints
    chances: Floats
    unopposed: float
    """The player's share of a battlefield on which nobody bids."""


class MajorityLottery(Lottery):
    """Payoffs and bounds. A subclass adds the search for good plans, on which no bound rests."""

    def __init__(self, rules: BlottoRules):
        super().__init__(rules)
        self.diagram = Diagram.of(rules)

    @abstractmethod
    def search(self, player: int, wars: Wars, effort: Effort) -> Floats:
        """Return good playable plans, (k, fields), with the best one first."""

    def payoffs(self, profile: Profile) -> Floats:
        first = self.shrunk(profile)[0][0]
        value = first.weights @ self.earnings(first.points, self.wars(0, 0, profile))[0]
        return np.array([value, 0.0 - value])

    def payoff_table(self, actions: Sequence[Floats], states: Sequence[Ints]) -> Floats:
        pairs = zip(actions[1][:, None], states[1][:, None], strict=True)
        singly = (Wars(plan, s, self.chances[s], self._ties()[0]) for plan, s in pairs)
        first = np.column_stack([self.earnings(actions[0], wars)[0] for wars in singly])
        return np.array([first, 0.0 - first])

    def marginal_worth(self, bids: Floats) -> Floats:
        """Value each battlefield by the chance that it decides who wins the majority."""
        pivots, ones = [], np.ones(1)
        for outcome, (mine, theirs) in enumerate(bids.swapaxes(0, 1)):
            wars = Wars(theirs[None].copy(), np.array([outcome]), ones, self._ties()[0])
            slopes = self.earnings(mine[None].copy(), wars)[1][0]
            pivots.append(slopes * (mine + theirs) ** 2 / np.where(theirs > 0, theirs, 1))
        return np.array([pivots, pivots])

    def wars(self, player: int, state: int, profile: Profile) -> Wars:
        """Return the rival's plans that ``player`` may meet in ``state``."""
        rivals = self.shrunk(self.known_to(player, state, profile))[1 - player]
        outcomes = np.repeat([state] if player else range(len(rivals)), list(map(len, rivals)))
        chances = np.concatenate([mixture.weights for mixture in rivals])
        chances *= 1 if player else self.chances[outcomes]
        plans = np.vstack([mixture.points for mixture in rivals])
        return Wars(plans, outcomes, chances, self._ties()[player])

    def earnings(self, plans: Floats, wars: Wars) -> tuple[Floats, Floats]:
        """Each plan's payoff, and its slopes in the bids."""
        poll()
        return _expand(plans, plans, plans, *wars, *self.diagram)[:2]

    def work(self, wars: Wars) -> int:
        """Return the number of diagram nodes that are visited to score one plan."""
        return int(np.diff(self.diagram.starts)[wars.outcomes].sum())

    def best_response(self, player: int, state: int, profile: Profile, effort: Effort) -> Response:
        return self.proposals(player, state, profile, effort)[0]

    def proposals(
        self, player: int, state: int, profile: Profile, effort: Effort
    ) -> tuple[Response, Floats]:
        wars = self.wars(player, state, profile)
        plans = self.search(player, wars, effort._replace(seed=0) if effort.prove else effort)
        response = Response(plans[0], float(self.earnings(plans[:1], wars)[0][0]))
        if effort.prove and self.rules.fields <= MOST_FIELDS and not self.underflows(profile):
            response = self._proven(self.rules.budgets[player], wars, response, effort)
        return response, np.vstack([response.action, plans])

    def _proven(self, budget: float, wars: Wars, best: Response, effort: Effort) -> Response:
        """Run branch and bound from the plan ``best``. The tolerance decides only when to stop."""
        fields = self.rules.fields
        cost = 3 * self.work(wars) + BOX_WORK * fields
        batch, left = max(int(BATCH_WORK / cost), FEWEST_BOXES), PROOF_WORK
        new = np.array([[np.zeros(fields), np.full(fields, float(budget))]])
        boxes, bounds, settled = new[:0], np.empty(0), -1.0
        while True:
            new = self._tightened(new, budget)
            limits = self._bounds(new, budget, wars)
            plans = self._inside(new[limits >= min(best.payoff, limits.max())], budget)
            if (earned := self.earnings(plans, wars)[0]).max() > best.payoff:
                best = Response(plans[earned.argmax()], float(earned.max()))
            boxes, bounds = np.concatenate([boxes, new]), np.append(bounds, limits)
            kept = (bounds > best.payoff + CLOSE) & (boxes[:, 0] < boxes[:, 1]).any(1)
            settled = max(settled, best.payoff, bounds[~kept].max(initial=-1))
            boxes, bounds, left = boxes[kept], bounds[kept], left - len(new) * cost
            gap = bounds.max(initial=settled) - best.payoff
            done = gap <= effort.tolerance or not 0 < len(boxes) < MOST_BOXES
            if done or left < 0 or effort.stop():
                within = gap <= max(effort.tolerance, REACH)
                return best._replace(bound=float(bounds.max(initial=settled)) if within else None)
            chosen = np.zeros(len(bounds), dtype=np.bool_)
            chosen[np.argpartition(-bounds, min(batch, len(bounds)) - 1)[:batch]] = True
            new, boxes, bounds = self._halves(boxes[chosen], wars), boxes[~chosen], bounds[~chosen]

    def _tightened(self, boxes: Floats, budget: float) -> Floats:
        """Shrink each box to the bids of the plans in it that spend exactly the budget."""
        low, high = boxes[:, 0], boxes[:, 1]
        error = 0 if self.rules.integer else 4 * self.rules.fields**2 * UNIT_ROUNDOFF * budget
        high = np.clip(low + (budget + error - low.sum(1, keepdims=True)), low, high)
        low = np.clip(high - (high.sum(1, keepdims=True) + error - budget), low, high)
        return np.stack([low, high], axis=1)

    def _bounds(self, boxes: Floats, budget: float, wars: Wars) -> Floats:
        """Return each box's bound: the lower of the two that the top of this file describes."""
        low, high = boxes[:, 0].copy(), boxes[:, 1].copy()
        centre = (low + high) / 2
        value, slopes, remainder = _expand(low, centre, high, *wars, *self.diagram)
        # Any price of the budget gives a bound, and the best price is one of the slopes.
        error = 8 * self.rules.fields * UNIT_ROUNDOFF
        spare = budget - centre.sum(1) + error * budget * (low < high).any(1)
        reach = np.maximum(high - centre, centre - low)[:, None]
        linear = (np.abs(slopes[:, None] - slopes[..., None]) * reach).sum(2)
        linear = (linear + slopes * spare[:, None]).min(1)
        corner = self.earnings(high, wars)[0]
        return np.asarray(np.fmin(corner, value + linear + remainder))

    def _inside(self, boxes: Floats, budget: float) -> Floats:
        """Return a plan on the diagonal of each box that spends the budget."""
        low, widths = boxes[:, 0], boxes[:, 1] - boxes[:, 0]
        along = (budget - low.sum(1)) / np.where(widths.any(1), widths.sum(1), 1)
        plans = low + widths * np.clip(along, 0, 1)[:, None]
        plans *= (budget / np.where(plans.any(1), plans.sum(1), 1))[:, None]
        return whole_numbers(plans, budget) if self.rules.integer else plans

    def _halves(self, boxes: Floats, wars: Wars) -> Floats:
        """Halve each box along the battlefield on which its chance of winning varies most."""
        low, high, typical = boxes[:, 0], boxes[:, 1], wars.chances @ wars.plans
        least = np.maximum(typical, high.sum(1, keepdims=True) / self.rules.fields)
        spans = (high - low) / (high + least)
        rows, cut = np.arange(len(boxes)), spans.argmax(1)
        middle = (low[rows, cut] + high[rows, cut]) / 2
        lower, upper = boxes.copy(), boxes.copy()
        lower[rows, 1, cut] = np.floor(middle) if self.rules.integer else middle
        upper[rows, 0, cut] = lower[rows, 1, cut] + self.rules.integer
        return np.concatenate([lower, upper])


@kernel
def _expand(
    lows: Floats,
    centres: Floats,
    highs: Floats,
    plans: Floats,
    outcomes: Ints,
    chances: Floats,
    unopposed: float,
    fields: Ints,
    children: Ints,
    starts: Ints,
) -> tuple[Floats, Floats, Floats]:
    """Return each box's payoff and slopes at its centre, and a bound on the remainder."""
    count, size = centres.shape
    payoffs, slopes, remainders = np.zeros(count), np.zeros((count, size)), np.zeros(count)
    value, reached = np.empty(len(fields)), np.zeros(len(fields))
    odds, pivots = np.empty((size, 3)), np.empty(size)
    value[LOSS], value[DRAW], value[WIN] = -1.0, 0.0, 1.0
    for k in range(count):
        for j in range(len(plans)):
            moved = 0.0
            for q in range(size):
                x, y, pivots[q] = centres[k, q], plans[j, q], 0.0
                if x + y > 0:
                    odds[q, LOSS], odds[q, DRAW], odds[q, WIN] = y / (x + y), 0.0, x / (x + y)
                else:
                    odds[q, LOSS], odds[q, DRAW] = unopposed == 0, unopposed == 0.5
                    odds[q, WIN] = unopposed == 1
                if y > 0:  # Against a bid of 0, no bid does better than the centre.
                    above = odds[q, LOSS] - y / (highs[k, q] + y)
                    differs = max(y / (lows[k, q] + y) - odds[q, LOSS], above)
                    remainders[k] += 2 * chances[j] * moved * differs
                    moved += differs
            first, root = starts[outcomes[j]], starts[outcomes[j] + 1] - 1
            for node in range(first, root + 1):
                value[node] = reached[node] = 0.0
                for end in range(3):
                    value[node] += odds[fields[node], end] * value[children[node, end]]
            reached[root] = 1.0
            for node in range(root, first - 1, -1):
                swing = value[children[node, WIN]] - value[children[node, LOSS]]
                pivots[fields[node]] += reached[node] * swing
                for end in range(3):
                    reached[children[node, end]] += reached[node] * odds[fields[node], end]
            payoffs[k] += chances[j] * value[root]
            for q in range(size):
                if plans[j, q] > 0:
                    slopes[k, q] += (
                        chances[j] * pivots[q] * odds[q, LOSS] / (centres[k, q] + plans[j, q])
                    )
    return payoffs, slopes, remainders

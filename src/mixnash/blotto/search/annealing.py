"""The search for plans that win most wars: simulated annealing, two battlefields at a time.

A move lists how the score changes as troops pass from one battlefield to another, and picks any of
the divisions that lose no more than a random allowance. No certificate rests on this.
"""

from collections.abc import Callable

import numpy as np

from mixnash.blotto.proof.allocation import as_action, within_caps
from mixnash.blotto.proof.hurdles import ONE, Hurdles, results
from mixnash.blotto.proof.majority import MOST_FIELDS, MajorityDuel, RivalPlans
from mixnash.core.arrays import Floats, Ints
from mixnash.core.jit import kernel
from mixnash.core.mixture import Profile
from mixnash.core.overdue import poll
from mixnash.core.response import Effort, Response

QUICK, HARD = (24, 12), (160, 150)
"""The number of chains, and the moves that each makes for each battlefield: in a quick search, and
in one before a proof."""

QUICK_WORK, HARD_WORK = 4e6, 2.5e8
"""The limits on chains times moves times the rival's plans. A larger search gets fewer chains and
fewer moves, by the same factor."""

COOLING = (0.0, 0.75, 1.0), (0.06, 3e-3, 1e-4)
"""The cooling schedule: shares of a chain's length, and the mean loss of payoff that a move may
accept there. A chain explores while it is warm, and only climbs in the last quarter."""

MOST_GIVEN_UP = 0.5
"""A starting plan leaves at most this share of the battlefields empty, or it cannot win a
majority."""

IN_USE = 32
"""How many of the player's own plans are drawn as starts. The best of them likely earns at least as
much as the mixture."""

NARROWEST = 0.02
"""A move's reach is drawn between this share of the two bids' sum and all of it."""


class AnnealedMajority(MajorityDuel):
    """A two-player game for the majority, whose good plans are found by simulated annealing."""

    def proposals(
        self, player: int, state: int, profile: Profile, effort: Effort
    ) -> tuple[Response, Floats]:
        """The best response found, and other good actions.

        On many battlefields, annealing may not even find a plan as good as those in use. So in
        games too large for a proof, one more chain climbs from the best of some plans in use.
        """
        reply, actions = super().proposals(player, state, profile, effort)
        if self.rules.fields <= MOST_FIELDS:
            return reply, actions
        rng, rival = np.random.default_rng(0), self.rival_plans(player, state, profile, -1)
        shares = profile[player][state].sample(IN_USE, rng) / (self.rules.budgets[player] or 1)
        plans = self.starting_plans(player, shares, rng)
        best = plans[[(results(plans, *rival[:3]) @ rival.chances).argmax()]]
        best = self.annealed(player, rival, best, np.zeros(4 * self.rules.fields), rng, effort.stop)
        payoff = float(results(best, *rival[:3])[0] @ rival.chances)
        climbed = Response(as_action(best[0], self.budgets[player]), payoff)
        return max(reply, climbed, key=lambda each: each.payoff), actions

    def search(self, player: int, rival: RivalPlans, effort: Effort) -> Ints:
        rng, fields = np.random.default_rng(effort.seed), self.rules.fields
        chains, sweeps = HARD if effort.prove else QUICK
        most = HARD_WORK if effort.prove else QUICK_WORK
        thinning = min(most / (chains * sweeps * fields * len(rival.chances)), 1) ** 0.5
        chains, moves = int(thinning * chains) + 2, int(thinning * sweeps * fields) + 2
        # Half begin anywhere, and half near the rival's plans.
        shares = rng.dirichlet(np.full(fields, 0.7), chains)
        copied = rival.needs[0].T[rng.choice(len(rival.chances), chains // 2, p=rival.chances)]
        # With many battlefields, a plan wins by giving some up and outbidding on the rest.
        fought = rng.random(copied.shape) > MOST_GIVEN_UP * rng.random((len(copied), 1))
        shares[: chains // 2] = np.maximum(copied, 0) * fought + 1e-9
        plans = self.starting_plans(player, shares / shares.sum(1, keepdims=True), rng)
        heats = np.exp(np.interp(np.linspace(0, 1, moves), COOLING[0], np.log(COOLING[1])))
        return self.annealed(player, rival, plans, heats, rng, effort.stop, best=True)

    def starting_plans(self, player: int, shares: Floats, rng: np.random.Generator) -> Ints:
        """Return playable plans, in ticks, that divide the budget in about these shares."""
        budget = self.budgets[player]
        counts = shares * (1 - 1e-9) * (budget.spendable // budget.increment)
        rows = (counts.astype(np.int64) * budget.increment).tolist()
        return np.array([within_caps(row, int(rng.integers(len(row))), budget) for row in rows])

    def annealed(
        self,
        player: int,
        rival: RivalPlans,
        plans: Ints,
        heats: Floats,
        rng: np.random.Generator,
        stop: Callable[[], bool],
        widest: float = 1.0,
        best: bool = False,
    ) -> Ints:
        """Anneal each plan, in ticks, with one move for each of the ``heats``.

        Returns where each chain ends, or with ``best`` the best plan that it visited.
        """
        unit = self.budgets[player].increment
        caps, plans = self.budgets[player].playable_caps // unit, plans // unit
        hurdles = Hurdles.of(-(-rival.needs // unit), *rival[1:], caps)
        for plan in plans if len(caps) > 1 else ():
            poll()
            plan[:] = _anneal(*hurdles, caps, plan, heats * ONE, widest, best, rng)
            if stop():
                break
        return plans * unit


@kernel
def _anneal(
    starts: Ints,
    heights: Ints,
    rivals: Ints,
    values: Ints,
    first_leads: Ints,
    weights: Ints,
    caps: Ints,
    plan: Ints,
    heats: Floats,
    widest: float,
    keep_best: bool,
    rng: np.random.Generator,
) -> Ints:
    leads, crossed, fields = first_leads.copy(), starts[:-1].copy(), len(plan)
    bids, scores = np.empty(len(heights) + 2, np.int64), np.empty(len(heights) + 2, np.int64)

    def bid_on(q: int, bid: int) -> int:
        """Move one bid, and return the change of the score."""
        change, k = 0, crossed[q]
        while k < starts[q + 1] and heights[k] <= bid:
            lead = leads[rivals[k]]
            leads[rivals[k]] = after = lead + values[k]
            change += weights[rivals[k]] * ((after > 0) - (after < 0) - (lead > 0) + (lead < 0))
            k += 1
        while k > starts[q] and heights[k - 1] > bid:
            k -= 1
            lead = leads[rivals[k]]
            leads[rivals[k]] = after = lead - values[k]
            change += weights[rivals[k]] * ((after > 0) - (after < 0) - (lead > 0) + (lead < 0))
        crossed[q] = k
        return change

    score = highest = 0
    for q in range(fields):
        bid_on(q, plan[q])
    best = plan.copy()
    for move, heat in enumerate(heats):
        a = move % fields
        b = (a + 1 + int(rng.random() * (fields - 1))) % fields
        both = plan[a] + plan[b]
        floor = score - int(min(heat * rng.standard_exponential(), 2.0 * ONE))
        reach = int(both * widest * NARROWEST ** rng.random()) + 1
        bid, last = max(plan[a] - reach, both - caps[b], 0), min(plan[a] + reach, caps[a], both)
        # From ``bids[k]`` up to the next, the bid on a scores ``scores[k]``.
        count = allowed = top = 0
        while bid <= last:
            score += bid_on(a, bid) + bid_on(b, both - bid)
            bids[count], scores[count] = bid, score
            top = count if score > scores[top] else top
            count, allowed, bid = count + 1, allowed + (score >= floor), last + 1
            if crossed[a] < starts[a + 1]:
                bid = min(bid, heights[crossed[a]])
            if crossed[b] > starts[b]:
                bid = min(bid, both - heights[crossed[b] - 1] + 1)
        bids[count], pick, k = last + 1, int(rng.random() * allowed), -1
        while pick >= 0:
            k += 1
            pick -= scores[k] >= floor
        if scores[top] > highest:
            highest, best = scores[top], plan.copy()
            best[a] = (bids[top] + bids[top + 1] - 1) // 2
            best[b] = both - best[a]
        plan[a] = bids[k] + int(rng.random() * (bids[k + 1] - bids[k]))
        plan[b] = both - plan[a]
        score += bid_on(a, plan[a]) + bid_on(b, plan[b])
    return best if keep_best else plan

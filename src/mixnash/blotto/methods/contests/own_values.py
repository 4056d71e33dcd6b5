"""The population (population.py) for a duel in which the players have values of their own.

Such a game is not zero-sum, so no single LP solves it. But each battlefield is like an all-pay
auction, which gives a first guess (auctions.py). The plans lie on a lattice (lattice.py), their
weights are learned against a friction (damping.py), and new ones come from a Metropolis sampler.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from mixnash.blotto.methods.battle import Battle
from mixnash.blotto.methods.contests.auctions import auction_bids, dealt_out
from mixnash.blotto.methods.contests.damping import Damping
from mixnash.blotto.methods.contests.lattice import BidLattice, bin_gains
from mixnash.blotto.methods.contests.pool import (
    agents_of,
    as_profile,
    assessed,
    first_plans,
    mixture_of,
)
from mixnash.blotto.methods.contests.population import (
    FIRST_PLANS,
    Examined,
    Population,
    Sampler,
    Schedule,
    multiplicative_weights,
)
from mixnash.blotto.proof.duel import Duel
from mixnash.blotto.search.rounding import fitted
from mixnash.core.arrays import Floats, Ints
from mixnash.core.jit import kernel
from mixnash.core.mixture import Profile, size_of
from mixnash.core.regret import Responses, assess
from mixnash.methods.run import Iterate, Run

SCHEDULE = Schedule(temperature=2.5, first_steps=80, step_growth=1.15, most_steps=2000)
"""For payoffs in units of each agent's best battlefield."""

LATTICE_STEPS, STEPS_PER_FIELD = 3000, 100
"""The larger budget has at least so many steps of the lattice: in all, and for each battlefield.
The lattice adds a regret of about what one step of budget is worth."""

FULL_DETAIL, LEAST_DETAIL = 2e-3, 0.03
"""A target above FULL_DETAIL of the scale gets fewer steps and plans in proportion, but never less
than the share LEAST_DETAIL of them."""

MOST_BINS = 2_000_000
"""The limit on steps times battlefields times agents; a larger game gets a coarser lattice."""

FEWEST_PLANS, MOST_PLANS, MOST_BIDS = 8, 10_000, 600_000
"""The limits on each agent's plans, and on the bids in all plans together."""

GOOD_GUESS = 0.03
"""Learning goes on from General Lotto if its epsilon is below this share of the scale."""

PLANS_PER_BIN = 10
"""A game with few possible bids needs no more than so many plans for each of them."""

PROOF_SLACK = 8
"""A round's regrets may be too high by (best epsilon) / PROOF_SLACK, which shortens the proof."""

SWEEPS = 20
"""How often the Metropolis sampler tries a transfer on each battlefield."""

HOTTEST, COOLEST = 3.0, 0.5
"""The samplers' temperatures, as multiples of the weights': some explore, and some climb."""

FRESH_STARTS, SURPLUS = 0.1, 1.3
"""The share of the samplers that start at the best response, and as many again at random; and how
many run for each plan that is needed, since some end alike."""

EVEN_PENALTY, CROWDED_PENALTY = 2.0, 1.0
"""What samplers take off the logit of an even bid (lattice.py), and of a bid for each of the first
two plans that already make it. This fills gaps, which a rival would exploit."""


def own_values(run: Run, battle: Battle[Duel]) -> Iterator[Iterate]:
    if not battle.game.scale:
        return iter([assessed(run, run.iteration, run.first_profile())])
    return multiplicative_weights(run, LatticePopulation(run, battle))


class LatticePopulation(Population):
    """Its plans are counted in steps of the lattice."""

    def __init__(self, run: Run, battle: Battle[Duel]):
        game, target = battle.game, run.target
        self.game, self.players = game, [player for player, _ in agents_of(game)]
        slots = len(self.players) * game.rules.fields
        detail = float(np.clip(FULL_DETAIL * game.scale / target, LEAST_DETAIL, 1)) if target else 1
        steps = int(max(detail * LATTICE_STEPS, detail**0.5 * STEPS_PER_FIELD * game.rules.fields))
        self.lattice = lattice = BidLattice(battle, min(steps, MOST_BINS // slots + 2))
        worth = np.vstack([game.chances @ game.own_worth[0], game.own_worth[1]])
        units = np.where(worth.any(1), worth.max(1), 1)
        self.stakes, self.worth = game.stakes / units[0], worth[1:] / units[1:, None]
        useful = PLANS_PER_BIN * int(lattice.caps.sum(1).max())
        most = max(min(int(detail * MOST_PLANS), MOST_BIDS // slots, useful), FEWEST_PLANS)
        super().__init__(run, SCHEDULE, most)

    def begin(self) -> Iterator[Iterate]:
        """From General Lotto if that is a good guess, and else from a few random plans."""
        run, rng = self.run, self.run.rng(self.run.iteration)
        yield (given := assessed(run, run.iteration, run.first_profile()))
        self.fill(self._auction_plans(rng))
        yield (guess := assessed(run, run.iteration + 1, self.profile()))
        self.guessed = guess.assessment.epsilon
        if self.guessed > min(GOOD_GUESS * self.game.scale, given.assessment.epsilon):
            plans = first_plans(self.game, min(FIRST_PLANS, self.most), rng, run.start)
            self.fill(np.array([*map(self.lattice.nearest, self.players, plans)]))

    def examine(self, t: int, least: float) -> Examined:
        """By a proof. With a dominant battlefield, a cheap search misses the best responses."""
        run, profile = self.run, self.game.tidy(self.profile())
        tolerance = max(min(least, self.guessed), run.target) / PROOF_SLACK
        found = assess(self.game, profile, run.proof(0)._replace(tolerance=tolerance))
        return Examined.of(Iterate(t, found, lambda: profile, size=size_of(profile)))

    def _auction_plans(self, rng: np.random.Generator) -> Floats:
        """A full population from General Lotto. Player 1 meets player 2's average values there."""
        game, lattice, plans = self.game, self.lattice, []
        averages = game.chances @ game.own_worth
        for player, state in agents_of(game):
            worth = np.array([averages[0], game.own_worth[1, state] if player else averages[1]])
            bids = auction_bids(worth, lattice.budgets, self.most)[player]
            bids = np.where(bids > 0, bids // 2 * 2 + 1, 0) if lattice.spreads else np.rint(bids)
            caps = lattice.caps[player]
            plans.append(
                fitted(dealt_out(np.minimum(bids, caps), rng), caps, lattice.budgets[player])
            )
        return np.array(plans)

    def profile(self) -> Profile:
        mixtures = map(partial(mixture_of, negligible=self.negligible), self.weights, self.plans)
        return as_profile(self.game, map(self.lattice.played, self.players, mixtures))

    def payoff_function(self) -> Callable[[Floats], Floats]:
        bins, starts, gains = self._gain_function(self.plans.max((0, 1)))
        worth = np.vstack([self.stakes.sum(0), self.worth])
        damping = Damping(_masses(bins, self.weights, starts[-1]), starts, worth)

        def payoffs(weights: Floats) -> Floats:
            masses = _masses(bins, weights, starts[-1])
            return _sums(bins, gains(masses) - damping.charges(masses))

        return payoffs

    def sampler(self, responses: Responses, rng: np.random.Generator) -> Sampler:
        replies = [reply.action for own in responses for reply in own]
        bins, starts, gains = self._gain_function(self.lattice.caps.max(0))
        masses = _masses(bins, self.weights, starts[-1])
        return partial(self._samples, gains(masses), replies, rng)

    def _gain_function(self, highest: Floats) -> tuple[Ints, Ints, Callable[[Floats], Floats]]:
        """The bin of each bid, the first bin of each battlefield, and what bins gain from masses.

        The bins hold the bids up to ``highest``.
        """
        sizes, edges = 2 * highest.astype(np.int64) + 2, self.lattice.edges
        starts = np.append(0, np.cumsum(sizes))
        bins = np.array([*map(self.lattice.bins, self.players, self.plans)]) + starts[:-1]
        stakes, worth = (np.repeat(each, sizes, axis=1) for each in (self.stakes, self.worth))

        def gains(masses: Floats) -> Floats:
            first = bin_gains((stakes * masses[1:]).sum(0), starts, *edges[0])
            return np.vstack([first, worth * bin_gains(masses[0], starts, *edges[1])])

        return bins.astype(np.uint32), starts, gains

    def _samples(
        self,
        gains: Floats,
        replies: list[Floats],
        rng: np.random.Generator,
        agent: int,
        kept: Floats,
        count: int,
    ) -> Floats:
        lattice, player = self.lattice, self.players[agent]
        sizes = lattice.caps.max(0) + 1
        starts = np.append(0, np.cumsum(sizes))
        bids = np.arange(starts[-1]) - np.repeat(starts[:-1], sizes)
        spread = (bids > 0) & (bids < np.repeat(lattice.caps[player], sizes)) & lattice.spreads
        logits = np.where(spread, gains[agent, 1::2], gains[agent, ::2]) / (
            HOTTEST * self.temperature
        )
        made = np.bincount((kept + starts[:-1]).astype(np.int64).ravel(), minlength=len(bids))
        logits -= EVEN_PENALTY * (spread & (bids % 2 == 0)) + CROWDED_PENALTY * np.minimum(made, 2)

        fresh = int(FRESH_STARTS * count) + 1
        anywhere = rng.dirichlet(np.full(len(sizes), 0.5), fresh) * self.game.rules.budgets[player]
        others = lattice.nearest(player, np.vstack([np.tile(replies[agent], (fresh, 1)), anywhere]))
        plans = np.vstack([others, self.draw(agent, int(SURPLUS * count), rng)]).astype(np.int64)
        heats = (COOLEST / HOTTEST) ** rng.random(len(plans) - 1)
        _metropolis(plans[1:], logits, starts, lattice.caps[player], heats, rng)
        return plans.astype(np.float64)


@kernel
def _masses(bins: Ints, weights: Floats, size: int) -> Floats:
    masses = np.zeros((len(bins), size))
    for agent in range(len(bins)):
        for k in range(bins.shape[1]):
            for q in range(bins.shape[2]):
                masses[agent, bins[agent, k, q]] += weights[agent, k]
    return masses


@kernel
def _sums(bins: Ints, gains: Floats) -> Floats:
    sums = np.empty(bins.shape[:2])
    for agent in range(len(bins)):
        for k in range(bins.shape[1]):
            total = 0.0
            for q in range(bins.shape[2]):
                total += gains[agent, bins[agent, k, q]]
            sums[agent, k] = total
    return sums


@kernel
def _metropolis(
    plans: Ints, logits: Floats, starts: Ints, caps: Ints, heats: Floats, rng: np.random.Generator
) -> None:
    """Improve the plans in place by Metropolis steps, which move troops between battlefields."""
    fields = plans.shape[1]
    for k, plan in enumerate(plans):
        for move in range(SWEEPS * fields if fields > 1 else 0):
            a = move % fields
            b = (a + 1 + int(rng.random() * (fields - 1))) % fields
            both = plan[a] + plan[b]
            size = int((both + 1.0) ** rng.random())
            bid = plan[a] + (size if rng.random() < 0.5 else -size)
            bid = min(max(bid, both - caps[b], 0), caps[a], both)
            change = logits[starts[a] + bid] + logits[starts[b] + both - bid]
            change -= logits[starts[a] + plan[a]] + logits[starts[b] + plan[b]]
            if change > -heats[k] * rng.standard_exponential():
                plan[a], plan[b] = bid, both - bid

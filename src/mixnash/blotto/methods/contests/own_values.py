"""Duels in which the players have values of their own, by multiplicative weights on a lattice.

Such a game is not zero-sum, so no LP solves it. But on each battlefield it is an all-pay auction,
which gives a first guess (auctions.py). Each agent keeps a population of plans on a lattice
(lattice.py), whose weights are learned (weights.py) against a friction (damping.py). Between rounds
the lightest plans make way for Metropolis samples from the logit response. The population grows,
and the temperature falls with it.

Nothing guarantees that this converges, so the driver's best so far matters.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import count

import numpy as np

from mixnash.blotto.methods.battle import Battle
from mixnash.blotto.methods.contests.auctions import auction_bids, dealt_out
from mixnash.blotto.methods.contests.damping import Damping
from mixnash.blotto.methods.contests.lattice import BidLattice, bin_gains
from mixnash.blotto.methods.contests.pool import agents_of, assessed, first_plans, mixture_of
from mixnash.blotto.methods.contests.weights import WeightedPlans
from mixnash.blotto.proof.duel import Duel
from mixnash.blotto.search.rounding import fitted
from mixnash.core.arrays import Floats, Ints
from mixnash.core.jit import kernel
from mixnash.core.mixture import Profile, size_of
from mixnash.core.regret import assess
from mixnash.methods.patience import Patience
from mixnash.methods.run import Iterate, Run

LATTICE_STEPS, STEPS_PER_FIELD = 3000, 100
"""In the larger budget, at least. The lattice costs a regret of about one step's worth."""

FULL_DETAIL, LEAST_DETAIL = 2e-3, 0.03
"""Above this target, as a share of the scale, steps and plans are fewer, down to a limit."""

MOST_BINS = 2_000_000
"""Steps times battlefields times agents; a larger game gets a coarser lattice."""

FEWEST_PLANS, FIRST_PLANS, MOST_PLANS, MOST_BIDS = 8, 300, 10_000, 600_000
"""Plans for each agent, and the bids in all plans together; large games get fewer plans."""

GOOD_GUESS = 0.03
"""Learning goes on from General Lotto if its epsilon is below this share of the scale."""

PLANS_PER_BIN = 10
"""A game with few whole-number bids needs no more plans than so many for each."""

FIRST_STEPS, STEP_GROWTH, MOST_STEPS = 80, 1.15, 2000
"""Updates of the weights in a round. The error of their average falls with their number."""

TEMPERATURE = 2.5
"""For payoffs in units of the best battlefield. It is divided by the plans."""

NEGLIGIBLE = 100
"""A profile omits plans whose weights sum to the temperature over this."""

PATIENCE = 15
"""The rounds that ``Patience`` waits at least; the method is random, so a few prove nothing."""

PROOF_SLACK = 8
"""A round is proven to within the lowest epsilon so far over this."""

SWEEPS = 20
"""How often the Metropolis sampler tries a transfer on each battlefield."""

HOTTEST, COOLEST = 3.0, 0.5
"""The samplers' temperatures, as multiples of the weights': some explore, and some climb."""

FRESH_STARTS, SURPLUS = 0.1, 1.3
"""The share of the samplers that start at the best response, and as many again at random; and how
many run for each plan that is needed, since some end alike."""

EVEN_PENALTY, CROWDED_PENALTY = 2.0, 1.0
"""Logits by which samplers avoid even bids, and each of the first two plans that make the same bid.
A bid that no plan makes is a gap, just after which a rival would bid."""


def own_values(run: Run, battle: Battle[Duel]) -> Iterator[Iterate]:
    """Each round, learn the weights, certify the result, and replace some plans."""
    game = battle.game
    yield (given := assessed(run, run.iteration, run.first_profile()))
    if not game.scale:
        return
    population, rng = _LatticePopulation(battle, run.target), run.rng(run.iteration)
    population.begin_with_auctions(rng)
    yield (guess := assessed(run, run.iteration + 1, population.profile()))
    if guess.assessment.epsilon > min(GOOD_GUESS * game.scale, given.assessment.epsilon):
        population.begin_at_random(rng, run.start)
    patience, steps = Patience(PATIENCE), float(FIRST_STEPS)
    for t in count(run.iteration + 2):
        population.learn(int(steps), run.stop)
        if run.stop():
            return
        least = min(patience.least, guess.assessment.epsilon)
        yield (iterate := _proven(run, t, population.profile(), least))
        if patience.exhausted(iterate.assessment.epsilon) or run.stop():
            return
        replies = [reply.action for each in iterate.assessment.responses for reply in each]
        population.renew(replies, run.rng(t))
        steps = min(STEP_GROWTH * steps, MOST_STEPS)


def _proven(run: Run, iteration: int, profile: Profile, least: float) -> Iterate:
    """With a dominant battlefield a cheap search misses the best replies, and bounds loosely."""
    profile = run.game.tidy(profile)
    effort = run.proof(0)._replace(tolerance=max(least, run.target) / PROOF_SLACK)
    return Iterate(
        iteration, assess(run.game, profile, effort), lambda: profile, size=size_of(profile)
    )


class _LatticePopulation:
    """Every agent's plans on the lattice, and what they gain against each other."""

    pool: WeightedPlans

    def __init__(self, battle: Battle[Duel], target: float):
        game = battle.game
        self.game, self.players = game, [player for player, _ in agents_of(game)]
        slots = len(self.players) * game.rules.fields
        detail = float(np.clip(FULL_DETAIL * game.scale / target, LEAST_DETAIL, 1)) if target else 1
        steps = int(max(detail * LATTICE_STEPS, detail**0.5 * STEPS_PER_FIELD * game.rules.fields))
        self.lattice = lattice = BidLattice(battle, min(steps, MOST_BINS // slots + 2))
        worth = np.vstack([game.chances @ game.own_worth[0], game.own_worth[1]])
        units = np.where(worth.any(1), worth.max(1), 1)
        self.stakes, self.worth = game.stakes / units[0], worth[1:] / units[1:, None]
        useful = PLANS_PER_BIN * int(lattice.caps.sum(1).max())
        self.most = max(min(int(detail * MOST_PLANS), MOST_BIDS // slots, useful), FEWEST_PLANS)

    def begin_at_random(self, rng: np.random.Generator, start: Profile | None) -> None:
        """With a few plans, which are quick to learn from."""
        plans = first_plans(self.game, min(FIRST_PLANS, self.most), rng, start)
        self.pool = WeightedPlans(
            np.array([*map(self.lattice.nearest, self.players, plans)]), self.most
        )

    def begin_with_auctions(self, rng: np.random.Generator) -> None:
        """With all the plans at once. Player 1 is taken to meet player 2's average values."""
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
        self.pool = WeightedPlans(np.array(plans), self.most)

    @property
    def temperature(self) -> float:
        return TEMPERATURE / max(len(self.pool), FIRST_PLANS)

    def profile(self) -> Profile:
        agents = zip(self.players, self.pool.weights, self.pool.plans, strict=True)
        first, *second = (
            self.lattice.played(player, mixture_of(weights, plans, self.temperature / NEGLIGIBLE))
            for player, weights, plans in agents
        )
        return (first,), tuple(second)

    def learn(self, steps: int, stop: Callable[[], bool]) -> None:
        bins, starts, gains = self._gain_function(self.pool.plans.max((0, 1)))
        worth = np.vstack([self.stakes.sum(0), self.worth])
        damping = Damping(_masses(bins, self.pool.weights, starts[-1]), starts, worth)

        def payoffs(weights: Floats) -> Floats:
            masses = _masses(bins, weights, starts[-1])
            return _sums(bins, gains(masses) - damping.charges(masses))

        self.pool.learn(payoffs, steps, self.temperature, stop)

    def renew(self, replies: list[Floats], rng: np.random.Generator) -> None:
        bins, starts, gains = self._gain_function(self.lattice.caps.max(0))
        masses = _masses(bins, self.pool.weights, starts[-1])
        self.pool.renew(partial(self._samples, gains(masses), replies, rng))

    def _gain_function(self, highest: Floats) -> tuple[Ints, Ints, Callable[[Floats], Floats]]:
        """For bids up to ``highest``: the plans' bins, each battlefield's first, and the gains."""
        sizes, edges = 2 * highest.astype(np.int64) + 2, self.lattice.edges
        starts = np.append(0, np.cumsum(sizes))
        bins = np.array([*map(self.lattice.bins, self.players, self.pool.plans)]) + starts[:-1]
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
        plans = np.vstack([others, self.pool.draw(agent, int(SURPLUS * count), rng)]).astype(
            np.int64
        )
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
    """In place, move troops between two battlefields. Transfers of every size are tried."""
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

"""Three or more players, by multiplicative weights over a changing population of plans.

Each player keeps many plans. Their weights follow optimistic multiplicative weights with a little
noise, which keeps them spread out and so hard to outbid. Between rounds the lightest plans give
way to mutations of the heavy ones. The population grows and the noise falls as rounds go by.
No method is sure to converge with three players, so the driver's best so far matters here.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import count

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.jit import kernel
from mixnash.core.mixture import Profile
from mixnash.games.blotto.family.contest import whole_numbers
from mixnash.games.blotto.family.crowd import Crowd
from mixnash.games.blotto.game import INFORMED, Blotto
from mixnash.solvers.contests.pool import assessed, mixture_of, settle, winnings
from mixnash.solvers.patience import Patience
from mixnash.solvers.run import Iterate, Run

NAME = "multiplicative-weights"

FIRST_PLANS, MOST_PLANS, GROWTH = 300, 10_000, 1.08
"""Plans for each player and state, and their growth in a round."""

FEW_PLANS = 40
"""With no more whole-number plans in play, double oracle can finish the job exactly."""

MOST_BIDS = 400_000
"""Plans times players, outcomes and battlefields; large games get fewer plans."""

STEPS, RATE = 300, 3.0
"""Updates of the weights in a round, and their size for payoffs of size 1."""

PULL, LAG = 0.03, 0.005
"""A slow anchor draws the weights back, and drifts after them. It damps cycles."""

NOISE = 6.0
"""The noise, times the number of plans."""

RENEWED, NEWCOMERS = 0.25, 0.025
"""The share of the plans that are replaced in a round, and the weight that the new ones get."""

SWEEPS = 8
"""How often a mutation tries a transfer on each battlefield."""


def multiplicative_weights(run: Run) -> Iterator[Iterate]:
    """Each round, weigh the plans, certify the result, and breed new plans."""
    game = run.game
    assert isinstance(game, Blotto)
    first = run.iteration
    if run.start:
        yield assessed(run, NAME, first, run.start)
        first += 1
    population, patience = Population(game, run.rng(first), run.start), Patience(100)
    for t in count(first):
        population.weigh(run.stop)
        if run.stop() and t > run.iteration:
            return
        profile = population.profile()
        iterate = assessed(run, NAME, t, profile, min(patience.least, game.scale) / 20)
        yield iterate
        few = game.rules.integer and max(len(m) for each in profile for m in each) <= FEW_PLANS
        if patience.exhausted(iterate.assessment.epsilon) or (few and t >= first + 20):
            return
        replies = [reply.action for each in iterate.assessment.responses for reply in each]
        population.breed(profile, replies, run.rng(t + 1), run.stop)


class Population:
    """Plans, (seats, plans, slots), and their weights. A seat is a player in a state."""

    def __init__(self, game: Blotto, rng: np.random.Generator, start: Profile | None = None):
        assert isinstance(game.battle, Crowd)
        self.game, self.crowd = game, game.battle
        self.seats = [(i, s) for i, states in enumerate(game.states) for s in range(len(states))]
        self.models = [self._model(seat) for seat in range(len(self.seats))]
        stakes = self.crowd.stakes
        own = np.array([stakes[s] if i == INFORMED else stakes.sum(0) for i, s in self.seats])
        self.units = np.where(own.any(1), np.minimum(own.sum(1), 3 * own.max(1)), 1)
        """The size of a payoff for each seat: a few battlefields, as plans differ by no more."""
        self.most = int(np.clip(MOST_BIDS // (len(game.players) * game.worth.size), 8, MOST_PLANS))
        given = [mixture for strategy in start or () for mixture in strategy]
        size = min(max([FIRST_PLANS, *(len(mixture) + 1 for mixture in given)]), self.most)
        plans = np.array([self._random(*seat, size, rng) for seat in self.seats])
        weights = np.full(plans.shape[:2], NEWCOMERS / size)
        for seat, mixture in enumerate(given):
            heaviest = np.argsort(-mixture.weights, kind="stable")[:size]
            plans[seat, : len(heaviest)] = mixture.points[heaviest]
            weights[seat, : len(heaviest)] += mixture.weights[heaviest]
        self.plans: Floats = plans[self.models]
        self.weights: Floats = (weights / weights.sum(1, keepdims=True))[self.models]

    @property
    def noise(self) -> float:
        return NOISE / max(self.weights.shape[1], FIRST_PLANS)

    def profile(self) -> Profile:
        pairs = zip(self.weights, self.plans, strict=True)
        mixtures = (mixture_of(weights, plans, self.noise / 30) for weights, plans in pairs)
        return tuple(tuple(next(mixtures) for _ in states) for states in self.game.states)

    def weigh(self, stop: Callable[[], bool]) -> None:
        """Run the dynamics, and keep their average, in which the later steps count for more."""
        earnings = self.earnings()
        logits, weights, total = np.log(self.weights), self.weights, self.weights.copy()
        before, anchor = earnings(weights), logits.copy()
        for step in range(STEPS):
            if stop():
                break
            now = earnings(weights)
            logits += RATE * (2 * now - before - self.noise * logits)
            logits -= PULL * (logits - anchor)
            anchor += LAG * (logits - anchor)
            logits = np.maximum(logits - logits.max(1, keepdims=True), -50)
            weights, before = np.exp(logits), now
            weights /= weights.sum(1, keepdims=True)
            total += step * weights
        self.weights = total / total.sum(1, keepdims=True)

    def earnings(self) -> Callable[[Floats], Floats]:
        """The function from the weights to what each plan wins, in its seat's unit."""
        game, (seats, size, slots) = self.game, self.plans.shape
        owners = np.repeat([player for player, _ in self.seats], size)
        entries, bids = [], []
        for outcome in range(len(game.worth)):
            present = [k for k, (i, s) in enumerate(self.seats) if i != INFORMED or s == outcome]
            rows = np.arange(seats * size).reshape(seats, size)[present].ravel()
            columns = self.plans[present].reshape(-1, slots).T
            order = np.argsort(columns, axis=1, kind="stable")
            entries.append(rows[order])
            bids.append(np.take_along_axis(columns, order, axis=1))
        ranks, amounts = np.vstack(entries).copy(), np.vstack(bids).copy()
        rules = self.crowd.stakes.ravel(), len(game.players), self.crowd.favoured

        def earnings(weights: Floats) -> Floats:
            won = _sweep(ranks, amounts, owners, weights.ravel(), *rules, self.crowd.quadrature)
            return np.take(won.reshape(seats, size) / self.units[:, None], self.models, axis=0)

        return earnings

    def breed(
        self,
        profile: Profile,
        replies: Sequence[Floats],
        rng: np.random.Generator,
        stop: Callable[[], bool],
    ) -> None:
        """Replace the lightest plans by the best response and by mutations."""
        size = self.weights.shape[1]
        survivors = np.argsort(self.weights, axis=1, kind="stable")[:, int(RENEWED * size) :]
        born = min(int(GROWTH * size) + 1, self.most) - survivors.shape[1]
        plans, weights = {}, {}
        for seat in sorted(set(self.models)):
            if stop():
                return
            young = self.plans[seat, rng.choice(size, born, p=self.weights[seat])]
            self._mutate(*self.seats[seat], profile, young, rng)
            young[0] = replies[seat]
            plans[seat] = np.vstack([self.plans[seat, survivors[seat]], young])
            old = self.weights[seat, survivors[seat]]
            weights[seat] = np.append(
                old * (1 - NEWCOMERS) / old.sum(), np.full(born, NEWCOMERS / born)
            )
        self.plans = np.array([plans[seat] for seat in self.models])
        self.weights = np.array([weights[seat] for seat in self.models])

    def _model(self, seat: int) -> int:
        """The first seat in the same position. Equals play alike, which steadies the dynamics."""
        game = self.game

        def position(player: int, state: int) -> tuple[float, bool, int]:
            informed = player == INFORMED and len(game.worth) > 1
            favoured = player == self.crowd.favoured
            return game.rules.budgets[player], favoured, state if informed else -1

        return [position(*other) for other in self.seats].index(position(*self.seats[seat]))

    def _random(self, player: int, state: int, size: int, rng: np.random.Generator) -> Floats:
        game, budget = self.game, self.game.rules.budgets[player]
        worth = game.worth[state] if player == INFORMED else game.chances @ game.worth
        plans = rng.exponential(size=(size, len(worth))) * (worth if worth.any() else 1)
        plans *= budget / plans.sum(1, keepdims=True)
        return whole_numbers(plans, budget) if game.rules.integer else settle(plans, budget)

    def _mutate(
        self, player: int, state: int, profile: Profile, plans: Floats, rng: np.random.Generator
    ) -> None:
        """Metropolis steps, in place: pair the battlefields, and move troops within each pair."""
        fronts, slots = self.crowd.fronts(player, state, profile), plans.shape[1]
        stairs = [self.crowd.stair(player, fronts, q) for q in range(slots)]
        noise = self.noise * self.units[self.seats.index((player, state))]
        won = winnings(stairs, plans)
        for _ in range(SWEEPS * slots // max(slots // 2 * 2, 1)):
            pairs = rng.permutation(slots)[: slots // 2 * 2].reshape(2, -1)
            both = plans[:, pairs].sum(1)
            # Transfers of every size are tried, and clipping finds the bids of all or nothing.
            shift = both * rng.normal(size=both.shape) * 100 ** -rng.random(both.shape)
            if self.game.rules.integer:
                shift = np.sign(shift) * np.ceil(np.abs(shift))
            first, trial = np.clip(plans[:, pairs[0]] + shift, 0, both), plans.copy()
            trial[:, pairs[0]], trial[:, pairs[1]] = first, both - first
            gained = winnings(stairs, trial)
            taken = (gained - won)[:, pairs].sum(1) > -noise * rng.exponential(size=both.shape)
            moved = np.zeros(plans.shape, dtype=np.bool_)
            moved[:, pairs] = taken[:, None]
            plans[moved], won[moved] = trial[moved], gained[moved]
        plans[:] = settle(plans, self.game.rules.budgets[player])


@kernel
def _sweep(
    entries: Ints,
    bids: Floats,
    owners: Ints,
    weights: Floats,
    stakes: Floats,
    players: int,
    favoured: int,
    quadrature: Floats,
) -> Floats:
    """What each plan wins: ``Crowd.shares`` in one pass over every slot's sorted bids."""
    won, lower, level = np.zeros(len(weights)), np.zeros(players), np.zeros(players)
    for row in range(len(stakes)):
        lower[:] = 0
        first = 0
        while first < entries.shape[1]:
            last = first + 1
            while last < entries.shape[1] and bids[row, last] == bids[row, first]:
                last += 1
            if last == first + 1:
                plan, chance = entries[row, first], stakes[row]
                for j in range(players):
                    chance *= 1.0 if j == owners[plan] else lower[j]
                won[plan] += chance
                lower[owners[plan]] += weights[plan]
                first = last
                continue
            for k in range(first, last):
                level[owners[entries[row, k]]] += weights[entries[row, k]]
            player, share = -1, 0.0
            for k in range(first, last):
                if owners[entries[row, k]] != player:
                    player, share = owners[entries[row, k]], 0.0
                    for node in range(quadrature.shape[1]):
                        chance = quadrature[1, node]
                        for j in range(players):
                            tied = 0.0 if j == favoured else quadrature[0, node]
                            if j != player:
                                chance *= lower[j] + level[j] * (1 if player == favoured else tied)
                        share += chance
                won[entries[row, k]] += stakes[row] * share
            for j in range(players):
                lower[j] += level[j]
                level[j] = 0
            first = last
    return won

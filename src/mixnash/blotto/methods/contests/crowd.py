"""The population (population.py) for winner-takes-all Blotto among three or more players.

One pass over each battlefield's sorted bids gives the payoffs of all plans. New plans come from a
Metropolis sampler. Symmetric agents share their plans and weights, which steadies the learning.
"""

from collections.abc import Callable, Iterator

import numpy as np

from mixnash.blotto.keys import INFORMED
from mixnash.blotto.methods.battle import Battle
from mixnash.blotto.methods.contests.pool import (
    agents_of,
    as_profile,
    assessed,
    first_plans,
    mixture_of,
    winnings,
)
from mixnash.blotto.methods.contests.population import (
    FIRST_PLANS,
    NEW_WEIGHT,
    Examined,
    Population,
    Sampler,
    Schedule,
    multiplicative_weights,
)
from mixnash.blotto.proof.crowd import Crowd
from mixnash.blotto.search.rounding import fitted
from mixnash.core.arrays import Floats, Ints
from mixnash.core.jit import kernel
from mixnash.core.mixture import Profile
from mixnash.core.regret import Responses
from mixnash.methods.run import Iterate, Run

SCHEDULE = Schedule(6.0, first_steps=300, step_growth=1.0, most_steps=300, rate=3.0, patience=100)
"""Three players cycle more readily than two, so learning is warmer, slower and more patient."""

FEWEST_PLANS, MOST_PLANS, MOST_BIDS = 8, 10_000, 400_000
"""The limits on each agent's plans, and on plans times players, outcomes and battlefields."""

FIRST_IN_ALL = 1500
"""The most plans of all players together at the start. A proof costs the cube of the players."""

FEW_PLANS, FEWEST_ROUNDS = 40, 20
"""With at most so many whole-number plans in play after so many rounds, the method ends. Under
``auto``, double oracle then finishes the job exactly."""

BOUND_SLACK = 20
"""A round's regrets may be too high by (best epsilon) / BOUND_SLACK, which shortens the search."""

FIELDS_AT_STAKE = 3
"""A unit of payoff is worth at most this many battlefields, since good plans differ by no more."""

SWEEPS = 8
"""How often the Metropolis sampler tries a transfer on each battlefield."""

TRANSFER_RANGE = 100
"""Transfers vary in scale by this factor, since the best scale is not known."""


def learn_crowd(run: Run, battle: Battle[Crowd]) -> Iterator[Iterate]:
    return multiplicative_weights(run, CrowdPopulation(run, battle))


class CrowdPopulation(Population):
    """It holds plans for only one of each set of symmetric agents, its representative."""

    def __init__(self, run: Run, battle: Battle[Crowd]):
        self.game = game = battle.game
        affordable = MOST_BIDS // (len(game.players) * game.worth.size)
        super().__init__(run, SCHEDULE, int(np.clip(affordable, FEWEST_PLANS, MOST_PLANS)))
        self.crowd, self.agents, self.has_opening = battle.contest, agents_of(game), bool(run.start)
        self.representatives, self.rows = np.unique(self._first_alike(), return_inverse=True)
        """The agents that have plans, and for each agent the row of the plans that it uses."""
        stakes = self.crowd.own_stakes
        own = np.array(
            [stakes[i, s] if i == INFORMED else stakes[i].sum(0) for i, s in self.agents]
        )
        self.units = np.where(own.any(1), np.minimum(own.sum(1), FIELDS_AT_STAKE * own.max(1)), 1)
        """The size of a payoff for each agent."""

    def begin(self) -> Iterator[Iterate]:
        run, game = self.run, self.game
        if run.start:
            yield assessed(run, run.iteration, run.start)
        given = [mixture for strategy in run.start or () for mixture in strategy]
        first = min(FIRST_PLANS, FIRST_IN_ALL // len(game.players))
        size = min(max([first, *(len(mixture) + 1 for mixture in given)]), self.most)
        self.fill(first_plans(game, size, run.rng(run.iteration), None)[self.representatives])
        for row, mixture in enumerate(given[k] for k in self.representatives if given):
            heaviest = np.argsort(-mixture.weights, kind="stable")[:size]
            self.plans[row, : len(heaviest)] = mixture.points[heaviest]
            self.weights[row] *= NEW_WEIGHT
            self.weights[row, : len(heaviest)] += mixture.weights[heaviest]
        self.weights /= self.weights.sum(1, keepdims=True)

    def profile(self) -> Profile:
        mixtures = (mixture_of(self.weights[k], self.plans[k], self.negligible) for k in self.rows)
        return as_profile(self.game, mixtures)

    def examine(self, t: int, least: float) -> Examined:
        game, profile = self.game, self.profile()
        iterate = assessed(self.run, t, profile, min(least, game.scale) / BOUND_SLACK)
        few = game.rules.integer and max(len(m) for each in profile for m in each) <= FEW_PLANS
        return Examined.of(iterate)._replace(last=few and t > self.run.iteration + FEWEST_ROUNDS)

    def payoff_function(self) -> Callable[[Floats], Floats]:
        """Return a function that takes the plans' weights, and gives what each plan wins."""
        game, plans = self.game, self.plans[self.rows]
        agents, size, slots = plans.shape
        owners = np.repeat([player for player, _ in self.agents], size)
        entries, bids = [], []
        for outcome in range(len(game.worth)):
            present = [k for k, (i, s) in enumerate(self.agents) if i != INFORMED or s == outcome]
            rows = np.arange(agents * size).reshape(agents, size)[present].ravel()
            columns = plans[present].reshape(-1, slots).T
            order = np.argsort(columns, axis=1, kind="stable")
            entries.append(rows[order])
            bids.append(np.take_along_axis(columns, order, axis=1))
        sorted_plans, amounts = np.vstack(entries).copy(), np.vstack(bids).copy()
        crowd = self.crowd
        stakes = crowd.own_stakes.reshape(len(game.players), -1).T.copy()
        rules = stakes, len(game.players), crowd.favoured, crowd.quadrature

        def payoffs(weights: Floats) -> Floats:
            won = _winnings_by_rank(
                sorted_plans, amounts, owners, weights[self.rows].ravel(), *rules
            )
            return (won.reshape(agents, size) / self.units[:, None]).take(self.representatives, 0)

        return payoffs

    def sampler(self, responses: Responses, rng: np.random.Generator) -> Sampler:
        profile = self.profile()

        def samples(row: int, kept: Floats, count: int) -> Floats:
            player, state = self.agents[self.representatives[row]]
            plans = self.draw(row, count, rng)
            self._metropolis(player, state, profile, plans, rng)
            return np.vstack([responses[player][state].action, plans])

        return samples

    def _first_alike(self) -> list[int]:
        """For each agent, the first that has the same budget, caps, values and information."""
        game, firsts = self.game, dict[tuple[object, ...], int]()

        def position(player: int, state: int) -> tuple[object, ...]:
            informed = player == INFORMED and len(game.worth) > 1
            favoured = player == self.crowd.favoured
            means = game.rules.budgets[player], tuple(game.rules.caps_of(player) or ())
            return *means, tastes[player], favoured, state if informed else -1

        tastes = [worth.tobytes() for worth in game.own_worth]
        return [firsts.setdefault(position(*agent), k) for k, agent in enumerate(self.agents)]

    def _metropolis(
        self, player: int, state: int, profile: Profile, plans: Floats, rng: np.random.Generator
    ) -> None:
        """Improve the plans in place by Metropolis steps that move troops between battlefields."""
        rivals, slots = self.crowd.rivals_by_outcome(player, state, profile), plans.shape[1]
        stairs = [self.crowd.stair(player, rivals, q) for q in range(slots)]
        temperature = self.temperature * self.units[self.agents.index((player, state))]
        won, caps = winnings(stairs, plans), self.game.spaces[player].upper
        # A pairing leaves an odd battlefield out, so an odd number takes a few more.
        for _ in range(SWEEPS * slots // max(slots // 2 * 2, 1)):
            pairs = rng.permutation(slots)[: slots // 2 * 2].reshape(2, -1)
            both = plans[:, pairs].sum(1)
            # Transfers of every size are tried, and clipping finds the bids of all or nothing.
            shift = both * rng.normal(size=both.shape) * TRANSFER_RANGE ** -rng.random(both.shape)
            if self.game.rules.integer:
                shift = np.sign(shift) * np.ceil(np.abs(shift))
            least, most = np.maximum(both - caps[pairs[1]], 0), np.minimum(both, caps[pairs[0]])
            first, trial = np.clip(plans[:, pairs[0]] + shift, least, most), plans.copy()
            trial[:, pairs[0]], trial[:, pairs[1]] = first, both - first
            gained = winnings(stairs, trial)
            allowed_loss = temperature * rng.exponential(size=both.shape)
            accepted = (gained - won)[:, pairs].sum(1) > -allowed_loss
            moved = np.zeros(plans.shape, dtype=np.bool_)
            moved[:, pairs] = accepted[:, None]
            plans[moved], won[moved] = trial[moved], gained[moved]
        plans[:] = fitted(plans, caps, self.game.rules.budgets[player])


@kernel
def _winnings_by_rank(
    entries: Ints,
    bids: Floats,
    owners: Ints,
    weights: Floats,
    stakes: Floats,
    players: int,
    favoured: int,
    quadrature: Floats,
) -> Floats:
    """What each plan wins: ``Crowd.shares`` in one pass over each battlefield's sorted bids."""
    # For each player: the weight of the bids below the present one, and of those equal to it.
    won, lower, equal = np.zeros(len(weights)), np.zeros(players), np.zeros(players)
    for row in range(len(stakes)):
        lower[:] = 0
        first = 0
        while first < entries.shape[1]:
            last = first + 1
            while last < entries.shape[1] and bids[row, last] == bids[row, first]:
                last += 1
            if last == first + 1:  # No tie.
                plan, chance = entries[row, first], 1.0
                for j in range(players):
                    chance *= 1.0 if j == owners[plan] else lower[j]
                won[plan] += stakes[row, owners[plan]] * chance
                lower[owners[plan]] += weights[plan]
                first = last
                continue
            for k in range(first, last):
                equal[owners[entries[row, k]]] += weights[entries[row, k]]
            player, share = -1, 0.0
            for k in range(first, last):
                if owners[entries[row, k]] != player:
                    player, share = owners[entries[row, k]], 0.0
                    for node in range(quadrature.shape[1]):
                        chance = quadrature[1, node]
                        for j in range(players):
                            tied = 0.0 if j == favoured else quadrature[0, node]
                            if j != player:
                                chance *= lower[j] + equal[j] * (1 if player == favoured else tied)
                        share += chance
                won[entries[row, k]] += stakes[row, player] * share
            for j in range(players):
                lower[j] += equal[j]
                equal[j] = 0
            first = last
    return won

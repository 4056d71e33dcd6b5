"""Three or more players, by multiplicative weights over a changing population of plans.

Each player keeps many plans for each information state, whose weights are learned (weights.py).
Between rounds the lightest plans are replaced by the best response, and by Metropolis samples from
the logit response over all plans. The population grows and the temperature falls as rounds go by.
No method is sure to converge with three players, so the driver's best so far matters here.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import count

import numpy as np

from mixnash.blotto.methods.battle import Battle
from mixnash.blotto.methods.contests.pool import (
    agents_of,
    assessed,
    first_plans,
    mixture_of,
    winnings,
)
from mixnash.blotto.methods.contests.weights import Learning, learned
from mixnash.blotto.proof.crowd import Crowd
from mixnash.blotto.rules import INFORMED
from mixnash.blotto.search.rounding import fitted
from mixnash.core.arrays import Floats, Ints
from mixnash.core.jit import kernel
from mixnash.core.mixture import Profile
from mixnash.methods.patience import Patience
from mixnash.methods.run import Iterate, Run

FIRST_PLANS, MOST_PLANS, GROWTH = 300, 10_000, 1.08
"""Plans for each player and state, and their growth in a round."""

FIRST_IN_ALL = 1500
"""The first plans of all players together, whose certificate costs the cube of the players."""

FEW_PLANS, FEWEST_ROUNDS = 40, 20
"""With at most so many whole-number plans in play after so many rounds, the method ends. Under
``auto``, double oracle then finishes the job exactly."""

PATIENCE = 100
"""The rounds that ``Patience`` waits at least; the method is random, so a few prove nothing."""

BOUND_SLACK = 20
"""A round's regrets may be too high by (best epsilon) / BOUND_SLACK, which shortens the search."""

MOST_BIDS = 400_000
"""Plans times players, outcomes and battlefields; large games get fewer plans."""

STEPS, LEARNING_RATE = 300, 3.0
"""Updates of the weights in a round, and their size for payoffs of size 1."""

TEMPERATURE = 6.0
"""T = TEMPERATURE / max(plans, FIRST_PLANS): fewer plans must be played more evenly."""

NEGLIGIBLE = 30
"""A profile omits plans whose weights sum to T / NEGLIGIBLE: far less than its error."""

FIELDS_AT_STAKE = 3
"""The unit of payoff is at most so many battlefields, as good plans differ by no more."""

FEWEST_PLANS = 8
"""However large the game: enough that a round replaces two."""

REPLACED, NEW_WEIGHT = 0.25, 0.025
"""The share of the plans that are replaced in a round, and the weight that the new ones get."""

SWEEPS = 8
"""How often the Metropolis sampler tries a transfer on each battlefield."""

TRANSFER_RANGE = 100
"""Transfers vary in scale by this factor, since the best scale is not known."""


def multiplicative_weights(run: Run, battle: Battle[Crowd]) -> Iterator[Iterate]:
    """Each round, update the weights, certify the result, and replace some plans."""
    game = battle.game
    first = run.iteration
    if run.start:
        yield assessed(run, first, run.start)
        first += 1
    population, patience = Population(battle, run.rng(first), run.start), Patience(PATIENCE)
    for t in count(first):
        population.update_weights(run.stop)
        if run.stop() and t > run.iteration:
            return
        profile = population.profile()
        iterate = assessed(run, t, profile, min(patience.least, game.scale) / BOUND_SLACK)
        yield iterate
        few = game.rules.integer and max(len(m) for each in profile for m in each) <= FEW_PLANS
        if patience.exhausted(iterate.assessment.epsilon) or (few and t >= first + FEWEST_ROUNDS):
            return
        responses = [response.action for each in iterate.assessment.responses for response in each]
        population.replace_plans(profile, responses, run.rng(t + 1), run.stop)


class Population:
    """Plans, (agents, plans, slots), and their weights. An agent is a player in a state."""

    def __init__(
        self, battle: Battle[Crowd], rng: np.random.Generator, start: Profile | None = None
    ):
        self.game = game = battle.game
        self.crowd = battle.contest
        self.agents = agents_of(game)
        self.representatives = self._representatives()
        """For each agent, the one whose plans and weights it shares."""
        stakes = self.crowd.own_stakes
        own = np.array(
            [stakes[i, s] if i == INFORMED else stakes[i].sum(0) for i, s in self.agents]
        )
        self.units = np.where(own.any(1), np.minimum(own.sum(1), FIELDS_AT_STAKE * own.max(1)), 1)
        """The size of a payoff for each agent."""
        affordable = MOST_BIDS // (len(game.players) * game.worth.size)
        self.most_plans = int(np.clip(affordable, FEWEST_PLANS, MOST_PLANS))
        given = [mixture for strategy in start or () for mixture in strategy]
        first = min(FIRST_PLANS, FIRST_IN_ALL // len(game.players))
        size = min(max([first, *(len(mixture) + 1 for mixture in given)]), self.most_plans)
        plans = first_plans(game, size, rng, None)
        weights = np.full(plans.shape[:2], NEW_WEIGHT / size)
        for agent, mixture in enumerate(given):
            heaviest = np.argsort(-mixture.weights, kind="stable")[:size]
            plans[agent, : len(heaviest)] = mixture.points[heaviest]
            weights[agent, : len(heaviest)] += mixture.weights[heaviest]
        self.plans: Floats = plans[self.representatives]
        self.weights: Floats = (weights / weights.sum(1, keepdims=True))[self.representatives]

    @property
    def temperature(self) -> float:
        return TEMPERATURE / max(self.weights.shape[1], FIRST_PLANS)

    def profile(self) -> Profile:
        negligible = self.temperature / NEGLIGIBLE
        pairs = zip(self.weights, self.plans, strict=True)
        mixtures = (mixture_of(weights, plans, negligible) for weights, plans in pairs)
        return tuple(tuple(next(mixtures) for _ in states) for states in self.game.states)

    def update_weights(self, stop: Callable[[], bool]) -> None:
        learning = Learning(STEPS, LEARNING_RATE, self.temperature)
        self.weights = learned(self.payoff_function(), self.weights, learning, stop)

    def payoff_function(self) -> Callable[[Floats], Floats]:
        """The function from the weights to what each plan wins, in its agent's unit."""
        game, (agents, size, slots) = self.game, self.plans.shape
        owners = np.repeat([player for player, _ in self.agents], size)
        entries, bids = [], []
        for outcome in range(len(game.worth)):
            present = [k for k, (i, s) in enumerate(self.agents) if i != INFORMED or s == outcome]
            rows = np.arange(agents * size).reshape(agents, size)[present].ravel()
            columns = self.plans[present].reshape(-1, slots).T
            order = np.argsort(columns, axis=1, kind="stable")
            entries.append(rows[order])
            bids.append(np.take_along_axis(columns, order, axis=1))
        sorted_plans, amounts = np.vstack(entries).copy(), np.vstack(bids).copy()
        crowd = self.crowd
        stakes = crowd.own_stakes.reshape(len(game.players), -1).T.copy()
        rules = stakes, len(game.players), crowd.favoured, crowd.quadrature

        def payoffs(weights: Floats) -> Floats:
            won = _winnings_by_rank(sorted_plans, amounts, owners, weights.ravel(), *rules)
            return (won.reshape(agents, size) / self.units[:, None]).take(self.representatives, 0)

        return payoffs

    def replace_plans(
        self,
        profile: Profile,
        responses: Sequence[Floats],
        rng: np.random.Generator,
        stop: Callable[[], bool],
    ) -> None:
        """Replace the lightest plans by the best response and by samples near the heavy ones."""
        size = self.weights.shape[1]
        kept = np.argsort(self.weights, axis=1, kind="stable")[:, int(REPLACED * size) :]
        added = min(int(GROWTH * size) + 1, self.most_plans) - kept.shape[1]
        plans, weights = {}, {}
        for agent in sorted(set(self.representatives)):
            if stop():
                return
            new = self.plans[agent, rng.choice(size, added, p=self.weights[agent])]
            self._metropolis(*self.agents[agent], profile, new, rng)
            new[0] = responses[agent]
            plans[agent] = np.vstack([self.plans[agent, kept[agent]], new])
            old = self.weights[agent, kept[agent]]
            weights[agent] = np.append(
                old * (1 - NEW_WEIGHT) / old.sum(), np.full(added, NEW_WEIGHT / added)
            )
        self.plans = np.array([plans[agent] for agent in self.representatives])
        self.weights = np.array([weights[agent] for agent in self.representatives])

    def _representatives(self) -> list[int]:
        """Each one's first symmetric agent. Such agents play alike, which steadies the dynamics."""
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
        """Metropolis steps, in place: pair the battlefields, and move troops within each pair."""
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
    """What each plan wins: ``Crowd.shares`` in one pass over every slot's sorted bids."""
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

"""The population (population.py) for a duel in which the majority of the value wins.

The payoffs come from a table of every plan against every other. New plans are copies of heavy ones,
moved by simulated annealing. Once the population is full, the last rounds are averaged, since each
leaves its gaps in other places. Where the battlefields are alike, each plan also stands for its
rotations and their mirror images. That multiplies the plans, but does not enlarge the table.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from mixnash.blotto.methods.battle import Battle
from mixnash.blotto.methods.contests.guesses import guesses, symmetries, with_images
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
from mixnash.blotto.proof.majority import REACH, SURE_FIELDS
from mixnash.blotto.search.annealing import AnnealedMajority
from mixnash.core.arrays import Floats, Ints
from mixnash.core.jit import kernel
from mixnash.core.mixture import Mixture, Profile, normalised, size_of
from mixnash.core.overdue import thread_pool
from mixnash.core.regret import Responses, against, assess, compare, judge, respond_all
from mixnash.methods.run import Iterate, Run

MOST_PLANS = 3000
"""The most plans of each agent, if there is one outcome. A step costs their number squared."""

FRESH_STARTS = 0.1
"""The share of the new plans that start at random, and not from a heavy plan."""

AVERAGED = 4
"""The number of rounds that are averaged. More would lag behind, and make the strategies longer."""

WORTH_JUDGING = 0.9
"""A round's exact payoffs cost more than all else in it. So they are computed only if epsilon seems
to have fallen to this share of the last one, or to the target."""

ROOM_USED = 0.5
"""A proof may be loose by this share of the room between epsilon and the target. The rest is left
for the better deviations that a proof often finds."""


class _Regime(NamedTuple):
    schedule: Schedule
    heat: float
    """The temperature of the moves that make new plans, as a multiple of that of the weights."""
    widest: float
    """The most that such a move transfers, as a share of the two bids. Short moves are cheap."""
    slack: float
    """The share of the target that is left for what a proof adds."""


TRIANGLE = _Regime(Schedule(2.0, 100, 1.1, most_steps=2500), heat=3.0, widest=0.1, slack=0.0)
SIMPLEX = _Regime(Schedule(30.0, 100, 1.1, most_steps=100), heat=0.3, widest=1.0, slack=0.4)
"""With three battlefields the plans lie close, and weighing them finely pays. With more, the gaps
between them matter most: even weights and far moves fill those."""


def majority_weights(run: Run, battle: Battle[AnnealedMajority]) -> Iterator[Iterate]:
    with thread_pool(min(run.threads, 2)) as threads:
        yield from multiplicative_weights(run, _MajorityPopulation(run, battle, threads))


def _proven(run: Run, iterate: Iterate) -> Iterate:
    """Prove an iterate that seems to meet the target, no more closely than the target needs."""
    room = run.target - iterate.assessment.epsilon
    if room <= 0 or iterate.assessment.certified:
        return iterate
    effort = run.proof(0)._replace(tolerance=min(ROOM_USED * room, REACH))
    with thread_pool(min(run.threads, 2)) as threads:
        found = assess(run.game, iterate.profile(), effort, threads)
    return iterate if run.stop() else iterate._replace(assessment=found, final=True)


class _MajorityPopulation(Population):
    def __init__(self, run: Run, battle: Battle[AnnealedMajority], threads: Executor):
        self.game = game = battle.game
        self.duel, self.threads, self.orders = battle.contest, threads, symmetries(game)
        self.regime = TRIANGLE if game.rules.fields <= 3 else SIMPLEX
        super().__init__(run, self.regime.schedule, int(MOST_PLANS / len(game.chances) ** 0.5))
        self.recent = deque[tuple[Floats, Floats]](maxlen=AVERAGED)
        """The weights and plans of the last rounds."""
        self.shown = np.inf
        """The estimated epsilon of the last round that became an iterate."""

    def begin(self) -> Iterator[Iterate]:
        run, rng = self.run, self.run.rng(self.run.iteration)
        yield assessed(run, run.iteration, run.first_profile())
        self.fill(first_plans(self.game, min(FIRST_PLANS, self.most), rng, run.start))
        for guess in () if run.start else guesses(self.game, run.target, rng):
            yield _proven(run, assessed(run, run.iteration + 1, guess))

    def examine(self, t: int, least: float) -> Examined:
        """Epsilon is estimated from the payoff in the table, which is only near the profile's."""
        value = self.weights[0] @ self.payoffs(self.weights)[0]
        del self.payoffs  # This frees its tables before the search needs memory.
        run, game, profile = self.run, self.game, self._averaged()
        # With three battlefields a proof is quick, and finds the gaps that a search overlooks.
        effort = run.proof(0) if game.rules.fields <= SURE_FIELDS else run.search(t)
        responses = respond_all(game, against(game, normalised(profile)), effort, self.threads)
        epsilon = compare(game, np.array([value, -value]), responses).epsilon

        def iterate(number: int) -> Iterate:
            found = judge(game, normalised(profile), responses)
            return _proven(run, Iterate(number, found, lambda: profile, size=size_of(profile)))

        # Just below the target, the driver would try a proof at once, at length and in vain.
        safe = epsilon <= (1 - self.regime.slack) * run.target
        due = safe or run.target < epsilon <= WORTH_JUDGING * self.shown
        self.shown = epsilon if due else self.shown
        return Examined(responses, epsilon, iterate, due)

    def sampler(self, responses: Responses, rng: np.random.Generator) -> Sampler:
        return partial(self._samples, self._profile(self.weights, self.plans), responses, rng)

    def _averaged(self) -> Profile:
        """Record this round, and return the mean of the last rounds of the same size."""
        if self.recent and self.recent[-1][1].shape != self.plans.shape:
            self.recent.clear()
        self.recent.append((self.weights, self.plans))
        weights, plans = map(np.hstack, zip(*self.recent, strict=True))
        return self._profile(weights / len(self.recent), plans)

    def _samples(
        self,
        latest: Profile,
        responses: Responses,
        rng: np.random.Generator,
        agent: int,
        kept: Floats,
        count: int,
    ) -> Floats:
        """Return the agent's response, and ``count`` more plans that do well against ``latest``."""
        duel, (player, state) = self.duel, agents_of(self.game)[agent]
        reply, fresh = responses[player][state].action, int(FRESH_STARTS * count)
        shares = self.draw(agent, count, rng) / (self.game.rules.budgets[player] or 1)
        shares[:fresh] = rng.dirichlet(np.ones(len(reply)), fresh)
        rival, plans = (
            duel.rival_plans(player, state, latest, -1),
            duel.starting_plans(player, shares, rng),
        )
        heats = np.full(len(reply), self.regime.heat * self.temperature)
        plans = duel.annealed(player, rival, plans, heats, rng, self.run.stop, self.regime.widest)
        return np.vstack([reply, duel.budgets[player].money(plans)])

    def _profile(self, weights: Floats, plans: Floats) -> Profile:
        mixture = partial(mixture_of, negligible=self.negligible)
        tidied = self._tidied(map(mixture, weights, plans))
        return as_profile(self.game, (with_images(own, self.orders) for own in tidied))

    def payoff_function(self) -> Callable[[Floats], Floats]:
        tidied = self._tidied(map(Mixture, self.weights, self.plans))
        first, *second = (mixture.points for mixture in tidied)
        outcomes = np.repeat(np.arange(len(second)), len(first))

        def reordered(order: Ints) -> Ints:
            return self.duel.signs(first[:, order], np.vstack(second), outcomes)

        table = reduce(np.add, self.threads.map(reordered, self.orders))
        tables = np.ascontiguousarray(table.T), -table

        def payoffs(weights: Floats) -> Floats:
            met = (weights[1:] * self.game.chances[:, None]).ravel()
            informed = self.threads.submit(_weighted_rows, tables[1], weights[0])
            sums = np.append(_weighted_rows(tables[0], met), informed.result())
            return sums.reshape(weights.shape).astype(np.float64) / len(self.orders)

        self.payoffs = payoffs
        return payoffs

    def _tidied(self, mixtures: Iterable[Mixture]) -> list[Mixture]:
        """Round the mixtures to the digits that are played, since a last digit decides a tie."""
        return [
            mixture for own in self.game.tidy(as_profile(self.game, mixtures)) for mixture in own
        ]


@kernel
def _weighted_rows(signs: Ints, weights: Floats) -> Floats:
    """The sum of 8-bit rows times their weights, in single precision, which is twice as fast."""
    total = np.zeros(signs.shape[1], np.float32)
    for k in range(len(signs)):
        weight, row = np.float32(weights[k]), signs[k]
        for j in range(len(total)):
            total[j] += weight * np.float32(row[j])
    return total  # type: ignore[return-value]

"""The majority of a duel, by multiplicative weights over a changing population of plans.

Each agent keeps a population, whose weights are learned (weights.py) from the table of all results.
Between rounds the lightest plans make way for the best response and for annealed copies of heavy
ones. The population grows, and the temperature falls with it. Once it is full, the last rounds are
averaged, since each leaves its gaps in other places. Where the battlefields are alike, each plan
stands for its rotations and their mirror images, which multiplies the plans and not the table.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from functools import partial, reduce
from itertools import count
from typing import NamedTuple

import numpy as np

from mixnash.blotto.methods.battle import Battle
from mixnash.blotto.methods.contests.guesses import guesses, symmetries, with_images
from mixnash.blotto.methods.contests.pool import agents_of, assessed, first_plans, mixture_of
from mixnash.blotto.methods.contests.weights import WeightedPlans
from mixnash.blotto.proof.majority import REACH, SURE_FIELDS
from mixnash.blotto.search.annealing import AnnealedMajority
from mixnash.core.arrays import Floats, Ints
from mixnash.core.jit import kernel
from mixnash.core.mixture import Mixture, Profile, normalised, size_of
from mixnash.core.overdue import thread_pool
from mixnash.core.regret import Responses, against, assess, compare, judge, respond_all
from mixnash.methods.patience import Patience
from mixnash.methods.run import Iterate, Run

FIRST_PLANS, MOST_PLANS = 300, 3000
"""For each agent, if there is one outcome. A step costs their square."""

FIRST_STEPS, STEP_GROWTH = 100, 1.1
"""Updates of the weights in a round. The error of their average falls with their number."""

NEGLIGIBLE = 100
"""A profile omits plans whose weights sum to the temperature over this."""

PATIENCE = 15
"""The rounds that ``Patience`` waits at least; the method is random, so a few prove nothing."""

FRESH_STARTS = 0.1
"""The share of the new plans that start anywhere."""

AVERAGED = 4
"""Rounds. More would lag behind, and make the strategies longer."""

WORTH_JUDGING = 0.9
"""A round's exact payoffs cost more than all else in it. So they are computed only if epsilon seems
to have fallen to this share of the last one, or to the target."""

ROOM_USED = 0.5
"""Of the room below the target, by a proof. It often finds a better deviation too."""


class _Regime(NamedTuple):
    temperature: float
    """It is divided by the plans: fewer must be played more evenly."""
    most_steps: int
    heat: float
    """Of the moves that make new plans, as a multiple of the temperature."""
    widest: float
    """Their reach, as a share of the two bids. Short moves are cheap."""
    slack: float
    """The share of the target that is left for what a proof adds."""


TRIANGLE, SIMPLEX = _Regime(2.0, 2500, 3.0, 0.1, 0.0), _Regime(30.0, 100, 0.3, 1.0, 0.4)
"""With three battlefields the plans lie close, and weighing them finely pays. With more, the gaps
between them matter most: even weights and far moves fill those."""


def majority_weights(run: Run, battle: Battle[AnnealedMajority]) -> Iterator[Iterate]:
    """Each round, learn the weights, look for deviations, and replace some plans."""
    game = battle.game
    rng, numbers = run.rng(run.iteration), count(run.iteration)
    yield assessed(run, next(numbers), run.first_profile())
    population, patience = _MajorityPopulation(battle, run, rng), Patience(PATIENCE)
    for guess in () if run.start else guesses(game, run.target, rng):
        yield _proven(run, assessed(run, next(numbers), guess))
    steps, shown, waiting = float(FIRST_STEPS), np.inf, list[_Answered]()
    with thread_pool(min(run.threads, 2)) as threads:
        for t in count(run.iteration):
            value = population.learn(int(steps), threads)
            if run.stop():
                break
            latest = _answered(run, t, population.averaged(), value, threads)
            waiting = [min([*waiting, latest], key=lambda each: each.epsilon)]
            # Just below the target, the driver would try a proof at once, at length and in vain.
            safe = latest.epsilon <= (1 - population.regime.slack) * run.target
            if safe or run.target < latest.epsilon <= WORTH_JUDGING * shown:
                yield _proven(run, _judged(run, next(numbers), latest))
                shown, waiting = latest.epsilon, []
            if patience.exhausted(latest.epsilon) or run.stop():
                break
            population.renew(latest.responses, run.rng(t + 1))
            steps = min(STEP_GROWTH * steps, population.regime.most_steps)
    yield from (_judged(run, next(numbers), each) for each in waiting if each.epsilon < shown)


class _Answered(NamedTuple):
    profile: Profile
    responses: Responses
    epsilon: float
    """From the payoff in the table, which is only near the profile's."""


def _answered(
    run: Run, iteration: int, profile: Profile, value: float, threads: Executor
) -> _Answered:
    """With three battlefields a proof is quick, and finds the gaps that a search overlooks."""
    game = run.game
    effort = run.proof(0) if len(game.spaces[0]) <= SURE_FIELDS else run.search(iteration)
    responses = respond_all(game, against(game, normalised(profile)), effort, threads)
    found = compare(game, np.array([value, -value]), responses)
    return _Answered(profile, responses, found.epsilon)


def _judged(run: Run, iteration: int, each: _Answered) -> Iterate:
    found = judge(run.game, normalised(each.profile), each.responses)
    return Iterate(iteration, found, lambda: each.profile, size=size_of(each.profile))


def _proven(run: Run, iterate: Iterate) -> Iterate:
    """If it seems to meet the target, prove it no more closely than the target asks."""
    room = run.target - iterate.assessment.epsilon
    if room <= 0 or iterate.assessment.certified:
        return iterate
    effort = run.proof(0)._replace(tolerance=min(ROOM_USED * room, REACH))
    with thread_pool(min(run.threads, 2)) as threads:
        found = assess(run.game, iterate.profile(), effort, threads)
    return iterate if run.stop() else iterate._replace(assessment=found, final=True)


class _MajorityPopulation:
    """Every agent's plans, and their results against each other."""

    def __init__(self, battle: Battle[AnnealedMajority], run: Run, rng: np.random.Generator):
        self.game = game = battle.game
        self.duel, self.stop = battle.contest, run.stop
        self.orders = symmetries(game)
        self.regime = TRIANGLE if game.rules.fields <= 3 else SIMPLEX
        most = int(MOST_PLANS / len(game.chances) ** 0.5)
        plans = first_plans(game, min(FIRST_PLANS, most), rng, run.start)
        self.pool = WeightedPlans(plans, most)
        self.recent = deque[tuple[Floats, Floats]](maxlen=AVERAGED)
        """The weights and plans of the last rounds."""

    @property
    def temperature(self) -> float:
        return self.regime.temperature / max(len(self.pool), FIRST_PLANS)

    def learn(self, steps: int, threads: Executor) -> float:
        """Returns what the new weights pay player 1."""
        pool, payoffs = self.pool, self._payoff_function(threads)
        pool.learn(payoffs, steps, self.temperature, self.stop)
        if self.recent and self.recent[-1][1].shape != pool.plans.shape:
            self.recent.clear()
        self.recent.append((pool.weights, pool.plans))
        return float(pool.weights[0] @ payoffs(pool.weights)[0])

    def averaged(self) -> Profile:
        weights, plans = map(np.hstack, zip(*self.recent, strict=True))
        return self._profile(weights / len(self.recent), plans)

    def renew(self, responses: Responses, rng: np.random.Generator) -> None:
        latest = self._profile(self.pool.weights, self.pool.plans)
        self.pool.renew(partial(self._samples, latest, responses, rng))

    def _samples(
        self,
        latest: Profile,
        responses: Responses,
        rng: np.random.Generator,
        agent: int,
        kept: Floats,
        count: int,
    ) -> Floats:
        """The agent's response, and ``count`` more plans that do well against the ``latest``."""
        duel, (player, state) = self.duel, agents_of(self.game)[agent]
        reply, fresh = responses[player][state].action, int(FRESH_STARTS * count)
        shares = self.pool.draw(agent, count, rng) / (self.game.rules.budgets[player] or 1)
        shares[:fresh] = rng.dirichlet(np.ones(len(reply)), fresh)
        rival, plans = (
            duel.rival_plans(player, state, latest, -1),
            duel.starting_plans(player, shares, rng),
        )
        heats = np.full(len(reply), self.regime.heat * self.temperature)
        plans = duel.annealed(player, rival, plans, heats, rng, self.stop, self.regime.widest)
        return np.vstack([reply, duel.budgets[player].money(plans)])

    def _profile(self, weights: Floats, plans: Floats) -> Profile:
        mixture = partial(mixture_of, negligible=self.temperature / NEGLIGIBLE)
        tidied = self._tidied(map(mixture, weights, plans))
        first, *second = (with_images(own, self.orders) for own in tidied)
        return (first,), tuple(second)

    def _payoff_function(self, threads: Executor) -> Callable[[Floats], Floats]:
        """The function from the weights to each plan's payoff."""
        tidied = self._tidied(map(Mixture, self.pool.weights, self.pool.plans))
        first, *second = (mixture.points for mixture in tidied)
        outcomes = np.repeat(np.arange(len(second)), len(first))

        def reordered(order: Ints) -> Ints:
            return self.duel.signs(first[:, order], np.vstack(second), outcomes)

        table = reduce(np.add, threads.map(reordered, self.orders))
        tables = np.ascontiguousarray(table.T), -table

        def payoffs(weights: Floats) -> Floats:
            met = (weights[1:] * self.game.chances[:, None]).ravel()
            informed = threads.submit(_weighted_rows, tables[1], weights[0])
            sums = np.append(_weighted_rows(tables[0], met), informed.result())
            return sums.reshape(weights.shape).astype(np.float64) / len(self.orders)

        return payoffs

    def _tidied(self, mixtures: Iterable[Mixture]) -> list[Mixture]:
        """The plans as they will be played, since a last digit decides a tie."""
        first, *second = mixtures
        return [mixture for own in self.game.tidy(((first,), tuple(second))) for mixture in own]


@kernel
def _weighted_rows(signs: Ints, weights: Floats) -> Floats:
    """The sum of 8-bit rows times their weights, in single precision, which is twice as fast."""
    total = np.zeros(signs.shape[1], np.float32)
    for k in range(len(signs)):
        weight, row = np.float32(weights[k]), signs[k]
        for j in range(len(total)):
            total[j] += weight * np.float32(row[j])
    return total  # type: ignore[return-value]

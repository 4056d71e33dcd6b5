"""The method ``multiplicative-weights``: learning over a population of plans that changes.

Each agent, which is a player in one information state, keeps many plans. A round has three steps:

1. Learn the weights of the plans at hand (weights.py).
2. Search for best responses to the result, which gives its regrets.
3. Replace the lightest plans by those responses, and by new samples from the logit response.
   The population grows meanwhile, and the temperature falls as it does.

A subclass of ``Population`` says what plans earn, and how new ones are sampled: crowd.py for three
or more players, own_values.py for a duel with own values, and majority.py for the majority.
The method is not sure to converge, so the driver keeps the best round.
"""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from mixnash.blotto.methods.contests.weights import learned
from mixnash.core.arrays import Floats, distinct_rows
from mixnash.core.regret import Responses
from mixnash.methods.patience import Patience
from mixnash.methods.run import Iterate, Run

FIRST_PLANS = 300
"""The plans of each agent at the start. A smaller population has the temperature of this size."""

GROWTH, REPLACED, NEW_WEIGHT = 1.2, 0.15, 0.01
"""In each round the population grows by a factor, a share of it is replaced, and the new plans
together get this weight."""

NEGLIGIBLE = 100
"""A profile omits the lightest plans, whose weights sum to the temperature divided by this."""

SWING, SLOWER, FASTER = 0.01, 0.6, 1.07
"""If the last step of a round still changes a payoff by SWING, the learning rate is too high, and
is multiplied by SLOWER. Otherwise it is multiplied by FASTER, up to its first value."""

Sampler = Callable[[int, Floats, int], Floats]
"""Takes an agent, the plans that it keeps, and a count. Returns at least so many new plans."""


class Schedule(NamedTuple):
    """The tuning of the method for one kind of game, with payoffs of size 1."""

    temperature: float
    """It is divided by the number of plans, since few plans must be played more evenly."""
    first_steps: int
    step_growth: float
    most_steps: int
    """The updates of the weights in a round grow by a factor, from the first number to this one.
    The error of their average falls with their number."""
    rate: float = 4.0
    """The highest learning rate."""
    patience: int = 15
    """The least number of rounds in a row without progress that end the method. It is random, so a
    few such rounds prove nothing."""


class Examined(NamedTuple):
    """What a search for deviations from one round's weights has found."""

    responses: Responses
    epsilon: float
    """It may be an estimate."""
    iterate: Callable[[int], Iterate]
    """Makes the round's iterate with a given number, which may be costly."""
    due: bool = True
    """Whether that cost is worth paying at once."""
    last: bool = False
    """Whether the method should end after this round."""

    @classmethod
    def of(cls, iterate: Iterate) -> "Examined":
        found = iterate.assessment
        return cls(found.responses, found.epsilon, lambda t: iterate._replace(iteration=t))


def multiplicative_weights(run: Run, population: "Population") -> Iterator[Iterate]:
    """Each round, learn the weights, look for deviations, and replace some plans."""
    schedule, numbers = population.schedule, count(run.iteration)
    for opening in population.begin():
        yield opening._replace(iteration=next(numbers))
    patience, steps = Patience(schedule.patience), float(schedule.first_steps)
    held_back: list[Examined] = []
    for t in count(run.iteration + 1):
        population.learn(int(steps))
        if run.stop() and population.has_opening:
            break
        latest = population.examine(t, patience.least)
        if latest.due:
            yield latest.iterate(next(numbers))
            held_back = []
        elif latest.epsilon < patience.least:
            held_back = [latest]
        if patience.exhausted(latest.epsilon) or latest.last or run.stop():
            break
        population.renew(population.sampler(latest.responses, run.rng(t)))
        steps = min(schedule.step_growth * steps, schedule.most_steps)
    yield from (each.iterate(next(numbers)) for each in held_back)


class Population(ABC):
    """Each agent's ``plans``, (agents, size, battlefields), and their ``weights``."""

    has_opening = True
    """Whether ``begin`` yields an iterate. If not, even a first round cut short must give one."""

    def __init__(self, run: Run, schedule: Schedule, most: int):
        self.run, self.schedule, self.most, self.rate = run, schedule, most, schedule.rate

    @abstractmethod
    def begin(self) -> Iterator[Iterate]:
        """Choose the first plans by ``fill``, and yield the profiles that need no learning."""

    @abstractmethod
    def payoff_function(self) -> Callable[[Floats], Floats]:
        """The function from the weights to what each plan earns. Both are (agents, size)."""

    @abstractmethod
    def examine(self, t: int, least: float) -> Examined:
        """Search for deviations in round ``t``. The lowest epsilon so far is ``least``."""

    @abstractmethod
    def sampler(self, responses: Responses, rng: np.random.Generator) -> Sampler:
        """A source of plans that do well against the weights. Its first is the best response."""

    @property
    def size(self) -> int:
        return len(self.weights[0])

    @property
    def temperature(self) -> float:
        return self.schedule.temperature / max(self.size, FIRST_PLANS)

    @property
    def negligible(self) -> float:
        """The weight that a profile may omit."""
        return self.temperature / NEGLIGIBLE

    def fill(self, plans: Floats) -> None:
        """Begin with these plans, at equal weights."""
        self.plans = plans
        self.weights: Floats = np.full(plans.shape[:2], 1 / plans.shape[1])

    def draw(self, agent: int, count: int, rng: np.random.Generator) -> Floats:
        """Copies of the agent's plans, each as likely as its weight."""
        drawn: Floats = self.plans[agent, rng.choice(self.size, count, p=self.weights[agent])]
        return drawn

    def learn(self, steps: int) -> None:
        """Update the weights, and adapt the rate: a few heavy plans need a lower one."""
        payoffs, latest = self.payoff_function(), deque[Floats](maxlen=2)

        def watched(weights: Floats) -> Floats:
            latest.append(payoffs(weights))
            return latest[-1]

        stop = self.run.stop
        self.weights = learned(watched, self.weights, steps, self.rate, self.temperature, stop)
        swinging = np.abs(latest[-1] - latest[0]).max() > SWING
        self.rate = min(self.rate * (SLOWER if swinging else FASTER), self.schedule.rate)

    def renew(self, sampler: Sampler) -> None:
        """Replace the lightest plans, and grow. Samples that repeat a plan are taken last."""
        size = self.size
        kept = np.argsort(self.weights, axis=1, kind="stable")[:, int(REPLACED * size) :]
        added = max(min(int(GROWTH * size) + 1, self.most), size) - kept.shape[1]
        plans = []
        for agent, rows in enumerate(kept):
            if self.run.stop():
                return
            old = self.plans[agent, rows]
            both = np.vstack([old, sampler(agent, old, added)])
            repeats = np.ones(len(both), dtype=np.bool_)
            repeats[distinct_rows(both)[0]] = False
            new = both[len(old) :][np.argsort(repeats[len(old) :], kind="stable")[:added]]
            plans.append(np.vstack([old, new]))
        weights, grown = np.take_along_axis(self.weights, kept, 1), ((0, 0), (0, added))
        weights *= (1 - NEW_WEIGHT) / weights.sum(1, keepdims=True)
        self.weights = np.pad(weights, grown, constant_values=NEW_WEIGHT / max(added, 1))
        self.plans = np.array(plans)

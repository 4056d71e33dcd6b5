"""Differential evolution on the regret of pure profiles.

Regret is 0 just at an equilibrium, whether or not best responses lead there. Equilibria at jumps
lie on ties and on round numbers, which no random step hits, so some mutations aim at those.

R. Storn and K. Price, "Differential evolution", Journal of Global Optimization 11 (1997), 341-359.
"""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.space import Space
from mixnash.evaluate.search.geometry import scatter
from mixnash.methods.patience import Patience
from mixnash.methods.pure.regrets import PureRegrets

POPULATION = 16
"""The population has this many profiles times (1 + the count of numbers in a profile)."""

ELITE = 0.25
"""The best share of the population, towards which each profile is drawn."""

CROSSOVER, TIE, ROUND = 0.8, 0.25, 0.15
"""The chances that a number is mutated, that a profile gets a tie, and that it is rounded."""

PATIENCE, PROGRESS = 3, 0.7
"""A population is given up if its least regret does not fall to the share PROGRESS within PATIENCE
* (1 + the count of numbers in a profile)^2 generations."""

MILESTONE = 30
"""The best profile is offered whenever its regret has fallen by this factor."""

REACHES = (1e-2, 1e-3, 1e-4, 1e-6, 1e-8)
"""The shares of an interval within which a simpler fraction is looked for."""


class Evolution:
    """One population, whose actions stay within ``boxes``."""

    def __init__(self, regrets: PureRegrets, boxes: Sequence[Space], rng: np.random.Generator):
        self.regrets, self.rng = regrets, rng
        self.lower = np.hstack([box.lower for box in boxes])
        self.upper = np.hstack([box.upper for box in boxes])
        size = POPULATION * (len(self.lower) + 1)
        self.rows = np.hstack([scatter(box, size, rng) for box in boxes])
        self.fitness = regrets(self.rows)

    @property
    def best(self) -> Floats:
        row: Floats = self.rows[self.fitness.argmin()].copy()
        return row

    def milestones(self, near: float, stop: Callable[[], bool]) -> Iterator[Floats]:
        """Evolve the population, and yield its best profile whenever the regret has fallen far."""
        patience = Patience(PATIENCE * (len(self.lower) + 1) ** 2 - 1, PROGRESS, grows=False)
        while not (patience.is_out or stop()):
            if self.fitness.min() < near:
                near = self.fitness.min() / MILESTONE
                yield self.best
                self.fitness = self.regrets(self.rows)  # they may have learnt a deviation
            children = self._children()
            better = (fitness := self.regrets(children)) <= self.fitness
            self.rows[better], self.fitness[better] = children[better], fitness[better]
            patience.note(self.fitness.min())

    def simplest(self, row: Floats, enough: float) -> Floats:
        """A profile of simple fractions near ``row`` with a regret of at most ``enough``.

        One of its numbers may be a hair off its fraction. If there is no such profile, ``row`` is
        returned.
        """
        widths = np.hstack([space.upper - space.lower for space in self.regrets.game.spaces])
        hairs = np.diag(self.regrets.hairs)
        shifts = np.vstack([0 * row, hairs, -hairs])
        rounded = (
            np.clip(list(map(_simplest, row, reach * widths)), self.lower, self.upper)
            for reach in REACHES
        )
        rows = self.regrets.playable(np.vstack([_shifted(each, shifts) for each in rounded]))
        good = np.flatnonzero(self.regrets(rows) <= enough)
        return rows[good[0]] if len(good) else row

    def _children(self) -> Floats:
        rng, rows, (size, length) = self.rng, self.rows, self.rows.shape
        elite = rows[rng.choice(np.argsort(self.fitness)[: int(ELITE * size)], size)]
        first, second = rows[rng.integers(size, size=(2, size))]
        mutants = rows + rng.uniform(0.4, 1, (size, 1)) * (elite - rows + first - second)
        children = np.where(rng.random(rows.shape) < CROSSOVER, mutants, rows)

        parts = rng.integers(2, 25, (size, 1)) / np.maximum(self.upper - self.lower, 1e-300)
        rounded = self.lower + np.rint((children - self.lower) * parts) / parts
        children = np.where(rng.random((size, 1)) < ROUND, rounded, children)
        children = children.clip(self.lower, self.upper)

        tied = np.flatnonzero(rng.random(size) < TIE)
        mover, met = rng.integers(length, size=(2, len(tied)))
        beside = rng.integers(-1, 2, len(tied)) * self.regrets.hairs[mover]
        children[tied, mover] = children[tied, met] + beside
        return self.regrets.playable(children.clip(self.lower, self.upper))


def _shifted(row: Floats, shifts: Floats) -> Floats:
    """The row plus each shift, rounded to 15 digits so that the sums stay short decimals."""
    sums = np.reshape([float(f"{x:.15g}") for x in (row + shifts).flat], shifts.shape)
    return np.where(shifts == 0, row, sums)


def _simplest(number: float, reach: float) -> float:
    """A fraction with a small denominator within ``reach`` of a number."""
    exact, most = Fraction(number), 1
    while abs((near := exact.limit_denominator(most)) - exact) > reach:
        most *= 4
    return float(near)

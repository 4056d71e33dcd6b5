"""One player's search for the strategy that concedes least, on ever finer grids."""

import math
from collections.abc import Callable
from functools import reduce
from operator import add

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.mixture import Mixture, Strategy
from mixnash.core.response import Effort
from mixnash.games.blotto.duel import Duel
from mixnash.solvers.segment_lp.grid import first_resolution, grid
from mixnash.solvers.segment_lp.pricing import choose, deviations, segments, threat
from mixnash.solvers.segment_lp.program import Optimum, Plans, Program, Terms

MOST_BINS = 40_000
"""The largest LP, in bins over all battlefields."""

P = dict(patience=4, most=0.25, mode=0, verbose=0, rounds=12)


class Defence:
    """Payoffs here are what the rival takes, in edges passed, as a share of the game's scale."""

    def __init__(self, duel: Duel, chances: Floats, player: int, stop: Callable[[], bool]):
        self.duel, self.player, self.stop = duel, player, stop
        self.scale = float(duel.stakes.sum()) or 1.0
        ones, edges = np.ones((1, duel.worth.shape[1])), duel.edges[1 - player]
        if player == 0:
            self.terms = Terms(ones, duel.worth / self.scale, chances, edges)
        else:
            self.terms = Terms(duel.stakes / self.scale, ones, np.ones(1), edges)
        self.resolution = first_resolution(duel, player)
        self.optimum: Optimum | None = None
        self.levels: list[float] = []
        """What was conceded on each grid that is done."""
        self.exhausted = False

    def progress(self) -> float:
        """What the last two refinements saved, in payoff units."""
        if self.exhausted:
            return 0.0
        return math.inf if len(self.levels) < 3 else self.scale * (self.levels[-3] - self.levels[-1])

    def coarse(self) -> bool:
        """Whether a finer grid might yet show what this one cannot."""
        return not self.exhausted and self.resolution < 100 * self.terms.stakes.shape[1]

    def improve(self, tolerance: float) -> Strategy | None:
        """The best strategy of some more rounds. A grid solved to ``tolerance`` is refined."""
        tolerance /= self.scale
        if self.optimum is None:
            budgets = [self.duel.purses[p].budget for p in (self.player, 1 - self.player)]
            self._open(_all_in(self.terms.stakes, budgets[0]), _all_in(self.terms.factors, budgets[1]))
        best, least = None, math.inf
        for _ in range(P["rounds"]):
            if self.optimum is None or self.stop():
                break
            optimum, program = self.optimum, self.program
            strategy = self._strategy(optimum)
            rows, conceded = self._deviations(optimum, strategy, tolerance)
            columns, saving = self._segments(optimum, tolerance)
            if conceded < least:
                best, least = strategy, conceded
            if P["verbose"]:
                print(self.player, self.resolution, f"{optimum.value:.7f} +{conceded-optimum.value:.1e} -{saving:.1e} tol {tolerance:.1e}", len(program.rows.states), len(program.columns.states), len(rows.states), len(columns.states), program.model.getNumNz(), program.model.getInfo().simplex_iteration_count, round(program.model.getRunTime(),2))
            if conceded - optimum.value + saving <= tolerance:
                self.levels.append(least)
                self.resolution *= 2
                self._open(program.columns[optimum.weights > 0], program.rows[program.idle_rows < 2])
                break
            program.forget(P["patience"])
            if P["mode"] == 1:
                program.add_columns(columns)
                program.solve(self.stop, primal=True)
                program.add_rows(rows)
            else:
                program.add_rows(rows)
                program.add_columns(columns)
            self.optimum = program.solve(self.stop)
        self.exhausted = self.optimum is None
        return best

    def _strategy(self, optimum: Optimum) -> Strategy:
        columns, weights = self.program.columns, optimum.weights
        strategy = []
        for state in range(len(self.terms.stakes)):
            used = (columns.states == state) & (weights > 1e-10)
            _, points, ends = columns[used]
            strategy.append(Mixture(weights[used] / weights[used].sum(), points, ends))
        return tuple(strategy)

    def _deviations(
        self, optimum: Optimum, strategy: Strategy, tolerance: float
    ) -> tuple[Plans, float]:
        """Deviations that the LP overlooks, and what the best of them take."""
        rival, chances = 1 - self.player, self.terms.chances
        bids = self.duel.marginals(self.player, strategy)
        terms = self.terms._replace(factors=self.terms.factors / (self.scale if self.player else 1))
        plans, taken = [], optimum.conceded.copy()
        for state in np.flatnonzero(chances).tolist():
            found = deviations(terms, state, bids, self.duel.purses[rival], self.program.grid.step)
            floor = optimum.conceded[state] + tolerance / 4
            plans.append(choose(found, floor, self._batch(len(chances))))
            taken[state] = max(taken[state], found.worth.max())
        return reduce(add, plans), float(taken @ chances)

    def _segments(self, optimum: Optimum, tolerance: float) -> tuple[Plans, float]:
        """Segments that would help, and how much the best of them could save."""
        active, states = optimum.threats > 1e-12, len(self.terms.stakes)
        rows, weights = self.program.rows[active], optimum.threats[active]
        threats = [threat(self.terms, rows, weights, q) for q in range(rows.points.shape[1])]
        plans, saving = [], 0.0
        for state, cost in enumerate(optimum.costs):
            found = segments(self.terms, state, threats, self.program.grid)
            plans.append(choose(found, tolerance / 4 / states - cost, self._batch(states)))
            saving += max(found.worth.max() + cost, 0)
        return reduce(add, plans), saving

    def _batch(self, states: int) -> int:
        return math.ceil(P["most"] * self.program.masses / states)

    def _open(self, columns: Plans, rows: Plans) -> None:
        """Begin on the grid of the present resolution."""
        finer, self.optimum = grid(self.duel, self.player, self.resolution), None
        if len(finer.highs) * columns.points.shape[1] <= MOST_BINS:
            self.program = Program(self.terms, finer)
            self.program.add_columns(columns)
            self.program.add_rows(rows)
            self.optimum = self.program.solve(self.stop)


def _all_in(worth: Floats, budget: float) -> Plans:
    """For each state, the whole budget on the most valuable battlefield."""
    points = budget * np.eye(worth.shape[1])[worth.argmax(1)]
    return Plans(np.arange(len(worth)), points, points)

"""The stored strategies of a game in stages, in which each is a whole plan.

A plan names one move for every history on a mesh. By Kuhn's theorem, the even mix of a player's
plans equals the rule that, after each history, mixes evenly the plans whose own moves lead there.
That rule is extended from the mesh to the real game, and the regrets are measured in the real game.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.mixture import Mixture, Profile
from mixnash.core.regret import Assessment
from mixnash.core.rule import Rule
from mixnash.evaluate.stages.mesh import MeshGame, Policies
from mixnash.evaluate.stages.private import PrivateEvaluator
from mixnash.games.private import PrivateGame
from mixnash.games.staged import StagedGame
from mixnash.methods.fictitious_play.store import MOST_NUMBERS, Store, damaged
from mixnash.methods.run import Run
from mixnash.methods.stages.extension import extended
from mixnash.methods.stages.refinement import grid_of
from mixnash.methods.stages.regret_matching import best_reply

CELLS = (240, 160, 120, 80, 60, 40, 30, 24, 20, 16, 12, 10, 8, 6, 4, 2)
"""The cells of a real type or move. The mesh has the first number that keeps it small enough."""

MOST_PLAYS, MOST_HISTORIES = 300_000, 4000
"""The size of the mesh, and of a plan on it. An iteration then takes a few milliseconds."""

LAG = 8
"""Play ends once epsilon is this many times below the target. Only the subgames can have kept the
solve from converging then, and a history that only early plans reach keeps their answer."""


@contextmanager
def stored_plans(run: Run, game: StagedGame | PrivateGame) -> Iterator[Store]:
    plans = (game if isinstance(game, PrivateGame) else game.in_full).plans
    if not run.memory:
        yield StoredPlans(run, plans, run.first_profile())
        return
    try:
        start: Profile = tuple(tuple(map(Mixture.from_dict, s)) for s in run.memory["start"])
        if fault := game.fault(start):
            raise ValueError(fault)
        stored = StoredPlans(run, plans, start)
        for changes in run.memory["plans"]:
            stored.recall(changes)
    except (KeyError, IndexError, TypeError, ValueError, OverflowError) as error:
        raise damaged(error) from None
    yield stored


class StoredPlans:
    """A plan holds a policy for each of its player's turns, in which every chance is 0 or 1."""

    def __init__(self, run: Run, plans: PrivateEvaluator, start: Profile):
        self.run, self.plans, self.info, self.start = run, plans, plans.info, start
        self.mesh = mesh = mesh_for(plans)
        self.turns = range(len(self.info.turns))
        book = plans.rules(tuple(map(self._readable, plans.tables, start)))
        self.policies = [mesh.visible(number, rule) for number, rule in enumerate(book)]
        """The even mix, as a policy for each turn."""
        self.counts = [mesh.own_reach(k, self.policies) * self.policies[k] for k in self.turns]
        """For each history and move, the number of stored plans that lead there and make it."""
        self.changes: list[list[Ints]] = []
        """Every plan after the start, as the entries in which it differs from the one before."""
        self.latest: Policies = [np.zeros(policy.shape) for policy in self.policies]
        self.size = sum(policy.size for policy in self.policies)
        self._measured: tuple[Assessment, Floats] | None = None
        """The latest regrets in the real game, and how far they were above those on the mesh."""

    def mix(self) -> Callable[[], Profile]:
        return cache(partial(self._extended, self.policies))

    def memory(self) -> Callable[[], dict[str, Any]]:
        return partial(self._memory, len(self.changes))

    def measures_regret(self, t: int) -> bool:
        return True

    def regrets(self, t: int, mix: Callable[[], Profile]) -> Assessment:
        """The real game's regrets cost as much as a hundred iterations, so they are measured at the
        powers of two, and when they matter. In between they are forecast from those on the mesh."""
        run, mesh, firsts = (
            self.run,
            self.mesh,
            [self.plans.movers(k)[0] for k in self.plans.tables],
        )
        payoffs = np.array([mesh.earned(mover, self.policies) for mover in firsts])
        gains = (np.array([mesh.best(mover, self.policies) for mover in firsts]) - payoffs).clip(0)
        if self._measured and t.bit_count() > 1 and t != run.options.iterations:
            real, beyond = self._measured
            regrets = tuple((gains + beyond).tolist())
            forecast = Assessment(
                tuple(payoffs.tolist()), regrets, regrets, [], None, real.subgames, is_forecast=True
            )
            if not run.targets.admit(forecast.worst_regrets):
                return forecast
        real = run.assess(mix(), t)
        self._measured = real, (real.regrets - gains).clip(0)
        return real

    def best_responses(self, t: int, found: Assessment | None) -> Policies:
        """Each mover's best plan, found from their last turn back. A group's members play alike."""
        responses: dict[int, Floats] = {}
        for table in self.plans.tables:
            first, *others = self.plans.movers(table)
            policies, own = list(self.policies), self.info.own(first)
            for number in reversed(own):
                responses[number] = policies[number] = best_reply(self.mesh, number, policies)
            for other in others:
                for number, model in zip(self.info.own(other), own, strict=True):
                    responses[number] = self._swapped(responses[model], first, other)
        return [responses[number] for number in self.turns]

    def is_finished(self, found: Assessment | None) -> bool:
        lags = found is not None and LAG * self.run.epsilon(found) < self.run.target
        return lags or self.size > MOST_NUMBERS

    def add(self, responses: Sequence[Floats]) -> None:
        mesh, policies = self.mesh, []
        self.changes.append([np.flatnonzero(responses[k] != self.latest[k]) for k in self.turns])
        self.latest, self.size = responses, self.size + sum(map(len, self.changes[-1]))
        for number, turn in enumerate(self.info.turns):
            counts = self.counts[number] + mesh.own_reach(number, responses) * responses[number]
            # Where no plan leads, any rule is the same mix. The latest plan has the best answer.
            reached = counts.any(self.info.chosen(turn), keepdims=True)
            policies.append(mesh.shares(number, np.where(reached, counts, responses[number])))
            self.counts[number] = counts
        self.policies = policies

    def recall(self, changes: Sequence[Sequence[int]]) -> None:
        """Store the plans of one round of a checkpoint."""
        plans = [policy.copy() for policy in self.latest]
        for number, plan, places in zip(self.turns, plans, changes, strict=True):
            plan.flat[places] = 1 - plan.flat[places]
            if not np.array_equal(self.mesh.shares(number, plan), plan):
                raise ValueError("a plan does not make one move after each history")
        self.add(plans)

    def _memory(self, rounds: int) -> dict[str, Any]:
        return {
            "start": [[mixture.to_dict() for mixture in strategy] for strategy in self.start],
            "plans": [[places.tolist() for places in each] for each in self.changes[:rounds]],
        }

    def _extended(self, policies: Policies) -> Profile:
        """The mix in the real game. If ties matter, it leans the way that is exploited least."""
        plans, leans = self.plans, (0, -1, 1) if self.info.contested else (0,)

        def exploited(book: list[Rule]) -> float:
            gains = [plans.gain(book, plans.movers(table)[0]) for table in plans.tables]
            return float((gains / plans.scales).max())

        books = [[extended(self.mesh, k, policies[k], lean) for k in self.turns] for lean in leans]
        book = min(books, key=exploited) if len(books) > 1 else books[0]
        marked = isinstance(self.run.game, StagedGame)
        return plans.profile([replace(rule, in_full=marked) for rule in book])

    def _readable(self, table: int, strategy: Sequence[Mixture]) -> tuple[Mixture]:
        """A starting strategy. Rules that read sums or events give way to the play itself."""
        (mixture,), turns = strategy, (self.info.turns[k] for k in self.info.of_table(table))
        fits = [(rule.reads, rule.actions) for rule in mixture.rules] == list(
            map(self.info.names, turns)
        )
        return (mixture if fits else Mixture(mixture.weights, mixture.points),)

    def _swapped(self, policy: Floats, first: int, other: int) -> Floats:
        """The same policy with two members of a group in each other's places."""
        movers = self.info.timeline.movers
        for pair in zip(movers[first].variables, movers[other].variables, strict=True):
            policy = policy.swapaxes(*self.info.axes(pair))
        return policy


def mesh_for(plans: PrivateEvaluator) -> MeshGame:
    """The mesh depends on the game alone, so that a solve can go on with other options."""
    info = plans.info
    for cells in CELLS:
        grids = {variable: grid_of(plans, variable, cells) for variable in info.variables}
        histories = sum(math.prod(len(grids[v]) for v in turn.known) for turn in info.turns)
        if math.prod(map(len, grids.values())) <= MOST_PLAYS and histories <= MOST_HISTORIES:
            break
    return MeshGame(info, plans.playout, grids)

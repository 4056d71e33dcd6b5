"""The one loop that runs every method: stopping, history, the best so far, and checkpoints."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mixnash.core.claims import Record, Status
from mixnash.core.errors import MixnashError, MixtureError
from mixnash.core.game import Game
from mixnash.core.mixture import Mixture, Profile, normalised
from mixnash.core.overdue import Overdue, abandoned_when, hurried
from mixnash.core.regret import Assessment, assess, assess_by, at_worst
from mixnash.core.response import never
from mixnash.registry import KINDS
from mixnash.results.solution import Solution
from mixnash.solvers.auto import choose, iterates
from mixnash.solvers.clock import Clock
from mixnash.solvers.options import Options
from mixnash.solvers.run import Iterate, Run, built

GAME_WEIGHT = 5
"""A number of a game's actions costs so many of a result's: it is also a value, and has a name."""

NEGLIGIBLE = 1e-9
"""The share of the scale below which two proofs, or a proof and a deviation, count as equal."""

CHECKPOINT_SECONDS = 2.0
"""The least time between checkpoints. It grows so that saving takes at most a twentieth."""


@dataclass(frozen=True)
class Hooks:
    """How the outside follows a solve, and ends it."""

    interrupted: Callable[[], bool] = never
    progress: Callable[[Record], object] | None = None
    """Gets every iteration's record. Returning True interrupts the solve."""
    checkpoint: Callable[[Solution], None] | None = None
    """Now and then gets a solution from which the solve can go on."""


def drive(
    game: Game, options: Options, hooks: Hooks, start: Profile | Solution | None = None
) -> Solution:
    """Solve ``game`` once, from nothing, from initial strategies, or on from a solution."""
    driver = _Driver(game, options.with_defaults(game), hooks, start)
    try:
        return driver.solve()
    except MixtureError as error:
        driver.rescue()
        raise RuntimeError(f"a method made a faulty strategy: {error}") from error
    except MixnashError:
        raise
    except Exception:
        driver.rescue()
        raise


class _Driver:
    def __init__(
        self, game: Game, options: Options, hooks: Hooks, start: Profile | Solution | None
    ):
        self.game, self.options, self.hooks = game, options, hooks
        self.clock = clock = Clock(options.time_limit, hooks.interrupted)
        self.began, self.next_checkpoint = clock.began, clock.began + CHECKPOINT_SECONDS
        pairs = zip(game.states, game.spaces, strict=True)
        self.game_size = GAME_WEIGHT * sum(len(states) * len(space) for states, space in pairs)
        clock.leave_time_for(self.game_size)
        self.history: list[Record] = []
        self.best: dict[bool, Iterate] = {}
        """The iterate of lowest epsilon among the certified, and among the estimated."""
        self.last: Iterate | None = None
        self.resumed = start if isinstance(start, Solution) else None
        if isinstance(start, Solution):
            self.run = Run(
                game, options, self._stop, start.strategies, start.iterations, start.memory
            )
            self.history = [r for r in start.history if r.iteration < start.iterations]
            self.began -= start.seconds
        else:
            self.run = Run(game, options, self._stop, start)
        if self.run.start and (fault := game.fault(self.run.start)):
            raise MixnashError(f"the initial strategies cannot be played: {fault}")

    def solve(self) -> Solution:
        try:
            with abandoned_when(self.clock.is_overdue if self.game.ceiling(0) else never):
                return self._iterate()
        except Overdue:
            best = self.best.get(True) or self._at_worst()
            solution = self._solution(best, self.last or best, self._status(False))
            # Where no deviation was sought, the lack of time is to blame, and not the proof.
            return solution if True in self.best else replace(solution, gains=None)

    def _iterate(self) -> Solution:
        if start := self.resumed:
            found = assess(self.game, start.strategies, self.run.search(start.iterations))
            self._keep(self._as_start(found, start.strategies))
        limit = math.inf if self.options.iterations is None else self.options.iterations
        for last in iterates(self.run):
            self._note(last)
            if self._meets_target(last.assessment):
                # What a method keeps incrementally is never the last word.
                self._keep(proven := self._prove(last))
                if self._meets_target(proven.assessment):
                    return self._solution(proven, last, "converged")
            if last.iteration >= limit or self._stop():
                break
            self._checkpoint(last)
        status = self._status(last.iteration >= limit)
        best = self._finish()
        return self._solution(
            best, last, "converged" if self._meets_target(best.assessment) else status
        )

    def rescue(self) -> None:
        """After a fault, save the best so far that can still be built."""
        for best in sorted(self.best.values(), key=lambda each: each.assessment.epsilon):
            with suppress(Exception):
                if self.hooks.checkpoint and not self.game.fault(best.profile()):
                    self.hooks.checkpoint(self._solution(best, best, "interrupted"))
                    return

    def _at_worst(self) -> Iterate:
        """The best estimate, or else any strategies, with the regrets that hold at worst."""
        if estimate := self.best.get(False):
            # Its payoffs may be what could not be proven, so it stays an estimate.
            found = at_worst(self.game, np.array(estimate.assessment.payoffs))
            return estimate._replace(assessment=found._replace(certified=False))
        game, rng = self.game, self.run.rng(0)
        # The same plan in every state has the cheapest payoffs.
        plans = game.tidy(tuple((Mixture.pure(space.random(rng)),) for space in game.spaces))
        pairs = zip(plans, game.states, strict=True)
        profile = self.run.start or tuple(plan * len(states) for plan, states in pairs)
        with hurried():
            found = at_worst(game, game.rough_payoffs(normalised(profile)))
        return self._as_start(found, profile)

    def _as_start(self, found: Assessment, profile: Profile) -> Iterate:
        """An iterate from before any method has run. It keeps what a checkpoint needs to go on."""
        run = self.run
        method = self.resumed.method if self.resumed else choose(self.game, self.options)[0].name
        return Iterate(run.iteration, found, built(profile), lambda: run.memory, method=method)

    def _stop(self) -> bool:
        return self.clock.is_up(unproven=False in self.best)

    def _status(self, finished: bool) -> Status:
        if finished:
            return "iteration_limit"
        if self.clock.is_interrupted():
            return "interrupted"
        return "time_limit" if self._stop() else "stalled"

    def _meets_target(self, found: Assessment) -> bool:
        return self.options.epsilon is not None and found.epsilon <= self.options.epsilon

    def _keep(self, iterate: Iterate) -> None:
        found = iterate.assessment
        rival = self.best.get(found.certified)
        if rival is None or found.epsilon < rival.assessment.epsilon:
            self.best[found.certified] = iterate

    def _note(self, iterate: Iterate) -> None:
        found, seconds = iterate.assessment, time.monotonic() - self.began
        record = Record(iterate.iteration, seconds, found.payoffs, found.regrets)
        # The newest record always stands. Past 10,000 only four-digit multiples stay behind it.
        if self.history and (previous := self.history[-1].iteration) % _spacing(previous):
            self.history.pop()
        self.history.append(record)
        self.last = iterate
        self.clock.leave_time_for(self.game_size + iterate.size)
        self._keep(iterate)
        if self.hooks.progress and self.hooks.progress(record) is True:
            self.clock.interrupt()

    def _checkpoint(self, last: Iterate) -> None:
        if self.hooks.checkpoint and (began := time.monotonic()) >= self.next_checkpoint:
            self.hooks.checkpoint(self._solution(_lowest(*self.best.values()), last, "interrupted"))
            spent = time.monotonic() - began
            self.next_checkpoint = began + max(CHECKPOINT_SECONDS, 20 * spent)

    def _prove(self, iterate: Iterate) -> Iterate:
        """Assess an iterate afresh, from the game and its strategies alone."""
        end = self.clock.proof_deadline()
        profile = iterate.profile()
        if fault := self.game.fault(profile):
            # Only a game class of the user's own is input.
            blamed = RuntimeError if self.game.kind in KINDS else MixnashError
            raise blamed(f"a response of the game cannot be played: {fault}")
        found = iterate.assessment
        if not iterate.afresh:
            found = assess_by(
                self.game,
                profile,
                self.run.proof(found.epsilon)._replace(stop=partial(self.clock.is_past, end)),
                end,
            )
        return iterate._replace(assessment=found, profile=lambda: profile)

    def _finish(self) -> Iterate:
        lowest = _lowest(*self.best.values())
        proven = self._prove(lowest)
        # A proof that ran out of time can be looser than one made earlier. That one stands,
        # unless the new proof has found a deviation that it did not allow for.
        earlier, slack = self.best.get(True), NEGLIGIBLE * self.game.scale
        if earlier is None or earlier.assessment.epsilon >= proven.assessment.epsilon - slack:
            return proven
        excess = np.subtract(proven.assessment.attained, earlier.assessment.regrets)
        refuted = earlier is lowest and (excess > self.game.allowances(proven.profile())).any()
        return proven if refuted else earlier

    def _solution(self, best: Iterate, last: Iterate, status: Status) -> Solution:
        found = best.assessment
        loose = found.is_loose(max(self.run.target, NEGLIGIBLE * self.game.scale))
        return Solution(
            game=self.game,
            method=best.method,
            options=self.options.model_dump(exclude={"jobs"}, exclude_none=True),
            status=status,
            iterations=last.iteration,
            seconds=time.monotonic() - self.began,
            payoffs=found.payoffs,
            regrets=found.regrets,
            epsilon=found.epsilon,
            certified=found.certified,
            value_bounds=found.value_bounds if self.game.zero_sum else None,
            strategies=best.profile(),
            history=tuple(self.history),
            memory=None if status == "converged" else last.memory(),
            gains=found.attained if loose else None,
        )


def _lowest(*iterates: Iterate) -> Iterate:
    return min(iterates, key=lambda iterate: iterate.assessment.epsilon)


def _spacing(iteration: int) -> int:
    return int(10 ** max(len(str(iteration)) - 4, 0))

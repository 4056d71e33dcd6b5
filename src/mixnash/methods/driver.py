"""The one loop that runs every method: stopping, history, the best so far, and checkpoints."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from mixnash.core import timing
from mixnash.core.claims import Record, Status
from mixnash.core.errors import MixnashError, MixtureError
from mixnash.core.game import Game
from mixnash.core.mixture import Mixture, Profile
from mixnash.core.overdue import Overdue, abandoned_when, hurried
from mixnash.core.regret import Assessment, assess, assess_by, at_worst
from mixnash.core.response import never
from mixnash.core.schema import LARGEST
from mixnash.core.second_opinion import reviewed
from mixnash.methods.auto import choose, iterates
from mixnash.methods.clock import Clock
from mixnash.methods.options import Options
from mixnash.methods.run import Iterate, Run, built
from mixnash.methods.targets import Targets
from mixnash.registry import KINDS
from mixnash.results.solution import Solution

GAME_WEIGHT = 5
"""Writing out one number of a game takes as long as writing this many numbers of a result."""

NEGLIGIBLE = 1e-9
"""The share of the scale below which two proofs, or a proof and a deviation, count as equal."""

FAR_BETTER = 4
"""Strategies whose deviations gain this many times less are preferred to a tighter proof."""

DOUBT = 2
"""A draft's quick estimate is multiplied by this when it is compared with other iterates."""

TIGHT = 1 / 16
"""A bound that exceeds a deviation's gain by at most this share is always worth stating."""

CHECKPOINT_SECONDS = 2.0
"""The least time between checkpoints. It grows so that saving takes at most a twentieth."""


@dataclass(frozen=True)
class Hooks:
    """The callbacks by which a caller follows a solve, or ends it."""

    interrupted: Callable[[], bool] = never
    progress: Callable[[Record], object] | None = None
    """Gets every iteration's record. Returning True interrupts the solve."""
    checkpoint: Callable[[Solution], None] | None = None
    """Now and then gets a solution from which the solve can go on."""


def drive(
    game: Game, options: Options, hooks: Hooks, start: Profile | Solution | None = None
) -> Solution:
    """Solve ``game`` once, from nothing, from initial strategies, or on from a solution."""
    driver = _Driver(game, options, hooks, start)
    try:
        if (solution := driver.solve()).epsilon > LARGEST:
            game.refuse_singular(solution.strategies)
        return solution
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
        self.targets = targets = Targets(game, options)
        options = options.with_defaults(game)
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
        run = partial(Run, game.stand_in(), options, self._stop, targets, halfway=self._halfway)
        if isinstance(start, Solution):
            self.run = run(start.strategies, start.iterations, start.memory)
            self.history = [r for r in start.history if r.iteration < start.iterations]
            self.began -= start.seconds
        else:
            self.run = run(start)
        if self.run.start and (fault := game.fault(self.run.start)):
            raise MixnashError(f"the initial strategies cannot be played: {fault}")

    def solve(self) -> Solution:
        try:
            with abandoned_when(self.clock.is_overdue if self.game.ceiling(0) else never):
                return self._iterate()
        except Overdue:
            if self.best:
                best = self._preferred(self._lowest())
                return self._solution(best, self.last or best, self._status(False))
            worst = self._at_worst()
            return replace(self._solution(worst, worst, self._status(False)), gains=None)

    def _iterate(self) -> Solution:
        limit = math.inf if self.options.iterations is None else self.options.iterations
        for last in self._iterates():
            last = self._note(last)
            if self.run.meets(last.assessment, last.profile) and not last.draft:
                if self.game.is_singular:
                    self.game.refuse_singular(last.profile())
                # What a method keeps incrementally is never the last word.
                checked, thorough = self._check(last)
                if self._has_converged(checked, thorough):
                    return self._solution(checked, last, "converged")
                self._keep(checked)
            if last.iteration >= limit or self._stop():
                break
            self._checkpoint(last)
        status = self._status(last.iteration >= limit)
        if last.assessment.is_forecast:
            found = assess(self.game, last.profile(), self.run.search(last.iteration))
            self._keep(last._replace(assessment=found))
        best, converged = self._finish()
        return self._solution(best, last, "converged" if converged else status)

    def _iterates(self) -> Iterator[Iterate]:
        """The methods' iterates. They start again if the target turns out to be far stricter."""
        run = self.run
        if run.start:
            found = assess(self.game, run.start, run.search(run.iteration))
            given = self._as_start(found, run.start)
            if self.options.iterations == 0:
                yield given
                return
            if self.resumed or self.game.has_types:  # Methods for types have starts of their own.
                self._keep(self._as_asked(given))
        while True:
            aim = run.target
            for last in map(self._settled, iterates(run)):
                yield last
                # The methods for continuous types look at the target again in each round.
                if run.target < aim / FAR_BETTER and self.game.summable:
                    break
            else:
                return
            start = self._lowest().profile()
            run = replace(run, start=start, iteration=last.iteration + 1, memory=None)
            if run.stop():
                return

    def _settled(self, iterate: Iterate) -> Iterate:
        """An iterate of the stand-in as one of the game itself, which must prove it afresh."""
        if not self.game.needs_settling:
            return iterate
        profile = cache(lambda: self.game.settled(iterate.profile()))
        return _as_estimate(iterate)._replace(profile=profile)

    def rescue(self) -> None:
        """After a fault, save the best so far that can still be built."""
        for best in sorted(self.best.values(), key=self._epsilon):
            with suppress(Exception):
                if self.hooks.checkpoint and not self.game.fault(best.profile()):
                    self.hooks.checkpoint(self._solution(best, best, "interrupted"))
                    return

    def _at_worst(self) -> Iterate:
        """For a solve that ends before any iterate: the start, with the worst possible regrets."""
        game, rng = self.game, self.run.rng(0)
        # The same plan in every state has the cheapest payoffs.
        plans = game.tidy(tuple((Mixture.pure(space.random(rng)),) for space in game.spaces))
        plans = tuple(plan * len(own) for plan, own in zip(plans, game.states, strict=True))
        plans = game.tidy(game.random_profile(rng)) if game.budgets_vary else plans
        profile = self.run.start or game.settled(plans)
        with hurried():
            found = at_worst(game, profile)
        return self._as_start(
            found if self.options.proof else found._replace(certificate=None), profile
        )

    def _as_start(self, found: Assessment, profile: Profile) -> Iterate:
        """An iterate from before any method has run. It keeps what a checkpoint needs to go on."""
        run = self.run
        method = self.resumed.method if self.resumed else choose(self.game, self.options)[0].name
        return Iterate(run.iteration, found, built(profile), lambda: run.memory, method=method)

    def _as_asked(self, iterate: Iterate) -> Iterate:
        """Drop the iterate's certificate if the user has asked for no proof."""
        return iterate if self.options.proof else _as_estimate(iterate)

    def _stop(self) -> bool:
        return self.clock.is_up(unproven=self.options.proof and False in self.best)

    def _halfway(self) -> Callable[[], bool]:
        end = (timing.now() + self.clock.deadline) / 2
        return lambda: self._stop() or self.clock.is_past(end)

    def _status(self, finished: bool) -> Status:
        if finished:
            return "iteration_limit"
        if self.clock.is_interrupted():
            return "interrupted"
        return "time_limit" if self._stop() else "stalled"

    def _has_converged(self, checked: Iterate, thorough: bool) -> bool:
        """Whether the targets are met. An estimate counts only if its search was not cut short."""
        self.targets.move_to(checked.profile())
        found = checked.assessment
        return (found.certified or thorough) and self.targets.admit(found.worst_regrets)

    def _epsilon(self, iterate: Iterate) -> float:
        return self.run.epsilon(iterate.assessment) * (DOUBT if iterate.draft else 1)

    def _lowest(self) -> Iterate:
        return min(self.best.values(), key=self._epsilon)

    def _keep(self, iterate: Iterate) -> None:
        """Remember the iterate if it is the best certified one so far, or the best estimated
        one."""
        if (found := iterate.assessment).is_forecast:
            return
        rival = self.best.get(found.certified)
        if rival is None or self._epsilon(iterate) < self._epsilon(rival):
            self.best[found.certified] = iterate
        # A loose proof must not hide good strategies, if a real search has found so little gain.
        searched = iterate.final or self.game.has_types
        if found.certified and searched and found.is_loose(self.targets.each.max()):
            self._keep(_as_estimate(iterate))

    def _note(self, iterate: Iterate) -> Iterate:
        """Add an iterate to the history, and report it to the caller."""
        self.last = iterate = self._as_asked(iterate)
        found, seconds = self._stated(iterate.assessment), timing.now() - self.began
        record = Record(iterate.iteration, seconds, found.payoffs, found.regrets)
        # The newest record always stands. Past 10,000 only four-digit multiples stay behind it.
        if self.history and (previous := self.history[-1].iteration) % _spacing(previous):
            self.history.pop()
        self.history.append(record)
        self.clock.leave_time_for(self.game_size + iterate.size)
        self._keep(iterate)
        if self.hooks.progress and self.hooks.progress(record) is True:
            self.clock.interrupt()
        return iterate

    def _checkpoint(self, last: Iterate) -> None:
        if self.hooks.checkpoint and (began := timing.now()) >= self.next_checkpoint:
            best = self._preferred(self._lowest())
            self.hooks.checkpoint(self._solution(best, last, "interrupted"))
            spent = timing.now() - began
            self.next_checkpoint = began + max(CHECKPOINT_SECONDS, 20 * spent)

    def _check(self, iterate: Iterate) -> tuple[Iterate, bool]:
        """Assess an iterate afresh, from the game and its strategies alone.

        Also says whether that ended in time.
        """
        end, profile = self.clock.proof_deadline(), iterate.profile()
        if fault := self.game.fault(profile):
            # Only a game class of the user's own is input.
            blamed = RuntimeError if self.game.kind in KINDS else MixnashError
            raise blamed(f"a response of the game cannot be played: {fault}")
        checked = iterate._replace(profile=built(profile))
        if iterate.final:
            return checked, True
        stop = partial(self.clock.is_past, end)
        effort = self.run.proof(self._epsilon(iterate))._replace(stop=stop)
        found = assess_by(self.game, profile, effort, end)
        found = found if self.options.proof else found.as_estimate()
        checked = checked._replace(assessment=found.with_gains_of(iterate.assessment))
        estimate = self.best.get(False)
        if estimate and estimate.profile is iterate.profile:
            # The check may have found a deviation that the estimate had missed.
            self.best[False] = _as_estimate(checked)
        return checked, not stop()

    def _finish(self) -> tuple[Iterate, bool]:
        """The result, and whether it has converged."""
        lowest = self._lowest()
        self.targets.move_to(lowest.profile())
        checked, thorough = self._check(lowest)
        if lowest is self.best.get(True):
            # Its bound stands, unless the check has found a deviation that it did not allow for.
            excess = np.subtract(checked.assessment.attained, lowest.assessment.regrets)
            if (excess > 0).any() and (excess > self.game.allowances(checked.profile())).any():
                del self.best[True]
        best = self._preferred(checked)
        return best, self._has_converged(best, thorough)

    def _preferred(self, latest: Iterate) -> Iterate:
        """``latest``, or else an earlier iterate with a tighter proof that is not far worse."""
        earlier = self.best.get(True)
        if earlier is None:
            return latest
        slack = NEGLIGIBLE * self.game.scale
        if latest.assessment.certified and self._epsilon(latest) <= self._epsilon(earlier) + slack:
            return latest
        gains = [self.targets.epsilon(each.assessment.attained) for each in (earlier, latest)]
        if (
            self.targets.admit(earlier.assessment.worst_regrets)
            or gains[0] <= FAR_BETTER * gains[1]
        ):
            return earlier if self._stated(earlier.assessment).certified else latest
        return latest

    def _stated(self, found: Assessment) -> Assessment:
        """The assessment to report: the estimate, if the bound exceeds the payoffs' whole range."""
        useful = np.maximum(self.game.payoff_ranges, np.multiply(found.attained, 1 + TIGHT))
        limits = np.maximum(useful, self.targets.each) + NEGLIGIBLE * self.game.scale
        return found.as_estimate() if (found.regrets > limits).any() else found

    def _solution(self, best: Iterate, last: Iterate, status: Status) -> Solution:
        found, options = self._stated(best.assessment), self.options.recorded()
        targets = tuple(self.targets.each.tolist()) if self.targets.are_default else ()
        settled = status == "converged" or not self.game.stakes_move
        if settled and set(targets) == {self.options.epsilon}:
            targets = ()  # The one epsilon says it all, and older releases can read the file.
        solution = Solution(
            game=self.game,
            method=best.method,
            options=options | {"epsilon": max(targets)} if targets else options,
            status=status,
            iterations=last.iteration,
            seconds=timing.now() - self.began,
            payoffs=found.payoffs,
            regrets=found.regrets,
            epsilon=found.epsilon,
            certified=found.certifies(self.game, strategies := best.profile()),
            value_bounds=found.value_bounds if self.game.zero_sum else None,
            strategies=strategies,
            history=tuple(self.history),
            memory=None if status == "converged" else last.memory(),
            gains=found.attained,
            targets=targets or None,
            subgame_epsilon=max(found.subgames.regrets) if found.subgames else None,
            subgame_certified=found.subgames_certified if found.subgames else None,
        )
        return reviewed(solution)


def _as_estimate(iterate: Iterate) -> Iterate:
    """The iterate without its certificate. It needs a new proof before it can converge."""
    return iterate._replace(assessment=iterate.assessment.as_estimate(), final=False)


def _spacing(iteration: int) -> int:
    """The history keeps every iteration below 10,000, then every tenth, and so on."""
    return int(10 ** max(len(str(iteration)) - 4, 0))

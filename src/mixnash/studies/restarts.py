"""The best of several solves that differ only in their seeds."""

import math
import time
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mixnash.core import timing
from mixnash.core.claims import CUT_SHORT, Record
from mixnash.core.errors import MixnashError, ResourceError
from mixnash.core.game import Game
from mixnash.core.mixture import Profile
from mixnash.methods.driver import FAR_BETTER, Hooks, drive
from mixnash.methods.options import Options
from mixnash.methods.targets import Targets
from mixnash.results.solution import Solution
from mixnash.studies.equilibria import Census
from mixnash.studies.pool import Channel, Task, TaskEvent, WorkerLostError, WorkerPool
from mixnash.studies.workers import can_send, open_pool

MOST_RESTARTS = 10_000
"""More restarts are refused as a likely typing error, since all seeds are drawn at once."""

LEAST_SECONDS = 1.0
"""No restart gets a smaller share of the time limit. Rather, the last ones are left out."""

LAST_SECONDS = 0.05
"""The time limit of a restart that begins just at the deadline, since a limit must be positive."""

STOP_SECONDS = 10.0
"""The wait for workers that were told to stop: time for a last proof, but not for a stuck solve."""

PROGRESS_SECONDS = 0.05
"""A restart reports its progress at most this often, since each report costs a message."""

Start = Profile | Solution | None


def best_of(
    game: Game, options: Options, hooks: Hooks, start: Start = None, scheduler: str | None = None
) -> Solution:
    """Solve ``options.restarts`` times, and keep the lowest epsilon, certified before estimated.

    The first restart has the seed of the options, and the earlier of equals wins, so the workers
    have no bearing on the result unless time runs out. The restarts share the time limit.
    If the user has left the method and the start open, a preferred equilibrium may take its place.
    """
    solution = _lowest(game, options, hooks, start, scheduler)
    is_free = options.method == "auto" and options.iterations is None and start is None
    if not is_free or game.has_rules or not game.vocabulary:
        return solution
    from mixnash.studies.selection import selected  # Blotto needs none of its modules.

    return selected(solution, options, hooks.interrupted)


def _lowest(
    game: Game, options: Options, hooks: Hooks, start: Start, scheduler: str | None
) -> Solution:
    if options.restarts == 1 and scheduler is None:
        return drive(game, options, hooks, start)
    if options.restarts > MOST_RESTARTS:
        raise MixnashError(f"restarts: is limited to {MOST_RESTARTS:,}; ask for fewer")
    restarts = _Restarts(game, options, hooks, start)
    if scheduler is None and (options.jobs == 1 or not can_send(game)):
        restarts.run_here()
    elif not can_send(game):
        raise MixnashError("scheduler: this game cannot be sent to workers; solve it without one")
    else:
        with open_pool(options.jobs, scheduler) as pool:
            restarts.run_on(pool)
    return restarts.result()


class _Restarts:
    def __init__(self, game: Game, options: Options, hooks: Hooks, start: Start):
        self.game, self.hooks, self.start = game, hooks, start
        limit = options.with_defaults(game).time_limit
        self.options = options.model_copy(update={"time_limit": limit})
        """The options get no default epsilon, since each restart finds its own targets."""
        self.targets = Targets(game, options)
        self.began = timing.now()
        self.deadline = self.began + (limit or math.inf)
        self.cancelled = False
        self.finished = 0
        self.under_way: set[int] = set()
        """The restarts that have reported an iteration, and so have a solution to give."""
        self.results: dict[int, Solution] = {}
        """By restart: the best that has ended, and the checkpoints of those that have not."""
        self.census = Census(game)

    def run_here(self) -> None:
        for number, task in enumerate(self._tasks(None)):
            found = task(Channel(self._over, partial(self._receive, number)))
            self._end(TaskEvent("result", number, found))

    def run_on(self, pool: WorkerPool) -> None:
        stopped = math.inf
        for event in pool.run(self._tasks(pool)):
            if event.kind == "message":
                self._receive(event.task, event.value)
            elif event.kind in ("result", "error"):
                self._end(event)
            if self._over() and stopped == math.inf:
                stopped = time.monotonic()  # Real time, as Ctrl-C must not wait for a compiler.
                pool.stop()
            overdue = time.monotonic() > stopped + STOP_SECONDS
            if stopped < math.inf and (overdue or not self.under_way):
                return

    def result(self) -> Solution:
        if not self.results and not self._over():
            raise ResourceError(
                "every restart's worker died, perhaps for lack of memory; try jobs 1"
            )
        if not self.results:
            # No worker got going in time. The start, with its true regrets, is the best so far.
            self._keep(0, drive(self.game, self.options, Hooks(lambda: True), self.start))
        equilibria = self.census.equilibria() if self.options.restarts > 1 else ()
        best = replace(self._best(), equilibria=equilibria)
        if self.finished < self.options.restarts and self.cancelled:
            return replace(best, status="interrupted")
        if self.finished < self.options.restarts and best.status != "converged" and self._over():
            return replace(best, status="time_limit")
        return best

    def _over(self) -> bool:
        self.cancelled = self.cancelled or self.hooks.interrupted()
        return self.cancelled or timing.now() >= self.deadline

    def _tasks(self, pool: WorkerPool | None) -> Iterator[Task]:
        count, seed = self.options.restarts, self.options.seed
        others = np.random.SeedSequence(seed).generate_state(count - 1).tolist()
        for number, own_seed in enumerate([seed, *others]):
            if self._over():
                return
            changes: dict[str, Any] = {"seed": own_seed, "restarts": 1, "jobs": 1}
            if self.options.time_limit:
                left = self.deadline - timing.now()
                waves = math.ceil((count - number) / (pool.size if pool else 1))
                changes["time_limit"] = max(left / waves, min(left, LEAST_SECONDS), LAST_SECONDS)
            options = self.options.model_copy(update=changes)
            yield partial(_restart, self.game, options, self.start, bool(self.hooks.checkpoint))

    def _receive(self, number: int, message: Record | Solution) -> None:
        if isinstance(message, Solution):
            self._keep(number, message)
            return
        self.under_way.add(number)
        # Following the oldest restart keeps the progress from jumping back and forth.
        if self.hooks.progress and number == min(self.under_way):
            self.cancelled |= self.hooks.progress(message) is True

    def _end(self, event: TaskEvent) -> None:
        self.under_way.discard(event.task)
        if isinstance(event.value, WorkerLostError):
            self.results.pop(event.task, None)
            warnings.warn(f"restart {event.task + 1} is left out: {event.value}", stacklevel=1)
        elif event.kind == "error":
            raise event.value
        else:
            self.finished += event.value.status != "interrupted"
            self.census.add(event.task, event.value)
            self._keep(event.task, event.value)

    def _keep(self, number: int, found: Solution) -> None:
        self.results[number] = found
        ranking = sorted(self.results, key=self._rank)
        for beaten in [n for n in ranking if n not in self.under_way][1:]:
            del self.results[beaten]
        if self.hooks.checkpoint and ranking[0] == number:
            self.hooks.checkpoint(replace(self._best(), status="interrupted"))

    def _rank(self, number: int) -> tuple[bool, bool, float, int]:
        """The sort key, best first. A proof that was cut short wins only by a far lower epsilon."""
        found = self.results[number]
        epsilon, cut = self.targets.epsilon(found.regrets), found.status in CUT_SHORT
        epsilon = max(epsilon, found.subgame_epsilon or 0)
        if cut and found.gains and not found.certified:
            return True, False, FAR_BETTER * epsilon, number
        return found.status != "converged", not found.certified, epsilon, number

    def _best(self) -> Solution:
        """The best result so far, with the options and the time of the solve as a whole."""
        earlier = self.start.seconds if isinstance(self.start, Solution) else 0.0
        best = self.results[min(self.results, key=self._rank)]
        return replace(
            best,
            game=self.game,
            options=best.options | self.options.recorded(),
            seconds=earlier + timing.now() - self.began,
        )


def _restart(
    game: Game, options: Options, start: Start, saving: bool, channel: Channel
) -> Solution:
    reported = -math.inf

    def progress(record: Record) -> None:
        nonlocal reported
        if timing.now() >= reported + PROGRESS_SECONDS:
            reported = timing.now()
            channel.send(record)

    def without_game(solution: Solution) -> Solution:
        # The receiver has the game already, and one that has been played may hold large caches.
        return replace(solution, game=None)  # type: ignore[arg-type]

    save = (lambda solution: channel.send(without_game(solution))) if saving else None
    return without_game(drive(game, options, Hooks(channel.stopped, progress, save), start))

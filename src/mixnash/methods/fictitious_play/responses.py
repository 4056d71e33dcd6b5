"""Best responses for fictitious play: on threads, to a sample, or from the paper's MILP."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from mixnash.core.ledger import Ledger
from mixnash.core.overdue import thread_pool
from mixnash.core.regret import (
    Assessment,
    Responses,
    against,
    assess_stored,
    respond_all,
)
from mixnash.methods.run import Run
from mixnash.registry import load

MEASURE_EVERY = 10
"""With ``sample``, the regret of the whole mix is computed once in so many iterations."""

MILP = "mixnash.blotto.methods.milp:milp_responder"
"""The paper's own best responses, which only Blotto duels have."""


class BestResponses:
    def __init__(self, run: Run, stored: Ledger, threads: Executor):
        self.run, self.stored, self.threads = run, stored, threads
        self.sample, self.milp = run.options.sample, run.options.oracle == "milp"
        self.is_variant = bool(self.sample) or self.milp
        """Whether the responses that are stored differ from those that measure the regret."""

    def measures_regret(self, t: int) -> bool:
        """Whether iteration ``t`` responds to the whole mix. With ``sample`` most do not."""
        first_or_last = t in (self.run.iteration, self.run.options.iterations)
        return not self.sample or t % MEASURE_EVERY == 0 or first_or_last

    def to_the_mix(self, t: int) -> Assessment:
        """The game's own best responses to everything that is stored, and what they gain."""
        return assess_stored(self.run.game, self.stored, self.run.search(t), self._pool())

    def as_the_options_ask(self, t: int) -> Responses:
        """Responses to a fresh sample of what is stored, or from the paper's MILP, or both."""
        run, stored = self.run, self.stored
        profile = (
            stored.sample(self.sample, run.rng(t)) if self.sample else stored.mix(stored.rounds)
        )
        respond = (load(MILP) if self.milp else against)(run.game, profile)
        return respond_all(run.game, respond, run.search(t), self._pool())

    def _pool(self) -> Executor | None:
        """Threads pay only where a response is slow, and does not hold Python's lock."""
        slow = self.stored.threaded or self.milp
        return self.threads if slow and self.run.threads > 1 else None


@contextmanager
def best_responses(run: Run, stored: Ledger) -> Iterator[BestResponses]:
    with thread_pool(run.threads) as threads:
        yield BestResponses(run, stored, threads)

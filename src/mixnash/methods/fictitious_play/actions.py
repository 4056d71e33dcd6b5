"""The stored strategies of a game without stages, in which each is an action for every state.

Best responses may run on threads, answer a sample, or come from the paper's MILP.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.game import Game
from mixnash.core.ledger import Ledger
from mixnash.core.mixture import Mixture, Profile
from mixnash.core.overdue import thread_pool
from mixnash.core.regret import Assessment, Responses, against, assess_stored, respond_all
from mixnash.methods.fictitious_play.store import MOST_NUMBERS, Store, damaged
from mixnash.methods.run import Run
from mixnash.registry import load

MEASURE_EVERY = 10
"""With ``sample``, the regret of the whole mix is computed once in so many iterations."""

MILP = "mixnash.blotto.methods.milp:milp_responder"
"""The paper's own best responses, which only Blotto duels have."""


@contextmanager
def stored_actions(run: Run, game: Game) -> Iterator[Store]:
    ledger = _recalled(game, run.memory) if run.memory else game.ledger(run.first_profile())
    with thread_pool(run.threads) as threads:
        yield StoredActions(run, ledger, threads)


class StoredActions:
    def __init__(self, run: Run, ledger: Ledger, threads: Executor):
        self.run, self.game, self.ledger, self.threads = run, run.game, ledger, threads
        self.sample, self.milp = run.options.sample, run.options.oracle == "milp"

    @property
    def size(self) -> int:
        """A checkpoint has each play twice: as a strategy and as memory."""
        pairs = zip(self.game.states, self.game.spaces, strict=True)
        return 2 * self.ledger.rounds * sum(len(states) * len(space) for states, space in pairs)

    def mix(self) -> Callable[[], Profile]:
        return partial(self.ledger.mix, self.ledger.rounds)

    def memory(self) -> Callable[[], dict[str, Any]]:
        return partial(_memory_of, self.ledger, self.ledger.rounds)

    def measures_regret(self, t: int) -> bool:
        first_or_last = t in (self.run.iteration, self.run.options.iterations)
        return not self.sample or t % MEASURE_EVERY == 0 or first_or_last

    def regrets(self, t: int, mix: Callable[[], Profile]) -> Assessment:
        return assess_stored(self.game, self.ledger, self.run.search(t), self._pool())

    def best_responses(self, t: int, found: Assessment | None) -> Sequence[Floats]:
        """The responses that measured the regrets, unless the options ask for others."""
        plain = not (self.sample or self.milp)
        responses = found.responses if found and plain else self._as_the_options_ask(t)
        return [np.array([reply.action for reply in replies]) for replies in responses]

    def is_finished(self, found: Assessment | None) -> bool:
        """One more round may make the mix too large to store, or to compute payoffs for."""
        start = max(len(mixture) for strategy in self.ledger.start for mixture in strategy)
        return self.size > MOST_NUMBERS or self.ledger.rounds + start >= self.game.most_atoms

    def add(self, responses: Sequence[Floats]) -> None:
        self.ledger.add(responses)

    def _as_the_options_ask(self, t: int) -> Responses:
        """Responses to a fresh sample of what is stored, or from the paper's MILP, or both."""
        run = self.run
        profile = self.ledger.sample(self.sample, run.rng(t)) if self.sample else self.mix()()
        respond = (load(MILP) if self.milp else against)(run.game, profile)
        return respond_all(run.game, respond, run.search(t), self._pool())

    def _pool(self) -> Executor | None:
        """Threads pay only where a response is slow, and does not hold Python's lock."""
        slow = self.ledger.threaded or self.milp
        return self.threads if slow and self.run.threads > 1 else None


def _memory_of(ledger: Ledger, rounds: int) -> dict[str, Any]:
    return {
        "start": [[mixture.to_dict() for mixture in strategy] for strategy in ledger.start],
        "plays": [plays.tolist() for plays in ledger.plays(rounds)],
    }


def _recalled(game: Game, memory: dict[str, Any]) -> Ledger:
    """Rebuild a checkpoint's ledger. Adding its rounds in order repeats the arithmetic exactly."""
    try:
        start: Profile = tuple(tuple(map(Mixture.from_dict, s)) for s in memory["start"])
        plays = [np.array(plans, dtype=np.float64) for plans in memory["plays"]]
        rounds = list(zip(*plays, strict=True))
        fault = game.fault(start)
        if rounds and not fault:
            evenly = np.full(len(rounds), 1 / len(rounds))
            stored = tuple(tuple(Mixture(evenly, x) for x in p.swapaxes(0, 1)) for p in plays)
            fault = game.fault(stored)
    except (KeyError, TypeError, ValueError) as error:
        fault = str(error)
    if fault:
        raise damaged(fault)
    ledger = game.ledger(start)
    for plans in rounds:
        ledger.add(plans)
    return ledger

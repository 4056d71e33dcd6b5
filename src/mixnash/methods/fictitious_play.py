"""Redundant fictitious play: Algorithm 1 of Ganzfried (2021), for any number of players."""

from collections.abc import Iterator
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from mixnash.core.errors import MixnashError
from mixnash.core.game import Game
from mixnash.core.ledger import Ledger
from mixnash.core.mixture import Mixture, Profile
from mixnash.core.overdue import thread_pool
from mixnash.core.regret import Responder, against, compare, respond_all
from mixnash.methods.run import Iterate, Run
from mixnash.registry import load

ASSESS_EVERY = 10
"""When sampling, the iterations between two looks at the full mixture."""

MILP = "mixnash.blotto.methods.milp:milp_responder"
"""The paper's own best responses, which only Blotto duels have."""

MOST_NUMBERS = 10_000_000
"""Play stops once the stored strategies hold this many numbers."""


def fictitious_play(run: Run, game: Game) -> Iterator[Iterate]:
    """Each round, every player stores a best response to the mix of all that was stored before."""
    options = run.options
    ledger = _recall(run) if run.memory else game.ledger(run.first_profile())
    plain = options.sample is None and options.oracle == "knapsack"
    width = sum(len(p) * len(space) for p, space in zip(game.states, game.spaces, strict=True))

    with thread_pool(run.threads) as threads:
        for t in count(run.iteration):
            effort, rounds = run.search(t), ledger.rounds
            slow = ledger.threaded or options.oracle == "milp"
            pool = threads if slow and run.threads > 1 else None

            if (
                not options.sample
                or t % ASSESS_EVERY == 0
                or t in (run.iteration, options.iterations)
            ):
                # The responses to iteration t give the regrets of iteration t, not of t + 1.
                responses = respond_all(game, ledger.best_response, effort, pool)
                mix = partial(ledger.mix, rounds)
                found = run.confirm(compare(game, ledger.payoffs, responses), mix)
                yield Iterate(
                    t, found, mix, partial(_memory, ledger, rounds), size=2 * rounds * width
                )
                responses = found.responses
            if not plain:
                responses = respond_all(game, _variant(run, ledger, t), effort, pool)

            if run.stop() or rounds * width > MOST_NUMBERS or rounds + 1 >= game.most_atoms:
                return
            ledger.add([np.array([reply.action for reply in replies]) for replies in responses])


def _variant(run: Run, ledger: Ledger, iteration: int) -> Responder:
    """Responses to a fresh sample, or from the paper's MILP, or both."""
    size = run.options.sample
    profile = ledger.sample(size, run.rng(iteration)) if size else ledger.mix(ledger.rounds)
    if run.options.oracle == "knapsack":
        return against(run.game, profile)
    responder: Responder = load(MILP)(run.game, profile)
    return responder


def _memory(ledger: Ledger, rounds: int) -> dict[str, Any]:
    return {
        "start": [[mixture.to_dict() for mixture in strategy] for strategy in ledger.start],
        "plays": [plays.tolist() for plays in ledger.plays(rounds)],
    }


def _recall(run: Run) -> Ledger:
    """Play the stored rounds again, which repeats the arithmetic of the first time exactly."""
    assert run.memory is not None
    try:
        start: Profile = tuple(tuple(map(Mixture.from_dict, s)) for s in run.memory["start"])
        plays = [np.array(plans, dtype=np.float64) for plans in run.memory["plays"]]
        rounds = list(zip(*plays, strict=True))
        fault = run.game.fault(start)
        if rounds and not fault:
            evenly = np.full(len(rounds), 1 / len(rounds))
            stored = tuple(tuple(Mixture(evenly, x) for x in p.swapaxes(0, 1)) for p in plays)
            fault = run.game.fault(stored)
    except (KeyError, TypeError, ValueError) as error:
        fault = str(error)
    if fault:
        raise MixnashError(f"the checkpoint's stored plays are damaged ({fault}); solve afresh")
    ledger = run.game.ledger(start)
    for plans in rounds:
        ledger.add(plans)
    return ledger

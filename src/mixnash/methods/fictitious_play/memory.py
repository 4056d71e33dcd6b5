"""The strategies that fictitious play has stored: their size, and their form in a checkpoint."""

from typing import Any

import numpy as np

from mixnash.core.errors import MixnashError
from mixnash.core.game import Game
from mixnash.core.ledger import Ledger
from mixnash.core.mixture import Mixture, Profile

MOST_NUMBERS = 20_000_000
"""Play stops once a checkpoint would hold this many numbers."""


def size_of(game: Game, ledger: Ledger) -> int:
    """The numbers in a checkpoint, which has each play twice: as a strategy and as memory."""
    width = sum(len(p) * len(space) for p, space in zip(game.states, game.spaces, strict=True))
    return 2 * ledger.rounds * width


def is_full(game: Game, ledger: Ledger) -> bool:
    """Whether one more round would make the mix too large to store or to compute payoffs for."""
    atoms = ledger.rounds + max(len(mixture) for strategy in ledger.start for mixture in strategy)
    return size_of(game, ledger) > MOST_NUMBERS or atoms >= game.most_atoms


def memory_of(ledger: Ledger, rounds: int) -> dict[str, Any]:
    return {
        "start": [[mixture.to_dict() for mixture in strategy] for strategy in ledger.start],
        "plays": [plays.tolist() for plays in ledger.plays(rounds)],
    }


def recalled(game: Game, memory: dict[str, Any]) -> Ledger:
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
        raise MixnashError(f"the checkpoint's stored plays are damaged ({fault}); solve afresh")
    ledger = game.ledger(start)
    for plans in rounds:
        ledger.add(plans)
    return ledger

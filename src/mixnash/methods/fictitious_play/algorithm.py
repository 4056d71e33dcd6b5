"""Algorithm 1 of Ganzfried (2021), for any number of players. The comments quote its steps.

``stored`` holds the paper's arrays S of all strategies played so far, and their value v*. The
paper files the regrets of Mix(S, 0, t) under t + 1; here they are filed under t.
"""

from collections.abc import Iterator
from functools import partial
from itertools import count

import numpy as np

from mixnash.core.game import Game
from mixnash.methods.fictitious_play.memory import is_full, memory_of, recalled, size_of
from mixnash.methods.fictitious_play.responses import best_responses
from mixnash.methods.run import Iterate, Run


def fictitious_play(run: Run, game: Game) -> Iterator[Iterate]:
    """In each iteration, every player stores a best response to the even mix of all before it."""
    # S_i[0] = InitialValues(), and v*_i[0] = u_i(S[0]).
    stored = recalled(game, run.memory) if run.memory else game.ledger(run.first_profile())
    with best_responses(run, stored) as respond:
        for t in count(run.iteration):
            mix, responses = partial(stored.mix, stored.rounds), None
            if respond.measures_regret(t):
                # S_i[t + 1] = BestResponse_i(Mix(S, 0, t)).
                # epsilon_i = u_i(S_i[t + 1], Mix(S, 0, t)) - v*_i[t], and epsilon is the largest.
                found = run.confirm(respond.to_the_mix(t), mix)
                memory = partial(memory_of, stored, stored.rounds)
                yield Iterate(t, found, mix, memory, size=size_of(game, stored))
                responses = found.responses
            if responses is None or respond.is_variant:
                responses = respond.as_the_options_ask(t)
            if run.stop() or is_full(game, stored):
                return
            # Store S[t + 1], and update v*_i to u_i(Mix(S, 0, t + 1)).
            stored.add([np.array([reply.action for reply in replies]) for replies in responses])

"""Algorithm 1 of Ganzfried (2021), for any number of players. The comments quote its steps.

``stored`` holds the paper's arrays S of all strategies played so far, and their value v*. In a game
in stages each strategy is a whole plan. The paper files the regrets of Mix(S, 0, t) under t + 1;
here they are filed under t.
"""

from collections.abc import Iterator
from itertools import count

from mixnash.core.game import Game
from mixnash.methods.fictitious_play.actions import stored_actions
from mixnash.methods.fictitious_play.store import Store
from mixnash.methods.run import Iterate, Run
from mixnash.registry import load

STORED_PLANS = "mixnash.methods.fictitious_play.plans:stored_plans"
"""Only a game in stages needs this code."""


def fictitious_play(run: Run, game: Game) -> Iterator[Iterate]:
    """In each iteration, every player stores a best response to the even mix of all before it."""
    stored: Store
    # S_i[0] = InitialValues(), and v*_i[0] = u_i(S[0]).
    with (load(STORED_PLANS) if game.has_rules else stored_actions)(run, game) as stored:
        for t in count(run.iteration):
            mix, found = stored.mix(), None
            if stored.measures_regret(t):
                # epsilon_i = u_i(BestResponse_i, Mix(S, 0, t)) - v*_i[t]; epsilon is the largest.
                found = run.confirm(stored.regrets(t, mix), mix)
                yield Iterate(t, found, mix, stored.memory(), size=stored.size)
            # S_i[t + 1] = BestResponse_i(Mix(S, 0, t)).
            responses = stored.best_responses(t, found)
            if run.stop() or stored.is_finished(found):
                return
            # Store S[t + 1], and update v*_i to u_i(Mix(S, 0, t + 1)).
            stored.add(responses)

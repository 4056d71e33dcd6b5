"""The rounds of double oracle."""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.mixture import Profile
from mixnash.core.regret import Assessment, compare, respond_all
from mixnash.core.response import Effort, Response
from mixnash.solvers.double_oracle.logit import Logit
from mixnash.solvers.double_oracle.merge import merged
from mixnash.solvers.double_oracle.minimax import Minimax
from mixnash.solvers.double_oracle.restricted import Restricted
from mixnash.solvers.patience import Patience
from mixnash.solvers.run import Iterate, Run

NAME = "double-oracle"


class Trial(NamedTuple):
    """A profile, how good it is, and the actions that it suggests for each player and state."""

    profile: Profile
    found: Assessment
    offers: list[list[Floats]]

    def iterate(self, iteration: int) -> Iterate:
        return Iterate(NAME, iteration, self.found, lambda: self.profile)


def double_oracle(run: Run) -> Iterator[Iterate]:
    """Each round, add responses to the restricted game and find an equilibrium of it."""
    game, finite = run.game, Restricted(run.game)
    solver = Minimax(finite) if game.zero_sum else Logit(finite, run.rng(run.iteration))
    patience, merging = Patience(40), _Backoff()
    trials = [_try(run, run.first_profile(), run.search(run.iteration))]

    for t in count(run.iteration):
        best = min(trials, key=lambda trial: trial.found.epsilon)
        if trials[-1].found.epsilon <= run.target:
            best = trials[-1]  # the merged one is easier to read
        if _needs_proof(run, best.found):
            best = _try(run, best.profile, run.proof(best.found.epsilon))
            trials.append(best)
        yield best.iterate(t)
        stalled = patience.exhausted(best.found.epsilon) and run.options.epsilon is not None
        if stalled or finite.capacity < 2 * max(map(len, game.states)):
            return

        if finite.prune(comfortable=300 if game.zero_sum else 40):
            solver.reset()
        for player in range(len(game.players)):
            finite.add(player, _offers(trials, player), run.stop)
        precision = max(patience.least / 30, run.target / 8, 1e-13 * game.scale)
        weights = None if run.stop() else solver.solve(precision, run.stop)
        if weights is None:
            return
        profile = finite.play(weights, negligible=min(precision / game.scale / 30, 1e-3))
        trials = [_try(run, profile, run.search(t + 1))]

        epsilon = trials[0].found.epsilon
        if merging.due() or epsilon <= run.target:
            # Near a smooth peak, atoms a distance r apart differ in payoff by about r squared.
            radius = min(4 * np.sqrt(max(epsilon, run.target) / game.scale), 0.1)
            if joined := merged(game, profile, radius):
                trial = _try(run, joined, run.search(t + 1))
                if merging.went(well=trial.found.epsilon <= max(2 * epsilon, run.target)):
                    trials.append(trial)
        if run.stop():
            return  # a search that was cut short makes a profile look better than it is


def _try(run: Run, profile: Profile, effort: Effort) -> Trial:
    game = run.game
    offers: list[list[Floats]] = [[] for _ in game.players]

    def respond(player: int, state: int, effort: Effort) -> Response:
        response, actions = game.proposals(player, state, profile, effort)
        offers[player].append(actions)
        return response

    responses = respond_all(game, respond, effort)
    return Trial(profile, compare(game, game.payoffs(profile), responses), offers)


def _needs_proof(run: Run, found: Assessment) -> bool:
    return not found.certified and run.options.epsilon is not None and found.epsilon <= run.target


def _offers(trials: list[Trial], player: int) -> list[Floats]:
    """For each state, the responses to the trials, and then the trials' own actions."""
    return [
        np.vstack(
            [trial.offers[player][state] for trial in reversed(trials)]
            + [trial.profile[player][state].points for trial in trials]
        )
        for state in range(len(trials[0].profile[player]))
    ]


class _Backoff:
    """Tries something every round while it helps, and ever more rarely while it does not."""

    def __init__(self) -> None:
        self.pause = self.wait = 0

    def due(self) -> bool:
        self.wait -= 1
        return self.wait < 0

    def went(self, well: bool) -> bool:
        self.pause = self.wait = 0 if well else 2 * self.pause + 1
        return well

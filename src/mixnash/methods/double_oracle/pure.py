"""Damped best responses, which find pure equilibria without a table of payoffs."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from mixnash.core.mixture import Mixture, Profile, with_strategy
from mixnash.games.pointwise import PointwiseGame
from mixnash.methods.double_oracle.stationary import stationary
from mixnash.methods.double_oracle.trial import (
    POLISHED,
    Trial,
    attempt,
    confirmed,
    finished,
    scrutinised,
)
from mixnash.methods.patience import Patience
from mixnash.methods.run import Run

FIRST_SHARE, GROWTH = 0.7, 1.1
"""A player first moves this share of the way to a best response. The share is multiplied by the
second number whenever the player goes on in the same direction."""

CUT, GROUP_CUT = 0.8, 0.4
"""The share is multiplied by this when a player turns back. A group overshoots by far more."""

PATIENCE = 12
"""Stop after this many sweeps without progress. A group of 1,000 needs that many to calm down."""

FEW_AGENTS = 5
"""With at most this many agents Newton's method is cheap, and is tried after every sweep."""

FINER = 1e-3
"""A search for a response must be accurate to this share of the last epsilon."""

MOST_HELD = 32
"""A rough profile that meets the target waits up to this many sweeps for a more exact one."""


def pure_trials(run: Run) -> Iterator[Trial]:
    """Let the players best-respond in turn, and yield the profiles while they improve."""
    game, patience, held = run.game, Patience(PATIENCE), list[Trial]()
    refines = isinstance(game, PointwiseGame) and run.options.epsilon is not None
    for trial, landed in _sweeps(run):
        if landed:
            yield confirmed(run, trial)
            return
        if refines and trial.epsilon <= run.target:
            held.append(trial)
        else:
            yield finished(run, trial)
        if patience.exhausted(trial.epsilon) or len(held) >= MOST_HELD:
            break
    if held:
        yield finished(run, min(held, key=lambda trial: trial.epsilon))


def _sweeps(run: Run) -> Iterator[tuple[Trial, bool]]:
    """In each sweep, the players in turn move part of the way to a best response.

    Newton's method is tried after 1, 2, 4, ... sweeps. The flag says that it found an equilibrium.
    """
    game, rounding = run.game, POLISHED * run.game.scale
    profile: Profile = tuple(
        tuple(Mixture.pure(m.points[m.weights.argmax()]) for m in s) for s in run.first_profile()
    )
    agents = [(i, s) for i, states in enumerate(game.states) for s in range(len(states))]
    shares = dict.fromkeys(agents, FIRST_SHARE)
    moves = {agent: np.zeros(len(game.spaces[agent[0]])) for agent in agents}
    effort = run.search(run.iteration)
    for sweep in count(1):
        effort = effort._replace(seed=effort.seed + 1)
        for (player, state), share in shares.items():
            strategy, here = list(profile[player]), profile[player][state].points[0]
            there = game.best_response(player, state, profile, effort).action
            turned = (there - here) @ moves[player, state] < 0
            cut = GROUP_CUT if game.counts[player] > 1 else CUT
            share = shares[player, state] = share * cut if turned else min(share * GROWTH, 1)
            moves[player, state] = there - here
            between = np.clip(here + share * (there - here), *np.sort([here, there], axis=0))
            strategy[state] = Mixture.pure(there if game.spaces[player].integer else between)
            profile = with_strategy(profile, player, tuple(strategy))
        if run.stop() or game.fault(profile):
            return
        due = len(agents) <= FEW_AGENTS or sweep.bit_count() == 1
        leap = stationary(game, profile, run.stop) if due else None
        trials = [scrutinised(run, leap)] if leap else []
        if not (landed := any(trial.epsilon <= rounding for trial in trials)):
            trials.append(attempt(run, profile, effort))
        if run.stop():
            return  # a search that was cut short makes a profile look better than it is
        best = min(trials, key=lambda trial: trial.epsilon)
        yield best, landed
        profile = best.profile
        effort = effort._replace(tolerance=min(effort.tolerance, best.epsilon * FINER))

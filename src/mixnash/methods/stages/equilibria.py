"""A pure equilibrium of each of many subgames of one stage."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.core.response import never
from mixnash.evaluate.stages.newton import stationary
from mixnash.evaluate.stages.replies import best_replies, gain_of
from mixnash.evaluate.stages.subgames import FEASIBLE, Subgames

ROUNDS = 12
"""The most rounds of best replies, each followed by Newton's method."""

PROGRESS, IDLE_ROUNDS = 0.9, 4
"""The search ends after this many rounds in a row that leave the first share of the gain. One such
round is enough once the actions are roughly settled."""

SETTLED = 1e-11
"""Actions are an equilibrium once no mover gains this share of the scale."""

SETTLED_ROUGHLY = 1e-6
"""The same where later rules hold densities, whose payoffs are not smooth enough for more."""

SHORT_STEPS = (1.0, 1.0, 0.5)
"""How far movers go towards their best replies, round by round. Half steps damp a cycle."""


class Equilibria(NamedTuple):
    actions: Floats
    """(moves, subgames)."""
    closed: Bools
    """Whether no feasible play was found."""
    gains: Floats
    """The most that a mover still gains, as a share of the scale."""


def equilibria(
    games: Subgames,
    start: Floats | None = None,
    stop: Callable[[], bool] = never,
    rounds: int = ROUNDS,
) -> Equilibria:
    actions = games.legal((games.low + games.high) / 2 if start is None else start)
    turns = range(len(games.stage.turns))
    if len(turns) == 1 and not games.stage.turns[0].twins:
        actions, merits = best_replies(games, 0, actions)
        return Equilibria(games.legal(actions), merits < FEASIBLE, np.zeros(len(games)))
    best, least, rows = actions.copy(), np.full(len(games), np.inf), np.arange(len(games))
    rough = any(rule.ends is not None for each in games.rules[games.number + 1 :] for rule in each)
    settled = SETTLED_ROUGHLY if rough else SETTLED
    idle = np.zeros(len(games), np.int64)
    for round_ in range(rounds):
        some, before = games.take(rows), least[rows]
        if round_ or (start is None and not games.real.all()):
            _reply_in_turn(some, actions, SHORT_STEPS[round_ % len(SHORT_STEPS)])
            _keep(some, actions, rows, best, least)
        found = stationary(some, turns, actions)
        polished = _alike(some, np.where(found.found, found.actions, actions))
        better = _keep(some, polished, rows, best, least)
        idle[rows] = np.where(least[rows] < PROGRESS * before, 0, idle[rows] + 1)
        patience = np.where(least[rows] < SETTLED_ROUGHLY, 1, IDLE_ROUNDS)
        going = (least[rows] > settled) & (idle[rows] < patience)
        actions = np.where(better, polished, actions)[:, going]
        if not len(rows := rows[going]) or stop():
            break
    return Equilibria(best, least > -FEASIBLE, least)


def gains(games: Subgames, actions: Floats, hints: Floats | None = None) -> Floats:
    """What each mover gains by a best reply, (turns, subgames). ``hints`` may be near those."""
    turns = range(len(games.columns))
    return np.array([gain_of(games, turn, actions, hints, rough=True)[0] for turn in turns])


def _keep(games: Subgames, actions: Floats, rows: Ints, best: Floats, least: Floats) -> Bools:
    """Record the actions where they are nearer to an equilibrium than any before."""
    found = gains(games, actions).max(0)
    better = found < least[rows]
    best[:, rows[better]], least[rows[better]] = actions[:, better], found[better]
    return np.asarray(better)


def _reply_in_turn(games: Subgames, actions: Floats, step: float) -> None:
    for turn, columns in enumerate(games.columns):
        if _model_of(games, turn) == turn:
            reply = best_replies(games, turn, actions).actions
            crowd = games.stage.turns[turn].twins
            share = np.where(games.real[columns, None], step / (2 if crowd else 1), 1)
            actions[columns] = np.where(
                share == 1, reply, actions[columns] + share * (reply - actions[columns])
            )
            actions[:] = _alike(games, games.legal(actions))


def _model_of(games: Subgames, turn: int) -> int:
    """The turn whose actions this one copies. Without a history, a group's members play alike."""
    tables = list(map(games.table, range(len(games.columns))))
    return turn if games.stage.features else tables.index(tables[turn])


def _alike(games: Subgames, actions: Floats) -> Floats:
    columns = [games.columns[_model_of(games, turn)] for turn in range(len(games.columns))]
    return actions[np.concatenate(columns)]

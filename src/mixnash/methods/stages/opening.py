"""A mixed first stage. With the later rules in its payoffs, it is a game without stages."""

from collections.abc import Callable
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.mixture import Mixture
from mixnash.core.rule import Rule
from mixnash.evaluate.stages.replies import BLOCK
from mixnash.evaluate.stages.subgames import Subgames
from mixnash.games.function import FunctionGame
from mixnash.methods.driver import Hooks, drive
from mixnash.methods.options import Options

ITERATIONS = 60
"""The most iterations of the methods for games without stages. They seldom need half as many."""

PROBES, UNEQUAL = 5, 2e-3
"""A group's members have different roles if, in one of so many plays in which they start alike,
their payoffs differ by this share of the scale. The error of a fit is less."""


def mixed_opening(games: Subgames, gain: float, seed: int, stop: Callable[[], bool]) -> list[Rule]:
    """A rule for each turn, by which no mover should gain more than this share of their scale."""
    opening = _Opening(games, gain)
    game = FunctionGame(list(map(opening.player, opening.teams)), vectorized=True)
    options = Options(epsilon=gain, iterations=ITERATIONS, seed=seed, jobs=1)
    strategies = drive(game, options, Hooks(interrupted=stop)).strategies
    pairs = zip(opening.teams, strategies, strict=True)
    return [opening.rule(turn, mixture) for turns, (mixture,) in pairs for turn in turns]


class _Opening:
    """The first stage as the players of a function game.

    A group stays a group, so its members mix alike, unless the later rules give them different
    roles. A discrete action is chosen by its position among the values.
    """

    def __init__(self, games: Subgames, gain: float):
        self.games = games
        self.teams: list[list[int]] = []
        """The turns of each player of the function game, in order."""
        shares = np.linspace(0, 1, PROBES + 2)[1:-1]
        alike = games.legal(games.low + shares * (games.high - games.low))
        for _, own in groupby(range(len(games.columns)), games.table):
            turns = list(own)
            paid = [games.result(turn, alike[games.columns[turn]], alike).payoff for turn in turns]
            differ = np.ptp(paid, axis=0).max() > max(UNEQUAL, gain)
            self.teams += [[turn] for turn in turns] if differ else [turns]

    def player(self, turns: list[int]) -> dict[str, Any]:
        games = self.games
        columns = games.columns[turns[0]]
        actions = {
            f"x{c}": [0, len(values) - 1]
            if (values := games.moves[c].values)
            else [float(games.low[c, 0]), float(games.high[c, 0])]
            for c in columns
        }
        keys = {"actions": actions, "integer": not games.real[columns].any()}
        group = {"count": len(turns)} if len(turns) > 1 else {}
        return keys | group | {"payoff": partial(self._payoff, turns[0])}

    def rule(self, turn: int, mixture: Mixture) -> Rule:
        games = self.games
        points, ends = (
            np.column_stack(list(map(self._action, games.columns[turn].tolist(), each.T)))
            for each in (mixture.points, mixture.far_ends)
        )
        names = [move.name for move in games.stage.turns[turn].moves]
        return Rule.constant(
            (), names, mixture.weights, points, ends if mixture.has_segments else None
        )

    def _action(self, column: int, chosen: Floats) -> Floats:
        values = self.games.moves[column].values
        return np.array(values, np.float64)[np.rint(chosen).astype(np.intp)] if values else chosen

    def _payoff(self, turn: int, /, **named: Any) -> Floats:
        games = self.games
        chosen: dict[int, Floats] = {}
        for turns in self.teams:
            for offset, column in enumerate(games.columns[turns[0]]):
                members = np.atleast_2d(named[f"x{column}"])
                if turn in turns and len(turns) > 1:
                    members = np.vstack([members, getattr(named["others"], f"x{column}")])
                columns = (games.columns[member][offset] for member in turns)
                chosen.update(zip(columns, members, strict=True))
        actions = np.array([self._action(c, chosen[c]) for c in sorted(chosen)])
        # Discrete plays repeat, and each is costly if later movers mix.
        actions, places = np.unique(actions, axis=1, return_inverse=True)
        parts = np.array_split(actions, actions.shape[1] * games.breadth // BLOCK + 1, 1)
        legal = (games.legal(part) for part in parts if part.size)
        found = np.hstack([games.result(turn, x[games.columns[turn]], x).payoff for x in legal])
        return found[places.ravel()]

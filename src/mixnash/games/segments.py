"""Segments in several actions, which a formula game scores and proves as rules."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.mixture import Mixture, Profile, Strategy, with_strategy
from mixnash.core.response import Effort, Response
from mixnash.evaluate.integrals.measure import gauss
from mixnash.evaluate.interim.replies import Chooser
from mixnash.evaluate.search.climb import Objective
from mixnash.games.interim import InterimGame
from mixnash.model.model import Model
from mixnash.reductions.interim.writing import Tile, tiled

AFFORDABLE = 4096
"""The actions that one search for a best response may try."""

NODES = 6
"""The Gauss nodes along a segment of the player whose payoff is wanted."""


class SegmentEvaluator:
    """Writes each strategy as a rule of ``twin``, which is the same game in another class."""

    def __init__(self, model: Model, twin: InterimGame):
        self.model, self.twin, self.setting = model, twin, twin.setting
        self._last: tuple[Profile, Profile] | None = None

    def fault(self, profile: Profile) -> str | None:
        if any(m.exact_points or m.exact_ends for strategy in profile for m in strategy):
            return "beside segments in several actions, write each number as a decimal"
        return None

    def payoffs(self, profile: Profile) -> Floats:
        return self.twin.payoffs(self._ruled(profile))

    def enclosed_payoffs(self, profile: Profile) -> tuple[Floats, Floats]:
        return self.twin.enclosed_payoffs(self._ruled(profile))

    def payoff_alone(self, player: int, strategy: Strategy, profile: Profile) -> float:
        return float(self.model.states[player] @ self.by_state(player, strategy, profile))

    def by_state(self, player: int, strategy: Strategy, profile: Profile) -> Floats:
        """What a strategy earns in each state."""
        means = (
            mixture.normalised().weights @ self._means(player, state, profile, mixture)
            for state, mixture in enumerate(strategy)
        )
        return np.array(list(means))

    def earnings(self, player: int, state: int, profile: Profile, actions: Floats) -> Floats:
        chooser, moves = self._chooser(player, state, profile), self.setting.moves[player]
        real = [moves.index(move) for move in self.setting.sliders(player)]
        shares = (actions[:, real] - chooser.low) / (chooser.high - chooser.low)
        options = np.where([bool(m.values) for m in moves], actions, [m.lowest for m in moves])
        found = np.empty(len(actions))
        for option in np.unique(options, axis=0):
            rows = (options == option).all(1)
            found[rows] = chooser.objective(option.tolist())(shares[None, rows])[0]
        return found

    def objective(self, player: int, state: int, profile: Profile) -> Objective:
        own, space = profile[player][state], self.model.spaces[player]

        def heights(actions: Floats) -> Floats:
            return self.earnings(player, state, profile, actions)

        return Objective(space, heights, AFFORDABLE, np.vstack([own.points, own.far_ends]))

    def bounded(self, player: int, state: int, profile: Profile, effort: Effort) -> float | None:
        """A proven bound on what any action earns in a state."""
        place = self.setting.states(player).index(self.model.type_values[player][state])
        with self.twin.proving(self._ruled(profile)) as prover:
            share = prover.best_in(player, place, effort.tolerance, effort.stop)
        chance = self.model.states[player][state]
        bound = share / chance if chance else self.setting.ranges[player].hi
        return float(bound + 1e-14 * abs(bound)) if bound < math.inf else None

    def reply(self, player: int, state: int, profile: Profile) -> Response:
        """The best action that a search finds."""
        chooser, own = self._chooser(player, state, profile), profile[player][state]
        moves = self.setting.moves[player]
        real = [moves.index(move) for move in self.setting.sliders(player)]
        hints = (np.vstack([own.points, own.far_ends])[:, real] - chooser.low) / (
            chooser.high - chooser.low
        )
        with np.errstate(all="ignore"):
            (shares,), (payoffs,) = chooser.best(hints[None])
        action = np.array(self.setting.options(player)[best := payoffs.argmax()], np.float64)
        action[real] = chooser.low + (chooser.high - chooser.low) * shares[best]
        return Response(action, float(payoffs[best]))

    def component_table(self, support: Sequence[Strategy]) -> Floats:
        """As ``Game.component_table``. Each combination of the rivals' components is met once."""
        parts = [
            [(s, _alone(m, k)) for s, m in enumerate(own) for k in range(len(m))] for own in support
        ]
        first: Profile = tuple(tuple(_alone(m, 0) for m in own) for own in support)
        table = np.zeros((len(support), *map(len, parts)))
        for player, own in enumerate(support):
            rivals = [i for i in range(len(support)) if i != player]
            for pick in product(*(range(len(parts[i])) for i in rivals)):
                profile = first
                for i, (state, part) in ((i, parts[i][k]) for i, k in zip(rivals, pick)):  # noqa: B905
                    changed = (*first[i][:state], part, *first[i][state + 1 :])
                    profile = with_strategy(profile, i, changed)
                means = (self._means(player, s, profile, m) for s, m in enumerate(own))
                row = np.hstack(list(map(np.multiply, self.model.states[player], means)))
                np.moveaxis(table[player], player, -1)[pick] = row
            for i in rivals:
                table[player] -= table[player].take([0], i) * (1 - 1 / len(support[i]))
        return table

    def _means(self, player: int, state: int, profile: Profile, mixture: Mixture) -> Floats:
        """What each component of a mixture earns."""
        (nodes, weights), starts = gauss(NODES), mixture.points
        actions = starts + nodes[:, None, None] * (mixture.far_ends - starts)
        found = self.earnings(player, state, profile, actions.reshape(-1, starts.shape[1]))
        return np.asarray(weights @ found.reshape(NODES, -1))

    def _chooser(self, player: int, state: int, profile: Profile) -> Chooser:
        outlook = self.twin.scored(self._ruled(profile)).outlook(player)
        return Chooser(outlook, player, self.model.type_values[player][state], np.zeros((1, 0)))

    def _ruled(self, profile: Profile) -> Profile:
        """The twin's strategies. They are kept, since the twin remembers its work by them."""
        if self._last is None or self._last[0] != profile:
            self._last = profile, tuple(map(self._strategy, self.setting.tables, profile))
        return self._last[1]

    def _strategy(self, table: int, strategy: Strategy) -> Strategy:
        tiles = [
            Tile(state, (), (), m.weights, m.points[:, None], m.far_ends[:, None])
            for state, m in zip(self.model.type_values[table], strategy, strict=True)
        ]
        rule = tiled(self.setting, table, tiles, np.zeros((1, 0), np.int64))
        return (Mixture([1.0], strategy[0].points[:1], rules=[rule]),)


def _alone(mixture: Mixture, k: int) -> Mixture:
    return Mixture([1.0], mixture.points[k : k + 1], mixture.far_ends[k : k + 1])

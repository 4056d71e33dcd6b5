"""Weak dominance, judged from a table of some actions against sampled plays of the rivals."""

from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.mixture import Mixture, Profile
from mixnash.core.space import Space
from mixnash.evaluate.search.geometry import project, scatter
from mixnash.games.pointwise import PointwiseGame

GRID = 48
"""A menu divides an interval into this many steps, so that it holds the simple fractions."""

MOST_MARKS = 64
"""At most this many constants of the payoffs join a menu. The work grows with its size squared."""

SAMPLES = 256
"""The number of the rivals' plays. In half of them all play alike, so that every bid can win."""

CLOSE = 1e-4
"""Actions within this share of an interval of each other are not compared."""

EQUAL = 1e-12
"""Payoffs within this share of the scale are the same."""


class Menus(NamedTuple):
    """Sample actions of each player, and sample plays of the rivals to score them against."""

    game: PointwiseGame
    actions: list[Floats]
    columns: list[Floats]

    def dominant(self) -> Profile | None:
        """The profile of actions that are best against every sample, if all agents have one."""
        profile = []
        for player, menu in enumerate(self.actions):
            strategy = []
            for state in range(len(self.game.states[player])):
                table = self._table(player, state)
                losses = (table.max(0) - table).max(1)
                if losses.min() > EQUAL * self.game.scale:
                    return None
                strategy.append(Mixture.pure(menu[losses.argmin()]))
            profile.append(tuple(strategy))
        return tuple(profile)

    def undominated(self, player: int) -> Space:
        """The player's interval without the dominated actions at its ends. Several numbers stay."""
        space, menu = self.game.spaces[player], self.actions[player]
        if len(space) > 1:
            return space
        table, slack = self._table(player, 0), EQUAL * self.game.scale
        never_worse = np.array([(table >= row - slack).all(1) for row in table])
        kept = np.flatnonzero(~(never_worse & ~never_worse.T).any(1))
        if not len(kept):
            return space
        beyond = 0 if space.integer and len(menu) > np.ptp(menu) else 1
        ends = np.clip([kept[0] - beyond, kept[-1] + beyond], 0, len(menu) - 1)
        return Space(space.names, *menu[ends], budget=space.budget, integer=space.integer)

    def dominator(self, player: int, action: Floats) -> Floats | None:
        """The nearest undominated action that weakly dominates ``action``, if there is one."""
        if len(action) > 1:
            return None  # The samples are too sparse for several numbers.
        menu, slack = np.vstack([action, self.actions[player]]), EQUAL * self.game.scale
        actions = [menu if i == player else own for i, own in enumerate(self.actions)]
        table = self._replace(actions=actions)._table(player, 0)
        never_worse = np.array([(table >= row - slack).all(1) for row in table])
        beaten = never_worse & ~never_worse.T
        # Samples cannot tell an action from a menu's that is very close to it.
        distances = np.abs(menu - action).max(1)
        better = beaten[0] & ~beaten.any(1) & (distances > CLOSE * np.ptp(menu))
        return menu[np.where(better, distances, np.inf).argmin()] if better.any() else None

    def _table(self, player: int, state: int) -> Floats:
        game, menu, columns = self.game, self.actions[player], list(self.columns)
        own = game.model.roster.variables(player)
        columns[own.start : own.stop] = [*menu.T[:, :, None], *game.model.types[player][state]]
        return np.broadcast_to(game.points.gained(player, columns), (len(menu), SAMPLES))


def menus_of(game: PointwiseGame, rng: np.random.Generator) -> Menus:
    """Draw the menus, and rivals who play between a menu's actions so as to tell those apart."""
    marks = np.hstack([game.points.landmarks(i) for i in range(len(game.spaces))])
    marks = rng.permutation(np.unique(marks[np.isfinite(marks)]))[:MOST_MARKS]
    marks = np.unique(np.hstack([marks, *(types.ravel() for types in game.model.types)]))
    actions = [_menu(space, marks, rng) for space in game.spaces]
    together, columns = (np.arange(SAMPLES // 2) + 0.5) / (SAMPLES // 2), list[Floats]()
    for table in list(range(len(actions))) * (2 if game.model.roster.groups else 1):
        menu, shares = actions[table], np.append(together, rng.random(SAMPLES // 2))
        between = np.vstack([menu[:1], (menu[1:] + menu[:-1]) / 2, menu[-1:]])
        between = menu if game.spaces[table].integer else project(game.spaces[table], between)
        rows = between[(shares * len(between)).astype(int)]
        columns += list(np.hstack([rows, rng.choice(game.model.types[table], SAMPLES)]).T)
    return Menus(game, actions, columns)


def _menu(space: Space, marks: Floats, rng: np.random.Generator) -> Floats:
    """The actions to try. For one number they are a grid and the game's constants, in order."""
    if len(space) > 1:
        return scatter(space, GRID, rng)
    grid = np.linspace(space.lower[0], space.upper[0], GRID + 1)
    # A point of the grid beside a mark would leave no room for a rival between them.
    apart = np.abs(grid[1:-1, None] - marks).min(1, initial=np.inf) > (grid[1] - grid[0]) / 4
    numbers = np.hstack([grid[[0, -1]], grid[1:-1][apart], marks])
    return np.unique(project(space, numbers[:, None]), axis=0)

"""Expected payoffs against strategies that are made of atoms, as sums over their combinations."""

import math
from collections.abc import Callable

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.mixture import Mixture, Profile, Strategy
from mixnash.core.schema import LARGEST
from mixnash.evaluate.capacity import MOST_RIVAL_PLAYS
from mixnash.evaluate.points import PointEvaluator
from mixnash.evaluate.rivals import Rivals, in_slots
from mixnash.evaluate.search.climb import HAIR, WORK, Objective
from mixnash.evaluate.search.geometry import project, widths
from mixnash.evaluate.search.lattice import Lattice
from mixnash.reductions.lineups import Draws, atoms_of

BLOCK = 16_384
"""Payoffs computed at once; arrays of this size stay in the processor's cache."""

SLOPED = 4
"""From so many actions on, a search follows the slopes. Trial steps alone serve fewer."""


class AtomEvaluator:
    """Sums payoffs over the combinations of the players' atoms.

    ``scale`` is the size of a payoff. Computed actions are rounded to ``lattice``, in a game where
    their last digits may decide a comparison.
    """

    def __init__(self, points: PointEvaluator, scale: float, lattice: Lattice | None):
        self.points, self.model, self.scale, self.lattice = points, points.model, scale, lattice

    def fault(self, profile: Profile) -> str | None:
        """Why the sums would be too long, or None if they are not."""
        sizes = [sum(map(len, strategy)) for strategy in profile]
        for player, size in enumerate(sizes):
            faced = math.prod(
                self._draws(other, player, profile).size
                if other in self.model.roster.groups
                else atoms
                for other, atoms in enumerate(sizes)
                if self.model.roster.members(other, player)
            )
            if faced > 4 * MOST_RIVAL_PLAYS or faced * size > 4e9:
                return "the players' points have too many combinations; give fewer points"
        return None

    def payoffs(self, profile: Profile) -> Floats:
        if self.model.zero_sum:
            value = self.payoff_alone(0, profile[0], profile)
            return np.array([value, 0.0 - value])
        return np.array([self.payoff_alone(i, own, profile) for i, own in enumerate(profile)])

    def payoff_alone(self, player: int, strategy: Strategy, profile: Profile) -> float:
        """What a player, or one member of a group, gets by changing to ``strategy``."""
        total, rivals = 0.0, self.rivals(player, 0, profile)
        for state, mine in enumerate(strategy):
            heights = self._heights(player, self._in_state(rivals, player, state))
            mean = float(mine.normalised().weights @ heights(self.plans(player, mine)))
            total += self.model.states[player][state] * mean
        return total

    def earnings(self, player: int, state: int, profile: Profile, actions: Floats) -> Floats:
        """What each of some actions, (k, d), earns in ``state``."""
        return self._heights(player, self.rivals(player, state, profile))(actions)

    def rivals(self, player: int, state: int, profile: Profile) -> Rivals:
        """What ``player`` faces in ``state``."""
        weights, slots = np.ones(1), [0] * len(profile)
        columns: dict[int, Floats] = {}
        for other, strategy in enumerate(profile):
            if other in self.model.roster.groups:
                draws = self._draws(other, player, profile)
                chances, added, slots[other] = in_slots(draws, self.model.roster, other)
            elif other != player:
                chances, added = self._atoms(other, strategy)
            else:
                continue
            if len(chances) > 1:
                columns = {v: column.repeat(len(chances)) for v, column in columns.items()}
            if len(weights) > 1:
                added = {v: np.tile(column, len(weights)) for v, column in added.items()}
            columns |= added
            weights = (weights[:, None] * chances).ravel()
        return self._in_state(Rivals(weights, columns, tuple(slots)), player, state)

    def objective(self, player: int, state: int, profile: Profile) -> Objective:
        """The expected payoff of each action that ``player`` might take in ``state``."""
        rivals, space = self.rivals(player, state, profile), self.model.spaces[player]
        cost = self.points.cost(player) * len(rivals.weights) + 30 * len(space)
        work = WORK / max(sum(map(len, self.model.states)) / 4, 1)
        heights = self._heights(player, rivals)

        def on_lattice(actions: Floats) -> Floats:
            """Round first, since rounding noise could let a plan outbid an equal budget
            everywhere."""
            return heights(self.rounded(player, actions))

        hints = self.hints(player, state, profile)
        scored = heights if space.budget is None else on_lattice
        slopes = self.points.slopes(player, rivals) if len(space) >= SLOPED else None
        is_smooth = bool(slopes) and not (space.integer or self.points.bends(player))
        return Objective(space, scored, int(work / cost), hints, slopes, is_smooth)

    def hints(self, player: int, state: int, profile: Profile) -> Floats:
        """Return actions from which a search should start, such as those that are being played."""
        space, marks = self.model.spaces[player], self.points.landmarks(player)
        marks = marks[np.isfinite(marks) & (len(space) == 1)].reshape(-1, len(space))
        hints = [profile[player][state].points, marks]
        if self.points.jumps(player):
            # Payoffs mostly jump where an action meets a rival's, or is a set distance from it.
            faced = self.model.roster.members
            others = [m.points for i, s in enumerate(profile) if faced(i, player) for m in s]
            met = [p.reshape(-1, len(space)) for p in others if len(space) in (1, p.shape[1])]
            if sum(map(len, met)) * len(marks) <= 200:
                met += [points + shift for points in met for shift in (*marks, *-marks)]
            hair = 1 if space.integer else HAIR * widths(space)
            hints += [points + side * hair for points in met for side in (-1, 0, 1)]
        return project(space, np.vstack(hints))

    def tidy_mixture(self, player: int, mixture: Mixture) -> Mixture:
        """A computed mixture without noise in its last digits, and with exact fractions."""
        if self.lattice is None:
            return mixture
        if mixture.has_segments:
            sides = (Mixture(mixture.weights, side) for side in (mixture.points, mixture.far_ends))
            return Mixture(
                mixture.weights, *(self.tidy_mixture(player, x).rows()[0] for x in sides)
            )
        return self.lattice.mixture(self.model.spaces[player], self.model.regions[player], mixture)

    def rounded(self, player: int, actions: Floats) -> Floats:
        """Computed actions, (k, d), without noise in their last digits."""
        return self.lattice.round(self.model.spaces[player], actions) if self.lattice else actions

    def plans(self, player: int, mixture: Mixture) -> Floats:
        """Return the points of a mixture, adjusted so that each spends exactly the budget."""
        if self.model.spaces[player].budget is None or self.lattice is None:
            return mixture.points
        return np.array(list(map(self.model.regions[player].fit, mixture.rows()[0])))

    def _atoms(self, player: int, strategy: Strategy) -> tuple[Floats, dict[int, Floats]]:
        """Return the probability of each of a player's atoms, and the variables' values in it."""
        variables, types = self.model.roster.variables(player), self.model.types[player]
        if len(strategy) == len(strategy[0]) == 1:  # for speed, where many players are pure
            row = np.concatenate([self.plans(player, strategy[0])[0], types[0]])
            return self.model.states[player], dict(zip(variables, row[:, None], strict=True))
        weighted = zip(self.model.states[player], map(Mixture.normalised, strategy), strict=True)
        chances = np.hstack([p * m.weights for p, m in weighted])
        plans = np.vstack([self.plans(player, mixture) for mixture in strategy])
        rows = np.hstack([plans, types.repeat(list(map(len, strategy)), axis=0)])[chances > 0]
        return chances[chances > 0], dict(zip(variables, rows.T.copy(), strict=True))

    def _draws(self, group: int, player: int, profile: Profile) -> Draws:
        keys = self.model.regions[group], self.model.states[group], self.model.type_values[group]
        members = self.model.roster.members(group, player)
        dependence = self.points.dependences[player][group]
        return Draws(*atoms_of(profile[group], *keys), members, dependence)

    def _in_state(self, rivals: Rivals, player: int, state: int) -> Rivals:
        types = dict(enumerate(self.model.types[player][state], self.model.own(player).stop))
        return rivals._replace(columns=rivals.columns | types)

    def _heights(self, player: int, rivals: Rivals) -> Callable[[Floats], Floats]:
        """The function from a player's actions to their expected payoffs against ``rivals``."""
        payoffs, count = self.points.conditional(player, rivals), len(rivals.weights)
        step = max(BLOCK // count, 1)

        def heights(actions: Floats) -> Floats:
            means = np.empty(len(actions))
            with np.errstate(all="ignore"):
                for start in range(0, len(actions), step):
                    block = actions[start : start + step]
                    values = np.broadcast_to(payoffs(block), (len(block), count))
                    means[start : start + step] = np.einsum("kc,c->k", values, rivals.weights)
            if not (fine := np.abs(means) <= LARGEST).all():
                self._check(player, actions[fine.argmin()], rivals)
            return means

        return heights

    def _check(self, player: int, action: Floats, rivals: Rivals) -> None:
        """Refuse the payoff if it is no finite number against one of the rivals' combinations."""
        if self.model.zero_sum:
            self.points.checked(0, self.points.columns(player, action[None], rivals))
        count, payoffs = len(rivals.weights), self.points.conditional(player, rivals)
        (values,) = np.broadcast_to(payoffs(action[None]), (1, count))
        if not (fine := np.abs(values) <= LARGEST).all():
            columns = rivals.columns | dict(zip(self.model.own(player), action, strict=True))
            point = {v: np.broadcast_to(columns[v], count)[fine.argmin()] for v in sorted(columns)}
            self.points.refuse(player, f"is {values[fine.argmin()]:g} at", point)

"""Expected payoffs and responses, from the payoff at each point."""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import NoReturn

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.errors import MixnashError
from mixnash.core.game import Game
from mixnash.core.ledger import Ledger
from mixnash.core.mixture import Mixture, Profile, Strategy
from mixnash.core.response import Effort, Response
from mixnash.core.schema import LARGEST
from mixnash.evaluate.capacity import MOST_RIVAL_PLAYS, most_atoms
from mixnash.evaluate.rivals import Rivals as Rivals
from mixnash.evaluate.rivals import in_slots
from mixnash.evaluate.search.climb import HAIR, WORK, Objective, search, step_back
from mixnash.evaluate.search.geometry import project, shares_of, widths
from mixnash.evaluate.search.lattice import Lattice
from mixnash.evaluate.stakes import stakes
from mixnash.model.players import PlayerKeys
from mixnash.model.region import Region
from mixnash.model.roster import Point, Roster
from mixnash.reductions.lineups import Dependence, Draws, atoms_of

BLOCK = 16_384
"""Payoffs computed at once; arrays of this size stay in the processor's cache."""

MANY_PLAYERS = 4
"""From this many on, a table of payoffs is too large, so a pure equilibrium is looked for first."""

ORDINARY = 4
"""A player's figure replaces the game's scale only if it is at least so many times smaller."""


class PointwiseGame(Game):
    """Payoffs are functions of the variables: each player's actions and then types, in order.

    With groups, those of the typical other members follow (roster.py).
    """

    traits: tuple[str, ...] = ("pointwise",)

    advice = "change it so that it is finite everywhere"
    """The mend for a payoff that is not a number."""

    def __init__(self, players: Sequence[PlayerKeys], zero_sum: bool):
        super().__init__(
            [player.space() for player in players],
            states=[player.chances() for player in players],
            players=[
                player.name or f"{'Group' if (player.count or 1) > 1 else 'Player'} {i}"
                for i, player in enumerate(players, 1)
            ],
            zero_sum=zero_sum,
        )
        self.roster = Roster(players)
        self.variables, self.counts = self.roster.names, self.roster.counts
        self.file_version = 2 if any(player.count for player in players) else 1
        self.dependences: Sequence[Mapping[int, Dependence]] = []
        """How each payoff depends on each group."""
        self._type_values = [player.type_values() for player in players]
        self.types = [np.array(values, np.float64) for values in self._type_values]
        self.type_samples = self.types
        """The same with some values of each continuous type, to try the payoffs on."""
        self.regions = list(map(Region, self.spaces))
        self.lattice: Lattice | None = None
        """What computed actions are rounded to, in a game where their last digits may matter."""
        self.spreads: Floats = np.full(len(players), np.inf)
        """The spread of each player's payoffs, which ``probe`` measures (scale.py)."""
        self._firsts = np.cumsum([0, *(len(player.variables) for player in players)]).tolist()

    @property
    def scales(self) -> Floats:
        return self._within_scale(self.spreads)

    def at_stake(self, profile: Profile) -> Floats:
        found = stakes(self, profile)
        if self.zero_sum:
            found[:] = found.min()  # Both regrets blur the one value.
        return self._within_scale(np.minimum(self.spreads, found))

    def depend_on_groups(self, dependences: Sequence[Mapping[int, Dependence]]) -> None:
        """Every subclass says this once, even without groups. Too large a game is refused."""
        self.dependences = dependences
        self.most_atoms = most_atoms(self.roster, self.spaces, self.types, dependences)

    def note_traits(self) -> None:
        """Every subclass calls this once it knows its jumps."""
        players = range(len(self.players))
        if self.roster.groups or len(players) >= MANY_PLAYERS or any(map(self.jumps, players)):
            self.traits = (*self.traits, "pure")

    @abstractmethod
    def evaluate(self, player: int, columns: Sequence[Floats]) -> Floats:
        """The payoff as the user gave it, from one array a variable; they broadcast together.

        The other members of a group all play as its typical member does.
        """

    @abstractmethod
    def cost(self, player: int) -> float:
        """About how many array operations one payoff takes."""

    def jumps(self, player: int) -> bool:
        """Whether the payoff may be discontinuous."""
        return True

    def landmarks(self, player: int) -> Floats:
        """Numbers at which an action may be special, such as a threshold or a narrow spike."""
        return np.empty(0)

    @abstractmethod
    def thorough_response(
        self, player: int, state: int, profile: Profile, effort: Effort
    ) -> Response:
        """The best response when it counts. It does not depend on the seed, so it can be redone."""

    def payoffs(self, profile: Profile) -> Floats:
        if self.zero_sum:
            value = self._expected(0, profile)
            return np.array([value, 0.0 - value])
        return np.array([self._expected(player, profile) for player in range(len(profile))])

    def payoff_alone(self, player: int, strategy: Strategy, profile: Profile) -> float:
        if player not in self.roster.groups:
            return super().payoff_alone(player, strategy, profile)
        return sum(
            chance
            * float(mine.normalised().weights @ self.earnings(player, s, profile, mine.points))
            for s, (chance, mine) in enumerate(zip(self.states[player], strategy, strict=True))
        )

    def ledger(self, start: Profile) -> Ledger:
        return Ledger(self, start, linear=not self.roster.groups)

    def tidy(self, profile: Profile) -> Profile:
        return tuple(
            tuple(self.tidy_mixture(player, mixture) for mixture in strategy)
            for player, strategy in enumerate(profile)
        )

    def tidy_mixture(self, player: int, mixture: Mixture) -> Mixture:
        """A computed mixture without noise in its last digits, and with exact fractions."""
        if self.lattice is None:
            return mixture
        return self.lattice.mixture(self.spaces[player], self.regions[player], mixture)

    def rounded(self, player: int, actions: Floats) -> Floats:
        """Computed actions, (k, d), without noise in their last digits."""
        return self.lattice.round(self.spaces[player], actions) if self.lattice else actions

    def plans(self, player: int, mixture: Mixture) -> Floats:
        """The points of a mixture, fitted to the budget."""
        if self.spaces[player].budget is None or self.lattice is None:
            return mixture.points
        return np.array(list(map(self.regions[player].fit, mixture.rows()[0])))

    def best_response(self, player: int, state: int, profile: Profile, effort: Effort) -> Response:
        if effort.prove:
            return self.thorough_response(player, state, profile, effort)
        peaks, heights = self._search(player, self.objective(player, state, profile), effort)
        return Response(peaks[0], float(heights[0]))

    def proposals(
        self, player: int, state: int, profile: Profile, effort: Effort
    ) -> tuple[Response, Floats]:
        objective, mine = self.objective(player, state, profile), profile[player][state]
        peaks, heights = self._search(player, objective, effort)
        response = Response(peaks[0], float(heights[0]))
        if effort.prove:
            response = self.thorough_response(player, state, profile, effort)
            if response.payoff > heights[0]:
                peaks = np.vstack([response.action, peaks])
                heights = np.append(response.payoff, heights)
        level = float(mine.weights @ objective.heights(mine.points))
        useful = max(int((heights - level > 0.4 * (heights[0] - level)).sum()), 1)
        useful = min(useful, 4 + len(mine))
        peaks, heights = peaks[:useful], heights[:useful]
        if self.jumps(player) and heights[0] > level and not effort.stop():
            peaks = step_back(objective, peaks, heights, level, np.random.default_rng(effort.seed))
            peaks = self.rounded(player, peaks)
        # Climbs that end this close together have found the same peak.
        grain = np.clip((heights[0] - level) / self.scale / 30, HAIR, 1e-3)
        cells = np.round(shares_of(objective.space, peaks) / grain)
        return response, peaks[np.sort(np.unique(cells, axis=0, return_index=True)[1])]

    def payoff_table(self, actions: Sequence[Floats], states: Sequence[Ints]) -> Floats:
        columns, chance = [], np.ones(1)
        for player, (rows, where) in enumerate(zip(actions, states, strict=True)):
            shape = [-1 if i == player else 1 for i in range(len(actions))]
            columns += [c.reshape(shape) for c in np.hstack([rows, self.types[player][where]]).T]
            chance = chance * self.states[player][where].reshape(shape)
        if self.zero_sum:
            table = self.checked(0, columns) * chance
            return np.stack([table, -table])
        return np.stack([self.checked(i, columns) * chance for i in range(len(actions))])

    def earnings(self, player: int, state: int, profile: Profile, actions: Floats) -> Floats:
        """What each of some actions, (k, d), earns in ``state``."""
        return self._heights(player, self.rivals(player, state, profile))(actions)

    def against_pure(self, player: int, deviations: Floats, actions: Sequence[Floats]) -> Floats:
        """In a game without types, the payoffs of k deviations, (n, k, d), from each of n pure
        profiles. In those, each table plays a row of its ``actions``, (n, d)."""
        pairs = zip(actions, self.types, strict=True)
        columns = [column for own, types in pairs for column in (*own.T[:, :, None], *types[0])]
        columns, own = columns * (2 if self.roster.groups else 1), self.own(player)
        columns[own.start : own.stop] = np.moveaxis(deviations, 2, 0)
        return np.broadcast_to(self.gained(player, columns), deviations.shape[:2])

    def state_name(self, player: int, state: int) -> str:
        names, prior = self.variables[self.own(player).stop :], self.priors[player]
        pairs = zip(names, self.types[player][state], strict=False)
        known = (f"{name} = {x:.12g}" for name, x in pairs if not prior or name != prior.name)
        return ", ".join(known) or super().state_name(player, state)

    def fault(self, profile: Profile) -> str | None:
        if fault := super().fault(profile):
            return fault
        for player, strategy in enumerate(profile, 1):
            if any(mixture.has_segments for mixture in strategy):
                return f"player {player}: segments need every action to be one number; remove ends"
        sizes = [sum(map(len, strategy)) for strategy in profile]
        for player, size in enumerate(sizes):
            faced = math.prod(
                self._draws(other, player, profile).size if other in self.roster.groups else atoms
                for other, atoms in enumerate(sizes)
                if self.roster.members(other, player)
            )
            if faced > 4 * MOST_RIVAL_PLAYS or faced * size > 4e9:
                return "the players' points have too many combinations; give fewer points"
        return None

    def typical(self, group: int) -> range:
        """The variables of a typical other member of a group: its actions, then its types."""
        return self.roster.typical(group)

    def own(self, player: int) -> range:
        """The variables that are this player's actions."""
        return range(self._firsts[player], self._firsts[player] + len(self.spaces[player]))

    def rivals(self, player: int, state: int, profile: Profile) -> Rivals:
        """What ``player`` faces in ``state``."""
        weights, slots = np.ones(1), [0] * len(profile)
        columns: dict[int, Floats] = {}
        for other, strategy in enumerate(profile):
            if other in self.roster.groups:
                draws = self._draws(other, player, profile)
                chances, added, slots[other] = in_slots(draws, self.roster, other)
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
        rivals, space = self.rivals(player, state, profile), self.spaces[player]
        cost = self.cost(player) * len(rivals.weights) + 30 * len(space)
        work = WORK / max(sum(map(len, self.states)) / 4, 1)
        heights = self._heights(player, rivals)

        def on_lattice(actions: Floats) -> Floats:
            """Noise in a plan could outbid an equal budget everywhere at once."""
            return heights(self.rounded(player, actions))

        hints = self.hints(player, state, profile)
        return Objective(
            space, heights if space.budget is None else on_lattice, int(work / cost), hints
        )

    def hints(self, player: int, state: int, profile: Profile) -> Floats:
        """Actions that are likely to be good."""
        space, marks = self.spaces[player], self.landmarks(player)
        marks = marks[np.isfinite(marks) & (len(space) == 1)].reshape(-1, len(space))
        hints = [profile[player][state].points, marks]
        if self.jumps(player):
            # Payoffs mostly jump where an action meets a rival's, or is a set distance from it.
            faced = self.roster.members
            others = [m.points for i, s in enumerate(profile) if faced(i, player) for m in s]
            met = [p.reshape(-1, len(space)) for p in others if len(space) in (1, p.shape[1])]
            if sum(map(len, met)) * len(marks) <= 200:
                met += [points + shift for points in met for shift in (*marks, *-marks)]
            hair = 1 if space.integer else HAIR * widths(space)
            hints += [points + side * hair for points in met for side in (-1, 0, 1)]
        return project(space, np.vstack(hints))

    def conditional(self, player: int, rivals: Rivals) -> Callable[[Floats], Floats]:
        """From actions, (k, d), to their payoffs against each of the rivals' combinations."""
        return lambda actions: self.signed(player, self._columns(player, actions, rivals))

    def signed(self, player: int, columns: Sequence[Floats]) -> Floats:
        """The payoff of ``player``, who in a zero-sum game may have none of their own."""
        mirrored = self.zero_sum and player == 1
        return -self.evaluate(0, columns) if mirrored else self.evaluate(player, columns)

    def gained(self, player: int, columns: Sequence[Floats]) -> Floats:
        """The same, refused where it is not a finite number."""
        mirrored = self.zero_sum and player == 1
        return -self.checked(0, columns) if mirrored else self.checked(player, columns)

    def checked(self, player: int, columns: Sequence[Floats]) -> Floats:
        """The payoff as the user gave it, refused where it is not a finite number."""
        values = self.evaluate(player, columns)
        if not (fine := np.abs(values) <= LARGEST).all():
            fine, values, *spread = np.broadcast_arrays(fine, values, *columns)
            index = fine.argmin()
            self.refuse(player, f"is {values.flat[index]:g} at", [c.flat[index] for c in spread])
        return values

    def refuse(self, player: int, problem: str, point: Point) -> NoReturn:
        """Raise the error for a payoff that fails at a point."""
        where = self.describe(point)
        raise MixnashError(f"players.{player + 1}.payoff: {problem} {where}; {self.advice}")

    def describe(self, point: Point) -> str:
        """A value for each variable, in words."""
        return self.roster.describe(point)

    def _within_scale(self, sizes: Floats) -> Floats:
        rounded = [float(f"{size:.1g}") for size in sizes]
        return np.where(ORDINARY * sizes < self.scale, rounded, self.scale)

    def _atoms(self, player: int, strategy: Strategy) -> tuple[Floats, dict[int, Floats]]:
        """The probability of each of a single player's atoms, and the variables' values in it."""
        variables, types = self.roster.variables(player), self.types[player]
        if len(strategy) == len(strategy[0]) == 1:  # for speed, where many players are pure
            row = np.concatenate([self.plans(player, strategy[0])[0], types[0]])
            return self.states[player], dict(zip(variables, row[:, None], strict=True))
        weighted = zip(self.states[player], map(Mixture.normalised, strategy), strict=True)
        chances = np.hstack([p * m.weights for p, m in weighted])
        plans = np.vstack([self.plans(player, mixture) for mixture in strategy])
        rows = np.hstack([plans, types.repeat(list(map(len, strategy)), axis=0)])[chances > 0]
        return chances[chances > 0], dict(zip(variables, rows.T.copy(), strict=True))

    def _draws(self, group: int, player: int, profile: Profile) -> Draws:
        keys = self.regions[group], self.states[group], self._type_values[group]
        members, dependence = self.roster.members(group, player), self.dependences[player][group]
        return Draws(*atoms_of(profile[group], *keys), members, dependence)

    def _in_state(self, rivals: Rivals, player: int, state: int) -> Rivals:
        types = dict(enumerate(self.types[player][state], self.own(player).stop))
        return rivals._replace(columns=rivals.columns | types)

    def _expected(self, player: int, profile: Profile) -> float:
        total, rivals = 0.0, self.rivals(player, 0, profile)
        for state, (chance, mine) in enumerate(
            zip(self.states[player], profile[player], strict=True)
        ):
            heights = self._heights(player, self._in_state(rivals, player, state))
            total += chance * float(mine.normalised().weights @ heights(self.plans(player, mine)))
        return total

    def _heights(self, player: int, rivals: Rivals) -> Callable[[Floats], Floats]:
        payoffs, count = self.conditional(player, rivals), len(rivals.weights)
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
        if self.zero_sum:
            self.checked(0, self._columns(player, action[None], rivals))
        count = len(rivals.weights)
        values = np.broadcast_to(self.conditional(player, rivals)(action[None]), (1, count))[0]
        if not (fine := np.abs(values) <= LARGEST).all():
            columns = rivals.columns | dict(zip(self.own(player), action, strict=True))
            point = {v: np.broadcast_to(columns[v], count)[fine.argmin()] for v in sorted(columns)}
            self.refuse(player, f"is {values[fine.argmin()]:g} at", point)

    def _columns(self, player: int, actions: Floats, rivals: Rivals) -> list[Floats]:
        columns = rivals.columns | dict(zip(self.own(player), actions.T[:, :, None], strict=True))
        return [columns[index] for index in range(len(self.variables))]

    def _search(self, player: int, objective: Objective, effort: Effort) -> tuple[Floats, Floats]:
        flat = max(effort.tolerance / 4, 1e-12 * self.scale)
        peaks, heights = search(objective, flat, np.random.default_rng(effort.seed), effort.stop)
        return self.rounded(player, peaks), heights

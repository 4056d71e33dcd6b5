"""A finite game that stands in for one with private information. No certificate rests on it."""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from mixnash.core.arrays import Bools, Floats
from mixnash.core.errors import MixnashError
from mixnash.core.prior import Prior
from mixnash.core.rule import Rule
from mixnash.evaluate.stages.openings import Clipping, holds
from mixnash.evaluate.stages.playout import Play, Playout
from mixnash.reductions.stages.information import (
    MOST_ENTRIES,
    Factor,
    Information,
    TooManyHistories,
)
from mixnash.reductions.stages.timeline import Turn

Policies = Sequence[Floats]
"""For each turn, the chance of each move, along the axes of what the mover knows and chooses."""

TREMBLE = 1e-9
"""The chance of a move by mistake. It gives a belief after moves that are never made."""

UNREACHED = 1e-12
"""A history with a smaller chance counts as one that never happens."""

GAUSS = 0.5 / math.sqrt(3)
"""Gauss's two points lie this share of a cell to each side of its middle."""

MOST_PLAYS = 2**31
"""The most plays in a mesh. A contraction seldom visits them all, but it may."""

MOST_CLIPPED = 2**20
"""The most histories at which a rule is read, where it sees a move that a hidden type clips."""


class MeshGame:
    """``grids`` has the values of each move and finite type, and the cell ends of other types.

    A mesh that is too large to hold is a ``TooManyHistories``.
    """

    def __init__(self, info: Information, playout: Playout, grids: Mapping[int, Floats]):
        self.info, self.playout, self.grids = info, playout, grids
        self.sizes = {v: len(x) - (v in info.types and info.is_real(v)) for v, x in grids.items()}
        reads = [playout.tape.reads[mover.payoff] for mover in info.timeline.movers]
        largest = max(map(self.size, [*reads, *map(info.scope, info.turns)]))
        if largest > MOST_ENTRIES / 2 or self.size(info.variables) > MOST_PLAYS:
            raise TooManyHistories
        self.play = self.sided(0)
        self.masses: list[Factor] = []
        """The chance of each cell of each type."""
        self.links: list[Factor] = []
        """For each linked draw, how much likelier the earlier draws make each of its cells."""
        for variable in info.types:
            if variable in info.links:
                self._link(variable)
            else:
                self.masses.append(Factor(info.along(variable, self._masses(variable))))
        self.clippings = {
            v: Clipping.of(info, playout, move, grids[v], self.play)
            for v, move in info.moves.items()
            if info.varies(move)
        }
        self.allowed = {number: self._allowed(number) for number in range(len(info.turns))}
        self._payoffs: dict[int, Floats] = {}

    def size(self, variables: Collection[int]) -> int:
        return math.prod(self.sizes[variable] for variable in variables)

    def shape(self, variables: Sequence[int]) -> list[int]:
        return [self.sizes[v] if v in variables else 1 for v in self.info.variables]

    def _masses(self, variable: int) -> Floats:
        if prior := self.info.priors.get(variable):
            return np.diff(self._ranks(variable, prior))
        values = np.array(self.info.quantities[variable].values, np.float64)
        order = np.argsort(values, kind="stable")
        chances = np.array(self.info.types[variable].chances(), np.float64)[order]
        return np.asarray(chances[np.isin(values[order], self.grids[variable])])

    def _link(self, variable: int) -> None:
        info, link = self.info, self.info.links[variable]
        law, (axis,), given = link.law, info.axes([variable]), np.zeros(())
        for side in (-1, 1):
            play = link.read(self.sided(side)) | {
                law.variable: info.along(variable, self.grids[variable])
            }
            if law.values:
                given = given + info.urn.likelihood(law, play) / 2
            else:
                given = given + np.diff(info.urn.ranks(law, play), axis=axis) / 2
        masses = np.maximum(self.mean(given, [], [variable]), UNREACHED**2)
        self.masses.append(Factor(masses))
        self.links.append(Factor(given / masses))

    def _ranks(self, variable: int, prior: Prior) -> Floats:
        ends = self.grids[variable]
        return np.where(ends > prior.low, prior.cdf(ends), 0)

    def sided(self, side: int) -> Play:
        """All plays. Types stand to alternate sides of their cells' middles, so that none tie."""
        info = self.info
        play = {v: info.along(v, grid) for v, grid in self.grids.items()}
        for k, variable in enumerate(filter(info.is_real, info.types)):
            share, ends = 0.5 + side * (-1) ** k * GAUSS / (1 + k // 2), self.grids[variable]
            if prior := info.priors.get(variable):
                ranks = self._ranks(variable, prior)
                places = prior.quantile(ranks[1:] - np.diff(ranks) * share)
            else:
                places = ends[1:] - np.diff(ends) * share
            play[variable] = info.along(
                variable, places.clip(np.nextafter(ends[:-1], np.inf), ends[1:])
            )
        return self._clipped(play)

    def _clipped(self, play: Play) -> Play:
        for variable, move in self.info.moves.items():
            if not move.values and (self.info.varies(move) or move.when is not None):
                knots = self.info.along(variable, self.grids[variable])
                play[variable] = self.playout.legal(move, knots, play)
        return play

    def _allowed(self, number: int) -> Bools:
        """The moves that are open. Of those that are clipped to one end, one stands for all."""
        info, turn = self.info, self.info.turns[number]
        found, hidden = np.ones(self.shape(info.scope(turn)), bool), self.hidden(turn)
        for move in turn.moves:
            if clipping := self.clippings.get(move.variable):
                found &= (~(clipping.below | clipping.above)).any(hidden, keepdims=True)
            elif move.when is not None:
                made = self.playout.values([move.when], self.play)[0] > 0
                first = info.along(move.variable, np.arange(self.sizes[move.variable]) == 0)
                found &= (made | first).any(hidden, keepdims=True)
        if not info.conditions[number]:
            return found
        feasible = found & self.feasible(number, self.play).all(hidden, keepdims=True)
        # A rule makes one move throughout a cell of a type, so that should suit the whole cell.
        safe = feasible.copy()
        for variable in filter(info.is_real, turn.known & info.types.keys()):
            for ends in self.grids[variable][:-1], self.grids[variable][1:]:
                play = self._clipped(self.play | {variable: info.along(variable, ends)})
                safe &= self.feasible(number, play).all(hidden, keepdims=True)
        for moves in feasible, safe:
            found = np.where(moves.any(info.chosen(turn), keepdims=True), moves, found)
        return found

    def hidden(self, turn: Turn) -> tuple[int, ...]:
        """The axes of what a mover neither knows nor chooses."""
        return self.info.axes(set(self.info.variables) - set(self.info.scope(turn)))

    def feasible(self, number: int, play: Play) -> Bools:
        """Whether the plays meet those constraints of a turn that are not ends."""
        found = np.ones(self.shape([]), bool)
        for each in self.info.conditions[number]:
            found = found & holds(self.playout, each, play)
        return found

    def check_open(self, number: int) -> None:
        """Refuse a game in which open moves lead to a history without any."""
        info, turn = self.info, self.info.turns[number]
        earlier = [Factor(self.allowed[k].astype(float)) for k in range(number)]
        opened = info.contract(earlier, turn.known)
        feasible = self.allowed[number] & self.feasible(number, self.play)
        if (stuck := ~feasible.any(info.chosen(turn), keepdims=True) & (opened > 0)).any():
            texts = dict.fromkeys(x.text or "the budget or an end" for x in info.conditions[number])
            where = self._described(stuck, turn.known)
            raise MixnashError(
                f"constraints: no {turn.moves[-1].name} was found that meets "
                f"{' and '.join(texts):.200}{f' at {where}' * bool(where)}; loosen that, or limit "
                "the earlier moves too"
            )

    def _described(self, wanted: Bools, variables: Collection[int]) -> str:
        """The first of some plays, in words."""
        place = np.unravel_index(wanted.argmax(), wanted.shape or self.shape([]))
        parts = (
            f"{self.info.quantities[v].name} = "
            f"{x[tuple(np.minimum(place, np.subtract(x.shape, 1)))]:.12g}"
            for v, x in self.play.items()
            if v in variables
        )
        return f"{', '.join(parts):.300}"

    def payoff(self, mover: int) -> Floats:
        """A mover's payoff after each play, as a mean over the cells of the types."""
        if mover not in self._payoffs:
            described = self.info.timeline.movers[mover]
            sides = [self.playout.values([described.payoff], self.sided(s))[0] for s in (-1, 1)]
            if not np.isfinite(mean := (sides[0] + sides[1]) / 2).all():
                where = self._described(~np.isfinite(mean), self.info.variables)
                raise MixnashError(
                    f"players.{described.table + 1}.payoff: is not finite at {where}; narrow "
                    "the intervals, or say what happens there with if and else"
                )
            self._payoffs[mover] = mean
        return self._payoffs[mover]

    def mean(self, values: Floats, policies: Policies, kept: Sequence[int] = ()) -> Floats:
        """The sum of the values, each times the chance of the types and of these policies."""
        return self.info.contract(
            [Factor(values), *self.masses, *self.links, *map(Factor, policies)], kept
        )

    def earned(self, mover: int, policies: Policies) -> float:
        return float(self.mean(self.payoff(mover), policies).sum())

    def worth(self, number: int, policies: Policies) -> Floats:
        """The payoff of each move of a turn, times the chance that the others lead there."""
        turn = self.info.turns[number]
        past = [k for k in self.info.own(turn.mover) if k <= number]
        others = [policy for k, policy in enumerate(policies) if k not in past]
        return self.mean(self.payoff(turn.mover), others, self.info.scope(turn))

    def own_reach(self, number: int, policies: Policies) -> Floats:
        """The chance that a mover's own earlier moves lead to each history of a turn."""
        past = (policies[k] for k in self.info.own(self.info.turns[number].mover) if k < number)
        return np.asarray(math.prod(past, start=np.ones(())))

    def best(self, mover: int, policies: Policies) -> float:
        """What the mover's best whole plan earns."""
        values = self.worth(self.info.own(mover)[-1], policies)
        return float(self.info.best_plan(mover, values, self.allowed).sum())

    def breach(self, mover: int, policies: Policies) -> float:
        """How often a mover breaks a constraint."""
        numbers = (number for number in self.info.own(mover) if self.info.conditions[number])
        broken = ((~self.feasible(k, self.play)).astype(float) for k in numbers)
        return sum(float(self.mean(each, policies).sum()) for each in broken)

    def regrets(self, policies: Policies) -> Floats:
        movers = range(len(self.info.timeline.movers))
        return np.array([self.best(k, policies) - self.earned(k, policies) for k in movers])

    def shares(self, number: int, weights: Floats | Bools) -> Floats:
        """The policy in proportion to the weights of the open moves, or even where all are 0."""
        allowed, axes = self.allowed[number], self.info.chosen(self.info.turns[number])
        weights = weights * allowed
        weights = np.where(weights.sum(axes, keepdims=True) > 0, weights, allowed)
        return np.asarray(weights / weights.sum(axes, keepdims=True))

    def trembling(self, policies: Policies) -> Policies:
        """The policies of the first turns, with a small chance of every mistake."""
        return [self.shares(number, policy + TREMBLE) for number, policy in enumerate(policies)]

    def visible(self, number: int, rule: Rule) -> Floats:
        """A rule as a policy of what its mover knows, even if clipped moves tell a little more."""
        turn = self.info.turns[number]
        return self.shares(number, self.policy(turn, rule).mean(self.hidden(turn), keepdims=True))

    def policy(self, turn: Turn, rule: Rule) -> Floats:
        """A rule as a policy. The grids must hold the moves that it makes."""
        known = [self.play[variable] for variable in self.info.reads(turn)]
        shape = np.broadcast_shapes(tuple(self.shape([])), *(x.shape for x in known))
        if math.prod(shape) > max(MOST_CLIPPED, self.size(turn.known)):
            raise TooManyHistories
        points = np.array([np.broadcast_to(x, shape).ravel() for x in known]).T
        choice = rule.at(points.reshape(math.prod(shape), len(known)))
        places = []
        for index, move in enumerate(turn.moves):
            grid = self.grids[move.variable]
            asked = choice.actions[..., index].reshape(-1, *shape)
            places.append(np.searchsorted((grid[1:] + grid[:-1]) / 2, asked))
            if move.when is not None:
                places[-1] = places[-1] * (self.playout.values([move.when], self.play)[0] > 0)
        sizes = np.maximum(shape, self.shape([move.variable for move in turn.moves])).tolist()
        policy = self.info.scattered(turn, choice.chances.reshape(-1, *shape), places, sizes)
        for move in (move for move in turn.moves if move.variable in self.clippings):
            policy = self.clippings[move.variable].folded(policy)
        return policy

"""The slope of every player's payoff by their own actions, at many pure profiles at once."""

import math
from collections.abc import Mapping
from itertools import product

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.mixture import Mixture, Profile
from mixnash.evaluate.search.geometry import project
from mixnash.expression.floats import compute
from mixnash.expression.schedule import Batches, is_linear
from mixnash.model.model import Model
from mixnash.reductions.deviations import LoneDeviations

MOST_WORLDS = 64
"""The most combinations of the players' states. Each is a play of its own."""

BLOCK = 300_000
"""The most entries in one table of values."""


def has_field(model: Model) -> bool:
    """Whether a pure profile comes down to a few plays, in each of which a group plays alike."""
    is_mixed = any(len(model.states[group]) > 1 for group in model.roster.groups)
    return math.prod(map(len, model.states)) <= MOST_WORLDS and not (is_mixed or any(model.priors))


class SlopeField:
    """A *play* here is one row of all the actions, for each player in each state."""

    def __init__(self, model: Model, deviations: LoneDeviations):
        self.model, (tape, roots, own), roster = model, deviations, model.roster
        players, sizes = range(len(model.states)), list(map(len, model.states))
        self.spaces = [model.spaces[i] for i in players for _ in range(sizes[i])]
        self._edges = np.cumsum([0, *map(len, self.spaces)])
        self._types = np.hstack([types.ravel() for types in model.types])
        worlds = np.array(list(product(*map(range, sizes)))).T
        self._chances = np.prod([model.states[i][worlds[i]] for i in players], 0)
        agents, known = np.cumsum([0, *sizes]), np.cumsum([0, *(t.size for t in model.types)])
        places: dict[int, Ints] = {}
        for i, states in enumerate(worlds):
            actions, types = len(model.spaces[i]), model.types[i].shape[1]
            rows = [self._edges[agents[i] + states] + k for k in range(actions)]
            rows += [self._edges[-1] + known[i] + states * types + k for k in range(types)]
            places.update(zip(roster.variables(i), rows, strict=True))
            places.update(zip(roster.typical(i), rows * (i in roster.groups), strict=False))
        played = (places[variable] for i in players for variable in model.own(i))
        places = dict(zip(own, played, strict=True)) | places
        self._places, self._count = np.array(list(places.values())), len(own)
        """For each variable and each world, its place in a play that is followed by the types."""
        self._schedule = schedule = Batches(tape, roots, list(map(tape.variable, places)), places)
        self._goals = schedule.rows([root for root in roots if root in schedule.row_of])
        self._fixed = schedule.bound_to(compute(tape.steps(schedule.inputs), {}))
        self.clusters = _clusters(schedule, places, self._edges[-1] + known[-1])[: self._edges[-1]]
        """A label for each action. Its slope depends only on the actions with the same label."""

    def __call__(self, plays: Floats) -> Floats:
        step = max(BLOCK // (self._schedule.size * len(self._chances)), 1)
        return np.vstack([self._slopes(plays[k : k + step]) for k in range(0, len(plays), step)])

    def play(self, profile: Profile) -> Floats:
        return np.hstack([mixture.mean() for strategy in profile for mixture in strategy])

    def profile(self, play: Floats) -> Profile:
        actions = map(project, self.spaces, np.split(play, self._edges[1:-1]))
        return tuple(tuple(Mixture.pure(next(actions)) for _ in own) for own in self.model.states)

    def _slopes(self, plays: Floats) -> Floats:
        numbers = np.vstack([plays.T, self._types[:, None].repeat(len(plays), 1)])
        table = self._schedule.values(numbers[self._places], self._fixed)
        rates = self._schedule.slopes(table, self._fixed, self._goals)[: self._count]
        totals = np.zeros(plays.shape[::-1])
        for world, chance in enumerate(self._chances):
            totals[self._places[: self._count, world]] += chance * rates[:, world]
        return totals.T


def _clusters(schedule: Batches, places: Mapping[int, Ints], size: int) -> Ints:
    """Join the places of the variables that meet in any operation but a weighted sum."""
    tape, labels, meetings = schedule.tape, np.arange(size), set[frozenset[int]]()
    for place in schedule.places[schedule.leaves :]:
        op, args, _, _ = tape.nodes[place]
        if not is_linear(op, [arg in schedule.row_of for arg in args]):
            meetings.add(tape.reads[place])
    for variables in sorted(meetings, key=len, reverse=True):
        met = labels[np.hstack([places[variable] for variable in variables])]
        labels[np.isin(labels, met)] = met.min()
        if not np.ptp(labels):
            break
    return labels

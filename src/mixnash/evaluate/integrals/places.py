"""What the players of one table do, as a function of uniform numbers or as a list of outcomes."""

import math
from itertools import combinations_with_replacement

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.given import Given, among, playable, within
from mixnash.core.mixture import Mixture, Portions, Strategy
from mixnash.core.prior import Prior
from mixnash.model.model import Model

EXTREMES = 4
"""The highest, lowest, second highest and second lowest of a group are drawn before the rest."""


class Play:
    """One player's actions and types. A place from 0 to 1 runs through them in rising order."""

    def __init__(self, model: Model, player: int, strategy: Strategy, given: Given | None = None):
        self._prior, types, given = model.priors[player], model.types[player], given or {}
        parts = [_portions(mixture, self._prior, given) for mixture in strategy]
        states = np.arange(len(parts)).repeat([len(part.masses) for part in parts])
        masses, low, high, starts, ends = map(np.concatenate, zip(*parts, strict=True))
        masses = masses * model.states[player][states]
        space, prior = model.spaces[player], self._prior
        self._fixed: dict[int, float] = {}
        """The given actions and the given continuous type, by variable."""
        for name, asked in given.items():
            index = list(model.keys[player].variables).index(name)
            if name in space.names:
                self._fixed[index] = playable(space, name, asked).item()
            elif prior and name == prior.name:
                self._fixed[index] = asked.item()
            else:
                column = types[states, index - len(space)]
                masses = masses * (column == among(name, asked, column[masses > 0]))
        order = np.argsort(low + high if self._prior else (starts + ends)[:, 0], kind="stable")
        order = order[masses[order] > 0]
        self._masses = masses[order] / masses.sum()
        self._below = np.append(0, self._masses.cumsum()[:-1])
        self._starts, self._ends = (np.c_[x, types[states]][order].T.copy() for x in (starts, ends))
        self._ranked = starts.shape[1] + self._prior.index if self._prior else None
        """The variable that is a continuous type. Its row holds ranks."""
        if self._ranked is not None:
            self._starts[self._ranked], self._ends[self._ranked] = low[order], high[order]

    def at(self, places: Floats) -> list[Floats]:
        """For each variable, its value at each place."""
        piece = np.searchsorted(self._below, places, "right") - 1
        shares = np.minimum((places - self._below[piece]) / self._masses[piece], 1)
        values = [
            start[piece] + shares * (end - start)[piece]
            for start, end in zip(self._starts, self._ends, strict=True)
        ]
        if self._prior and self._ranked is not None:
            values[self._ranked] = self._prior.quantile(values[self._ranked])
        for variable, value in self._fixed.items():
            values[variable] = np.full_like(places, value)
        return values

    def outcome_count(self, members: int) -> float:
        """In how many ways so many members can play, in any order."""
        finite = np.array_equal(self._starts, self._ends)
        return math.comb(len(self._masses) + members - 1, members) if finite else math.inf

    def outcomes(self, members: int) -> tuple[Floats, Floats]:
        """Those ways, (variables, outcomes, members), and the chance of each."""
        atoms = np.array(list(combinations_with_replacement(range(len(self._masses)), members)))
        seats = np.arange(members)
        firsts = np.maximum.accumulate(seats * (np.diff(atoms, prepend=-1) > 0), axis=1)
        # The multinomial coefficient gains a factor for each member: seats so far over equals.
        chances = np.exp(np.log(self._masses[atoms] * (seats + 1) / (seats + 1 - firsts)).sum(1))
        ways = self._starts[:, atoms]
        for variable, value in self._fixed.items():
            ways[variable] = value
        return ways, chances


def _portions(mixture: Mixture, prior: Prior | None, given: Given) -> Portions:
    """What is played by all types, or by those whose continuous type has the given value."""
    if not prior or prior.name not in given:
        return Portions.of(mixture)
    first, last = prior.ranks_of(within(prior.name, given[prior.name], prior.low, prior.high))
    if first < last:
        return Portions.of(mixture, first.item(), last.item())
    which, actions, chances = mixture.at_ranks(first)
    return Portions(chances, first[which], first[which], actions[:, None], actions[:, None])


def extremes_first(uniform: Floats) -> Floats:
    """Sorted extremes and then the other members' uniform places, (draws, members).

    The first column alone gives the highest and the second the lowest, so a maximum over a thousand
    members is an integral over one number.
    """
    places, members = np.empty_like(uniform), uniform.shape[1]
    low, high = np.zeros(len(uniform)), np.ones(len(uniform))
    for k in range(ordered := min(EXTREMES, members)):
        width = (high - low) * uniform[:, k] ** (1 / (members - k))
        low, high = (high - width, high) if k % 2 else (low, low + width)
        places[:, k] = low if k % 2 else high
    places[:, ordered:] = low[:, None] + (high - low)[:, None] * uniform[:, ordered:]
    return places

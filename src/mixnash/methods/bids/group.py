"""The bids of identical bidders.

A bidder of strength s with m rivals may bid as a slightly stronger type would. That passes a rival
at the rate m, and raises the bid by its slope. In an equilibrium the two effects cancel:

    m * E[gain from passing a rival at s] + slope * E[change of the payoff with the bid] = 0.

Each mean is split by whether all other rivals are weaker, which has the chance s**(m - 1) or s**m.
With that factor taken out, a type who almost never wins has as plain an equation as any other.
"""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Bools, Floats
from mixnash.core.mixture import Mixture
from mixnash.methods.bids.bidder import GRID, HAIR, STEP, Bidder, best_bid, first_true
from mixnash.methods.bids.splines import Spline, least_squares, spaced

NODES = (5, 3, 1)
"""The nodes of the quadrature over each of the three strongest rivals. The third stands for
the rest."""

LEAST_CHANCE = 1e-200
"""A smaller chance of winning is taken to be this, so that it does not round to 0."""

ROUNDS, ALLOWED = 5, 2e-7
"""The knots are refined up to so many times, until the equation is met to this share of a bid."""

ALIKE = 1e-6
"""One node will do if the terms at all nodes are within this share of each other."""


class Scenes(NamedTuple):
    """The nodes of all the means, one a row, with a column for each listed rival."""

    sides: Floats
    """-1 for a weaker rival, 0 for the one who is passed, and 1 for a stronger one."""
    shares: Floats
    """Where the rival stands among the weaker types, or among the stronger ones."""
    weights: Floats

    @property
    def passes(self) -> Bools:
        return np.asarray((self.sides == 0).any(1))

    @property
    def leads(self) -> Bools:
        return np.asarray((self.sides < 1).all(1))

    def strengths(self, own: Floats) -> Floats:
        """The rivals' strengths for each of the bidder's, as (strengths, nodes, rivals)."""
        own = own[:, None, None]
        beyond = np.where(self.sides < 0, own * self.shares, own + (1 - own) * self.shares)
        return np.where(self.sides == 0, own, beyond)


def scenes_of(others: int, nodes: tuple[int, ...]) -> Scenes:
    rows, listed = [], min(others, len(nodes))
    for first in ([], [0], [1], [0, 1])[: 2 + listed]:
        free = [
            _highest_of(others - len(first) - k, 1 if 1 in first else n)
            for k, n in enumerate(nodes[: listed - len(first)])
        ]
        for combination in product(*free):
            shares, weights = np.reshape(combination, (-1, 2)).T
            sides = [*first, *[-1] * len(shares)]
            rows.append((sides, [*[0.5] * len(first), *shares.cumprod()], weights.prod()))
    return Scenes(*map(np.array, zip(*rows, strict=True)))


def _highest_of(count: int, nodes: int) -> list[tuple[float, float]]:
    """Gauss's rule for the highest of some uniform numbers, by the Golub-Welsch method."""
    k, a = np.arange(nodes), count - 1
    diagonal = np.where(2 * k + a > 0, a * a / np.maximum((2 * k + a) * (2 * k + a + 2), 1), 0)
    k = k[1:]
    beside = 2 * k * (k + a) / (2 * k + a) / np.sqrt((2 * k + a) ** 2 - 1)
    places, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(beside, -1))
    return list(zip((1 + places) / 2, vectors[0] ** 2, strict=True))


class GroupEquation:
    """The unknown is the bid, along the values from the weakest who enters to the strongest."""

    def __init__(self, bidder: Bidder):
        assert bidder.prior
        self.bidder, self.prior, self.others = bidder, bidder.prior, bidder.others
        self.ends = np.array([self.prior.low, self.prior.high])[
            :: 1 if bidder.is_high_type_best else -1
        ]
        bids = np.union1d(np.linspace(0, 1, GRID)[1:], bidder.landmarks())
        entry = first_true(lambda x: np.nanmax(self._entering(bids, self._value(x)[:, None]), 1))
        entry = entry * (entry > 1e-9)
        self.ends[0] = self._value(entry)
        self.first_strength = float(self._strength(np.zeros(1))[0]) if entry else 0.0
        barely = self._value(np.array(1e-9))
        self.first_bid = best_bid(lambda bids: self._entering(bids, barely), bidder.landmarks())[0]

    def strategies(self, tolerance: float, stop: Callable[[], bool]) -> list[Mixture] | None:
        if self.ends[0] == self.ends[1]:
            return None
        odds = np.linspace(-8, np.log(self.others) + 6, 22)
        values = self.bidder.value(
            self.first_strength + (1 - self.first_strength) / (1 + np.exp(-odds))
        )
        near_entry = 0.5 ** np.arange(4, 5 + np.log2(self.others) + 2) * bool(self.first_strength)
        spline = spaced(
            np.r_[np.linspace(0, 1, 11), (values - self.ends[0]) / np.diff(self.ends), near_entry]
        )
        unknowns, scenes = spline.through(self._guess), scenes_of(self.others, NODES)
        terms = self._terms(spline, scenes)(unknowns[None])[0][0]
        kinds = [terms[:, scenes.passes * 2 + scenes.leads == kind] for kind in range(4)]
        if all(
            not (np.ptp(x, axis=1) > ALIKE * np.abs(x).max(1) + 1e-8 * np.abs(terms).max(1)).any()
            for x in kinds
            if x.size
        ):
            scenes = scenes_of(self.others, (1,) * len(NODES))
        for rounds in reversed(range(ROUNDS)):
            (unknowns,), errors = least_squares(
                self._equation(spline, scenes), spline, unknowns[None], stop
            )
            size = float(spline.at(unknowns, self._places(0.99))[0]) or 1.0
            finer = spline.finer(errors[:-1], ALLOWED * abs(size))
            if not rounds or len(finer.knots) == len(spline.knots) or stop():
                break
            unknowns, spline = finer.through(partial(spline.at, unknowns)), finer

        def curve(places: Floats) -> tuple[Floats, Floats]:
            return self._strength(places), spline.at(unknowns, places).clip(
                self.first_bid * bool(self.first_strength)
            )

        strengths, bids = self.bidder.strategy(curve, spline.knots, tolerance * abs(size))
        idle = bids[0] * (not self.first_strength)
        return [self.bidder.mixture(np.r_[0, strengths[0], strengths], np.r_[idle, idle, bids])]

    def _value(self, places: Floats) -> Floats:
        return np.asarray(self.ends[0] * (1 - places) + self.ends[1] * places)

    def _strength(self, places: Floats) -> Floats:
        return self.bidder.rank(self.prior.cdf(self._value(places)))

    def _places(self, strengths: Floats | float) -> Floats:
        strengths = np.maximum(
            np.atleast_1d(strengths), self.first_strength + (1 - self.first_strength) / 2
        )
        return np.asarray((self.bidder.value(strengths) - self.ends[0]) / np.diff(self.ends))

    def _entering(self, bids: Floats, values: Floats) -> Floats:
        """What a type gains by a bid that beats only those who stay out, over staying out."""
        strengths = self.bidder.rank(self.prior.cdf(values))
        chance, payoff = np.maximum(strengths**self.others, LEAST_CHANCE), self.bidder.payoff
        rivals = (np.zeros(()), values), (np.array(1 + HAIR), values)
        wins, losses = (
            payoff(bids, values, [rival]) - payoff(0 * bids, values, [rival]) for rival in rivals
        )
        return np.asarray(chance * wins + (1 - chance) * losses)

    def _guess(self, places: Floats) -> Floats:
        """Halfway to the bid at which winning stops paying, or a line if there is none."""
        values, payoff = self._value(places), self.bidder.payoff
        floor = self.first_bid * bool(self.first_strength)

        def loss(shares: Floats) -> Floats:
            bids = floor + (1 - floor) * shares
            return payoff(bids - HAIR, values, [(bids, values)]) - payoff(
                bids + HAIR, values, [(bids, values)]
            )

        even = first_true(lambda shares: ~(loss(shares) < 0), places.shape)
        return np.asarray(floor + (1 - floor) * (even if even.min() < 1 else places) / 2)

    def _terms(self, spline: Spline, scenes: Scenes) -> Callable[[Floats], tuple[Floats, Floats]]:
        """A function from a batch of unknowns to the payoff's changes, (batch, points, nodes), and
        the slopes of the bid."""
        (heights, slopes), own = spline.matrices(spline.points), self._value(spline.points)
        strengths = scenes.strengths(self._strength(spline.points))
        values = np.where(scenes.sides == 0, own[:, None, None], self.bidder.value(strengths))
        places = ((values - self.ends[0]) / np.diff(self.ends)).clip(0, 1)
        theirs, enters = spline.matrices(places.ravel())[0], strengths >= self.first_strength

        def terms(unknowns: Floats) -> tuple[Floats, Floats]:
            others = (unknowns @ theirs).reshape(-1, *values.shape) * enters
            return self._changes(scenes, unknowns @ heights, others, own, values), unknowns @ slopes

        return terms

    def _changes(
        self, scenes: Scenes, bids: Floats, others: Floats, own: Floats, values: Floats
    ) -> Floats:
        """At each node, what passing a rival gains, or else the slope of the payoff in the bid."""
        # A slope is taken away from the rivals, so that it passes none of them.
        ahead = np.where(scenes.passes, HAIR, STEP * scenes.leads)
        behind = np.where(scenes.passes, -HAIR, -STEP * ~scenes.leads)
        limits = bids[..., None, None] + 3 * HAIR * scenes.sides
        others = np.where(scenes.sides * (others - limits) > 0, others, limits)
        rivals = [(others[..., k], values[..., k]) for k in range(values.shape[-1])]
        above, below = (
            self.bidder.payoff(bids[..., None] + x, own[:, None], rivals) for x in (ahead, behind)
        )
        return np.asarray((above - below) / np.where(scenes.passes, 1, STEP))

    def _weights(self, scenes: Scenes, strengths: Floats) -> Floats:
        """The chance of each node, for each of some strengths."""
        chance = np.maximum(strengths[:, None] ** (self.others - 1), LEAST_CHANCE)
        chance = chance * np.where(scenes.passes, 1, strengths[:, None])
        return np.asarray(scenes.weights * np.where(scenes.leads, chance, 1 - chance))

    def _equation(self, spline: Spline, scenes: Scenes) -> Callable[[Floats], Floats]:
        terms, places = self._terms(spline, scenes), spline.points
        step = 1e-4 * np.minimum(
            np.diff(spline.knots).repeat(len(places) // (len(spline.knots) - 1)), 1
        )
        rates = (self._strength(places + step) - self._strength(places - step)) / (2 * step)
        weights = self._weights(scenes, self._strength(places))
        passing, raising = (
            weights * scenes.passes * self.others * rates[:, None],
            weights * ~scenes.passes,
        )
        changes = np.nan_to_num(terms(spline.through(self._guess)[None])[0][0])
        # The weakest bid is given if the equation is a differential one that does not force it.
        wins, losses = (
            changes[:, ~scenes.passes & (scenes.leads == k)].any() for k in (True, False)
        )
        is_given = float(losses or (wins and self.first_strength > 0))

        def equation(unknowns: Floats) -> Floats:
            changes, slopes = terms(unknowns[:, 0])
            found = (changes * passing).sum(2) + slopes * (changes * raising).sum(2)
            return np.column_stack([found, is_given * (unknowns[:, 0, 0] - self.first_bid)])

        return equation

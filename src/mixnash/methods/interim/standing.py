"""How far some arcs are from their best replies, and how that changes with their unknowns.

A reply pays a small price for leaving the strategy, so that an indifferent player stays. It is
searched for, so a kink, a reserve price and the lowest bid need no equations of their own. Far from
an equilibrium, though, many types reply with the rivals' highest bid, and that says little. A rough
standing therefore lets the types follow the slope of their payoff instead, in one of two ways.

- The slope over a wide step smooths every jump. That suits unequal players.
- The slope at the strategy itself, times the rate at which the strategy rises, is linear in the bid
  function of a symmetric auction. The ends of an arc then still search.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Bools, Floats
from mixnash.evaluate.interim.outlook import Objective
from mixnash.evaluate.interim.quadrature import Integrated
from mixnash.evaluate.interim.replies import Chooser, climb, derivatives, give, stencil
from mixnash.evaluate.interim.strategies import InterimEvaluator
from mixnash.methods.interim.arcs import Arc, pieces_of_arcs, thresholds

PRICE, ROUGH_PRICE = 0.05, 0.5
"""A reply pays this share of the scale for each squared range of distance; more if it is rough."""

RADIUS, NARROW, NUDGE = 1e-3, 3e-5, 3e-6
"""The steps over which a payoff's slope is taken at a reply and at the strategy itself, and the
step over which its response to an unknown is."""

FIRST_RADIUS, ROUNDS = 0.02, 6
"""The first stencil of the search for a reply, and its rounds."""

KINKED = 1.5
"""A payoff has a kink if its curvature seems this many times larger on a stencil half as wide."""

STIFFEST = 1000
"""No miss counts for more than this many times its price."""


class _Site(NamedTuple):
    """The replies along one arc."""

    shares: Floats
    """(places, real actions)."""
    weights: Floats
    masses: Floats
    """The chance of the types that each place stands for, over the scale."""
    gains: Floats
    """What each reply gains after its price, unless the standing is rough."""
    is_searched: Bools
    """For each place, whether its reply was searched for, and is not read from a slope."""
    is_idle: Bools
    """Where an arc lies beyond an end at which its reply is, so that nothing is asked of it."""


class Standing:
    """It is rough if it has a ``radius``: the step to each side over which slopes are taken.

    ``outlook`` may be that of other arcs of the same form.
    """

    def __init__(
        self, plans: InterimEvaluator, arcs: Sequence[Arc], outlook: Integrated, radius: float
    ):
        self.plans, self.setting, self.arcs = plans, plans.setting, list(arcs)
        self.outlook, self.radius, self.joints = outlook, radius, thresholds(arcs)
        self._bind(arcs)
        lines = (outlook.interim.line(arcs[k].table) for k in self.joints)
        self.lengths = [line.highest - line.lowest for line in lines]
        self.sites = list(map(self._site, arcs))
        self.misses = [
            (s.shares - a.at(a.places)) * ~s.is_idle for s, a in zip(self.sites, arcs, strict=True)
        ]
        self._leads = self._leads_of(arcs)
        self.residuals = np.hstack([*(x.ravel() for x in self.misses), -self._leads])
        sizes = [site.weights.repeat(site.shares.shape[1]) for site in self.sites]
        self.weights = np.hstack([*sizes, np.ones(len(self.joints))])

    @property
    def regrets(self) -> Floats:
        """For each equation, about what meeting it would gain, as a share of the scale."""
        gains = (
            (s.masses * s.gains / max(s.shares.shape[1], 1)).repeat(s.shares.shape[1])
            for s in self.sites
        )
        return np.hstack([*gains, self._leads**2 / 4])

    def moved(self, step: Floats) -> list[Arc]:
        """The arcs after a change of all the unknowns. Those of the thresholds come last."""
        arcs, used = list(self.arcs), 0
        for k, arc in enumerate(arcs):
            change = step[used : (used := used + arc.unknowns.size)]
            arcs[k] = arc._replace(unknowns=arc.unknowns + change.reshape(arc.unknowns.shape))
        for k, length, change in zip(self.joints, self.lengths, step[used:], strict=True):
            left, right = self.arcs[k : k + 2]
            room = 0.45 * (left.low - left.high), 0.45 * (right.high - right.low)
            joint = left.high + float(np.clip(change * length, *room))
            arcs[k], arcs[k + 1] = arcs[k]._replace(high=joint), arcs[k + 1]._replace(low=joint)
        return arcs

    def jacobian(self) -> Floats:
        """How each distance changes with each unknown, by the curvature around each reply."""
        self._bind(self.arcs)
        moving = [k for k, site in enumerate(self.sites) if site.shares.size]
        around, columns = [self._around(self.arcs[k], self.sites[k]) for k in moving], []
        for step in NUDGE * np.eye(sum(arc.unknowns.size for arc in self.arcs) + len(self.joints)):
            self._bind(arcs := self.moved(step))
            column = []
            for k, (before, gives, is_asked) in zip(moving, around, strict=True):
                own = arcs[k].at(arcs[k].places) - self.arcs[k].at(arcs[k].places)
                pull = self._slopes(arcs[k], self.sites[k])[0] - before + self._price(arcs[k]) * own
                column.append(((np.einsum("pij,pj->pi", gives, pull) - own) * is_asked).ravel())
            columns.append(np.hstack([*column, self._leads - self._leads_of(arcs)]))
        return np.asarray(np.nan_to_num(np.transpose(columns) / NUDGE, posinf=0, neginf=0))

    def stiffness(self) -> list[Floats]:
        """For each type, a matrix whose product with the miss is about the root of the regret."""
        self._bind(self.arcs)
        blocks = []
        for arc, site, misses in zip(self.arcs, self.sites, self.misses, strict=True):
            if misses.size:
                values, axes = np.linalg.eigh(self._slopes(arc, site)[1])
                # At a kink the curvature is no guide, and the gain itself is.
                seen = 2 * site.gains[:, None] / ((misses**2).sum(1, keepdims=True) + 1e-300)
                most = np.where((seen > 0) & (misses.shape[1] == 1), seen, np.inf)
                bends = np.minimum(
                    np.abs(values) + (price := self._price(arc)), most.clip(max=STIFFEST * price)
                )
                blocks += list(
                    axes * np.sqrt(site.masses[:, None] * bends / 2)[:, None] @ axes.swapaxes(1, 2)
                )
        return blocks + [np.full((1, 1), 0.5)] * len(self.joints)

    def _price(self, arc: Arc) -> float:
        """The slope of the price at a distance of 1."""
        return float(2 * (ROUGH_PRICE if self.radius else PRICE) * self.plans.scales[arc.table])

    def _bind(self, arcs: Sequence[Arc]) -> None:
        self.outlook.guesser.bind(pieces_of_arcs(self.setting, arcs))

    def _site(self, arc: Arc) -> _Site:
        chooser, here = chooser_of(self.outlook, arc, arc.places), arc.at(arc.places)
        density = self.outlook.density(arc.table, arc.state, chooser.types)
        weights, masses = (
            np.nan_to_num(density / density.max()).clip(0) ** 0.35,
            density * arc.widths,
        )
        is_searched = np.full(len(here), not self.radius)
        is_searched[[0, -1]] = self.radius <= NARROW
        site = _Site(
            here,
            weights,
            masses / self.plans.scales[arc.table],
            0 * weights,
            is_searched,
            here > np.inf,
        )
        if not here.size:
            return site
        start, price, best = chooser.held(arc.option, here), self._price(arc), here.copy()
        if self.radius:
            best += self._slopes(arc, site)[0] / price
            ends = chooser.held(arc.option, best)  # A step that would leave the range ends there.
            best = np.where(np.abs(ends - start) < max(self.radius, RADIUS), ends, best)
        if is_searched.any():
            searcher, origins = (
                chooser_of(self.outlook, arc, arc.places[is_searched]),
                start[is_searched, None],
            )
            payoffs = searcher.objective(arc.option)

            def priced(shares: Floats) -> Floats:
                return np.asarray(payoffs(shares) - price / 2 * ((shares - origins) ** 2).sum(2))

            peaks, heights = climb(priced, self._nearby(arc, origins, priced), FIRST_RADIUS, ROUNDS)
            best[is_searched] = searcher.held(arc.option, peaks)
            site.gains[is_searched] = np.nan_to_num(
                heights - payoffs(origins)[:, 0], posinf=1e100
            ).clip(0)
        is_idle = (np.abs(start - here) > 1e-12) & (np.abs(best - start) < 1e-7) & (not self.radius)
        if arc.spline:
            is_idle[[0, -1]] &= is_idle[[1, -2]]
            weights[[0, -1]] = np.maximum(weights[[0, -1]], weights[[1, -2]])
        return site._replace(shares=best, is_idle=is_idle & ~is_idle.all(0))

    def _nearby(self, arc: Arc, origins: Floats, priced: Objective) -> Floats:
        """The best of staying and of the arcs' ends. A type who never wins sees no slope."""
        if self.radius:
            return np.asarray(origins[:, 0])
        alike = (x for x in self.arcs if x.spline and len(x.unknowns) == len(arc.unknowns))
        tips = np.vstack(
            [origins[:0, 0], *(x.at(np.array([0, 0.02, 0.1, 1])).clip(0, 1) for x in alike)]
        )
        trials = np.hstack([origins, tips + 0 * origins])
        return np.asarray(trials[np.arange(len(trials)), priced(trials).argmax(1)])

    def _slopes(self, arc: Arc, site: _Site, width: float = 1.0) -> tuple[Floats, Floats]:
        """The gradients and the Hessians of the payoff, at the replies or else at the strategy."""
        here = arc.at(arc.places)
        # A wide stencil beside an end of the range would push the types onto it.
        own = np.minimum(here, 1 - here).min(1).clip(self.radius / 8, self.radius)
        radii = width * np.where(site.is_searched, RADIUS, own)
        _, points = stencil(np.where(site.is_searched[:, None], site.shares, here), radii)
        heights = chooser_of(self.outlook, arc, arc.places).objective(arc.option)(points)
        slopes, bends = derivatives(heights, radii, points.shape[2])
        if self.radius == NARROW and self.outlook.interim.cutter.has_inverses:
            slopes *= np.where(site.is_searched, 1, arc.rates(arc.places))[:, None]
        return slopes, bends

    def _around(self, arc: Arc, site: _Site) -> tuple[Floats, Floats, Bools]:
        """An arc's slopes, how far each reply moves with its slope, and which equations count."""
        (slopes, bends), (_, wider) = (self._slopes(arc, site, width) for width in (1, 2))
        here, price, is_searched = arc.at(arc.places), self._price(arc), site.is_searched[:, None]
        pull = slopes - price * (site.shares - here.clip(0, 1))
        is_stuck = ((site.shares <= 0) & (pull < 0)) | ((site.shares >= 1) & (pull > 0))
        is_stuck = np.where(
            is_searched, is_stuck, np.abs(site.shares - here - slopes / price) > 1e-9
        )
        # A reply at a kink moves as the kink does, which is twice what the stencil makes it seem.
        is_kinked = np.abs(bends).max((1, 2)) > KINKED * np.abs(wider).max((1, 2))
        bends *= (site.is_searched * np.where(is_kinked, 0.5, 1))[:, None, None]
        # The end of a group's arc is often its own kink, and a reply that stays there asks nothing.
        stays = (
            is_searched
            & ~is_stuck
            & (np.abs(site.shares - here).max(1, keepdims=True) < 2 * RADIUS)
        )
        is_moot = stays & bool(
            self.radius and arc.spline and self.outlook.interim.cutter.has_inverses
        )
        return slopes, give(bends, is_stuck, price), ~(site.is_idle | is_moot)

    def _leads_of(self, arcs: Sequence[Arc]) -> Floats:
        """By what share of the scale the type at each threshold prefers the next arc's action."""
        leads = []
        for joint in self.joints:
            chooser, payoffs = chooser_of(self.outlook, arcs[joint], np.ones(1)), []
            for k, end in ((joint, -1), (joint + 1, 0)):
                site = self.sites[k]
                shares = (
                    site.shares if site.is_searched[end] else arcs[k].at(arcs[k].places).clip(0, 1)
                )
                payoffs.append(chooser.objective(arcs[k].option)(shares[None, [end]])[0, 0])
            leads.append((payoffs[1] - payoffs[0]) / self.plans.scales[arcs[joint].table])
        return np.asarray(np.nan_to_num(leads, posinf=0, neginf=0))


def chooser_of(outlook: Integrated, arc: Arc, places: Floats) -> Chooser:
    types = arc.types(places)[:, None][:, : len(outlook.setting.real(arc.table))]
    return Chooser(outlook, arc.table, arc.state, types)

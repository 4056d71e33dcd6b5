"""The method ``successive-lp``, for three or more players with common values.

The payoffs sum to 0, so the sum of the regrets is the sum of what the best deviations earn. Each of
those is a sum of products of the rivals' CDFs. With the products replaced by their tangents, making
that sum least is one security LP (defence.py), in which everybody both defends and deviates. Each
round solves it at the last solution, so this is Newton's method with columns and rows generated.
"""

from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial
from itertools import count

import numpy as np
from scipy.sparse import block_diag, csr_array, vstack

from mixnash.blotto.methods.battle import Battle
from mixnash.blotto.methods.segment_lp.agents import ScaledCrowd
from mixnash.blotto.methods.segment_lp.bins import masses_of
from mixnash.blotto.methods.segment_lp.columns import Market, boxes
from mixnash.blotto.methods.segment_lp.curves import GainCurve
from mixnash.blotto.methods.segment_lp.defence import (
    FEW,
    KEPT,
    NEAR_BEST,
    ROUNDING,
    Side,
    dispensability,
    solved,
)
from mixnash.blotto.methods.segment_lp.mesh import Mesh
from mixnash.blotto.methods.segment_lp.plans import Found, Mix, Plans
from mixnash.blotto.methods.segment_lp.products import CrowdMasses
from mixnash.blotto.methods.segment_lp.refinement import (
    MOST_BINS,
    NARROWEST,
    PEAK,
    Estimates,
    bends,
    given_away,
    rises,
    splits_of,
)
from mixnash.blotto.methods.segment_lp.rows import deviations, gains_of
from mixnash.blotto.methods.segment_lp.search import PROOF, SETTLED
from mixnash.blotto.methods.segment_lp.support import thinned
from mixnash.blotto.proof.crowd import Crowd
from mixnash.core.arrays import Floats
from mixnash.core.cores import one_thread
from mixnash.core.mixture import Mixture, Profile, size_of
from mixnash.core.overdue import thread_pool
from mixnash.core.regret import assess
from mixnash.core.response import Effort
from mixnash.methods.patience import Patience
from mixnash.methods.run import Iterate, Run, built

FIRST_BOXES, FIRST_GAP = 300, 0.3
"""The random boxes that each bidder starts from, and about the sum of the regrets with them."""

MOST_ROUNDS, PATIENCE = 6, 8
"""The most rounds on one set of meshes, and the most refinements in a row without progress."""

ACCURACY, LEAST_LOSS = 0.4, 0.2
"""An LP is solved to the first share of what the meshes cost. They are taken to cause at least the
second share of the gap, since an LP that lacks rows underestimates it."""

FIRST_ROUND = 3
"""The first LP on new meshes is solved so many times less accurately, since it lacks many rows."""

CLEAR_GAIN = 0.6
"""A solution whose gap is above this share of the best one's is averaged with that."""

EVEN = 0.8
"""The players' mean regret is about this share of the largest."""

DUST = 0.01
"""The share of the gap that shortening the strategies may add to it."""


def successive_lp(run: Run, battle: Battle[Crowd]) -> Iterator[Iterate]:
    """Yield the best strategies on each set of meshes, with their proof."""
    game, crowd, numbers = battle.game, ScaledCrowd(battle.contest), count(run.iteration)
    start = run.start or game.tidy(run.first_profile())
    yield Iterate(next(numbers), assess(game, start, run.search(run.iteration)), built(start))
    if not game.scale or 4 * len(crowd.bidders) * crowd.fields > MOST_BINS:
        return
    meshes = list(map(crowd.first_meshes, range(len(crowd.bidders))))
    if sum(mesh.size for own in meshes for mesh in own) > MOST_BINS:
        return
    with thread_pool(min(run.threads, 2)) as threads, one_thread():
        search = _CrowdSearch(crowd, meshes, run, threads)
        patience = Patience(PATIENCE - 1, grows=False)
        while True:
            for rounds in range(MOST_ROUNDS):
                search.play()
                # Rounds are slow here, so none is added once the target may be met.
                enough = EVEN * len(game.players) * run.target / game.scale
                if (
                    rounds and search.least < max((1 + SETTLED) * search.value, enough)
                ) or run.stop():
                    break
            if run.stop() or not (profile := search.profile()):
                return
            tolerance = 2 * PROOF * search.least * game.scale / len(profile)
            found = assess(game, profile, Effort(tolerance=tolerance, stop=run.stop), threads)
            yield Iterate(next(numbers), found, built(profile), final=True, size=size_of(profile))
            if patience.exhausted(found.epsilon) or found.epsilon <= ROUNDING * game.scale:
                return
            search.refine()


class _CrowdSearch:
    """The LP's columns and rows, and its last solution. Each list has an entry for each bidder."""

    def __init__(self, crowd: ScaledCrowd, meshes: list[list[Mesh]], run: Run, threads: Executor):
        self.crowd, self.bidders, self.stop, self.threads = crowd, crowd.bidders, run.stop, threads
        self.rngs = run.rng(0).spawn(len(meshes))
        self.numbers, self.weights = range(len(meshes)), np.array([x.weight for x in self.bidders])
        self.masses = CrowdMasses(meshes, list(map(self._first_boxes, self.numbers, meshes)))
        self.deviations = [
            Mix(Plans(plans.states, middles, middles), weights)
            for plans, weights in self.masses.mixes
            for middles in [(plans.lows + plans.highs) / 2]
        ]
        self.columns = self.rows = [plans[np.arange(0)] for plans, _ in self.deviations]
        self.value, self.reach = FIRST_GAP / 3, np.inf
        """What the LP's solution concedes to its rows, and how much new plans could change that."""
        self.gap = self._add_rows()
        """The sum of the regrets that the last solution has against the deviations found."""
        self.least, self.best = np.inf, (self.masses, self.deviations, self.columns, self.rows)
        """The least gap on the present meshes, and the state of the search after that round."""

    def play(self) -> None:
        """Add columns, solve the LP at the last solution, and add rows."""
        self._add_columns()
        self._solve()
        if self.stop():
            return
        kept, self.gap = (self.columns, self.rows), self._add_rows()
        if self.gap > CLEAR_GAIN * self.least:
            # Two solutions lack different rows, so their mean mostly concedes less than either.
            share, (last, best) = self.least / (self.least + self.gap), (self.masses, self.best[0])
            mixes = [
                old.towards(new, share) for old, new in zip(best.mixes, last.mixes, strict=True)
            ]
            self.masses = CrowdMasses(last.meshes, mixes)
            self.gap = self._add_rows()
        if self.gap < self.least:
            self.least, self.best = self.gap, (self.masses, self.deviations, *kept)
        else:
            # A round that exploits missing rows would drop the plans that the next one needs.
            self.columns = list(map(Plans.union, self.columns, self.best[2]))
            self.rows = list(map(Plans.union, self.rows, self.best[3]))

    def refine(self) -> None:
        self.masses, self.deviations, *_ = self.best
        estimates = [x for pair in enumerate(self._values()) for x in self._estimates(*pair)]
        chosen = iter(splits_of(estimates, self.value, False))
        meshes = [
            [mesh.with_nodes(next(chosen), NARROWEST * mesh.near) for mesh in own]
            for own in self.masses.meshes
        ]
        if sum(mesh.size for own in meshes for mesh in own) <= MOST_BINS:
            self.masses = CrowdMasses(meshes, self.masses.mixes)
        self.gap, self.least = self._add_rows(), np.inf

    def profile(self) -> Profile | None:
        """The best strategies on the present meshes, or None if the solve has been stopped."""
        crowd, masses, short = self.crowd, self.best[0], dict[int, list[Mixture]]()

        def effects(k: int, plans: Plans) -> csr_array:
            parts = masses_of(masses.meshes[k], plans), self._paid(k, plans)
            return csr_array(np.column_stack(parts))

        for k, mix in enumerate(masses.mixes):
            if not (found := thinned(mix, partial(effects, k), DUST * self.least, self.stop)):
                return None
            short.setdefault(self.bidders[k].player, []).extend(found)
        played = {i: crowd.in_money(i, crowd.playable(i, tuple(own))) for i, own in short.items()}
        return tuple(played[model] for model in crowd.models)

    def _first_boxes(self, k: int, meshes: list[Mesh]) -> Mix:
        """The cells around random plans that bid more where more is at stake."""
        worth = np.sum(list(self.bidders[k].meetings.values()), axis=0) + ROUNDING
        bids = self.rngs[k].exponential(size=(FIRST_BOXES, len(meshes))) * worth
        bids *= self.bidders[k].budget / bids.sum(1, keepdims=True)
        cells = list(map(Mesh.cells_of, meshes, bids.T))
        ends = [m.nodes.take([x, x + 1], mode="clip") for m, x in zip(meshes, cells, strict=True)]
        plans = Plans(np.zeros(FIRST_BOXES, np.int64), *np.stack(ends, axis=2))
        return Mix(plans, np.full(FIRST_BOXES, 1 / FIRST_BOXES))

    def _paid(self, k: int, plans: Plans) -> Floats:
        return np.asarray(self.weights[k] * (plans.lows + plans.highs) @ self.bidders[k].costs / 2)

    def _outlay(self) -> float:
        return float(sum(w @ self._paid(k, x) for k, (x, w) in enumerate(self.masses.mixes)))

    def _values(self) -> list[list[Floats]]:
        """What a unit of mass earns in each bin: minus what it lets the deviations gain."""
        taken = [
            bidder.weight * weights @ self.masses.tangent(bidder, plans)[0]
            for bidder, (plans, weights) in zip(self.bidders, self.deviations, strict=True)
        ]
        parts = self.masses.split(np.sum(taken, axis=0))
        return [[-np.cumsum(each[::-1])[::-1] for each in own] for own in parts]

    def _add_columns(self) -> None:
        found, gains = zip(
            *self.threads.map(self._boxes, self.numbers, self._values()), strict=True
        )
        self.reach = max(self.gap - self.value + sum(gains), ROUNDING)
        new = (each.plans[each.shortfalls() < self.reach] for each in found)
        self.columns = list(map(Plans.union, self.columns, new))

    def _boxes(self, k: int, values: list[Floats]) -> tuple[Found, float]:
        """A bidder's new boxes, and what the best of them gains."""
        bidder, meshes, mix = self.bidders[k], self.masses.meshes[k], self.masses.mixes[k]
        payoffs = masses_of(meshes, mix.plans) @ np.hstack(values) - self._paid(k, mix.plans)
        market = Market(meshes, np.array([bidder.budget]), bidder.weight * bidder.costs[None], True)
        found = boxes(market, [x[None] for x in values], mix, payoffs, self.rngs[k])
        return found, found.payoffs.max() - mix.weights @ payoffs

    def _solve(self) -> None:
        last, plans = self.masses, (self.columns, self.rows)
        owners = [np.repeat(self.numbers, list(map(len, each))) for each in plans]
        masses = block_diag(list(map(csr_array, map(masses_of, last.meshes, plans[0]))), "csr")
        takings, constants = zip(
            *self.threads.map(last.tangent, self.bidders, plans[1]), strict=True
        )
        paid = np.hstack(list(map(self._paid, self.numbers, plans[0])))
        mine = Side(masses, -paid, owners[0], np.ones(len(self.weights)))
        theirs = Side(vstack(takings, "csr"), np.hstack(constants), owners[1], self.weights)
        accuracy = ACCURACY * max(self.value, LEAST_LOSS * self.gap, ROUNDING)
        accuracy *= FIRST_ROUND if self.least == np.inf else 1
        blocks, mixes, kept = solved((mine, theirs), last.starts, accuracy, self.stop), [], []
        for block, lists, who, number in zip(blocks, plans, owners, KEPT, strict=True):
            scores, most = (
                dispensability(block, self.rngs[0]),
                number * last.size // len(lists) + FEW,
            )
            shares = block.weights / np.bincount(who, block.weights)[who]
            mixes.append([Mix(own, shares[who == k]) for k, own in enumerate(lists)])
            kept.append([own[np.argsort(scores[who == k])[:most]] for k, own in enumerate(lists)])
        self.masses, self.deviations = CrowdMasses(last.meshes, mixes[0]), mixes[1]
        self.columns, self.rows = kept
        gains = theirs.entries @ self.masses.cdfs + theirs.bonuses
        self.value = float(blocks[1].weights @ gains) - self.crowd.total + self._outlay()

    def _add_rows(self) -> float:
        """Add good deviations, and return the gap."""
        new, bests = zip(*self.threads.map(self._deviations, self.numbers), strict=True)
        self.rows = list(map(Plans.union, self.rows, new))
        return max(float(self.weights @ bests) - self.crowd.total + self._outlay(), ROUNDING)

    def _deviations(self, k: int) -> tuple[Plans, float]:
        """A bidder's new rows, and the best gain. A second search starts from the first's."""
        bidder, mix, bins = (
            self.bidders[k],
            self.deviations[k],
            self.masses.size // len(self.bidders),
        )
        curves, limits = self.masses.curves(bidder), (np.array([bidder.budget]), bidder.caps, bins)
        search = partial(deviations, curves, *limits, self.rngs[k])
        (found, guards), known = search(mix), gains_of(mix.plans, curves)
        excess = found.payoffs - mix.weights @ known
        margin = NEAR_BEST * max(self.reach / len(self.bidders), excess.max(), ROUNDING)
        bred, _ = search(Mix(found.plans, np.sqrt(excess.clip(ROUNDING))))
        near = found.plans[guards | (found.shortfalls() < margin)]
        best = max(found.payoffs.max(), bred.payoffs.max())
        return Plans.union(near, bred.plans[bred.payoffs > known.max()]), best

    def _estimates(self, k: int, values: list[Floats]) -> Iterator[Estimates]:
        """As in refinement.py. A bidder's own gain also sags where two rivals' CDFs rise."""
        bidder, (plans, weights) = self.bidders[k], self.masses.mixes[k]
        (rows, wishes), stakes = self.deviations[k], np.sum(list(bidder.meetings.values()), axis=0)
        for q, (bids, (net,), (slopes,)) in enumerate(self.masses.curves(bidder)):
            mesh, cost = self.masses.meshes[k][q], bidder.costs[q]
            if not len(widths := np.diff(mesh.nodes)):
                yield Estimates(widths, widths, widths)
                continue
            masses, tried = self.masses.totals[k][q][mesh.cell_bins], rows.lows[:, q]
            wished = np.bincount(
                mesh.cells_of(tried), wishes * (tried > 2 * mesh.near), len(widths)
            )
            mine = bidder.weight * (np.abs(masses) + wished) / 2
            climbs, crooks = rises(mesh, GainCurve(bids, net + cost * bids, slopes + cost))
            around = np.r_[values[q][0], values[q][mesh.cell_bins], values[q][-1]]
            duals = np.abs(around[2:] - around[:-2]) / 2
            given, peaks, ends = given_away(mesh, plans.lows[:, q], plans.highs[:, q], weights)
            losses = (duals + bidder.weight * climbs) / 2 * bends(mesh, masses) + duals * given
            losses += mine * (crooks + mine * climbs / 6)
            splits = np.where(duals * peaks > PEAK * losses, ends, mesh.nodes[:-1] + widths / 2)
            wide = widths > 4 * NARROWEST * mesh.near
            yield Estimates(
                losses * wide, mine * (climbs + duals + mine * stakes[q]) * wide, splits
            )

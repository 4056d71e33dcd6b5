"""The security LPs of both players, on meshes that are refined together."""

from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial

import numpy as np

from mixnash.core.mixture import Mixture, Strategy
from mixnash.solvers.segment_lp.boxes import segments
from mixnash.solvers.segment_lp.chain import chain
from mixnash.solvers.segment_lp.defence import Defence
from mixnash.solvers.segment_lp.lotto import Lotto, Pieces
from mixnash.solvers.segment_lp.mesh import Mesh
from mixnash.solvers.segment_lp.pair import Pair, Proven
from mixnash.solvers.segment_lp.plans import Mix, Plans, Terms
from mixnash.solvers.segment_lp.refinement import first_meshes, refined
from mixnash.solvers.segment_lp.support import thinned, vertex

MOST_BINS = 1500
"""The largest LP. A step of its solver takes half a second, and 250 MB."""

MOST_BIDS = 150_000
"""Bins times battlefields times the root of the outcomes: the size of a round's new plans."""

GUIDE_BOXES = 400
"""Drawn from General Lotto for each player, over all outcomes, to start from."""

STUCK = 0.8
"""A refinement that leaves more than this share of the gap has missed the cells that matter."""

PATIENCE, HELPED = 8, 0.02
"""The search ends when so many refinements together have not taken this share off the gap."""

PROOF = 1 / 8
"""The share of the gap that shortening a strategy, and proving it, may each add to it."""


def security(
    pair: Pair, threads: Executor, guide: Lotto, rngs: list[np.random.Generator]
) -> Iterator[None]:
    """Offer ever better strategies to the pair, and yield after each mesh."""
    duel = pair.duel
    if not _fits(pair, 4 * duel.fields):
        return
    meshes = [first_meshes(duel, player, guide.kinks) for player in (0, 1)]
    if not all(_fits(pair, _size(own)) for own in meshes):
        return
    boxes = [_drawn(bids, GUIDE_BOXES // len(duel.chances), rngs[0]) for bids in guide.bids]
    defences = [_first_defence(pair, boxes, i, meshes[i], rngs[i]) for i in (0, 1)]
    gaps, values = [np.inf] * PATIENCE, [1.0, 1.0]
    while True:
        list(threads.map(partial(Defence.settle, stop=pair.stop), defences, values[::-1]))
        if pair.stop():
            return
        list(threads.map(partial(_offer, pair, PROOF * _gap(defences)), defences))
        yield
        gaps.append(_gap(defences))
        if gaps[-1] >= (1 - HELPED) * gaps[-1 - PATIENCE]:
            return
        values = [min(defence.last.value, defence.conceded) for defence in defences]
        stuck = gaps[-1] > STUCK * gaps[-2]
        if not duel.integer and not defences[0].sweep:
            # A chain has all its atoms from the start. Cells would only slow its LP down.
            defences[0].sweep = defences[1].sweep = gaps[-1] > STUCK * gaps[-3]
            continue
        for player, finer in enumerate(refined(defences, sum(values), stuck)):
            meshes[player] = finer if _fits(pair, _size(finer)) else meshes[player]
        list(threads.map(Defence.remesh, defences, meshes))


def _gap(defences: list[Defence]) -> float:
    return max(sum(defence.conceded for defence in defences), 0.0)


def _size(meshes: list[Mesh]) -> int:
    return sum(mesh.size for mesh in meshes)


def _fits(pair: Pair, bins: int) -> bool:
    outcomes, fields = pair.duel.worth.shape
    return bool(bins + outcomes <= MOST_BINS and bins * fields * outcomes**0.5 <= MOST_BIDS)


def _drawn(states: list[Pieces], count: int, rng: np.random.Generator) -> Mix:
    """Boxes that take one piece of each battlefield's bids, drawn with no regard for the budget."""
    count, strategy = max(count, 8), []
    for masses, lows, highs in states:
        fields = np.arange(masses.shape[1])
        ranks = rng.permuted(np.tile(np.arange(count) + 0.5, (len(fields), 1)), axis=1) / count
        below = (masses.cumsum(0) / masses.sum(0)).T
        picks = np.array(list(map(np.searchsorted, below, ranks))).T
        ends = lows[picks, fields], highs[picks, fields]
        strategy.append(Mixture(np.full(count, 1 / count), *ends))
    return Mix.of(tuple(strategy))


def _first_defence(
    pair: Pair, boxes: list[Mix], player: int, meshes: list[Mesh], rng: np.random.Generator
) -> Defence:
    """Start from the guide's boxes, cut to the meshes, against corners of the rival's boxes."""
    duel, (own, weights), (rival, duals) = pair.duel, boxes[player], boxes[1 - player]
    tops = [mesh.nodes[-1] for mesh in meshes]
    lows, highs = (np.minimum(ends, tops) for ends in (own.lows, own.highs))
    sweep = not (duel.integer or len(chain(duel, player)))
    single = (not sweep) | (highs - lows < meshes[0].near)
    for q, mesh in enumerate(meshes):
        atoms = mesh.atoms[np.searchsorted(mesh.atoms, highs[:, q], side="right") - 1]
        lows[:, q], highs[:, q] = np.where(single[:, q], atoms, [lows[:, q], highs[:, q]])
    corners = np.where(rng.random(rival.lows.shape) < 0.5, rival.lows, rival.highs)
    corners = np.ceil(corners) if duel.integer else corners
    bids = np.clip(corners + duel.margins[1 - player], 0, duel.caps[1 - player])
    duals = duals * Terms.of(duel, player).chances[rival.states]
    guides = (
        Mix(Plans(own.states, lows, highs), weights),
        Mix(Plans(rival.states, bids, bids), duals),
    )
    return Defence(duel, player, meshes, guides, sweep, rng)


def _offer(pair: Pair, tolerance: float, defence: Defence) -> None:
    """Offer the best strategy if it is new, and tell the LP of deviations that it has missed."""
    duel, player, best = pair.duel, defence.player, defence.best
    if defence.conceded >= pair.best[player].conceded - tolerance:
        return

    def offer(boxes: Strategy) -> Proven:
        played = (segments(own, duel.budgets[player], duel.caps[player]) for own in boxes)
        return pair.offer(player, tuple(played), tolerance)

    if (exact := vertex(best, pair.stop)) and offer(exact).conceded <= defence.conceded:
        return
    if short := thinned(best.mine, best.bins.masses, tolerance / 8, pair.stop):
        proven = offer(short)
        actions = duel.deviations(np.array([reply.action for reply in proven.replies]))
        defence.correct(proven.taken, actions)

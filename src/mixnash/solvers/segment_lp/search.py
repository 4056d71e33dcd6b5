"""The security LPs of both players, on meshes that are refined together."""

from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial

import numpy as np

from mixnash.core.mixture import Mixture, Strategy
from mixnash.solvers.segment_lp.boxes import segments
from mixnash.solvers.segment_lp.chain import chain
from mixnash.solvers.segment_lp.defence import ROUNDING, Defence
from mixnash.solvers.segment_lp.guides import corner_rows, first_columns, guide_boxes, sampled_rows
from mixnash.solvers.segment_lp.lotto import Lotto
from mixnash.solvers.segment_lp.mesh import Mesh
from mixnash.solvers.segment_lp.pair import Pair, Proven
from mixnash.solvers.segment_lp.plans import Mix
from mixnash.solvers.segment_lp.refinement import first_meshes, fits, most_bins, refined
from mixnash.solvers.segment_lp.support import thinned, vertex

FEWEST_BINS = 4
"""On a battlefield. If not even so many fit, no meshes are made."""

MOST_KINKS = 12
"""On one battlefield. With more outcomes, a first mesh with all of them would be too fine."""

FIRST_LOSS = 0.1
"""About what the first meshes lose, as a share of the scale."""

LEAST_LOSS = 0.1
"""The meshes are taken to lose this share of the gap, while missing rows hide what they do lose."""

SETTLED, PROGRESS = 0.6, 0.3
"""Rounds end once missing rows lose less than the first share of what the meshes do, and new
columns have gained less than the second."""

MOST_ROUNDS = 10
"""On one mesh. The plans are kept, so the search goes on after the next refinement."""

STUCK = 0.8
"""A refinement that leaves more than this share of the gap has missed the cells that matter."""

PATIENCE, HELPED = 8, 0.02
"""The search ends when so many refinements together have not taken this share off the gap."""

RUNGS = np.outer(10.0 ** np.arange(-12, 1), [0.9, 1.35, 2.2, 4.5]).ravel()
"""Strategies are proven when the gap passes one of these, since that costs as much as a round.
Epsilon is from half the gap to all of it, so two rungs in four are near a power of ten."""

PROOF = 1 / 8
"""The share of the gap that shortening a strategy, and proving it, may each add to it."""


def security(
    pair: Pair, threads: Executor, guide: Lotto, rngs: list[np.random.Generator]
) -> Iterator[None]:
    """Offer ever better strategies to the pair, and yield after each offer."""
    duel = pair.duel
    if FEWEST_BINS * duel.fields > most_bins(duel):
        return
    kinks = guide.kinks if len(duel.chances) < MOST_KINKS else None
    meshes = [first_meshes(duel, player, kinks) for player in (0, 1)]
    if not all(fits(duel, own) for own in meshes):
        return
    boxes = guide_boxes(duel, guide, rngs[0])
    defences = [_first_defence(pair, boxes, i, meshes[i], rngs[i]) for i in (0, 1)]
    search, gaps = _Lockstep(pair, threads, defences), [np.inf] * PATIENCE
    while True:
        for rounds in range(MOST_ROUNDS):
            settled = search.play()
            if pair.stop():
                return
            if search.has_passed_a_rung():
                search.offer()
                yield
            if settled and rounds:  # The first round on a mesh has few columns that suit it.
                break
        gaps.append(search.gap)
        if (stuck := gaps[-1] > STUCK * gaps[-2]) and search.gap < (1 - HELPED) * search.offered:
            search.offer()  # The next rung may never come.
            yield
        if gaps[-1] >= (1 - HELPED) * gaps[-1 - PATIENCE]:
            return
        if duel.integer or defences[0].sweep:
            search.refine(stuck)
        else:
            # A chain has all its atoms from the start. Cells would only slow its LP down.
            defences[0].sweep = defences[1].sweep = gaps[-1] > STUCK * gaps[-3]


class _Lockstep:
    """Both players' LPs, which take their rounds side by side."""

    def __init__(self, pair: Pair, threads: Executor, defences: list[Defence]):
        self.pair, self.threads, self.defences = pair, threads, defences
        self.loss, self.offered = FIRST_LOSS, np.inf

    @property
    def gap(self) -> float:
        """What the best strategies concede together, as far as the rows show."""
        return max(sum(defence.conceded for defence in self.defences), 0.0)

    @property
    def best_gap(self) -> float:
        """The same, where a strategy that the pair has from elsewhere counts if it is better."""
        pairs = zip(self.defences, self.pair.best, strict=True)
        return max(sum(min(defence.conceded, best.conceded) for defence, best in pairs), 0.0)

    @property
    def mesh_loss(self) -> float:
        """The LPs' values would add up to 0 but for the meshes."""
        return sum(defence.value for defence in self.defences)

    def play(self) -> bool:
        """One round. Returns whether the meshes limit the strategies, and not the plans at hand."""
        before, loss = self.loss, max(min(self.loss, self.offered), ROUNDING)
        list(self.threads.map(lambda defence: defence.play(loss, self.pair.stop), self.defences))
        self.loss = max(self.mesh_loss, LEAST_LOSS * self.gap)
        return self.gap < (1 + SETTLED) * self.mesh_loss and before < (1 + PROGRESS) * self.loss

    def has_passed_a_rung(self) -> bool:
        known = min(self.offered, self.pair.gap)
        return bool(RUNGS.searchsorted(self.best_gap) < RUNGS.searchsorted(known))

    def offer(self) -> None:
        gap = self.best_gap
        list(self.threads.map(partial(_offer, self.pair, PROOF * gap), self.defences))
        self.offered = gap

    def refine(self, stuck: bool) -> None:
        def remesh(defence: Defence, finer: list[Mesh]) -> None:
            meshes = finer if fits(defence.duel, finer) else defence.last.bins.meshes
            defence.remesh(meshes, self.loss)

        list(self.threads.map(remesh, self.defences, refined(self.defences, self.mesh_loss, stuck)))


def _first_defence(
    pair: Pair, boxes: list[Mix], player: int, meshes: list[Mesh], rng: np.random.Generator
) -> Defence:
    """From the pair's strategies, if they are better than the first meshes; else from the boxes."""
    duel, good, own = pair.duel, pair.gap < FIRST_LOSS, boxes[player]
    sweep = not (duel.integer or len(chain(duel, player)))
    mine, theirs = (pair.best[i].strategy for i in (player, 1 - player))
    # Segments are no use as columns: they are too short for the bound of mesh.py.
    if good and not any(mixture.has_segments for mixture in mine):
        own = Mix.of(tuple(Mixture(m.weights, duel.in_units(m.points)) for m in mine))
    rows = (
        sampled_rows(duel, player, theirs, rng)
        if good
        else corner_rows(duel, player, boxes[1 - player], rng)
    )
    defence = Defence(duel, player, meshes, (first_columns(own, meshes, sweep), rows), sweep, rng)
    if good:
        defence.adopt(rows.plans)
    return defence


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

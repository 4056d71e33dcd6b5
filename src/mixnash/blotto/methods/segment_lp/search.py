"""The main loop of ``segment-lp``: solve both players' LPs, refine their meshes, and repeat.

A player's security LP (defence.py) finds the strategy that concedes least. The gap is the sum of
what both strategies concede, and is 0 at an equilibrium. It has two causes: the meshes are too
coarse, and the LPs lack some rows and columns. Rounds add plans until the meshes are the main
cause, and then the meshes are refined.
"""

from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial

import numpy as np

from mixnash.blotto.methods.segment_lp.chain import chain
from mixnash.blotto.methods.segment_lp.defence import ROUNDING, Defence, Round
from mixnash.blotto.methods.segment_lp.guides import (
    corner_rows,
    first_columns,
    guide_boxes,
    sampled_rows,
)
from mixnash.blotto.methods.segment_lp.lotto import Lotto
from mixnash.blotto.methods.segment_lp.mesh import Mesh
from mixnash.blotto.methods.segment_lp.pair import Pair, Proven
from mixnash.blotto.methods.segment_lp.plans import Mix
from mixnash.blotto.methods.segment_lp.refinement import first_meshes, fits, most_bins, refined
from mixnash.blotto.methods.segment_lp.support import thinned, vertex
from mixnash.core.mixture import Mixture, Strategy
from mixnash.methods.patience import Patience

FEWEST_BINS = 4
"""The search is skipped if the LP cannot hold so many bins for each battlefield."""

MOST_KINKS = 12
"""With fewer outcomes than this, the first meshes get a node wherever General Lotto's distributions
bend. With more, they would be too fine."""

FIRST_LOSS = 0.1
"""About how much the first meshes add to the gap, as a share of the scale."""

LEAST_LOSS = 0.1
"""The meshes are assumed to cause at least this share of the gap. An LP that lacks rows
underestimates it."""

SETTLED, PROGRESS = 0.6, 0.3
"""The rounds on a mesh end once missing rows cost less than SETTLED times what the meshes cost, and
the last round's new columns have gained less than PROGRESS times that."""

MOST_ROUNDS = 10
"""The most rounds between two refinements. The plans are kept, so no work is lost."""

STUCK = 0.8
"""A refinement counts as a failure if it leaves more than this share of the gap."""

PATIENCE, HELPED = 8, 0.02
"""The search ends after PATIENCE refinements in a row that together lower the gap by less than the
share HELPED."""

PROOF = 1 / 8
"""The share of the gap that shortening a strategy, and proving it, may each add to it.
A strategy that gains less than that is not worth a proof."""


def security(
    pair: Pair, threads: Executor, guide: Lotto, rngs: list[np.random.Generator]
) -> Iterator[None]:
    """Solve both players' security LPs on ever finer meshes, and yield after each improvement."""
    duel = pair.duel
    if duel.fields == 1 or FEWEST_BINS * duel.fields > most_bins(duel):
        return
    kinks = guide.kinks if duel.outcomes < MOST_KINKS else None
    meshes = [first_meshes(duel, player, kinks) for player in (0, 1)]
    if not all(fits(duel, own) for own in meshes):
        return
    boxes = guide_boxes(duel, guide, rngs[0])
    defences = [_first_defence(pair, boxes, i, meshes[i], rngs[i]) for i in (0, 1)]
    search, gaps = _Lockstep(pair, threads, defences), [np.inf] * 2
    patience = Patience(PATIENCE - 1, 1 - HELPED, grows=False)
    while True:
        for rounds in range(MOST_ROUNDS):
            settled = search.play()
            if pair.has_gained():
                yield
            if pair.stop():
                return
            if settled and rounds:  # The first round on a mesh has few columns that suit it.
                break
        gaps.append(search.gap)
        if patience.exhausted(search.gap):
            return
        if duel.integer or defences[0].sweep:
            search.refine(stuck=gaps[-1] > STUCK * gaps[-2])
        else:
            # A chain has all its atoms from the start. Cells would only slow its LP down.
            defences[0].sweep = defences[1].sweep = gaps[-1] > STUCK * gaps[-3]


class _Lockstep:
    """Runs the rounds of the two players' LPs side by side, on two threads."""

    def __init__(self, pair: Pair, threads: Executor, defences: list[Defence]):
        self.pair, self.threads, self.defences = pair, threads, defences
        self.loss = FIRST_LOSS
        self.offered: list[Round | None] = [None, None]

    @property
    def gap(self) -> float:
        """The sum of what the best strategies concede to the deviations that have been found."""
        return max(sum(defence.conceded for defence in self.defences), 0.0)

    @property
    def mesh_loss(self) -> float:
        """The part of the gap that the meshes cause. Without it the LPs' values would sum to 0."""
        return sum(defence.value for defence in self.defences)

    def play(self) -> bool:
        """Run one round of both LPs, and say whether it is time to refine the meshes."""
        before = self.loss
        loss = max(min(before, self.pair.gap), ROUNDING)
        list(self.threads.map(partial(self._play, loss), self.defences))
        self.loss = max(self.mesh_loss, LEAST_LOSS * self.gap)
        gap = sum(defence.conceded_here for defence in self.defences)
        return gap < (1 + SETTLED) * self.mesh_loss and before < (1 + PROGRESS) * self.loss

    def refine(self, stuck: bool) -> None:
        def remesh(defence: Defence, finer: list[Mesh]) -> None:
            meshes = finer if fits(defence.duel, finer) else defence.last.bins.meshes
            defence.remesh(meshes, self.loss)

        list(self.threads.map(remesh, self.defences, refined(self.defences, self.mesh_loss, stuck)))

    def _play(self, loss: float, defence: Defence) -> None:
        """Run one round of a player's LP, and prove its strategy if that is clearly better."""
        pair, player = self.pair, defence.player
        defence.play(loss, pair.stop)
        gain = pair.best[player].conceded - defence.conceded
        if gain > PROOF * pair.gap and defence.best is not self.offered[player]:
            self.offered[player] = defence.best
            # The rival may gain as much in this round.
            _offer(pair, PROOF * max(pair.gap - 2 * gain, loss), defence)


def _first_defence(
    pair: Pair, boxes: list[Mix], player: int, meshes: list[Mesh], rng: np.random.Generator
) -> Defence:
    """A player's first LP, from the pair's strategies if they are good, else from the boxes."""
    duel, good, own = pair.duel, pair.gap < FIRST_LOSS, boxes[player]
    sweep = not (duel.integer or len(chain(duel, player)))
    mine, theirs = (pair.best[i].strategy for i in (player, 1 - player))
    # Segments are no use as columns: they are too short for the bound of mesh.py.
    if good and not any(mixture.has_segments for mixture in mine):
        own = Mix.of(
            tuple(
                Mixture(m.weights, duel.in_units(player, m.points).clip(0, duel.caps[player]))
                for m in mine
            )
        )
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
    """Offer the best strategy, and tell the LP of deviations that it has missed."""
    duel, player, best = pair.duel, defence.player, defence.best

    def offer(boxes: Strategy) -> Proven:
        return pair.offer(player, duel.playable(player, boxes), tolerance)

    if (exact := vertex(best, pair.stop)) and offer(exact).conceded <= defence.conceded:
        return
    if short := thinned(best.mine, best.bins.effects, tolerance / 8, pair.stop):
        proven = offer(short)
        actions = duel.deviations(1 - player, np.array([reply.action for reply in proven.replies]))
        defence.correct(proven.taken, actions)

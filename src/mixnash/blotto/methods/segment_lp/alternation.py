"""The method ``alternating-lp``, for duels in which the players have values of their own.

The players take turns to lower the sum of both regrets. Each turn is an LP (descent.py), on meshes
that are refined as in ``segment-lp``. The sum is not convex, so it can settle above 0. Then comes a
kick: for a few rounds, one player best-responds to the dual solution of their LP instead of the
rival's strategy. If kicks do not help, the search starts anew. Two searches run side by side, and
each has a different player move first.
"""

from collections.abc import Iterator
from itertools import count, islice

import numpy as np

from mixnash.blotto.methods.battle import Battle
from mixnash.blotto.methods.contests.own_values import own_values
from mixnash.blotto.methods.contests.pool import assessed
from mixnash.blotto.methods.segment_lp.defence import ROUNDING
from mixnash.blotto.methods.segment_lp.descent import Descent
from mixnash.blotto.methods.segment_lp.guides import corner_rows, first_columns, guide_boxes
from mixnash.blotto.methods.segment_lp.lotto import formulas
from mixnash.blotto.methods.segment_lp.method import AVERAGED
from mixnash.blotto.methods.segment_lp.refinement import first_meshes, fits, refined
from mixnash.blotto.methods.segment_lp.scaled import ScaledDuel
from mixnash.blotto.methods.segment_lp.search import FIRST_LOSS, PROOF, STUCK
from mixnash.blotto.methods.segment_lp.support import thinned
from mixnash.blotto.proof.duel import Duel
from mixnash.core.cores import one_thread
from mixnash.core.mixture import Profile, Strategy, size_of
from mixnash.core.overdue import thread_pool
from mixnash.core.regret import Assessment, assess
from mixnash.core.response import Effort
from mixnash.methods.patience import Patience
from mixnash.methods.run import Iterate, Run, built

GUESSES = 2
"""So many iterates are taken from own_values.py first: the start, and General Lotto. The latter is
often an equilibrium already, with more accurate payoffs than the LPs give at the same epsilon."""

ROUNDS = 4
"""The rounds of each player's LP between two refinements, and also the rounds of a kick."""

MESH_SHARE = 0.5
"""This share of the regrets is assumed to come from the meshes being too coarse."""

KICK_AFTER, GIVE_UP_AFTER = 2, 7
"""After so many refinements in a row without progress, a search gets a kick, or starts anew."""

PATIENCE = 30
"""The method goes on for at least so many refinements without progress, which allows several new
starts."""


def alternation(run: Run, battle: Battle[Duel]) -> Iterator[Iterate]:
    """Run one search for each player to start, and yield the better result after each round."""
    game = battle.game
    if game.rules.further_rules:
        yield assessed(run, run.iteration, run.first_profile())
    else:
        yield from islice(own_values(run, battle), GUESSES)
    numbers = count(run.iteration + GUESSES)
    searches, patience = [_searches(run, battle, first) for first in (0, 1)], Patience(PATIENCE)
    with thread_pool(min(run.threads, 2)) as threads, one_thread():
        while results := [*filter(None, threads.map(lambda each: next(each, None), searches))]:
            found, profile = min(results, key=lambda result: result[0].epsilon)
            yield Iterate(next(numbers), found, built(profile), final=True, size=size_of(profile))
            if patience.exhausted(found.epsilon) or found.epsilon <= ROUNDING * game.scale:
                return


def _searches(run: Run, battle: Battle[Duel], first: int) -> Iterator[tuple[Assessment, Profile]]:
    """The result after each refinement, over one attempt after another. ``first`` moves first."""
    for attempt in count():
        turns = _Turns(run, battle, first, run.rng(2 * attempt + first))
        patience = Patience(GIVE_UP_AFTER - 1, STUCK, grows=False)
        if attempt:
            turns.kick(attempt % 2)
        while not patience.is_out:
            turns.descend()
            if not (result := turns.proven()):
                return
            yield result
            patience.note(turns.gap)
            if patience.idle and patience.idle % KICK_AFTER == 0:
                turns.kick(patience.idle // KICK_AFTER % 2)
            turns.refine(stuck=patience.idle > 0)


class _Turns:
    """Both players' LPs. Each begins as if the game were zero-sum with the rival's values."""

    def __init__(self, run: Run, battle: Battle[Duel], first: int, rng: np.random.Generator):
        self.game, self.stop, self.order = battle.game, run.stop, (first, 1 - first)
        self.duels = [ScaledDuel(battle.contest, player) for player in (0, 1)]
        self.totals = battle.contest.own_stakes.sum((1, 2))
        self.gap = 2 * FIRST_LOSS
        """The sum of the regrets, each as a share of its player's values."""
        self.descents = [self._first_descent(player, rng) for player in (0, 1)]

    def descend(self) -> None:
        for player in self.order * ROUNDS:
            own = self.descents[player]
            own.aim(self.duels[player].joint, own.against(self.descents[1 - player]))
            self._play(own)

    def kick(self, player: int) -> None:
        """Let ``player`` answer the LP's dual. The rival moves next, so that this is not undone."""
        own, rival = self.descents[player], self.descents[1 - player]
        passed = own.against(rival)
        for _ in range(ROUNDS):
            passed = (passed + own.against_deviations()) / 2
            own.aim(self.duels[player].joint, passed)
            self._play(own)
        self.order = 1 - player, player

    def refine(self, stuck: bool) -> None:
        loss = MESH_SHARE * self.gap
        for own, finer in zip(self.descents, refined([*self.descents], loss, stuck), strict=True):
            own.remesh(finer if fits(own.duel, finer) else own.last.bins.meshes, loss)

    def proven(self) -> tuple[Assessment, Profile] | None:
        """The present profile with its proven regrets, or None if the solve has been stopped."""
        profile = tuple(filter(None, map(self._strategy, (0, 1))))
        if self.stop():
            return None
        effort = Effort(tolerance=PROOF * self.gap / 2 * self.totals.min(), stop=self.stop)
        found = assess(self.game, profile, effort)
        self.gap = max(float(np.sum(found.regrets / self.totals)), ROUNDING)
        return found, profile

    def _strategy(self, player: int) -> Strategy:
        own, duel = self.descents[player], self.duels[player]
        own.aim(duel.joint, own.against(self.descents[1 - player]))
        boxes = thinned(own.last.mine, own.effects, PROOF * self.gap / 16, self.stop) or ()
        return duel.in_money(player, duel.playable(player, boxes)) if boxes else ()

    def _play(self, own: Descent) -> None:
        if not self.stop():
            own.play(MESH_SHARE * self.gap, self.stop)

    def _first_descent(self, player: int, rng: np.random.Generator) -> Descent:
        duel = self.duels[1 - player]
        meshes, sweep = first_meshes(duel, player, None), not duel.integer
        boxes = guide_boxes(duel, formulas(duel, AVERAGED[0]), rng)
        columns = first_columns(boxes[player], meshes, sweep)
        rows = corner_rows(duel, player, boxes[1 - player], rng)
        own = Descent(duel, player, meshes, (columns, rows), sweep, rng)
        own.aim(duel.joint, own.against_deviations())
        for _ in range(ROUNDS):
            self._play(own)
        return own

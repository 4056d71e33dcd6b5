"""The method ``segment-lp``, for two-player zero-sum Blotto.

Each player looks, on a thread of their own, for the strategy that concedes least to a best
response. Large games first get strategies from General Lotto (lotto.py), and games in whole numbers
from a flow LP (network.py). Then the LPs of search.py take over.

Nothing here reads the target or the clock. So a solve that asks for more, or may take longer, goes
through the same iterates and then further.
"""

from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial
from itertools import chain, count

import numpy as np

from mixnash.blotto.methods.battle import Battle
from mixnash.blotto.methods.segment_lp import ahead, capped, network
from mixnash.blotto.methods.segment_lp.coupling import DRAWS, coupled, in_step, rounded
from mixnash.blotto.methods.segment_lp.defence import ROUNDING
from mixnash.blotto.methods.segment_lp.lotto import MOST_NUMBERS, Lotto, Pieces, formulas
from mixnash.blotto.methods.segment_lp.pair import Pair
from mixnash.blotto.methods.segment_lp.plans import Mix
from mixnash.blotto.methods.segment_lp.refinement import first_meshes
from mixnash.blotto.methods.segment_lp.scaled import ScaledDuel
from mixnash.blotto.methods.segment_lp.search import PROOF, security
from mixnash.blotto.methods.segment_lp.support import thinned
from mixnash.blotto.proof.duel import Duel
from mixnash.core.cores import one_thread
from mixnash.core.jit import compile_beside
from mixnash.core.mixture import Mixture, size_of
from mixnash.core.overdue import thread_pool
from mixnash.methods.patience import Patience
from mixnash.methods.run import Iterate, Run

LOTTO_FROM = 12
"""Strategies from General Lotto are tried from this many battlefields on. With fewer, the LPs of
search.py are quick, and their strategies are far shorter."""

LOTTO_FROM_INFORMED = 8
"""Replaces LOTTO_FROM if there are several outcomes, which slow those LPs down, and if no cap or
head start limits the bids."""

LOTTO_PATIENCE = 6
"""General Lotto's own solutions are given up after so many refinements without progress."""

SLOW_STAKES = 100
"""General Lotto is always tried if battlefields times outcomes reach this number, because the LPs
of search.py then take long to give any answer."""

SLOW_LOTTO = 300
"""From this many battlefields times outcomes, even General Lotto's LP (capped.py) takes seconds.
The closed formulas then give a first answer."""

AVERAGED = 32, 128
"""How many rounds of price adjustment lotto.py averages: if its bids only start the LPs, and if
they may also be played."""

SLICES = 8, 32, 128, 512, 1024, 2048, 4096, 8192, 32_768
"""The numbers of slices into which coupling.py cuts each distribution of bids, tried in turn."""

WORTHWHILE = 0.6
"""More slices are tried as long as the gap falls to this share within two tries."""

MESH_LOSS = 0.05
"""The meshes of General Lotto's LP are refined while they add more to the gap than this number
divided by the slices. That is about a quarter of what the slicing adds."""

ROUGH = 1e-3
"""The loosest tolerance for the proof of a strategy from General Lotto, as a share of the scale."""

FLOW_GAP = 1e-9
"""The duality gap to which the flow LP is solved."""

WIDENINGS = 1.2, 2.5, np.inf
"""The flow LP's limits on bids, as multiples of the highest bids in General Lotto."""


def segment_lp(run: Run, battle: Battle[Duel]) -> Iterator[Iterate]:
    """Search for each player's safest strategy, and yield the best pair found so far."""
    compile_beside(ahead.__name__, ahead.KERNELS)
    game, duel = battle.game, ScaledDuel(battle.contest)
    pair, numbers = Pair(run, duel), count(run.iteration)

    def iterate() -> Iterate:
        found, profile = pair.assess(), pair.profile
        return Iterate(next(numbers), found, lambda: profile, final=True, size=size_of(profile))

    yield iterate()
    if not game.scale or (duel.fields == 1 and not duel.saves) or pair.gap <= ROUNDING:
        return
    # The searches have a thread each, and must not round differently on another number of cores.
    with thread_pool(min(run.threads, 2)) as threads, one_thread():
        guide = formulas(duel, AVERAGED[duel.fields >= LOTTO_FROM_INFORMED])
        search = security(pair, threads, guide, [run.rng(0), run.rng(1)])
        if duel.integer:
            first = _whole_numbers(pair, threads, guide, run.rng(2))
        else:
            first = _many_battlefields(pair, threads, guide)
        unbound = _budgets_aside(pair, threads, guide) if duel.saves else ()
        for _ in chain(unbound, *([] if duel.on_average else [first, search])):
            yield iterate()
            if pair.gap <= ROUNDING or run.stop():
                return


def _budgets_aside(pair: Pair, threads: Executor, guide: Lotto) -> Iterator[None]:
    """Offer the solutions of General Lotto's LPs as they are, on ever finer meshes.

    They can be played if budgets hold on average, or if costs keep all plans within the budgets.
    """
    duel, patience = pair.duel, Patience(LOTTO_PATIENCE, grows=False)

    def offer(player: int, states: list[Pieces]) -> bool:
        strategy = tuple(in_step(own, duel.caps[player]) for own in states)
        most = [mixture.far_ends.sum(1).max() for mixture in strategy]
        if fits := duel.on_average or bool((most <= duel.purses[player]).all()):
            pair.offer(player, strategy, 0.0)
        return fits

    if duel.is_classic and duel.outcomes == 1 and not duel.integer:
        list(threads.map(offer, (0, 1), guide.bids))
        yield
    meshes = [first_meshes(duel, player, guide.kinks) for player in (0, 1)]
    while True:
        lps = [*filter(None, threads.map(partial(capped.solve, duel, pair.stop), (0, 1), meshes))]
        if len(lps) < 2 or not all([*threads.map(offer, (0, 1), [lp.bids() for lp in lps])]):
            return
        yield
        if patience.exhausted(pair.gap):
            return
        meshes = capped.finer(duel, lps)


def _many_battlefields(pair: Pair, threads: Executor, guide: Lotto) -> Iterator[None]:
    """Offer strategies from General Lotto, with ever more slices.

    Where its LP is solved, the result replaces the bids in ``guide``.
    """
    duel = pair.duel
    fewest = LOTTO_FROM_INFORMED if guide.applies and duel.outcomes > 1 else LOTTO_FROM
    if not all(duel.budgets) or (duel.fields < fewest and duel.worth.size < SLOW_STAKES):
        return
    # With outcomes the formulas are only near, but an LP with nodes at their kinks is exact.
    refine = capped.fits(duel) and not (guide.applies and duel.outcomes == 1)
    lps: list[capped.Relaxed] = []

    def offer(slices: int, player: int) -> None:
        if not pair.stop():
            strategy = coupled(duel, player, guide.bids[player], slices)
            pair.offer(player, strategy, min(PROOF * pair.gap / 2, ROUGH))

    if refine and duel.worth.size >= SLOW_LOTTO:
        list(threads.map(partial(offer, SLICES[1]), (0, 1)))
        yield
    patience = Patience(1, WORTHWHILE, grows=False)
    for slices in SLICES:
        if refine and (not lps or sum(lp.conceded() for lp in lps) > MESH_LOSS / slices):
            first = (first_meshes(duel, player, guide.kinks) for player in (0, 1))
            meshes = capped.finer(duel, lps) if lps else first
            lps = [
                *filter(None, threads.map(partial(capped.solve, duel, pair.stop), (0, 1), meshes))
            ]
            if refine := len(lps) == 2:
                guide.bids[:] = [lp.bids() for lp in lps]
        list(threads.map(partial(offer, slices), (0, 1)))
        yield
        if patience.exhausted(pair.gap):
            return


def _whole_numbers(
    pair: Pair, threads: Executor, guide: Lotto, rng: np.random.Generator
) -> Iterator[None]:
    """Solve the flow LP, first with bids near those of General Lotto, then with wider limits."""
    duel = pair.duel
    if DRAWS * duel.worth.size <= MOST_NUMBERS and all(duel.budgets):
        # The LP gives nothing until it is solved, so first have something.
        for player, bids in enumerate(guide.bids):
            pair.offer(player, rounded(duel, player, bids, rng), 10 * ROUGH)
        yield
    highest = guide.highest + 2 + np.abs(duel.leads).max(0)
    for widening in WIDENINGS:
        limits = np.minimum(widening * highest, duel.caps).astype(np.int64)
        if (limits.sum(1) < duel.budgets).any() and not duel.saves:
            continue
        found = network.equilibrium(duel, limits, FLOW_GAP, pair.stop)
        if found is None or pair.stop():
            return
        list(threads.map(partial(_offer, pair), (0, 1), found))
        yield
        if (limits == duel.caps).all():
            return


def _offer(pair: Pair, player: int, mix: Mix) -> None:
    masses = partial(network.effects, pair.duel, player)
    if strategy := thinned(mix, masses, FLOW_GAP, pair.stop):
        pair.offer(player, tuple(Mixture.blend([(1.0, own)]) for own in strategy), 0.0)

"""Damped replies on a grid find the shape of an equilibrium, and Newton's method its digits."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import count, islice, starmap

import numpy as np

from mixnash.core.cores import one_thread
from mixnash.core.regret import assess
from mixnash.core.rule import Rule
from mixnash.evaluate.interim.outlook import Sampled
from mixnash.evaluate.interim.quadrature import Integrated
from mixnash.evaluate.interim.strategies import InterimEvaluator
from mixnash.methods.interim import grids, shaping
from mixnash.methods.interim.arcs import Arc, pieces_of_arcs
from mixnash.methods.interim.newton import flowed, lowered, standing_of
from mixnash.methods.interim.scores import ScoreGame
from mixnash.methods.interim.shaping import Layout
from mixnash.methods.interim.standing import NARROW, Standing, chooser_of
from mixnash.methods.run import Iterate, Run, built
from mixnash.reductions.interim.pieces import Strand
from mixnash.reductions.interim.setting import NotIntegrableError
from mixnash.reductions.interim.writing import rule_of

ROUNDS = (5, 12, 24, 48, 96)
"""The rounds of damped replies before each try of Newton's method."""

STAND_IN = 2
"""The stand-in for a scoring auction gets so many of those tries, before the game itself does."""

CHEAPER = 5
"""A game without real types gets so many times more rounds, which cost little and gain less."""

CELLS = (1, 16, 6)
"""The first cells along each real type, by the number of those."""

DRAWS = 8
"""The first replies use one in so many of the draws of a final estimate."""

REFINEMENTS = 7
"""The most times that the arcs get more knots."""

DIGITS = 3e-6
"""Newton's method brings the actions at least within this share of their ranges of the replies."""

HOPELESS = 0.03
"""Beyond this regret, as a share of the scale, more knots or nodes do not help."""

BLURS = (0.25, 0.08, 0.02)
"""The steps over which slopes are taken in turn, as shares of the breadth of the actions played."""

TAILS = (1e-4, 5e-3, 0.5, 1 - 5e-3, 1 - 1e-4)
"""The ranks at which an arc gets knots before its tails are tamed."""

MENDS = 2
"""The tries at removing turns, and the refinements for which an answer with turns is held back."""

BLUR = 0.3
"""The rivals' real actions are blurred over this share of their ranges, less in later rounds."""

ROOM = 0.2
"""An answer is a draft, and is not proven, while its regrets are above this share of the target."""

Book = tuple[list[Rule], bool]
Writer = Callable[[int, list[Strand]], Rule]


def collocation(run: Run, plans: InterimEvaluator) -> Iterator[Iterate]:
    numbers, books = count(run.iteration), _books(run, plans)
    while True:
        with one_thread(), np.errstate(all="ignore"):
            if (latest := next(books, None)) is None:
                return
        profile, number = plans.profile(latest[0]), next(numbers)
        found = assess(run.game, profile, run.search(number))
        is_near = run.epsilon(found) <= ROOM * run.target or latest[1]
        yield Iterate(number, found, built(profile), draft=not is_near)
        if run.stop():
            return


def _books(run: Run, plans: InterimEvaluator) -> Iterator[Book]:
    """Ever other rules, each with whether its method can do no better."""

    def written(table: int, pieces: list[Strand]) -> Rule:
        return rule_of(plans.setting, table, pieces, _precision(run) / 30)

    if not run.start and (scores := ScoreGame(plans)).prices:

        def priced(table: int, pieces: list[Strand]) -> Rule:
            return written(table, [scores.priced(table, piece) for piece in pieces])

        for stage, layout, _ in islice(_layouts(run, scores.plans), STAND_IN):
            yield from _tries(run, scores.plans, layout, stage, priced)
    for stage, layout, book in _layouts(run, plans):
        is_tried = False
        for found in _tries(run, plans, layout, stage, written):
            is_tried = True
            yield found
        if stage or not is_tried:
            yield book, stage > 1 or run.stop()


def _layouts(run: Run, plans: InterimEvaluator) -> Iterator[tuple[int, Layout, list[Rule]]]:
    """The number of each stage of damped replies, with the grids and the rules that it ends at."""
    setting, rng, done = plans.setting, run.rng(0), 0
    book = (
        plans.rules(run.start) if run.start else [grids.at_random(plans, t) for t in setting.tables]
    )
    layout = [
        [grids.blank(plans, t, state, CELLS[len(setting.real(t))]) for state in setting.states(t)]
        for t in setting.tables
    ]
    for stage, rounds in enumerate(ROUNDS):
        if stage in (2, 4):
            layout = [[grids.finer(grid) for grid in own] for own in layout]
        draws = plans.among_all(plans.budget.draws // DRAWS * (1 + stage // 2))
        is_cheap = stage and not any(map(setting.real, setting.tables))
        for _ in range(rounds * (CHEAPER if is_cheap else 1)):
            outlook = Sampled(plans.dealer, book, draws, rng, BLUR / (1 + done / 3) ** 0.7)
            step, done = 1.0 if not done else 2 / (done + 3), done + 1
            layout = [
                [grids.replied(outlook, t, g, step) for g in own] for t, own in enumerate(layout)
            ]
            book = [grids.rule_of_grids(plans, t, own) for t, own in enumerate(layout)]
            if run.stop():
                break
        yield stage, layout, book


def _tries(
    run: Run, plans: InterimEvaluator, layout: Layout, stage: int, write: Writer
) -> Iterator[Book]:
    """Start Newton's method from some grids in both ways, the likelier one first."""
    for blurs in (len(layout) > 1, len(layout) == 1):
        with suppress(NotIntegrableError):
            if run.stop():
                return
            start = shaping.start(plans, layout, may_mix=stage > 0, is_straight=stage != 2)
            for arcs, is_last in _polished(run, plans, start, blurs=blurs):
                pieces = pieces_of_arcs(plans.setting, arcs, is_plain=True)
                yield list(starmap(write, enumerate(pieces))), is_last


def _precision(run: Run) -> float:
    return float(np.clip(run.target / run.game.scale, 1e-9, 1e-4))


def _polished(
    run: Run, plans: InterimEvaluator, arcs: list[Arc], *, blurs: bool
) -> Iterator[tuple[list[Arc], bool]]:
    """Solve on ever finer arcs, for as long as that brings them nearer to their replies."""
    precision, before, arcs = _precision(run), np.inf, [arc.steady() for arc in arcs]
    # A regret is about the square of a distance, but the actions should have digits too.
    enough = min(precision**0.5 / 100, DIGITS)
    for refinement in range(REFINEMENTS):
        order, rough = _order(plans, arcs, enough), arcs
        shares = (BLURS[-1:] if refinement else BLURS) if blurs else ()
        ends = [arcs] * bool(refinement)
        for share in [*shares, *[0] * (not blurs or len(plans.setting.tables) == 1)]:
            radius = share * shaping.breadth(rough) or NARROW
            standing = standing_of(plans, [arc.steady() for arc in rough], order, radius)
            near = (radius if share else enough) / 10
            rough = flowed(standing, near, run.stop, 3 + 10 * refinement).arcs
            ends += [rough] * (share <= BLURS[-1])
        tries = [standing_of(plans, each, order) for each in ends]
        found = lowered(min(tries, key=lambda each: each.regrets.sum()), precision / 100, run.stop)
        found = _simpler(found, order, precision, run.stop)
        regret, arcs = found.regrets.sum(), shaping.finer(found, precision / 10_000)
        is_last = all(new is old for new, old in zip(arcs, found.arcs, strict=True))
        is_last |= regret > min(0.9 * before, HOPELESS) or refinement == REFINEMENTS - 1
        is_last |= run.stop()
        waits = refinement < MENDS and found.outlook.interim.cutter.has_turns
        if (regret <= 3 * precision and not waits) or is_last:
            yield shaping.plainer(found.arcs, enough / 3), is_last
        if is_last:
            return
        before = regret


def _simpler(found: Standing, order: int, precision: float, stop: Callable[[], bool]) -> Standing:
    """Remove turns among rare types, and join actions that are nearly equal, if that costs little.

    Either would make the proof many times longer.
    """
    plans, regret = found.plans, found.regrets.sum()

    def tamed(arc: Arc) -> Arc:
        census = plans.dealer.census(arc.table)[0]
        drawn = [census[law.variable] for law in plans.setting.real(arc.table)]
        return arc.tamed(np.quantile(drawn, TAILS)) if drawn else arc

    def joined(arc: Arc) -> Arc:
        return arc.joined([(x.lowest, x.highest) for x in plans.setting.sliders(arc.table)])

    has_twins = any((joined(arc).unknowns != arc.unknowns).any() for arc in found.arcs)
    if regret < 3 * precision and (has_twins or found.outlook.interim.cutter.has_turns):
        with suppress(NotIntegrableError):
            mend = joined if has_twins else tamed
            arcs, most = list(map(mend, found.arcs)), regret + precision / 2
            for _ in range(MENDS):
                steady = lowered(standing_of(plans, arcs, order), precision / 100, stop, mend)
                if steady.regrets.sum() < most:
                    return steady
                radius = BLURS[-1] * shaping.breadth(arcs)
                rough = flowed(standing_of(plans, steady.arcs, order, radius), radius / 10, stop, 3)
                arcs = list(map(mend, rough.arcs))
    return found


def _order(plans: InterimEvaluator, arcs: list[Arc], tolerance: float) -> int:
    """As many nodes as the slopes of the payoffs along some arcs need."""
    outlook = Integrated(plans.dealer, pieces_of_arcs(plans.setting, arcs))

    def slopes() -> np.ndarray:
        found = []
        for arc in arcs:
            chooser, shares = chooser_of(outlook, arc, arc.places), arc.at(arc.places)[:, None]
            values = chooser.objective(arc.option)(
                (shares + np.array([[-0.02], [0.02]])).clip(0, 1)
            )
            density = outlook.density(arc.table, arc.state, chooser.types)
            weights = density / density.sum() / plans.scales[arc.table] / len(arcs)
            found.append(np.r_[np.diff(values)[:, 0] / 0.04 * weights, values[:, 0] * weights])
        return np.hstack(found)

    if outlook.calibrate(slopes, tolerance, plans.budget.nodes // 2) > HOPELESS:
        raise NotIntegrableError
    return outlook.order

"""Games in stages with private information: solve ever finer meshes, and extend each answer."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import count

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.regret import assess
from mixnash.core.rule import Rule
from mixnash.evaluate.stages.beliefs import largest_shortfall
from mixnash.evaluate.stages.mesh import UNREACHED, MeshGame, Policies
from mixnash.evaluate.stages.openings import boundaries
from mixnash.evaluate.stages.private import PrivateEvaluator
from mixnash.methods.run import Iterate, Run, built
from mixnash.methods.stages.extension import extended, merged
from mixnash.methods.stages.interpolation import fixed_point
from mixnash.methods.stages.regret_matching import equilibrium
from mixnash.methods.stages.sequence_form import sequence_form
from mixnash.methods.stages.threats import CREDIBLE, credible, plainest, steps
from mixnash.reductions.stages.information import TooManyHistories

CELLS = (2, 4, 6, 10, 14, 20, 40, 80, 120, 160, 240, 320, 640, 1280, 2560)
"""The cells of a real type or move in each round. They put knots on round numbers."""

FIRST, QUICK = 20, 200_000
"""The first mesh has up to this many cells and plays. A coarser one tends to lose all signals."""

SHARE = 1 / 8
"""A mesh is solved to this share of the target, since its extension and the proof add to that."""

ROOM = 0.8
"""An answer is a draft, and is not proven, while its regrets are above this share of the target."""

TRIAL = 2e-5
"""In a zero-sum game each turn is played at random with up to this chance."""

FAINT = 1e-5
"""A move with a smaller chance is one that never happens, unless dropping it costs too much."""

RETRIES = 2
"""A mesh is solved again up to this many times, if mending its threats invites other moves. So
many finer meshes are also tried for an answer that meets the target but is not credible."""

BESIDE = 1e-5
"""Where a game jumps, as at ``bet > 0``, a mesh has knots this share of the range to each side."""


def mesh_refinement(run: Run, plans: PrivateEvaluator) -> Iterator[Iterate]:
    info, numbers, book = plans.info, count(run.iteration), None
    if run.start:
        book = plans.rules(run.start)
    # An answer that matches a move, or stays on a boundary, improves too slowly with the mesh.
    iterate, doubts = None, RETRIES * bool(info.contested or any(info.conditions))
    for cells in _rounds(plans):
        try:
            mesh = MeshGame(
                info, plans.playout, {v: grid_of(plans, v, cells) for v in info.variables}
            )
            for number in range(len(info.turns)):
                mesh.check_open(number)
            if (policies := _solved(run, plans, mesh, book, first=iterate is None)) is None:
                break
            book, is_credible = _extension(run, plans, mesh, policies)
            profile, number = plans.profile(book), next(numbers)
            found = assess(run.game, profile, run.search(number))
        except TooManyHistories:
            break
        is_near = run.epsilon(found) <= ROOM * run.target
        doubts += is_near and not is_credible
        draft = not (is_near and (is_credible or doubts > RETRIES))
        iterate = Iterate(number, found, built(profile), draft=draft)
        yield iterate
        if run.stop():
            break
    if iterate is None:
        raise TooManyHistories


def _rounds(plans: PrivateEvaluator) -> Sequence[int]:
    info = plans.info
    if not any(map(info.is_real, info.variables)):
        return CELLS[:1]
    plays = (math.prod(len(grid_of(plans, v, cells)) for v in info.variables) for cells in CELLS)
    small = sum(size <= QUICK for size in plays)
    return CELLS[min(max(small - 1, 0), CELLS.index(FIRST)) :]


def grid_of(plans: PrivateEvaluator, variable: int, cells: int) -> Floats:
    info = plans.info
    variable = info.originals.get(variable, variable)
    _, _, low, high, values = info.quantities[variable]
    if values:
        return np.sort(np.array(values, np.float64))
    if variable in info.types:
        return np.linspace(low, high, cells + 1)
    if variable in info.settled:
        return np.array([low])
    # Mixing neighbours is precise, so a move that is answered needs only half as many knots.
    seen = any(variable in turn.known for turn in info.turns)
    halved = seen and not any(variable in pair for pair in info.contested)
    shares = np.linspace(0, 1, cells // (1 + halved) + 1)
    knots, breaks = low * (1 - shares) + high * shares, np.array(info.breaks(variable))
    beside = BESIDE * (high - low)
    ends = boundaries(info, plans.playout, info.moves[variable])
    knots = knots[(np.abs(knots[:, None] - np.r_[breaks, ends]) > 2 * beside).all(1)]
    knots = np.r_[low, high, knots, ends, breaks, breaks - beside, breaks + beside]
    return np.unique(knots.clip(low, high))


def _solved(
    run: Run, plans: PrivateEvaluator, mesh: MeshGame, book: list[Rule] | None, first: bool
) -> Policies | None:
    info, found = plans.info, None
    tables = [mover.table for mover in info.timeline.movers]
    targets = np.maximum(SHARE * run.targets.each, UNREACHED * plans.scales)[tables]
    if run.game.zero_sum:
        with suppress(TooManyHistories):
            found = sequence_form(mesh, min((targets / plans.scales).min(), TRIAL), run.stop)
    if found is None:
        if run.stop() and not first:
            return None
        start = [_start(run, mesh, book, number) for number in range(len(info.turns))]
        is_finite = not any(map(info.is_real, info.variables))
        if not is_finite and (found := fixed_point(mesh, start, targets, run.stop)):
            return found
        found = equilibrium(mesh, start, targets, run.stop)
    for retries in reversed(range(RETRIES + 1)):
        limits = np.maximum(mesh.regrets(found), targets)
        found = _tidied(mesh, found, limits)
        if not run.game.zero_sum:  # The LP's own answers deter with more to spare.
            found = plainest(mesh, found, plans.scales[tables], limits)
        found = credible(mesh, found, plans.scales[tables])
        if (mesh.regrets(found) <= 4 * limits).all() or run.game.zero_sum or run.stop():
            break
        if retries:
            found = equilibrium(mesh, found, targets, run.stop)
    return found


def _start(run: Run, mesh: MeshGame, book: list[Rule] | None, number: int) -> Floats:
    """The last answer; or, for the first seed, higher moves for higher types; or random ones.

    Even chances would make every message meaningless, and keep it so.
    """
    info, turn = mesh.info, mesh.info.turns[number]
    if book:
        return mesh.visible(number, book[number])
    if run.options.seed:
        return mesh.shares(number, run.rng(number).random(mesh.allowed[number].shape) ** 8)
    ranks = {v: info.along(v, np.linspace(0, 1, size)) for v, size in mesh.sizes.items()}
    types = [ranks[variable] for variable in info.types if variable in turn.known]
    apart = sum(np.abs(ranks[move.variable] - rank) for move in turn.moves for rank in types)
    return mesh.shares(number, np.exp(-8.0 * apart))


def _tidied(mesh: MeshGame, policies: Policies, limits: Floats) -> Policies:
    """Drop faint moves, and check in place of betting 1e-5, if the regrets keep to their limits."""
    info, firm = mesh.info, [mesh.shares(k, p * (p >= FAINT)) for k, p in enumerate(policies)]
    policies = firm if (mesh.regrets(firm) <= limits).all() else policies
    for number, turn in enumerate(info.turns):
        for move in (move for move in turn.moves if not move.values):
            grid, (axis,) = mesh.grids[move.variable], info.axes([move.variable])
            for level in info.breaks(move.variable):
                near = np.abs(grid - level) <= 2 * BESIDE * np.ptp(grid)
                tried, policy = list(policies), policies[number]
                moved = policy * info.along(move.variable, near)
                onto = info.along(move.variable, grid == level) * moved.sum(axis, keepdims=True)
                tried[number] = mesh.shares(number, policy - moved + onto)
                if (mesh.regrets(tried) <= limits).all():
                    policies = tried
    return policies


def _extension(
    run: Run, plans: PrivateEvaluator, mesh: MeshGame, policies: Policies
) -> tuple[list[Rule], bool]:
    """The rules for the real game, and whether they are near the target and credible.

    If ties matter, they lean the way that is exploited least. They are then made purer, and more
    credible, as far as the target allows.
    """
    info = plans.info
    tables = [mover.table for mover in info.timeline.movers]
    scales, targets = plans.scales[tables], np.maximum(run.targets.each, UNREACHED)[tables]

    def excess(book: list[Rule]) -> float:
        movers = (mover for table in plans.tables for mover in plans.movers(table))
        return float(max(plans.gain(book, mover) / targets[mover] for mover in movers))

    def rules(lean: int, *, to_justify: bool = False, to_merge: bool = False) -> list[Rule]:
        found = partial(steps, mesh, policies, to_justify=to_justify)
        book = {
            k: extended(mesh, k, policies[k], lean, found(k, scales[turn.mover]))
            for k, turn in enumerate(info.turns)
            if k not in info.copies
        }
        book |= {k: merged(mesh, k, rule) for k, rule in book.items() if to_merge}
        return [book[info.copies.get(number, number)] for number in range(len(info.turns))]

    books = {lean: rules(lean) for lean in ((0, -1, 1) if info.contested else (0,))}
    least, lean = min((excess(book), lean) for lean, book in books.items())
    book, limit = books[lean], max(least, ROOM)
    if least > 1 or run.stop():
        return book, False
    to_merge = any(merged(mesh, k, rule) is not rule for k, rule in enumerate(book))
    if to_merge := to_merge and excess(purer := rules(lean, to_merge=True)) <= limit:
        book = purer
    if largest_shortfall(plans, book) <= CREDIBLE:
        return book, True
    if excess(stepped := rules(lean, to_justify=True, to_merge=to_merge)) <= limit:
        return stepped, largest_shortfall(plans, stepped) <= CREDIBLE
    return book, False

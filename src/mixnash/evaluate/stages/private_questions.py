"""Means and draws in a game in stages with private information. Types may be given too."""

from collections.abc import Sequence

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.errors import MixnashError
from mixnash.core.given import Given, among, within
from mixnash.core.mean import Mean
from mixnash.core.rule import Rule
from mixnash.evaluate.means.observer import Columns, Quantity
from mixnash.evaluate.stages.mesh import MeshGame
from mixnash.evaluate.stages.paths import Paths, branched
from mixnash.evaluate.stages.playout import Play
from mixnash.evaluate.stages.private import PrivateEvaluator
from mixnash.evaluate.stages.questions import BLOCK, FITTED, Questions
from mixnash.reductions.stages.information import Information

TRIALS = 512
"""The plays on which a quantity is tried, to see whether one member can stand for a whole group."""

MEMBERS, SURE = 2**21, 4
"""Otherwise so many members are drawn in all, and the error is so many standard errors."""


LINKED = 16
"""If a signal is given, the linked draws get so many times more cells, as it may be sharp."""

CANDIDATES, SLIVER = 256, 1e-6
"""Given a signal, a play is picked from so many, and a mean is over this share of its range."""


class PrivateQuestions(Questions):
    """A given move is played by every type. It is not taken as news about the types."""

    def __init__(self, plans: PrivateEvaluator, book: Sequence[Rule], given: Given):
        super().__init__(plans.playout, plans.info.model.roster, [book], given)
        self.plans, self.book = plans, book

    def mean(self, quantity: Quantity) -> Mean:
        """A quantity that is not linear in the sums over a large group is a mean over draws."""
        crowds, rng = self.plans.info.crowds, np.random.default_rng(0)
        if not crowds or self._is_linear(quantity, rng):
            return super().mean(quantity)
        count = max(BLOCK // max(self.roster.counts), 1)
        blocks = (self._crowded(count, quantity.view, rng) for _ in range(MEMBERS // BLOCK))
        values = np.hstack([np.broadcast_to(quantity.values(each), count) for each in blocks])
        if not np.isfinite(values).all():
            raise MixnashError("expect: is not finite in some plays; give a quantity that is")
        return Mean.rounded(float(values.mean()), SURE * float(values.std()) / len(values) ** 0.5)

    def _is_linear(self, quantity: Quantity, rng: np.random.Generator) -> bool:
        """Whether the mean stays the same if all members of each large group are one and the same.

        So it does if the quantity reads only the first member, or adds a term for each member.
        """
        drawn = self._crowded(TRIALS, quantity.view, rng)
        for table in self.plans.info.crowds:
            count = self.roster.counts[table]
            firsts = rng.integers(1, count, (TRIALS, 1))
            some, each, last = (
                quantity.values(self._split(drawn, table, k)) for k in (firsts, count, 0)
            )
            forms = each, last + (each - last) * firsts[:, 0] / count
            if not any(np.allclose(some, form, FITTED, 0) for form in forms):
                return False
        return True

    def _split(self, drawn: Columns, table: int, firsts: Ints | int) -> Columns:
        """The plays if so many members do what the first did, and the rest what the last did."""
        columns, roster = dict(drawn), self.roster
        for own, typical in zip(roster.variables(table), roster.typical(table), strict=True):
            is_first = np.arange(roster.counts[table]) < firsts
            listed = np.where(is_first, drawn[own], drawn[typical][:, -1:])
            columns[own], columns[typical] = listed[:, :1], listed[:, -drawn[typical].shape[1] :]
        return columns

    def _crowded(self, count: int, view: int | None, rng: np.random.Generator) -> Columns:
        """Random plays, in which each member of a large group is drawn afresh."""
        paths = self._paths(self.given, count, rng)
        columns = dict(self._columns(paths, view))
        for table in self.plans.info.crowds:
            own, size = self.timeline.first_mover(table).variables, self.roster.counts[table]
            given = {variable for name in self.given for variable in self._variables(name)}
            fixed = {v: x.repeat(size) for v, x in paths.play.items() if v in given or v not in own}
            members = self._walk(fixed, count * size, rng, 1).play
            for variable, first, typical in zip(
                own, self.roster.variables(table), self.roster.typical(table), strict=True
            ):
                listed = members[variable].reshape(count, size)
                columns[first], columns[typical] = listed[:, :1], listed[:, int(table == view) :]
        return columns

    def _walk(self, fixed: Play, count: int, rng: np.random.Generator | None, parts: int) -> Paths:
        return private_walk(self.plans, self.book, fixed, count, rng, parts)


def private_walk(
    plans: PrivateEvaluator,
    book: Sequence[Rule],
    fixed: Play,
    count: int,
    rng: np.random.Generator | None,
    parts: int = 1,
) -> Paths:
    """Do as ``walk`` does, with the types drawn or listed first."""
    info = plans.info
    rows = {variable: np.broadcast_to(values, count) for variable, values in fixed.items()}
    types = {}
    for variable in info.types.keys() & fixed.keys():
        (name, _, low, high, values), asked = info.quantities[variable], rows[variable]
        types[variable] = among(name, asked, values) if values else within(name, asked, low, high)
    paths = _drawn(info, types, count, rng) if rng else _listed(plans, book, types, parts)
    paths.play.update({variable: x[paths.origins] for variable, x in types.items()})
    for turn, rule in zip(info.turns, book, strict=True):
        known = np.array([paths.play[variable] for variable in info.reads(turn)])
        points = known.reshape(len(known), len(paths.chances)).T
        paths, actions, _ = branched(paths, rule, points, rng, parts)
        for move, asked in zip(turn.moves, actions.T, strict=True):
            held = rows[move.variable][paths.origins] if move.variable in rows else asked
            held = np.where(np.isnan(held), asked, held)
            paths.play[move.variable] = plans.playout.legal(move, held, paths.play)
    return paths


def _drawn(info: Information, given: Play, count: int, rng: np.random.Generator) -> Paths:
    """If a given draw is news about others, a play is picked from several by its likelihood."""
    tries = CANDIDATES if given.keys() & info.links.keys() else 1
    play, weights = Play(), np.ones(size := count * tries)
    for variable, kind in info.types.items():
        link = info.links.get(variable)
        if variable in given and variable in info.linked:
            play[variable] = given[variable].repeat(tries)
            if link:
                weights *= info.urn.likelihood(
                    link.law, link.read(play) | {link.law.variable: play[variable]}
                )
        elif link:
            play[variable] = info.urn.quantile(link.law, rng.random(size), link.read(play))
        elif prior := info.priors.get(variable):
            play[variable] = prior.quantile(rng.random(size))
        else:
            values, chances = (np.array(x, np.float64) for x in (kind.values, kind.chances()))
            play[variable] = rng.choice(values, size, p=chances)
    if tries > 1:
        sums = weights.reshape(count, tries).cumsum(1)
        _refuse_impossible(sums[:, -1].min())
        picks = (sums < rng.random((count, 1)) * sums[:, -1:]).sum(1) + tries * np.arange(count)
        play = {variable: x[picks] for variable, x in play.items()}
    return Paths(play, np.ones(count), np.arange(count), np.zeros(count, bool), {})


def _refuse_impossible(chance: float) -> None:
    if not chance > 0:
        raise MixnashError(
            "given: those draws are too unlikely together; give fewer, or other values"
        )


def _listed(plans: PrivateEvaluator, book: Sequence[Rule], fixed: Play, parts: int) -> Paths:
    """All types, with two rows for each combination of cells. A given type has one cell."""
    info = plans.info
    grids = {v: np.array([q.low]) for v, q in info.quantities.items()}
    for variable in info.types:
        cells = parts * (
            LINKED if variable in info.linked and fixed.keys() & info.links.keys() else 1
        )
        grid = plans.grid(book, variable, None, cells, parts)
        if variable in fixed and variable in info.linked:
            sides = SLIVER * np.ptp(grid) * np.array([-1, 1] if info.is_real(variable) else [0])
            grid = np.clip(fixed[variable][0] + sides, grid[0], grid[-1])
        grids[variable] = grid[[0, -1]] if variable in fixed and info.is_real(variable) else grid
    mesh = MeshGame(info, plans.playout, grids)
    shape, sides = mesh.shape(list(info.types)), (mesh.sided(-1), mesh.sided(1))

    def rows(halves: Sequence[Floats]) -> Floats:
        return np.ravel([np.broadcast_to(half, shape) for half in halves])

    chances = rows([mesh.mean(np.full((), 0.5), [], list(info.types))] * 2)
    if info.links:
        _refuse_impossible(chances.sum())
        chances /= chances.sum()
    play = {variable: rows([side[variable] for side in sides]) for variable in info.types}
    spans = {v: play[v] for v in info.types if info.is_real(v) and v not in fixed}
    paths = Paths(play, chances, np.zeros(len(chances), np.int64), chances < 0, spans)
    return paths.take(np.flatnonzero(chances))

"""One profile with segments, in exact numbers, and the formulas that bound its payoffs."""

from collections.abc import Sequence
from functools import cache
from itertools import chain

import numpy as np

from mixnash.certify.densities.analytic import analytic
from mixnash.certify.densities.cells import (
    Integrand,
    Ranked,
    Segment,
    cells_of,
    rows_of,
)
from mixnash.certify.densities.integrals import by_values, cumulative, parametric
from mixnash.certify.densities.parts import Parts, along_ranks, exact_parts
from mixnash.certify.densities.sums import Entries, SumCells, mean_over, sum_of
from mixnash.certify.evaluation import Evaluator
from mixnash.certify.plays import Column, Plays, columns_of
from mixnash.certify.types.priors import ProvenPrior
from mixnash.core.mixture import Profile
from mixnash.core.rationals import standing_for
from mixnash.expression.enclosure import Extension, cost_of
from mixnash.expression.interval import Interval
from mixnash.expression.singularities import with_finite_forms
from mixnash.expression.tape import Tape
from mixnash.reductions.integration.expectations import Expectations, Library, Outline
from mixnash.reductions.integration.multinomial import multinomial
from mixnash.reductions.integration.symbols import Integral, Multinomial, Summand

CELLS, FEWEST_CELLS = 12, 4096
"""A table of partial sums has CELLS cells a segment, and at least FEWEST_CELLS. Its error is then
under a hundredth of the regret that comes from approximating a density by segments."""

PARAMETRIC_CELLS, FEWEST_PARAMETRIC = 2, 256
"""The same for an integral with parameters, which is summed afresh for every box."""

LEAST_SHARE = 1 / 16
"""An integral over a part of a strategy gets at least this share of those cells."""

TABLE_WORK = 15_000_000
"""The work allowed for a table whose integrand holds integrals with parameters: about a second."""


def exact_profile(
    library: Library, profile: Profile, priors: Sequence[ProvenPrior | None]
) -> "ExactProfile | None":
    """Integrate the rivals out of the payoffs. Return None if no proof can be built on that."""
    parts = list(map(exact_parts, profile, library.game[2]))
    formulas = library.get(tuple(map(_outline, parts, priors)))
    return ExactProfile(formulas, parts, priors) if formulas and formulas.provable else None


class ExactProfile:
    """Encloses the integrals in ``formulas`` for one profile, each when it is first needed."""

    def __init__(
        self, formulas: Expectations, parts: Sequence[Parts], priors: Sequence[ProvenPrior | None]
    ):
        self.formulas, self._parts, self._priors = formulas, parts, priors
        self._extensions, self._sums = cache(self._extension), cache(self._sum)
        columns: dict[int, Column] = {}
        for (atoms, _, _), variables in zip(parts, formulas.weights, strict=True):
            for atom, variable in zip(sorted(atoms), variables, strict=True):
                columns |= columns_of([[standing_for(atoms[atom])]], variable)
        self.plays = Plays(np.ones(1), 0.0, columns)
        """The atoms' probabilities, as the variables of a single combination."""
        self._weights = {variable: column.enclosure() for variable, column in columns.items()}

    @np.errstate(all="ignore")
    def payoff(self, player: int) -> Interval:
        tape, root = self._tape(), self.formulas.payoffs[player]
        value = Evaluator(tape, self.plays.columns).enclose(tape.steps([root]), {})[root]
        return Interval(np.min(value.lo), np.max(value.hi))

    def earning(self, player: int) -> tuple[Tape, int]:
        """The formula for what the player's action earns."""
        return self._tape(), self.formulas.earnings[player]

    def _tape(self) -> Tape:
        tape = self.formulas.symbols.tape.copy()
        tape.extension = self._extensions
        return tape

    @np.errstate(all="ignore")
    def _extension(self, op: str) -> Extension:
        symbols, tape = self.formulas.symbols, self._tape()
        operation: Integral | Multinomial = symbols.operations[op]
        if isinstance(operation, Multinomial):
            return multinomial(tape, operation)
        if total := symbols.totals.get(operation.player):
            return mean_over(self._sums(total.summands), tape, operation, self._weights)
        player, _, variables, root, parameters, by_type, _ = operation
        segments, ranked, prior = self._segments(operation), None, self._priors[player]
        if prior:
            index = prior.prior.index
            ranked = Ranked(variables[1 + index], prior, 0 if by_type else index)
        if ranked and by_type:
            segments = [along_ranks(segment, index) for segment in segments]
            variables = ranked.variable, *(v for v in variables if v != ranked.variable)
        moving = [variables[0], *([variables[1 + ranked.follower]] if ranked else [])]
        steps = tape.steps([with_finite_forms(tape, root, (*moving, *parameters))])
        integrand, rows = Integrand(tape, steps, variables, ranked), rows_of(segments)
        weights = self._weights
        # An integral over some states or ranks gets their share of the cells.
        whole = not prior and operation.state is None
        share = 1 if whole else max(float(sum(each.mass for each in segments)), LEAST_SHARE)
        few = max(PARAMETRIC_CELLS * len(segments), round(share * FEWEST_PARAMETRIC))
        if parameters:
            found = parametric(integrand, rows, weights, parameters, few)
            found = analytic(found, integrand, root, rows, weights, parameters)
        else:
            most = max(CELLS * len(segments), round(share * FEWEST_CELLS))
            most = min(most, max(round(share * TABLE_WORK / cost_of(tape, steps)), few))
            found = cumulative(integrand, rows, weights, most)
        return by_values(found, prior, 2 if parameters else 1) if prior and by_type else found

    def _sum(self, summands: tuple[Summand, ...]) -> SumCells:
        return sum_of(list(map(self._entries, summands)))

    def _entries(self, summand: Summand) -> Entries:
        player, size, variables, entry = summand
        (_, segments, flats), tape, ranked = self._parts[player], self._tape(), None
        if prior := self._priors[player]:
            ranked = Ranked(variables[1 + prior.prior.index], prior, prior.prior.index)
        steps = tape.steps([with_finite_forms(tape, entry, variables)])
        cells = cells_of([*chain(*segments.values(), *flats.values())])
        return Entries.of(size, Integrand(tape, steps, variables, ranked), cells)

    def _segments(self, integral: Integral) -> list[Segment]:
        atoms, by_state, flats = self._parts[integral.player]
        if integral.atom is not None:
            return flats[sorted(atoms)[integral.atom]]
        states = by_state if integral.state is None else [integral.state]
        return [segment for state in states for segment in by_state[state]]


def _outline(parts: Parts, prior: ProvenPrior | None) -> Outline:
    outline = Outline(tuple(sorted(parts.atoms)), tuple(parts.segments))
    return outline._replace(ranked=prior.prior.index, ties=prior.may_jump) if prior else outline

"""Bounds on payoffs and on best replies, over all types and all draws of chance.

The integrals leave out slivers in which a strategy's direction is in doubt, and may take in the
cut tails of a normal draw. The chance of those, times the range of the payoff, is added to each
bound.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from mixnash.certify.interim.analyst import ProvingAnalyst
from mixnash.certify.interim.cases import Case
from mixnash.certify.interim.envelope import UpperEnvelope
from mixnash.certify.interim.integrals import TaylorIntegrator
from mixnash.certify.interim.masses import masses
from mixnash.core.arrays import Floats
from mixnash.core.response import never
from mixnash.core.rule import Rule
from mixnash.expression.interval import ULP
from mixnash.reductions.interim.payoffs import UNCUT, Interim, board_for
from mixnash.reductions.interim.pieces import pieces_of
from mixnash.reductions.interim.regions import Term
from mixnash.reductions.interim.setting import InterimSetting, NotIntegrableError

ORDERS = (7, 7, 7, 6, 4, 3, 3)
"""The degree of the Taylor models by their number of axes. With more axes there is no proof."""

LOOSER, OWN_SHARE, FINEST = 9, 0.3, 1e-11
"""The bound on a best reply is within so many tolerances, since a solve asks for a sixteenth of its
target. A payoff's bounds cost less, and get the second share of that. No tolerance is below the
third share of the scale."""

UNASKED = 1e-6
"""The share of the scale to which a payoff is enclosed, if no best reply was asked for."""


class InterimProver:
    def __init__(self, setting: InterimSetting, book: Sequence[Rule], scales: Floats):
        self.setting, self.book, self.scales = setting, book, scales
        self._envelopes: dict[tuple[int, int], list[UpperEnvelope] | None] = {}
        self._efforts: dict[int, tuple[float, Callable[[], bool]]] = {}

    def best(self, table: int, tolerance: float, stop: Callable[[], bool]) -> float:
        """A bound on what any strategy earns, or infinity."""
        self._efforts[table] = max(LOOSER * tolerance, FINEST * self.scales[table]), stop
        own = [self._bound(table, way) for way in (1, -1)]  # These must not find the time used up.
        return self._bound(table, 0) if max(own) < math.inf else math.inf

    def best_in(self, table: int, state: int, tolerance: float, stop: Callable[[], bool]) -> float:
        """A bound on what one of the ``states`` adds to the payoff of any strategy, or infinity."""
        if self.best(table, tolerance, stop) == math.inf:
            return math.inf
        envelope = (self._envelopes[table, 0] or [])[state]
        bounds = envelope.bound, self._slack(table)
        return sum(bounds) + 3 * ULP * sum(map(abs, bounds))

    def payoff(self, table: int) -> tuple[float, float]:
        """An interval around a payoff, as narrow as the last bound on that player's best reply."""
        return -self._bound(table, -1), self._bound(table, 1)

    @cached_property
    def _interim(self) -> Interim:
        pieces = [pieces_of(self.setting, table, rule) for table, rule in enumerate(self.book)]
        return Interim(self.setting, pieces, ProvingAnalyst(board_for(self.setting)))

    @np.errstate(all="ignore")
    def _bound(self, table: int, way: int) -> float:
        """An upper bound on the payoff times ``way`` or, if that is 0, on the best reply's."""
        if (table, way) not in self._envelopes:
            try:
                self._envelopes[table, way] = (
                    self._of_pieces(table, way) if way else self._of_states(table)
                )
            except NotIntegrableError:
                self._envelopes[table, way] = None
        if (envelopes := self._envelopes[table, way]) is None:
            return math.inf
        tolerance, stop = self._efforts.get(table, (UNASKED * self.scales[table], never))
        tolerance *= OWN_SHARE if way else 1
        bounds = [each.advance(tolerance / len(envelopes), stop) for each in envelopes]
        bounds.append(self._slack(table))
        total = sum(bounds) + (len(bounds) + 1) * ULP * sum(map(abs, bounds))
        return total if total < math.inf else math.inf

    def _of_states(self, table: int) -> list[UpperEnvelope]:
        setting, interim = self.setting, self._interim
        line, sliders = interim.line(table), setting.sliders(table)
        ends = [(line.lowest, line.highest), *((move.lowest, move.highest) for move in sliders)]
        variables = [line.variable, *(move.variable for move in sliders)]
        return [
            self._envelope(
                table,
                1,
                [interim.of_option(table, state, x) for x in setting.options(table)],
                variables,
                ends,
            )
            for state in setting.states(table)
        ]

    def _of_pieces(self, table: int, way: int) -> list[UpperEnvelope]:
        interim, found = self._interim, []
        if way < 0:
            if self._bound(table, 1) == math.inf:
                raise NotIntegrableError
            ceiling = partial(self._ceiling, table, way)
            return [each.negated(ceiling) for each in self._envelopes[table, 1] or ()]
        for index, piece in enumerate(interim.pieces[table]):
            terms = interim.of_piece(table, index)
            ends = [(float(piece.low), float(piece.high))]
            found.append(self._envelope(table, way, [terms], [interim.line(table).variable], ends))
        return found

    def _envelope(
        self,
        table: int,
        way: int,
        options: Sequence[list[Term]],
        variables: list[int],
        ends: list[tuple[float, float]],
    ) -> UpperEnvelope:
        interim, terms = self._interim, [term for own in options for term in own]
        axes = len(variables) + max(
            (sum(axis > 0 for axis in term.axes) for term in terms), default=0
        )
        if axes >= len(ORDERS):
            raise NotIntegrableError
        analyst = interim.analyst
        assert isinstance(analyst, ProvingAnalyst)
        lengths = np.ptp(ends, axis=1)
        integrator = TaylorIntegrator(
            analyst.modeller,
            self.setting.laws,
            variables,
            lengths,
            ORDERS[axes],
            self.scales[table],
        )
        has_type = any(variables[0] in interim.tape.reads[term.root] for term in terms)
        roots = [Case(interim.board, own) for own in options]
        return UpperEnvelope(
            roots,
            integrator,
            np.array(ends, float).T,
            partial(self._ceiling, table, way),
            has_type=has_type,
        )

    def _ceiling(self, table: int, way: int, lows: Floats, highs: Floats) -> tuple[Floats, Floats]:
        """The most that some cells of types can add to a payoff times ``way``, and its doubt."""
        least, most = self.setting.ranges[table]
        top, chances = (
            max(most if way > 0 else -least, 0),
            self._masses(self._interim.line(table).variable, lows, highs),
        )
        return chances * top * (1 + 4 * ULP), chances * (top + self.scales[table] / 8)

    def _masses(self, variable: int, lows: Floats, highs: Floats) -> Floats:
        if variable not in self.setting.laws.by_variable:
            return np.asarray(highs - lows + 4 * ULP)
        return masses(self.setting.laws, variable, lows, highs)

    @np.errstate(all="ignore")
    def _slack(self, table: int) -> float:
        """The most that the plays in the slivers can add to a payoff, or take from it."""
        chance = UNCUT * len(self._interim.uncut) * sum(self.setting.roster.counts)
        for variable, members in {each[:2] for each in self._interim.cutter.neglected}:
            slivers = [
                x[2:] for x in self._interim.cutter.neglected if x[:2] == (variable, members)
            ]
            chance += members * float(self._masses(variable, *np.transpose(slivers)).sum())
        size = float(np.abs(self.setting.ranges[table]).max())
        return 2 * self._interim.crowds.amplification * chance * size if chance else 0.0

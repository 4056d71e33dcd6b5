"""A stand-in for a scoring auction, in which a player chooses the score in place of the price.

Quality and price move the score together, so the payoff has a narrow ridge along them. In the
stand-in the quality only changes the profit, and the score is an ordinary bid.
"""

from copy import copy
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.rationals import exact
from mixnash.evaluate.interim.draws import Dealer
from mixnash.evaluate.interim.strategies import InterimEvaluator
from mixnash.expression.curves import PiecewiseCurve
from mixnash.expression.enclosure import enclose
from mixnash.expression.interval import Interval
from mixnash.expression.linear import LinearForms
from mixnash.expression.lists import substituted
from mixnash.model.script import Move
from mixnash.reductions.interim.pieces import Strand

DEGREE = 7
"""The degree of the price on each cell of the score and the quality."""


class _Price(NamedTuple):
    """An action, and its node in the stand-in's variables, where its own holds the score."""

    move: Move
    node: int
    lowest: float
    highest: float
    """The range of the score."""


class ScoreGame:
    """``plans`` evaluates the stand-in. Without ``prices`` that is the game itself."""

    def __init__(self, plans: InterimEvaluator):
        self.setting = setting = copy(plans.setting)
        setting.tape, setting.box = (tape := setting.tape.copy()), dict(setting.box)
        self.forms, roster, changes = LinearForms(tape), setting.roster, dict[int, int]()
        self.prices = {t: price for t in setting.tables if (price := self._price(t))}
        setting.moves = list(map(list, setting.moves))
        for table, (move, node, low, high) in self.prices.items():
            typical = dict(zip(roster.variables(table), roster.typical(table), strict=True))
            others = substituted(tape, node, {v: tape.variable(x) for v, x in typical.items()})
            changes |= {move.variable: node, typical[move.variable]: others}
            setting.box[move.variable] = exact(low), exact(high)
            own = setting.moves[table]
            own[own.index(move)] = move._replace(lowest=low, highest=high)
        changed = (substituted(tape, root, changes) for root in setting.payoffs)
        setting.payoffs = [tape.rewrite(root, self._cancelled) for root in changed]
        setting.marked = setting.payoffs if self.prices else setting.marked
        self.plans = InterimEvaluator(
            Dealer(setting, plans.dealer.further), plans.scales, plans.budget
        )

    def priced(self, table: int, piece: Strand) -> Strand:
        """A piece of a strategy of the stand-in, as one of the game."""
        if (price := self.prices.get(table)) is None:
            return piece
        moves, curves = (
            self.setting.moves[table],
            [x for x in piece.actions if isinstance(x, PiecewiseCurve)],
        )
        knots = curves[0].knots if curves else np.array([piece.low, piece.high], float)
        nodes = -np.cos(np.linspace(0, np.pi, DEGREE + 1))
        places = knots[:-1] + np.diff(knots) * (1 + nodes[:, None]) / 2
        play: dict[int, Floats] = {
            move.variable: np.clip(
                x(places) if isinstance(x, PiecewiseCurve) else float(x[0]) + 0 * places,
                move.lowest,
                move.highest,
            )
            for move, x in zip(moves, piece.actions, strict=True)
        }
        heights = self.plans.dealer.value(price.node, play)
        terms, actions = (
            np.linalg.solve(np.vander(nodes, increasing=True), heights),
            list(piece.actions),
        )
        column = [move.variable for move in moves].index(price.move.variable)
        actions[column] = PiecewiseCurve(knots, terms) if curves else (float(heights[0, 0]),)
        return piece._replace(actions=tuple(actions))

    def _price(self, table: int) -> _Price | None:
        """An action in which a compared score of several real actions is linear."""
        setting, tape = self.setting, self.setting.tape
        sliders = {move.variable: move for move in setting.sliders(table)}
        steps = () if setting.is_opaque else tape.steps([setting.payoffs[table]])
        for side in (arg for _, node, _ in steps if node.op == "compare" for arg in node.args):
            form = {x: k for x, k in self.forms.of(side).items() if tape.reads[x] & sliders.keys()}
            reads = frozenset().union(*(tape.reads[term] for term in form))
            if len(reads) < 2 or not reads <= sliders.keys() or reads & setting.held.keys():
                continue
            for variable in sorted(reads, reverse=True):
                own = tape.variable(variable)
                if [term for term in form if variable in tape.reads[term]] == [own]:
                    return self._solved(sliders[variable], form, own)
        return None

    def _solved(self, move: Move, form: dict[int, Fraction], own: int) -> _Price | None:
        tape, score = self.setting.tape, self.forms.node(form)
        box = {v: Interval(*np.array(self.setting.box[v], float)) for v in tape.reads[score]}
        low, high = (
            float(f"{end:.6g}") for end in enclose(tape, tape.steps([score]), box, {})[0][score]
        )
        rest = {term: (1 if term == own else -k) / form[own] for term, k in form.items()}
        return _Price(move, self.forms.node(rest), low, high) if np.isfinite(high - low) else None

    def _cancelled(self, place: int) -> int:
        is_sum = self.setting.tape.nodes[place].op in ("add", "sub")
        return self.forms.node(self.forms.of(place)) if is_sum else place

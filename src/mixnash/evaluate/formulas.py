"""The payoff at single plays, from formulas."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.schema import LARGEST
from mixnash.evaluate.points import PointEvaluator
from mixnash.evaluate.rivals import Rivals
from mixnash.expression.enclosure import enclose
from mixnash.expression.floats import at_actions, compute, tolerant
from mixnash.expression.tape import Split, Tape
from mixnash.model.formulas import Formulas, ranges_of
from mixnash.model.model import Model
from mixnash.model.roster import Slots
from mixnash.reductions.dependence import dependences
from mixnash.reductions.slots import over_slots


class FormulaEvaluator(PointEvaluator):
    advice = (
        "guard it with a condition, as in x/(x + y) if x + y > 0 else 1/2, or narrow the intervals"
    )

    def __init__(self, model: Model, formulas: Formulas):
        roster, self.tape, self._roots = model.roster, formulas.tape.copy(), formulas.roots
        super().__init__(model, dependences(formulas, roster), len(formulas.given))
        self.alike = [self._written_out(self.tape, *each) for each in enumerate(formulas.roots)]
        """Each payoff's node when all the other members of each group play alike."""
        given = (self._written_out(self.tape, *each) for each in enumerate(formulas.given))
        self._steps = [self.tape.steps([tolerant(self.tape, root)]) for root in given]
        self._formulas = {
            (i, roster.alike): Split(self.tape, tolerant(self.tape, root), model.own(i))
            for i, root in enumerate(self.alike)
        }

    def evaluate(self, player: int, columns: Sequence[Floats]) -> Floats:
        steps = self._steps[player]
        return compute(steps, columns)[steps[-1].place]

    def conditional(self, player: int, rivals: Rivals) -> Callable[[Floats], Floats]:
        formula = self._formula(player, rivals.slots)
        return partial(at_actions, formula, compute(formula.preparation, rivals.columns))

    def cost(self, player: int) -> float:
        return len(self._formula(player).steps) + 1

    def jumps(self, player: int) -> bool:
        return any(step.node.op in ("compare", "sign") for step in self._formula(player).steps)

    def landmarks(self, player: int) -> Floats:
        steps, estimates = self._steps[0 if self.model.zero_sum else player], self.tape.estimates
        return np.array([estimates[place] for place, _, _ in steps if place in estimates])

    def highest(self, player: int) -> float:
        """About the highest payoff. It is no bound, since a group's members all play alike here."""
        steps = self.tape.steps([root := self.alike[player]])
        with np.errstate(all="ignore"):
            highest = enclose(self.tape, steps, ranges_of(self.model), {})[0][root].hi
        return float(np.fmin(highest, LARGEST))

    def _written_out(self, tape: Tape, player: int, root: int, slots: Slots = ()) -> int:
        return over_slots(tape, root, self.model.roster, player, slots or self.model.roster.alike)

    def _formula(self, player: int, slots: Slots = ()) -> Split:
        if (key := (player, slots or self.model.roster.alike)) not in self._formulas:
            root = self._written_out(tape := self.tape.copy(), player, self._roots[player], slots)
            self._formulas[key] = Split(tape, tolerant(tape, root), self.model.own(player))
        return self._formulas[key]

"""The payoff at single plays, from formulas."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.schema import LARGEST
from mixnash.evaluate.points import PointEvaluator
from mixnash.evaluate.rivals import Rivals
from mixnash.evaluate.search.ascent import Slopes
from mixnash.expression.enclosure import enclose
from mixnash.expression.floats import all_tolerant, at_actions, compute, tolerant
from mixnash.expression.schedule import Batches
from mixnash.expression.tape import Split, Step, Tape
from mixnash.model.formulas import Formulas, ranges_of
from mixnash.model.model import Model
from mixnash.model.players import MOST_PLAYERS
from mixnash.model.roster import Slots
from mixnash.reductions.dependence import dependences
from mixnash.reductions.deviations import LoneDeviations, deviations_of
from mixnash.reductions.slots import over_slots

MOST_SLOPED = 1_000_000
"""The most entries in a table from which slopes are found: nodes, times actions, times plays."""


class FormulaEvaluator(PointEvaluator):
    advice = (
        "guard it with a condition, as in x/(x + y) if x + y > 0 else 1/2, or narrow the intervals"
    )

    def __init__(self, model: Model, formulas: Formulas):
        roster, self.tape, self._roots = model.roster, formulas.tape.copy(), formulas.roots
        super().__init__(model, dependences(formulas, roster), len(formulas.given))
        self.alike = [self._written_out(self.tape, *each) for each in enumerate(formulas.roots)]
        """Each payoff's node when all the other members of each group play alike."""
        given = [self._written_out(self.tape, *each) for each in enumerate(formulas.given)]
        roots = all_tolerant(self.tape, [*given, *self.alike])
        self._given, self._tolerant = roots[: len(given)], roots[len(given) :]
        self._steps: dict[tuple[int, ...], list[Step]] = {}
        self._formulas: dict[tuple[int, Slots], Split] = {}
        self._schedules: dict[tuple[int, Slots], Batches] = {}

    def evaluate(self, player: int, columns: Sequence[Floats]) -> Floats:
        return compute(self._steps_to(root := self._given[player]), columns)[root]

    def evaluate_all(self, columns: Sequence[Floats]) -> list[Floats]:
        if len(self._given) <= MOST_PLAYERS:
            return super().evaluate_all(columns)
        values = compute(self._steps_to(*self._given), columns)
        return [values[root] for root in self._given]

    @cached_property
    def deviations(self) -> LoneDeviations:
        return deviations_of(self.tape, self.alike, self.model)

    def slopes(self, player: int, rivals: Rivals) -> Slopes | None:
        own, weights = self.model.own(player), rivals.weights
        if (key := (player, rivals.slots)) not in self._schedules:
            root = self._written_out(tape := self.tape.copy(), player, self._roots[player], key[1])
            self._schedules[key] = Batches(tape, [root], list(map(tape.variable, own)), own)
        schedule = self._schedules[key]
        if not schedule.batches or schedule.size * len(weights) > MOST_SLOPED:
            return None
        fixed = schedule.bound_to(compute(schedule.tape.steps(schedule.inputs), rivals.columns))
        last, step = np.array([schedule.size - 1]), MOST_SLOPED // (schedule.size * len(weights))

        def slopes(actions: Floats) -> tuple[Floats, Floats]:
            rows = []
            for block in (actions[k : k + step] for k in range(0, len(actions), step)):
                table = schedule.values(block.T[..., None].repeat(len(weights), 2), fixed)
                rows.append(np.vstack([table[last], schedule.slopes(table, fixed, last)]) @ weights)
            found = np.hstack(rows)
            return found[0], found[1:].T

        return slopes

    def bends(self, player: int) -> bool:
        kinks = ("compare", "sign", "min", "max", "abs")
        return any(step.node.op in kinks for step in self._formula(player).steps)

    def conditional(self, player: int, rivals: Rivals) -> Callable[[Floats], Floats]:
        formula = self._formula(player, rivals.slots)
        return partial(at_actions, formula, compute(formula.preparation, rivals.columns))

    def cost(self, player: int) -> float:
        return len(self._formula(player).steps) + 1

    def jumps(self, player: int) -> bool:
        return any(step.node.op in ("compare", "sign") for step in self._formula(player).steps)

    def landmarks(self, player: int) -> Floats:
        steps = self._steps_to(self._given[0 if self.model.zero_sum else player])
        estimates = self.tape.estimates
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
            tape, root = self.tape, self._tolerant[player]
            if key[1] != self.model.roster.alike:
                tape = tape.copy()
                root = tolerant(tape, self._written_out(tape, player, self._roots[player], slots))
            self._formulas[key] = Split(tape, root, self.model.own(player))
        return self._formulas[key]

    def _steps_to(self, *roots: int) -> list[Step]:
        if roots not in self._steps:
            self._steps[roots] = self.tape.steps(roots)
        return self._steps[roots]

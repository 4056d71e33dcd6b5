"""Turning the constraints of a game with private information into ends of its moves.

For example, ``x + y <= 1`` becomes the end 1 - x of the later move y, and every rule is then
feasible. What is left, that x must leave room for the lowest y, binds x in the same way. A
constraint that cannot be solved for its last move stays a condition of that move's turn.
"""

from fractions import Fraction
from functools import partial, reduce

import numpy as np

from mixnash.core.errors import MixnashError
from mixnash.core.rationals import exact, standing_for
from mixnash.core.schema import LARGEST
from mixnash.expression import interval as iv
from mixnash.expression.enclosure import JumpWatch, enclose
from mixnash.expression.interval import ULP, Interval
from mixnash.expression.linear import LinearForms, added
from mixnash.expression.lists import substituted
from mixnash.model.script import Move
from mixnash.reductions.stages.timeline import Condition, Timeline, Turn

ROUNDING = 64 * ULP
"""An excess below this share of a constraint's size is rounding."""


def with_ends(timeline: Timeline) -> Timeline:
    """The same game, in which each condition is an inequality that binds a single turn."""
    if not any(stage.conditions for stage in timeline.stages):
        return timeline
    with np.errstate(all="ignore"):
        return _Narrowing(timeline).timeline()


class _Narrowing:
    def __init__(self, timeline: Timeline):
        self.given, self.tape, self.forms = timeline, timeline.tape, LinearForms(timeline.tape)
        self.quantities = dict(timeline.quantities)
        self.box = {
            v: Interval(iv.rational(exact(q.low)).lo, iv.rational(exact(q.high)).hi)
            for v, q in self.quantities.items()
        }
        # Real moves come last in a turn, so that their ends can read the discrete ones.
        self.turns = [
            turn._replace(moves=tuple(sorted(turn.moves, key=lambda move: not move.values)))
            for stage in timeline.stages
            for turn in stage.turns
        ]
        self.moves = {move.variable: move for turn in self.turns for move in turn.moves}
        self.turn_of = {m.variable: k for k, turn in enumerate(self.turns) for m in turn.moves}
        self.waiting: dict[int, list[Condition]] = {variable: [] for variable in self.moves}
        """The conditions whose last move is this one."""

    def timeline(self) -> Timeline:
        for stage in self.given.stages:
            for each in stage.conditions:
                self._check(each, [stage.turns[k] for k in each.turns])
                last = stage.turns[each.turns[0]].moves[0].variable
                for excess in [each.excess, self.tape.apply("neg", each.excess)][
                    : 1 + each.is_equality
                ]:
                    self._add(each._replace(excess=excess, is_equality=False), last)
        for variable in reversed(self.moves):
            if not self.moves[variable].values:
                self._solve(self.moves[variable])
            for each in self.waiting[variable] if self.moves[variable].values else ():
                self._leave_a_value(each, self.moves[variable])
        return self._assembled()

    def _check(self, condition: Condition, turns: list[Turn]) -> None:
        for turn in turns:
            if unknown := self.tape.reads[condition.excess] - _scope(turn):
                name, action = self.quantities[min(unknown)].name, turn.moves[-1].name
                raise MixnashError(
                    f"constraints: {condition.text!r:.80} uses {name!r}, which the player does not "
                    f"know when choosing {action!r}; with chance, types or sees, "
                    "use only what a player "
                    "knows and does, or charge for the excess in the payoff"
                )

    def _add(self, condition: Condition, origin: int) -> None:
        """Make a condition bind its last move, whatever the types that its mover does not know."""
        excess = self.forms.node(self.forms.of(condition.excess))
        if self._range(excess).hi <= ROUNDING * condition.size:
            return
        reads = self.tape.reads[excess]
        last = next((v for v in reversed(self.moves) if v in reads), origin)
        if not (unknown := reads - _scope(self.turns[self.turn_of[last]])):
            self.waiting[last].append(condition._replace(excess=excess))
        elif not (cases := self._worst(excess, min(unknown))):
            self.waiting[origin].append(condition._replace(excess=excess))
        else:
            for case in cases:
                self._add(condition._replace(excess=self._put(excess, min(unknown), case)), origin)

    def _worst(self, excess: int, variable: int) -> list[int]:
        """The values of a type among which the excess is largest, if that is clear."""
        _, stage, low, high, values = self.quantities[variable]
        watch, steps = JumpWatch(self.tape), self.tape.steps([excess])
        slopes = enclose(self.tape, steps, self.box, {}, narrow=watch, derive=True)[1]
        slope = slopes.get(excess, {}).get(variable, iv.ZERO)
        ends = [] if watch.jumps else [high] if slope.lo >= 0 else [low] if slope.hi <= 0 else []
        return [self.tape.constant(exact(x)) for x in values or ends if stage < 0]

    def _solve(self, move: Move) -> None:
        """Replace the conditions on a real move by ends, where that can be done."""
        apply, variable = self.tape.apply, move.variable
        conditions, self.waiting[variable] = self.waiting[variable], []
        sides: dict[bool, dict[int, Condition]] = {True: {}, False: {}}
        for each in conditions:
            if found := self._inverse(each.excess, self.forms.zero, True, variable):
                sides[found[1]][found[0]] = each
            else:
                self.waiting[variable].append(each)
        for end, each in sides[True].items():
            gaps = [apply("sub", low, end) for low in sides[False]]
            for excess in self._put(each.excess, variable, move.low), *gaps:
                self._add(each._replace(excess=excess), variable)
        for each in sides[False].values():
            self._add(each._replace(excess=self._put(each.excess, variable, move.high)), variable)
        lows, highs = [*sides[False]], [*sides[True]]
        if move.when is None and (both := set(lows) & set(highs)):
            lows = highs = [min(both)]
        low, high = (
            self._within(reduce(partial(apply, op), ends), move) if ends else end
            for op, ends, end in (("max", lows, move.low), ("min", highs, move.high))
        )
        lowest, highest = (
            end if (number := self.tape.number(node)) is None else standing_for(number)
            for node, end in ((low, move.lowest), (high, move.highest))
        )
        highest = max(lowest, highest)
        self.moves[variable] = move._replace(low=low, high=high, lowest=lowest, highest=highest)
        self.quantities[variable] = self.quantities[variable]._replace(low=lowest, high=highest)

    def _within(self, node: int, move: Move) -> int:
        """A new end, clipped to the old ones. A needless clip would put a kink in the proof."""
        for op, end, pair in (
            ("max", move.low, (move.low, node)),
            ("min", move.high, (node, move.high)),
        ):
            if not self._is_at_most(*pair):
                node = self.tape.apply(op, node, end)
        return node

    def _is_at_most(self, first: int, second: int) -> bool:
        """Whether that is exactly so in every play, as it is seen to be for a sum of variables."""
        total = Fraction(0)
        for term, factor in self.forms.difference(first, second).items():
            if (node := self.tape.nodes[term]).op == "variable":
                total += max(factor * exact(x) for x in self.quantities[int(node.value)][2:4])
            elif np.isfinite(ends := self._range(term)).all():
                total += max(factor * Fraction(float(x)) for x in ends)
            else:
                return False
        return total <= 0

    def _leave_a_value(self, condition: Condition, move: Move) -> None:
        """Bind the earlier moves to leave a discrete one its most harmless value."""
        values = [self.tape.constant(exact(x)) for x in move.values]
        cases = [self._put(condition.excess, move.variable, x) for x in values]
        for best in cases[0], cases[-1]:
            if self.tape.reads[best] & self.moves.keys() and all(
                self._is_at_most(best, case) for case in cases
            ):
                before = list(self.waiting[move.variable])
                self._add(condition._replace(excess=best), move.variable)
                self.waiting[move.variable][:] = before
                return

    def _inverse(
        self, node: int, bound: int, below: bool, variable: int
    ) -> tuple[int, bool] | None:
        """Solve ``node <= bound``, or ``>=``, for a variable that stands in it once.

        Return the variable's end, and whether it must be below that. The end is right wherever
        some value of the variable is feasible.
        """
        tape, apply, form = self.tape, self.tape.apply, self.forms.of(node)
        if len(terms := [term for term in form if variable in tape.reads[term]]) != 1:
            return None
        term, factor = terms[0], form[terms[0]]
        rest = added(added(self.forms.of(bound), form, Fraction(-1)), {term: factor}, Fraction(1))
        bound, below = self.forms.node(added({}, rest, 1 / factor)), below == (factor > 0)
        op, args, _, _ = tape.nodes[term]
        if op == "variable":
            return bound, below
        if len(inner := [arg for arg in args if variable in tape.reads[arg]]) != 1:
            return None
        other, positive = args[args[0] == inner[0] and -1], apply("max", bound, self.forms.zero)
        low, power = self._range(other).lo, tape.number(args[-1]) or 0
        if op == "mul" and low >= 0:
            bound, endless = apply("div", bound, other), exact(LARGEST if below else -LARGEST)
            is_positive = apply("abs", apply("compare", other, self.forms.zero))
            bound = bound if low > 0 else apply("where", is_positive, bound, tape.constant(endless))
        elif op == "div" and inner[0] == args[0] and low > 0:
            bound = apply("mul", bound, other)
        elif op == "pow" and power > 0 and self._range(inner[0]).lo >= 0:
            bound = apply("pow", positive, tape.constant(Fraction(1) / power))
        elif op == "sqrt":
            bound = apply("mul", positive, positive)
        elif op == "log" or (op == "exp" and self._range(bound).lo > 0):
            bound = apply("exp" if op == "log" else "log", bound)
        else:
            return None
        return self._inverse(inner[0], bound, below, variable)

    def _assembled(self) -> Timeline:
        """A move that an equality settles gives way to its formula, if all who see it know that."""
        settled: dict[int, int] = {}

        def read(node: int) -> int:
            return substituted(self.tape, node, settled)

        known = [set(turn.known) for turn in self.turns]
        for variable, move in self.moves.items():
            low, high, when = read(move.low), read(move.high), move.when and read(move.when)
            self.moves[variable] = move._replace(low=low, high=high, when=when)
            reads = self.tape.reads[low]
            is_plain = all(reads <= each for each in known if variable in each)
            if low == high and reads and is_plain and not move.values:
                settled[variable], known = low, [each - {variable} for each in known]
        turns, stages = zip(self.turns, known, strict=True), []
        for stage in self.given.stages:
            own = [
                turn._replace(
                    moves=tuple(self.moves[m.variable] for m in turn.moves), known=frozenset(k)
                )
                for _, (turn, k) in zip(stage.turns, turns, strict=False)
            ]
            conditions = tuple(
                each._replace(excess=read(each.excess), turns=(position,))
                for position, turn in enumerate(own)
                for move in turn.moves
                for each in self.waiting[move.variable]
            )
            stages.append(stage._replace(turns=tuple(own), conditions=conditions))
        movers = tuple(mover._replace(payoff=read(mover.payoff)) for mover in self.given.movers)
        return Timeline(self.tape, self.quantities, movers, tuple(stages), self.given.chance)

    def _put(self, root: int, variable: int, node: int) -> int:
        return substituted(self.tape, root, {variable: node})

    def _range(self, root: int) -> Interval:
        return enclose(self.tape, self.tape.steps([root]), self.box, {})[0][root]


def _scope(turn: Turn) -> frozenset[int]:
    return turn.known | {move.variable for move in turn.moves}

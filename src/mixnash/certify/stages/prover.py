"""Bounds on what a player of a game in stages gains by changing a whole plan.

By the one-shot deviation principle, a plan gains at most the sum of what each of its turns gains by
itself. A deviation is measured from the rule: it goes a share of the way from the rule's action to
one end of the interval. Its gain is then nearly 0 along one face of a box, and falls away from
that.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from mixnash.certify.stages.boxes import Patches, Supremum, cells_of
from mixnash.certify.stages.cases import MOST_ENTRIES, Cases, Piecewise, within
from mixnash.certify.stages.concavity import Slopes
from mixnash.certify.stages.lagrange import highest_where_met, impossible
from mixnash.certify.stages.polynomials import TaylorBasis, TaylorModel, basis_of
from mixnash.certify.stages.replay import Component, Path, Programs, Replay, listed
from mixnash.core.arrays import Bools, Floats
from mixnash.core.response import Effort
from mixnash.core.rule import Rule
from mixnash.expression import interval as iv
from mixnash.expression.interval import Interval
from mixnash.reductions.stages.timeline import Condition, Timeline

ORDERS = (1, 6, 6, 5, 4, 3, 3, 2)
"""The order of the Taylor models, by the number of coordinates. More coordinates get the last."""

QUICK_ORDERS = (1, 4, 4, 4, 4, 3, 2)
"""The same for the quick bound, which needs only half the digits."""

BLUR = 1 / 6
"""The error that the quick bound allows an action, as a share of the root of the gain allowed."""

AIM = 12
"""A proof also stops at this many tolerances, which is 3/4 of a solve's target. A tighter bound
over all histories would cost many times as much."""

ROOMY, STRETCH = 2, 1.25
"""A bound that is less than the first multiple of a true gain is slow to prove. So a proof may go
up to the second multiple of its aim, which still meets the target."""

FINEST = 1e-13
"""The least tolerance, as a share of the scale. Rounding alone costs nearly this much."""

SURPRISE = 1 / 64
"""A first proof stops this share above the gain that it finds, which may be far above what the
caller expected. A caller who wants more asks again."""

MOST_PATHS = 256
"""The most combinations of mixed actions that a proof sums over."""

MOST_STARTS = 200_000
"""The most boxes that a proof may start from."""

ROOM = 6
"""A batch of boxes leaves room for this many cases in each."""

Search = Callable[[int, int, Floats, Floats], float]
"""Takes a stage, a turn, and histories with a deviation after each. Returns the best gain known.

It only tells a proof when to stop, so it need not be right."""


class Question(NamedTuple):
    """A function whose supremum is wanted, over the histories of one stage."""

    stage: int
    deviators: tuple[int, ...]
    """The turns that may choose any action."""
    kind: str
    """"gain" of one deviator; "opening", which is 1 if a closed cell has a feasible play; "breach",
    the excess of one condition under the rules; or "dead end", which is 1 if they reach a closed
    cell."""
    on_path: bool = False
    """Whether only the history that is played counts."""
    condition: int = 0
    sign: int = 1


class StageProver:
    """Proves bounds for one set of rules.

    It remembers its work, so a tighter bound costs little.
    """

    def __init__(self, timeline: Timeline, rules: Sequence[Sequence[Rule]], scales: Floats):
        self.timeline, self.stages, self.rules, self.scales = (
            timeline,
            timeline.stages,
            rules,
            scales,
        )
        self.programs = Programs(timeline)
        self._work: dict[Question, Supremum | None] = {}
        self._quick: dict[tuple[int, ...], Supremum] = {}
        """The quick bound for each set of last movers who share one."""
        self._shares: dict[Question, tuple[tuple[int, ...], int]] = {}
        """Who shares a question's quick bound, and how many boxes it has handed on so far."""

    @cached_property
    def is_in_reach(self) -> bool:
        """Whether the rules have only atoms, few enough to sum over, and no twin has to mix."""
        pairs = [
            pair
            for s, rules in zip(self.stages, self.rules, strict=True)
            for pair in zip(s.turns, rules, strict=True)
        ]
        plain = all(
            rule.ends is None and not (turn.twins and set(rule.counts.tolist()) != {1})
            for turn, rule in pairs
        )
        return (
            plain and math.prod(int(rule.counts.max(initial=1)) for _, rule in pairs) <= MOST_PATHS
        )

    @cached_property
    @np.errstate(all="ignore")
    def payoffs(self) -> Interval:
        """An interval around each table's payoff."""
        low, high = np.full((2, len(self.scales)), [[-np.inf], [np.inf]])
        replay = Replay(
            self.timeline, self.programs, self.rules, cases := Cases(basis_of(0, 1, 0), 1)
        )
        paths = (
            list(replay.paths(0, Path({}, replay.one, np.zeros(1, bool))))
            if self.is_in_reach
            else []
        )
        for table in range(len(low) if paths else 0):
            found = replay.mean(self.timeline.first_mover(table).payoff, paths).around
            low[table], high[table] = (
                (-np.inf, np.inf) if cases.lost.any() else (found.lo.min(), found.hi.max())
            )
        return Interval(low, high)

    @np.errstate(all="ignore")
    def regrets(
        self, table: int, effort: Effort, search: Search
    ) -> tuple[float | None, float | None]:
        """Bounds on what a table's player gains in the whole game, and after any history."""
        if not (self.is_in_reach and self._is_playable(effort)):
            return None, None
        turns: dict[int, list[tuple[int, int]]] = {}
        for number, turn in self.timeline.turns_of(table):
            turns.setdefault(self.stages[number].turns[turn].mover, []).append((number, turn))
        bounds = np.max([self._of_plan(own, effort, search) for own in turns.values()], 0)
        whole, after_any = (bound if bound < np.inf else None for bound in bounds.tolist())
        return whole, after_any

    def _of_plan(self, turns: list[tuple[int, int]], effort: Effort, search: Search) -> Floats:
        """Add up one mover's turns. For the whole game, the first follows the history played."""
        sums, spare = np.zeros(2), AIM * effort.tolerance
        for index, (number, turn) in enumerate(turns):
            # A first stage is cheap to prove, which leaves the later ones more room.
            aim = spare / (len(turns) - index) if number else 0
            gain = partial(self._gain, aim=aim, effort=effort, search=search)
            played = np.inf
            if (
                number
                and not index
                and all(r.is_pure for each in self.rules[:number] for r in each)
            ):
                played = gain(Question(number, (turn,), "gain", on_path=True), aim=0)
            anywhere = gain(Question(number, (turn,), "gain"))
            sums = (sums + np.array([min(played, anywhere), anywhere])) * (1 + iv.ROUNDING)
            spare -= min(anywhere, aim)
        return sums

    def _gain(self, question: Question, aim: float, effort: Effort, search: Search) -> float:
        tolerance = max(effort.tolerance / len(self.stages), FINEST * self._scale(question))
        surprise, found = 0 if question in self._work else SURPRISE, dict[int, float]()

        def goal(turns: Sequence[int], boxes: Patches) -> float:
            for turn in turns:
                tried = self._middles(question._replace(deviators=(turn,)), boxes)
                found[turn] = max(found.get(turn, 0), search(question.stage, turn, *tried))
            most = max(found[turn] for turn in turns)
            roomy = min(ROOMY * most, STRETCH * aim)
            return max(most + tolerance, most * (1 + surprise), aim, roomy)

        cells, own = self._cells(question), partial(goal, question.deviators)
        if not self._is_quick(question, cells):
            return max(self._supremum(question, cells, own, effort), 0.0)
        if question not in self._shares:
            # Playing the rules out costs most, so movers who need the same bound share their boxes.
            level = own(nowhere := cells.take(slice(0)))
            peers = [k for k in self._peers(question) if goal([k], nowhere) == level]
            for peer in peers:
                self._shares.setdefault(question._replace(deviators=(peer,)), (tuple(peers), 0))
        turns, handed = self._shares[question]
        bounds = partial(self._quick_bounds, question._replace(deviators=turns))
        quick = self._quick.setdefault(turns, Supremum(cells, bounds, None))
        top = quick.lowered(partial(goal, turns), effort.stop)
        left = quick.given_up.take(slice(handed, None))
        rest = self._supremum(question, left, own, effort, more=True)
        self._shares[question] = turns, len(quick.given_up.low)
        return max(top, rest, 0.0)

    def _is_playable(self, effort: Effort) -> bool:
        """Whether the rules are feasible wherever they act, and act wherever that is feasible."""
        questions = []
        closes = [any((rule.counts == 0).any() for rule in rules) for rules in self.rules]
        for number, stage in enumerate(self.stages):
            for index, each in enumerate(stage.conditions):
                signs = (1, -1)[: 1 + each.is_equality]
                questions += [Question(number, (), "breach", False, index, sign) for sign in signs]
            questions += [Question(number, (), "dead end")] * any(closes[number + 1 :])
            questions += [Question(number, tuple(range(len(stage.turns))), "opening")] * closes[
                number
            ]
        return not closes[0] and all(self._never_positive(each, effort) for each in questions)

    def _never_positive(self, question: Question, effort: Effort) -> bool:
        def goal(boxes: Patches) -> float:
            """Give up if there is no proof even for the very middle of a box."""
            failed = len(boxes.low) and self._bounds(question, boxes.middles(), 0).max() > 0
            return np.inf if failed else 0.0

        return self._supremum(question, self._cells(question), goal, effort) <= 0

    def _scale(self, question: Question) -> float:
        if question.kind != "gain":
            return 1.0
        turn = self.stages[question.stage].turns[question.deviators[0]]
        return float(self.scales[self.timeline.movers[turn.mover].table])

    def _cells(self, question: Question) -> Patches:
        """Boxes that cover a question's histories."""
        stage, partition = self.stages[question.stage], self.rules[question.stage][0].partition
        if question.on_path:
            return cells_of(partition.whole(0), [])
        return cells_of(partition, [each.quantity for each in stage.features])

    def _supremum(
        self,
        question: Question,
        cells: Patches,
        goal: Callable[[Patches], float],
        effort: Effort,
        *,
        more: bool = False,
    ) -> float:
        """Bound a question's function over some histories. Work that was begun goes on, and with
        ``more`` the histories are added to it."""
        turns = self.stages[question.stage].turns
        moves = [move for turn in question.deviators for move in turns[turn].moves]
        sides = [len(move.values) or 2 for move in moves], sum(not move.values for move in moves)
        if len(cells.low) * math.prod(sides[0]) > MOST_STARTS:
            self._work[question] = None
        elif question not in self._work:
            bounds = partial(self._bounds, question)
            self._work[question] = Supremum(cells.times(*sides), bounds, self._scale(question))
        elif more and len(cells.low) and (begun := self._work[question]):
            begun.add(cells.times(*sides), goal(cells.take(slice(0))))
        work = self._work[question]
        return work.lowered(goal, effort.stop) if work else np.inf

    def _is_quick(self, question: Question, cells: Patches) -> bool:
        """Whether the quick bound of concavity.py applies to a gain."""
        is_last = question.stage == len(self.stages) - 1
        return bool(is_last and cells.low.shape[1] and question.deviators[0] in self._last_slopes)

    def _peers(self, question: Question) -> list[int]:
        """The last movers who have a quick bound, and the same scale as a question's mover."""
        scales = {k: self._scale(question._replace(deviators=(k,))) for k in self._last_slopes}
        return [turn for turn, scale in scales.items() if scale == self._scale(question)]

    @cached_property
    def _last_slopes(self) -> dict[int, Slopes]:
        """The derivatives of the payoff of each last mover who chooses one real number freely."""
        stage, found = self.stages[-1], {}
        if stage.conditions or stage.derived or not all(rule.is_pure for rule in self.rules[-1]):
            return {}
        for index, turn in enumerate(stage.turns):
            if len(turn.moves) == 1 and not turn.moves[0].values:
                found[index] = Slopes.of(self.programs.tape, turn.goal, turn.moves[0].variable)
        return {index: slopes for index, slopes in found.items() if slopes}

    def _batches(
        self, boxes: Patches, basis: TaylorBasis, blur: float = 0
    ) -> Iterator[tuple[Replay, Patches]]:
        most = max(MOST_ENTRIES // len(basis.powers) // ROOM, 1)
        for start in range(0, len(boxes.low), most):
            some = boxes.take(slice(start, start + most))
            cases = Cases(basis, len(some.low))
            yield Replay(self.timeline, self.programs, self.rules, cases, blur), some

    def _quick_bounds(self, question: Question, boxes: Patches, level: float) -> Floats:
        """An upper bound over each box on what any one of the deviators gains."""
        dimensions, found = boxes.low.shape[1] * bool((boxes.low < boxes.high).any()), []
        basis = basis_of(dimensions, QUICK_ORDERS[min(dimensions, len(QUICK_ORDERS) - 1)], 0)
        blur = BLUR * math.sqrt(min(level / self._scale(question), 1))
        for replay, some in self._batches(boxes, basis, blur):
            setting = _Setting(replay, question, some)
            (path,), bounds = setting.paths(setting.options), []
            for turn in question.deviators:
                (move,) = setting.stage.turns[turn].moves
                gains = self._last_slopes[turn].gains(replay, move, path.state, level)
                bounds.append(replay.cases.by_box(gains))
            found.append(np.max(bounds, 0))
        return np.concatenate(found)

    def _bounds(self, question: Question, boxes: Patches, level: float) -> Floats:
        """An upper bound over each box.

        It is minus infinity where no history or deviation counts.
        """
        stage, dimensions, bounds = self.stages[question.stage], boxes.low.shape[1], []
        real = sum(
            not move.values for turn in question.deviators for move in stage.turns[turn].moves
        )
        basis = basis_of(dimensions, ORDERS[min(dimensions, len(ORDERS) - 1)], real)
        for replay, some in self._batches(boxes, basis):
            cases, (function, counted) = replay.cases, _Setting(replay, question, some).function()
            found = np.minimum(basis.highest(cases.now(function).model), function.around.hi)
            found = np.where(np.broadcast_to(cases.rows(counted), len(cases)), found, -np.inf)
            if len(rows := np.flatnonzero((found > level) & ~cases.lost[cases.owners])):
                found[rows] = np.fmin(
                    found[rows], highest_where_met(cases, function.model, rows, level)
                )
                found[impossible(cases, rows[found[rows] == np.inf])] = -np.inf
            bounds.append(cases.by_box(found))
        return np.concatenate(bounds)

    def _middles(self, question: Question, boxes: Patches) -> tuple[Floats, Floats]:
        """The history and the deviation in the middle of each box, roughly."""
        stage, middle = self.stages[question.stage], (boxes.low + boxes.high) / 2
        if not len(middle):
            return np.zeros((0, len(stage.features))), middle
        replay = Replay(
            self.timeline, self.programs, self.rules, Cases(basis_of(0, 1, 0), len(middle))
        )
        setting = _Setting(replay, question, boxes.middles())
        # The boxes of the quick bound hold only a place and a history.
        deviates = question.on_path or boxes.low.shape[1] + boxes.facts.shape[1] > 1 + len(
            stage.features
        )
        (turn,) = question.deviators
        values = [
            *setting.features,
            *(setting.deviation(turn) if deviates else setting.options[turn][0]).actions,
        ]
        table = np.array([np.resize(each.model.terms[0], len(middle)) for each in values]).reshape(
            -1, len(middle)
        )
        return table[: len(stage.features)].T, table[len(stage.features) :]


class _Setting:
    """The histories and the deviations of some boxes, and a question's function on them."""

    def __init__(self, replay: Replay, question: Question, boxes: Patches):
        self.replay, self.cases, self.question = replay, replay.cases, question
        self.number, self.stage = question.stage, replay.stages[question.stage]
        self._real = map(partial(_coordinate, self.cases, boxes), range(boxes.low.shape[1]))
        self._facts = iter(boxes.facts.T)
        places, self.start = next(self._facts), Path({}, replay.one, np.zeros(1, bool))
        if question.on_path:
            (self.start,) = replay.paths(0, self.start, self.number)
            self.features = [
                replay.value(each.node, self.start.state) for each in self.stage.features
            ]
        else:
            values = (each.quantity.values for each in self.stage.features)
            self.features = [
                listed(each, next(self._facts)) if each else next(self._real) for each in values
            ]
            self.start = self.start._replace(state=replay.history(self.number, self.features))
        found = replay.choices(
            self.number, self.start.state, self.features, None if question.on_path else places
        )
        self.options, self.closed = found

    def function(self) -> tuple[Piecewise, Bools]:
        """The function, and the rows on which it counts."""
        cases, replay, question = self.cases, self.replay, self.question
        if question.kind in ("breach", "dead end"):
            return self._under_the_rules()
        turns = range(len(self.options))
        options = [
            [self.deviation(k)] if k in question.deviators else self.options[k] for k in turns
        ]
        paths, feasible = self.paths(options), np.ones(1, bool)
        for path in paths:
            limits = [
                each for each in self.stage.conditions if set(each.turns) & set(question.deviators)
            ]
            excesses = [x for each in limits for x in self._excesses(each, path, each.allowed)]
            # A path that may have no chance rules nothing out.
            sure = cases.now(path.chance).around.lo > 0
            feasible = cases.rows(feasible) & ~(sure & cases.rows(path.closed))
            for excess in map(cases.now, excesses):
                feasible = feasible & ~(sure & (excess.around.lo > 0))
                cases.require(excess, -(sure & (excess.around.hi > 0)).astype(np.int64))
        if question.kind == "opening":
            return replay.one, feasible & cases.rows(self.closed)
        goal = self.stage.turns[question.deviators[0]].goal
        gain = cases.apply(
            "sub", replay.mean(goal, paths), replay.mean(goal, self.paths(self.options))
        )
        return gain, cases.rows(feasible) & ~cases.rows(self.closed)

    def deviation(self, turn: int) -> Component:
        cases, replay, state, actions = self.cases, self.replay, self.start.state, []
        for move, played in zip(
            self.stage.turns[turn].moves, self.options[turn][0].actions, strict=True
        ):
            if move.values:
                actions.append(replay.made(move, listed(move.values, next(self._facts)), state))
                continue
            low, high = replay.value(move.low, state), replay.value(move.high, state)
            end, share = cases.select(next(self._facts) > 0, high, low), next(self._real)
            action = cases.apply(
                "add", played, cases.apply("mul", share, cases.apply("sub", end, played))
            )
            ranges = (cases.now(each).around for each in (played, end, share, low, high))
            actions.append(cases.narrowed(action, _between(*ranges)))
        return Component(replay.one, actions)

    def _under_the_rules(self) -> tuple[Piecewise, Bools]:
        cases, paths, question = self.cases, self.paths(self.options), self.question
        if question.kind == "dead end":
            stuck = [
                cases.rows(path.closed) & (cases.now(path.chance).around.hi > 0) for path in paths
            ]
            return self.replay.one, np.any(np.broadcast_arrays(*stuck), 0) & ~cases.rows(
                self.closed
            )
        condition = self.stage.conditions[question.condition]
        first, *others = (
            self._excesses(condition, path, condition.tolerated)[question.sign < 0]
            for path in paths
        )
        for other in others:
            first = cases.apply("max", first, other)
        return first, ~self.closed

    def paths(self, options: Sequence[Sequence[Component]]) -> list[Path]:
        moved = self.replay.moved(self.number, self.start, options, self.options)
        return [path for each in moved for path in self.replay.paths(self.number + 1, each)]

    def _excesses(self, condition: Condition, path: Path, leeway: float) -> list[Piecewise]:
        """By how much a condition is broken beyond the leeway; an equality has two ways."""
        cases, excess = self.cases, self.replay.value(condition.excess, path.state)
        ways = [excess, cases.apply("neg", excess)] if condition.is_equality else [excess]
        return [
            cases.apply("sub", way, cases.number(Fraction(leeway))) if leeway else way
            for way in ways
        ]


def _coordinate(cases: Cases, boxes: Patches, axis: int) -> Piecewise:
    plain = within(Interval(boxes.low[:, axis], boxes.high[:, axis]))
    if not cases.basis.dimensions:
        return plain
    terms = np.zeros((cases.basis.dimensions + 1, len(boxes.low)))
    terms[0], terms[1 + axis] = plain.model.terms[0], plain.model.error
    return Piecewise(TaylorModel(terms, np.zeros(len(boxes.low))), plain.around)


def _between(
    start: Interval, end: Interval, share: Interval, low: Interval, high: Interval
) -> Interval:
    """An interval around the point that is a share of the way from an action to an end."""
    found = iv.add(iv.mul(iv.sub(iv.ONE, share), start), iv.mul(share, end))
    inside = Interval(np.minimum(low.lo, high.lo), high.hi)
    return iv.intersection(found, iv.intersection(iv.union(start, end), inside))

"""From the script of a game in stages to its timeline."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial, reduce
from itertools import pairwise

from mixnash.core.errors import MixnashError
from mixnash.core.rationals import exact
from mixnash.expression.linear import LinearForms
from mixnash.expression.lists import substituted
from mixnash.model.script import Constraint, Move, exact_range, known_chance
from mixnash.reductions.stages.cast import Cast, Seat
from mixnash.reductions.stages.ends import with_ends
from mixnash.reductions.stages.features import with_features
from mixnash.reductions.stages.sizes import size_of
from mixnash.reductions.stages.timeline import Condition, Mover, Stage, Timeline, Turn, Variable

MOST_OUTCOMES = 64
"""A whole number with fewer values than this, such as a count of wins, becomes a variable."""


def timeline_of(cast: Cast) -> Timeline:
    timeline = _Unfolding(cast).timeline()
    return with_features(timeline, cast) if cast.script.is_public else with_ends(timeline)


class _Unfolding:
    def __init__(self, cast: Cast):
        self.cast, self.script, self.tape = cast, cast.script, cast.tape
        self.seats, self.forms = cast.seats, LinearForms(cast.tape)
        self.bound: list[tuple[int, Condition]] = []
        """Each condition with its stage. Here its ``turns`` are numbers of movers."""
        self._events: dict[int, int] = {}

    def timeline(self) -> Timeline:
        cast = self.cast
        moves = [self._moves(mover, seat) for mover, seat in enumerate(self.seats)]
        for constraint in self.script.constraints:
            self.bound += self._conditions(constraint)
        movers = tuple(
            Mover(
                table,
                self._read(self.script.payoffs[table], (table, member)),
                cast.members[table][member],
                cast.members[table][1] if cast.twinned[table] else (),
            )
            for table, member in self.seats
        )
        stages = []
        for stage in range(self.script.stages):
            moving = [k for k, (table, _) in enumerate(self.seats) if stage in self._stages(table)]
            turns = tuple(self._turn(k, movers[k], moves[k], stage) for k in moving)
            conditions = tuple(
                each._replace(
                    turns=tuple(map(moving.index, each.turns)),
                    size=size_of(self.tape, each.excess, cast.quantities),
                )
                for number, each in self.bound
                if number == stage
            )
            settled = ((v, n) for v, n in cast.derived.items() if cast.quantities[v].stage == stage)
            # A budget's last action was numbered before the variables that are derived from it.
            stages.append(Stage(turns, conditions, tuple(sorted(settled))))
        return Timeline(self.tape, cast.quantities, movers, tuple(stages), cast.chance)

    def _stages(self, table: int) -> list[int]:
        return sorted({move.stage for move in self.script.moves if move.table == table})

    def _stage_of(self, node: int) -> int:
        return max((self.cast.quantities[v].stage for v in self.tape.reads[node]), default=-1)

    def _read(self, root: int, seat: Seat | None, stage: int | None = None) -> int:
        """A formula in the timeline's variables, for use in ``stage`` or at the end.

        An event such as ``bet > 0`` becomes a variable once it is settled. A later rule can then
        branch on the event itself, and never disagrees with it by a rounding error.
        """
        tape, root = self.tape, self.cast.rewritten(root, seat)
        stage = self.script.stages - 1 if stage is None else stage
        copies: dict[int, int] = {}
        for place, (op, args, _, _), _ in tape.steps([root]):
            used = self._stage_of(place) if place in tape.whole else stage
            parts = (self._event(arg, copies[arg], used) for arg in args)
            copies[place] = tape.apply(op, *parts) if args else place
        return self._event(root, copies[root], stage)

    def _event(self, place: int, node: int, used: int) -> int:
        """The variable for ``node``, if ``place`` is an event that is settled before ``used``."""
        stage, (low, high) = self._stage_of(place), self.tape.whole.get(place, (0, MOST_OUTCOMES))
        read = [self.cast.quantities[variable] for variable in sorted(self.tape.reads[place])]
        settled = self.script.is_public and 0 <= stage < used
        if not settled or high - low >= MOST_OUTCOMES or all(each.values for each in read):
            return node
        if node not in self._events:
            name = f"event {len(self._events) + 1} of {', '.join(each.name for each in read)}"
            values = tuple(map(float, range(low, high + 1)))
            variable = self.cast.add(Variable(name, stage, low, high, values), node)
            self._events[node] = self.tape.variable(variable)
        return self._events[node]

    def _moves(self, mover: int, seat: Seat) -> list[Move]:
        """A mover's moves, each with the ends that hold whether or not it is made."""
        table, member = seat
        typed, moves = [move for move in self.script.moves if move.table == table], []
        ranged = partial(exact_range, self.script.model, self.script.builder)
        for move, variable in zip(typed, self.cast.members[table][member], strict=False):
            read = partial(self._read, seat=seat, stage=move.stage)
            low, high, own = read(move.low), read(move.high), self.tape.variable(variable)
            when = None if move.when is None else read(move.when)
            pairs = [(low, high)] if ranged(move.low)[1] > ranged(move.high)[0] else []
            if move.values:
                varies = [bool(self.tape.reads[end]) for end in (low, high)]
                pairs = [p for p, v in zip([(low, own), (own, high)], varies, strict=True) if v]
            for pair in pairs:
                excess = self.tape.apply("sub", *pair)
                if when is not None:
                    excess = self.tape.apply("where", when, excess, self.tape.constant(-1))
                self._bind(mover, move.stage, excess)
            if pairs and not move.values and self.script.is_public:
                # Where the ends cross within the leeway, the payoff may be undefined below them.
                high = self.tape.apply("max", high, low)
            if when is not None and not move.values:
                high = self.tape.apply("where", when, high, low)
            moves.append(move._replace(variable=variable, low=low, high=high, when=when))
        budget = self.script.model.regions[table].budget
        if budget is not None and not self.script.is_public:
            total = reduce(
                partial(self.tape.apply, "add"), (self.tape.variable(m.variable) for m in moves)
            )
            excess = self.tape.apply("sub", total, self.tape.constant(budget))
            stage = max(move.stage for move in moves)
            self.bound.append((stage, Condition("", excess, True, (mover,), False)))
            return moves
        return moves if budget is None else self._spending(mover, moves, budget)

    def _spending(self, mover: int, moves: list[Move], budget: Fraction) -> list[Move]:
        """Return the moves but the last, which takes what is left of the budget."""
        tape, table = self.tape, moves[0].table
        if any(
            move.when is not None or tape.reads[move.low] | tape.reads[move.high] for move in moves
        ):
            raise MixnashError(
                f"players.{table + 1}.budget: needs actions with fixed ends and no when; write "
                'it as a constraint, such as constraints = ["x + y == 1"]'
            )
        *free, last = ordered = sorted(moves, key=lambda move: (move.stage, _fineness(move)))
        amounts = [budget, *(exact(value) for move in moves for value in move.values)]
        whole = all(amount.denominator == 1 for amount in amounts)
        if last.values and not (whole and _fineness(last) and all(move.values for move in moves)):
            total = " + ".join(move.name for move in moves)
            raise MixnashError(
                f"players.{table + 1}.budget: what is left for {last.name!r} may be none of its "
                f'values; write constraints = ["{total} == {float(budget):.15g}"] instead'
            )

        def left(spent: list[Move], rest: list[Move], end: int) -> int:
            """The budget, less what was spent and less one end of each of the rest."""
            nodes = [tape.variable(move.variable) for move in spent]
            nodes += [tape.constant(exact((move.lowest, move.highest)[end])) for move in rest]
            return reduce(partial(tape.apply, "sub"), nodes, tape.constant(budget))

        for stage in {move.stage for move in free}:
            before, by = (sum(move.stage < stage + k for move in free) for k in (0, 1))
            for end, sign in enumerate(map(tape.constant, (-1, 1))):
                rests = (left(free[:k], ordered[k:], end) for k in (by, before))
                now, then = (tape.apply("mul", sign, rest) for rest in rests)
                # After a history that no play reaches, it is enough not to make matters worse.
                allowed = tape.apply("max", then, tape.constant(0))
                self._bind(mover, stage, tape.apply("sub", now, allowed))
        ends = (tape.constant(exact(end)) for end in (last.lowest, last.highest))
        rest = self.script.builder.call("clip", [left(free, [], 0), *ends])
        self.cast.derived[last.variable] = rest
        if self.cast.twinned[table]:
            own, twins = self.cast.members[table]
            twin = {v: tape.variable(t) for v, t in zip(own, twins, strict=True)}
            self.cast.derived[twins[own.index(last.variable)]] = substituted(tape, rest, twin)
        return [move for move in moves if move is not last]

    def _bind(self, mover: int, stage: int, excess: int) -> None:
        self.bound.append((stage, Condition("", excess, False, (mover,), False)))

    def _conditions(self, constraint: Constraint) -> Iterator[tuple[int, Condition]]:
        """A constraint binds a player's last turn that can affect it, or else their first.

        Earlier turns are bound too, since a move that leaves no feasible action is not open.
        """
        count = len(self.script.model.roster.names)
        variables = {v % count for v in self.tape.reads[constraint.excess] if v >= 0}
        named = [move for move in self.script.moves if move.variable in variables]
        latest = max((move.stage for move in named), default=0)
        make = partial(Condition, constraint.text, is_equality=constraint.is_equality)
        if (table := constraint.table) is None:
            tables = {move.table for move in named if move.stage == latest}
            movers = tuple(k for k, (table, _) in enumerate(self.seats) if table in tables)
            excess = self._read(constraint.excess, None, latest)
            yield latest, make(excess, turns=movers, awaits_replies=False)
            return
        stages = self._stages(table)
        stage = max((stage for stage in stages if stage <= latest), default=stages[0])
        for mover, seat in enumerate(self.seats):
            if seat[0] == table:
                excess = self._read(constraint.excess, seat, max(stage, latest))
                yield stage, make(excess, turns=(mover,), awaits_replies=latest > stage)

    def _turn(self, number: int, mover: Mover, moves: list[Move], stage: int) -> Turn:
        made = tuple(move for move in moves if move.stage == stage)
        twins = tuple(mover.twins[mover.variables.index(m.variable)] for m in made if mover.twins)
        terms = self.forms.of(mover.payoff)
        open_terms = {term: k for term, k in terms.items() if self._stage_of(term) >= stage}
        sunk = any(self.tape.reads[term] for term in terms.keys() - open_terms.keys())
        known = {v for v in mover.variables if self.cast.quantities[v].stage < stage}
        for move in self.script.moves:
            if move.stage < stage and move.variable in self.script.sees[mover.table]:
                index = self.script.model.own(move.table).index(move.variable)
                known |= {variables[index] for variables in self.cast.members[move.table]}
        known |= {self.cast.chance[v] for v in known_chance(self.script, mover.table, stage)}
        goal = self.forms.node(open_terms) if sunk else mover.payoff
        return Turn(number, made, twins, goal, frozenset(known))


def _fineness(move: Move) -> int:
    """2 for a real action, 1 for values that are steps of 1 apart, and 0 for any others."""
    steps = {exact(above) - exact(below) for below, above in pairwise(move.values)}
    return int(steps <= {1}) if move.values else 2

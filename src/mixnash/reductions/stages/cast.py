"""Giving each mover variables of their own, and rewriting formulas in those variables."""

from functools import partial
from itertools import starmap

from mixnash.core.errors import MixnashError
from mixnash.core.rationals import standing_for
from mixnash.expression.lists import Member, expand, group_of, substituted
from mixnash.model.distributions import DrawKeys
from mixnash.model.script import Script, exact_range
from mixnash.reductions.stages.crowds import degree, is_crowd
from mixnash.reductions.stages.timeline import Variable

MOST_WRITTEN_OUT = 8
"""The largest group whose members can be told apart. Each adds to the history and to the proof."""

MOST_UNDERCUTTING = 3
"""The largest group with only real actions that can mix. A mesh for more would be too coarse."""

Seat = tuple[int, int]
"""A table, and the number of one of its members."""


class Cast:
    """The variables of a timeline. ``members[table][k]`` has those of member k of a table."""

    def __init__(self, script: Script):
        self.script, self.tape, self.roster = script, script.builder.tape, script.model.roster
        self.quantities: dict[int, Variable] = {}
        self.derived: dict[int, int] = {}
        """The node of each derived variable."""
        self._statistics: dict[int, int] = {}
        self.crowded = [is_crowd(script, table) for table in range(len(script.model.keys))]
        """For each table, whether one or two representatives stand for all its members."""
        self.twinned = [self._is_twinned(table) for table in range(len(script.model.keys))]
        """For each table, whether its second member is a twin, who stands for all but the first."""
        kinds = enumerate(script.model.chance.items(), 1)
        self.chance = {-k: self.add(_drawn(*pair)) for k, pair in kinds}
        self.members = list(map(self._members, range(len(self.twinned))))

    @property
    def seats(self) -> list[Seat]:
        """Everyone who may deviate."""
        sizes = [len(each) - twin for each, twin in zip(self.members, self.twinned, strict=True)]
        return [(table, member) for table, size in enumerate(sizes) for member in range(size)]

    def add(self, quantity: Variable, node: int | None = None) -> int:
        """Return a new variable. With a ``node`` it is derived."""
        variable = 2 * len(self.roster.names) + len(self.quantities)
        self.quantities[variable] = quantity
        if node is not None:
            self.derived[variable] = node
        return variable

    def rewritten(self, root: int, seat: Seat | None = None) -> int:
        """Return a formula of the script as ``seat`` reads it, or else as an observer does."""
        table, member = seat or (None, 0)
        own = {
            variable: self.tape.variable(new)
            for t, members in enumerate(self.members)
            for variable, new in zip(
                self.roster.variables(t), members[member * (t == table)], strict=True
            )
        }
        own |= {variable: self.tape.variable(new) for variable, new in self.chance.items()}
        root = self.tape.rewrite(root, partial(self._statistic, table))
        lists = {g: self._listed(g, member if g == table else None) for g in self.roster.groups}
        return substituted(self.tape, expand(self.tape, root, lists), own)

    def _statistic(self, viewer: int | None, place: int) -> int:
        """Replace a sum or the like over a large group by a variable, which later movers read."""
        group = group_of(self.tape, place)
        if group is None or group == viewer or not self._is_statistic(place, group):
            return place
        if place not in self._statistics:
            entry, name = self.tape.nodes[place].args[0], self.tape.nodes[place].op.split("_")[0]
            variables = sorted(v % len(self.roster.names) for v in self.tape.reads[entry])
            inside = ", ".join(self.roster.names[v] for v in variables)
            inside = inside if self.tape.nodes[entry].op == "variable" else f"a formula in {inside}"
            plain = {
                t: self.tape.variable(o)
                for o, t in zip(
                    self.roster.variables(group), self.roster.typical(group), strict=True
                )
            }
            ends = exact_range(
                self.script.model, self.script.builder, substituted(self.tape, entry, plain)
            )
            count = self.roster.counts[group]
            if name == "prod":
                most = max(map(abs, ends)) ** count
                ends = -most if ends[0] < 0 else ends[0] ** count, most
            low, high = (standing_for(end * (count if name == "sum" else 1)) for end in ends)
            node = expand(self.tape, place, {group: self._listed(group, None)})
            quantity = Variable(f"{name}({inside})", self._stage(group), low, high)
            self._statistics[place] = self.tape.variable(self.add(quantity, node))
        return self._statistics[place]

    def _is_statistic(self, place: int, group: int) -> bool:
        """Whether a reduction over a twinned group reads nothing but the members' actions."""
        actions = self.roster.typical(group)[: len(self.script.model.spaces[group])]
        is_number = self.tape.nodes[place].op != "list_over"
        return self.twinned[group] and is_number and self.tape.reads[place] <= set(actions)

    def _stage(self, table: int) -> int:
        return max(move.stage for move in self.script.moves if move.table == table)

    def _listed(self, group: int, without: int | None) -> list[Member]:
        typical, others = self.roster.typical(group), self.roster.counts[group] - 1
        if self.crowded[group]:
            standing = map(self.tape.variable, self.members[group][-(without == 0)])
            size = self.tape.constant(others + (without is None))
            return [Member(dict(zip(typical, standing, strict=True)), size)]
        return [
            Member(
                dict(zip(typical, map(self.tape.variable, variables), strict=True)),
                self.tape.constant(others) if member and self.twinned[group] else None,
            )
            for member, variables in enumerate(self.members[group])
            if member != without
        ]

    def _is_twinned(self, table: int) -> bool:
        """Whether one twin can stand for a group's other members. If not, it is written out."""
        script, count = self.script, self.roster.counts[table]
        moves = [move for move in script.moves if move.table == table]
        reason = None
        if self.crowded[table]:
            return False
        if not (script.is_public or script.in_full) and count > MOST_WRITTEN_OUT:
            raise MixnashError(
                f"players.{table + 1}.count: with chance, types or sees, a group of more than "
                f"{MOST_WRITTEN_OUT} must not be read by later movers or by constraints, and "
                "payoffs must be linear in its sums, as p*sum(b) is; give fewer, or change those"
            )
        if len({move.stage for move in moves}) > 1:
            reason = "moves in several stages"
        elif script.model.keys[table].types or not script.is_public:
            reason = "plays a game with private information"
        elif self._is_told_apart(table):
            reason = "is read member by member together with other moves"
        if reason and count > MOST_WRITTEN_OUT:
            raise MixnashError(
                f"players.{table + 1}.count: a group that {reason} is limited to "
                f"{MOST_WRITTEN_OUT} members, since each adds to the history; give fewer"
            )
        discrete = any(move.values for move in moves) and count <= MOST_WRITTEN_OUT
        return count > 1 and not (reason or discrete or self._may_undercut(table))

    def _may_undercut(self, group: int) -> bool:
        """Whether a few members compare their actions, so that they may have to mix."""
        own, typical = set(self.roster.variables(group)), set(self.roster.typical(group))
        return self.roster.counts[group] <= MOST_UNDERCUTTING and any(
            node.op == "compare"
            and self.tape.reads[place] & own
            and self.tape.reads[place] & typical
            for place, node, _ in self.tape.steps([self.script.payoffs[group]])
        )

    def _is_told_apart(self, group: int) -> bool:
        """Whether a later mover needs more of a group than sums, products, minima and maxima."""
        script, typical = self.script, set(self.roster.typical(group))
        later = [move for move in script.moves if move.stage > self._stage(group)]
        tables = {None, *(move.table for move in later)} if later else set()
        roots = [script.payoffs[move.table] for move in later]
        roots += [node for m in later for node in (m.low, m.high, m.when) if node is not None]
        roots += [each.excess for each in script.constraints if each.table in tables]
        return any(
            node.op == "list_over" or not self.tape.reads[place] <= typical
            for place, node, _ in self.tape.steps(roots)
            if group_of(self.tape, place) == group
        )

    def _members(self, table: int) -> list[tuple[int, ...]]:
        count, twinned = self.roster.counts[table], self.twinned[table]
        quantities = [
            Variable(move.name, move.stage, move.lowest, move.highest, move.values)
            for move in self.script.moves
            if move.table == table
        ]
        quantities += starmap(_drawn, self.script.model.keys[table].types.items())
        forms = [f"{{}}[{member + 1}]" for member in range(count)]
        forms = ["{}", "others.{}"] if twinned else forms if count > 1 else ["{}"]
        if self.crowded[table]:
            forms = ["{}", "others.{}"][
                : 1 + (degree(self.tape, self.script.payoffs[table], table) > 0)
            ]
        return [
            tuple(self.add(each._replace(name=form.format(each.name))) for each in quantities)
            for form in forms
        ]


def _drawn(name: str, kind: DrawKeys) -> Variable:
    support = kind.support
    return Variable(name, -1, min(support), max(support), tuple(support if kind.values else ()))

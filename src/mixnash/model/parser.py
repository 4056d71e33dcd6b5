"""Parsing a formula onto a tape. Python's parser reads the syntax; nothing is compiled or run."""

import ast
import unicodedata
import warnings
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import partial, reduce
from itertools import pairwise
from typing import NoReturn

from mixnash.core.errors import MixnashError
from mixnash.core.rationals import decimal_fraction
from mixnash.core.schema import LARGEST, suggest
from mixnash.model.builder import FUNCTIONS, OPEN_ENDED, Builder, Listed
from mixnash.model.entries import MOST_LENGTH, Term, WrittenList, entrywise, nodes_in
from mixnash.model.reducing import gathered, tally
from mixnash.model.spelling import (
    QUOTED,
    alone_mend,
    function_mend,
    list_mend,
    name_mend,
    others_mend,
    respelt,
    rivals_mend,
    slip,
)

MOST_CHARACTERS = 10_000
MOST_DEPTH = 100
MOST_OPERATIONS = 300_000
"""The limit on all formulas together, once their lists are written out."""

_ARITHMETIC = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "div", ast.Pow: "pow"}
_ALLOWED = "a formula has numbers, names, + - * / ^, comparisons, and, or, not, if-else and calls"
_EACH_CHOICE = 'compare the action with one choice at a time, as in r == "call" or r == "fold"'
_OVERALL = (
    "min and max of a list and a number give one number, which meets a list here; entry by entry "
    "write a if a > b else b, and for the greatest of all write max(max(x), 0)"
)
_MENDS = {
    ast.Mod: "this operator is not allowed; write x - y*floor(x/y) for a remainder",
    ast.FloorDiv: "this operator is not allowed; write floor(x/y)",
    ast.BitAnd: "write and, not &",
    ast.BitOr: "write or, not |",
    ast.Attribute: "attribute access is not allowed; write a function bare, as in exp(x)",
    ast.Slice: "a slice is not allowed; pick one entry, as in x[2]",
    ast.Tuple: "a comma stands only between a function's arguments; write decimals as 0.5",
}


Meaning = Term | Listed | MixnashError
"""What a name stands for: a node, a list, or the reason why it cannot be used."""


def parse_formula(text: str, builder: Builder, names: Mapping[str, Meaning]) -> int:
    """Add a formula to the tape and return its node."""
    return _Reader(text, builder, names).number()


def parse_list(text: str, builder: Builder, names: Mapping[str, Meaning]) -> Term | Listed:
    """Add a formula that may be a list, such as ``2*others.x``, and return its node or list."""
    return _Reader(text, builder, names).read()


def parse_constraint(
    text: str, builder: Builder, names: Mapping[str, Meaning]
) -> list[tuple[int, bool]]:
    """Add a constraint such as ``0 <= x + y <= 1``, and return a pair for each comparison.

    The pair holds a node that must be at most 0, and whether it must be exactly 0.
    """
    return _Reader(text, builder, names).constraint()


def names_in(text: str) -> set[str]:
    """The names that a formula uses, or none if it has a syntax error."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(respelt(text[:MOST_CHARACTERS])[0], mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return set()
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}


class _Reader:
    """Walks the syntax tree of one formula, and points at the place of any mistake."""

    def __init__(self, text: str, builder: Builder, names: Mapping[str, Meaning]):
        if len(text) > MOST_CHARACTERS:
            raise MixnashError(
                f"has {len(text):,} characters, and the limit is {MOST_CHARACTERS:,}; "
                "shorten it, or write it as a Python function"
            )
        if not text.strip():
            raise MixnashError('is empty; write a formula such as "x*y"')
        self.text, self.builder, self.tape = text, builder, builder.tape
        self.names = {unicodedata.normalize("NFKC", name): node for name, node in names.items()}
        self.names["pi"] = self.tape.apply("pi")
        self.line, self.origins = respelt(text)
        self._list: tuple[Listed, ast.expr] | None = None
        """The first list met in the current expression, which makes that expression a list."""
        self._written: ast.expr | None = None
        """The same for the lists that are written out."""

    def number(self) -> int:
        place = self._value(tree := self._tree(), 0)
        if self._list or not isinstance(place, int):
            where = self._list[1] if self._list else self._written or tree
            name = ast.unparse(where)
            mend = f"reduce it with sum, prod, mean, min or max, as in sum({name:.60})"
            self._fail(where, f"{name:.60} is a list, and a payoff is one number; {mend}")
        return place

    def constraint(self) -> list[tuple[int, bool]]:
        node = self._tree()
        if isinstance(node, ast.BoolOp) and isinstance(node.op, ast.And):
            self._fail(node, 'list the constraints one by one, as in ["x <= 1", "y <= 1"]')
        if not isinstance(node, ast.Compare):
            self._fail(node, "a constraint compares two sides; write one such as x + y <= 1")
        if not all(isinstance(op, ast.LtE | ast.GtE | ast.Eq) for op in node.ops):
            self._fail(node, "a constraint uses <=, >= or ==; with < or > no action may be best")
        sides = self._sides(node, 0)
        if self._list:
            name = ast.unparse(self._list[1])
            self._fail(self._list[1], f"{name} is a list; reduce it, as in sum({name})")
        less = partial(self._each, node, partial(self.tape.apply, "sub"))
        return [
            (excess, type(op) is ast.Eq)
            for op, pair in zip(node.ops, pairwise(sides), strict=True)
            for excess in nodes_in(less(*pair[:: -1 if type(op) is ast.GtE else 1]))
        ]

    def read(self) -> Term | Listed:
        return self._afresh(self._tree(), 0)

    def _tree(self) -> ast.expr:
        for offset, letter in enumerate(self.line):
            if letter in "#\\" or not letter.isprintable():
                self._refuse(offset, f"{letter!r} cannot stand in a formula; remove it")
        try:
            with warnings.catch_warnings(action="ignore"):
                return ast.parse(self.line, mode="eval").body
        except SyntaxError as error:
            offset = min((error.offset or len(self.line) + 1) - 1, len(self.line))
            self._refuse(*slip(self.line) or (offset, _syntax(error.msg)))
        except (RecursionError, MemoryError):
            self._refuse(0, "the formula is too deep; split it with brackets, or shorten it")

    def _afresh(self, node: ast.expr, depth: int) -> Term | Listed:
        """Read an expression by itself. It is a list if it contains a list that is not reduced."""
        self._list = None
        place = self._value(node, depth)
        return self._list[0]._replace(entry=place) if self._list else place

    def _named(self, node: ast.expr, name: str) -> Term:
        if isinstance(meaning := self.names[name], MixnashError):
            raise meaning
        if isinstance(meaning, WrittenList):
            self._written = self._written or node
        if not isinstance(meaning, Listed):
            return meaning
        first, source = self._list = self._list or (meaning, node)
        if first.group != meaning.group:
            both = f"{name} and {ast.unparse(source)} are lists of different groups"
            self._fail(node, f"{both}; reduce each by itself, as in sum({name})")
        entry: Term = meaning.entry
        return entry

    def _each(self, node: ast.expr, build: Callable[..., int], *args: Term) -> Term:
        """Apply ``build`` to numbers, or to lists entry by entry."""
        overall = self.builder.overall
        if (is_overall := any(isinstance(x, int) and x in overall for x in args)) and any(
            isinstance(x, WrittenList) and x.gap is None for x in args
        ):
            self._fail(node, _OVERALL)
        try:
            found = entrywise(build, *args)
        except ValueError as error:
            self._fail(node, str(error))
        if is_overall and isinstance(found, int) and self.tape.reads[found]:
            overall.add(found)
        return self._finite(node, found)

    def _value(self, node: ast.expr, depth: int) -> Term:  # noqa: RET503 (_fail never returns)
        if depth > MOST_DEPTH:
            self._fail(node, f"the formula is nested more than {MOST_DEPTH} deep; flatten it")
        tape, builder, value = self.tape, self.builder, partial(self._value, depth=depth + 1)
        each = partial(self._each, node)
        match node:
            case ast.Constant(value=int(number) | float(number)) if not isinstance(number, bool):
                if abs(number) > LARGEST:
                    self._fail(node, f"the number is too large; keep it below {LARGEST:g}")
                return tape.constant(number if isinstance(number, int) else self._decimal(node))
            case ast.Constant(value=str(text)) if repr(text) in self.names:
                return self._named(node, repr(text))
            case ast.Constant(value=str()) if builder.choices:
                self._fail(node, _EACH_CHOICE)
            case ast.Compare(ops=[ast.In() | ast.NotIn()]) if builder.choices:
                self._fail(node, _EACH_CHOICE)
            case ast.Name(id=name):
                if name in self.names:
                    return self._named(node, name)
                if name == "others":
                    self._fail(node, others_mend("", self.names))
                if name in FUNCTIONS:
                    self._fail(node, f"{name} is a function; call it, as in {name}(x)")
                usable = {n: x for n, x in self.names.items() if not isinstance(x, MixnashError)}
                mend = name_mend(name[:100], usable, FUNCTIONS)
                mend = QUOTED if any(name in each for each in builder.choices.values()) else mend
                self._fail(node, f"unknown name {name!r:.40}; {mend}")
            case ast.Attribute(value=ast.Name(id="others"), attr=name):
                if "others" in self.names or f"others.{name}" not in self.names:
                    self._fail(node, others_mend(name[:100], self.names))
                return self._named(node, f"others.{name}")
            case ast.Subscript(value=ast.Name(id=name)) if isinstance(
                self.names.get(name), WrittenList
            ):
                return self._entry(node, depth + 1)
            case (
                ast.Attribute(value=ast.Name(id=first), attr=second)
                | ast.Subscript(value=ast.Name(id=first), slice=ast.Name(id=second))
                | ast.Call(
                    func=ast.Name(id="others" | "other" as first), args=[ast.Name(id=second)]
                )
            ) if rivals := rivals_mend([second, first], self.names):
                self._fail(node, rivals)
            case ast.Attribute(value=ast.Name(id="other"), attr=name):
                self._fail(node, others_mend(name[:100], self.names))
            case ast.Subscript():
                return self._entry(node, depth + 1)
            case ast.List(elts=[_, _, *_]) if len(node.elts) <= MOST_LENGTH:
                items = tuple(map(value, node.elts))
                if not all(isinstance(item, int) for item in items):
                    self._fail(node, "a list in brackets holds plain numbers; reduce each entry")
                self._written = self._written or node
                return WrittenList(items)
            case ast.BinOp():
                return self._arithmetic(node, depth)
            case ast.UnaryOp(op=ast.UAdd()):
                return value(node.operand)
            case ast.UnaryOp(op=ast.USub()):
                return each(partial(tape.apply, "neg"), value(node.operand))
            case ast.UnaryOp(op=ast.Not()):
                return each(builder.negation, value(node.operand))
            case ast.BoolOp():
                join = builder.both if isinstance(node.op, ast.And) else builder.either
                return reduce(partial(each, join), map(value, node.values))
            case ast.Compare():
                sides = self._sides(node, depth + 1)
                comparisons = (partial(self._comparison, node, op) for op in node.ops)
                return reduce(partial(each, builder.both), map(each, comparisons, sides, sides[1:]))
            case ast.IfExp():
                return each(builder.choice, *map(value, (node.test, node.body, node.orelse)))
            case ast.Call():
                return self._call(node, self._function(node), depth + 1)
            case _:
                self._fail(node, _MENDS.get(type(node), f"this is not allowed; {_ALLOWED}"))

    def _entry(self, node: ast.Subscript, depth: int) -> Term:
        """Read an entry such as x[2] or x["Ohio"]."""
        written, listed = self._written, self._value(node.value, depth)
        name = f"{ast.unparse(node.value):.40}"
        if isinstance(listed, int):
            alike = f"the members of a group are alike; reduce {name}, as in sum({name})"
            no_list = f"{name} is no list; give the action a size, or each entry its own name"
            self._fail(node, f"indexing is not allowed: {alike if self._list else no_list}")
        match node.slice:
            case ast.Constant(value=str(label)):
                if label not in listed.names:
                    mend = suggest(label, listed.names) if listed.names else "give its number"
                    self._fail(node.slice, f"{name} has no entry {label!r:.40}; {mend:.300}")
                place = listed.names.index(label)
            case ast.Name(id=label) if label in listed.names and label not in self.names:
                place = listed.names.index(label)
            case _:
                index, size = self._value(node.slice, depth), len(listed.items)
                number = self.tape.number(index) if isinstance(index, int) else None
                if number is None or number.denominator > 1 or not 1 <= number <= size:
                    mend = f"give a fixed whole number from 1 to {size}"
                    self._fail(node.slice, f"{name} has no such entry; {mend}")
                place = int(number) - 1
        self._written = written
        return listed.items[place]

    def _sides(self, node: ast.Compare, depth: int) -> list[Term]:
        """Read the sides of a comparison. The name of a choice stands for its position."""
        match node.left, node.comparators:
            case (other, [ast.Constant(value=str(name)) as text]) | (
                ast.Constant(value=str(name)) as text,
                [other],
            ):
                action = self._value(other, depth)
                if not (choices := self._choices(action)):
                    self._fail(text, f"{ast.unparse(other)} has no choices; compare it to a number")
                if name not in choices:
                    listed = ", ".join(map(repr, choices))
                    self._fail(text, f"{name!r:.40} is no choice; the choices are {listed:.300}")
                return [action, self.tape.constant(choices.index(name))][
                    :: 1 - 2 * (other != node.left)
                ]
        sides = [self._value(side, depth) for side in (node.left, *node.comparators)]
        if isinstance(node.ops[0], ast.Eq | ast.NotEq):
            choices, number = self._choices(sides[0]), self.tape.number(next(nodes_in(sides[1]), 0))
            if choices and number is not None and number not in range(len(choices)):
                listed = ", ".join(map(repr, choices))
                self._fail(node.comparators[0], f"this is no choice; the choices are {listed:.300}")
        return sides

    def _choices(self, action: Term) -> Sequence[str] | None:
        return self.builder.choices.get(next(nodes_in(action), -1))

    def _decimal(self, node: ast.expr) -> Fraction:
        """Return a literal's exact value from the text, since Python's parser has rounded it."""
        digits = self.line.encode()[node.col_offset : node.end_col_offset].decode()
        try:
            return decimal_fraction(digits.replace("_", ""))
        except ValueError as error:
            self._fail(node, str(error))

    def _arithmetic(self, node: ast.expr, depth: int) -> Term:
        """Read a chain such as a + b + c in a loop, so that a long sum is not counted as deep."""
        chain = []
        while isinstance(node, ast.BinOp):
            chain.append(node)
            node = node.left
        result = self._value(node, depth + 1)
        for link in reversed(chain):
            if type(link.op) not in _ARITHMETIC:
                after = self.line[self._offset(link.left.end_col_offset or 0) :].lstrip(" )")
                mend = _MENDS.get(type(link.op), f"this operator is not allowed; {_ALLOWED}")
                self._refuse(len(self.line) - len(after), mend)
            right = self._value(link.right, depth + 1)
            build = partial(self.builder.arithmetic, _ARITHMETIC[type(link.op)])
            result = self._each(link, build, result, right)
        return result

    def _function(self, node: ast.Call) -> str:
        if isinstance(node.func, ast.Attribute):
            self._fail(node, _MENDS[ast.Attribute])
        if not isinstance(node.func, ast.Name) or node.func.id in self.names:
            self._fail(node, "this is not a function; write * to multiply, as in 2*(x + y)")
        if (name := node.func.id) not in FUNCTIONS:
            mend = function_mend(name, FUNCTIONS)
            self._fail(node, f"unknown function {name!r:.40}; {mend}")
        return name

    def _call(self, node: ast.Call, name: str, depth: int) -> Term:
        count, more, given = FUNCTIONS[name], name in OPEN_ENDED, len(node.args)
        wanted = f"give {name} {count}{' or more' * more} argument{'s' * (count > 1)}, by position"
        reduces = more and given == 1 and name not in ("highest", "lowest", "kth")
        if node.keywords or (given < count and not reduces) or (given > count and not more):
            self._fail(node, wanted)
        if name in ("highest", "lowest") and (own := _repeated(node.args)) in self.names:
            self._fail(node, alone_mend(name, str(own), self.names))
        if not (more or name == "at_least"):
            numbers = [self._value(arg, depth) for arg in node.args]
            return self._each(node, lambda *row: self.builder.call(name, list(row)), *numbers)
        outer = self._list, self._written
        args = [self._afresh(arg, depth) for arg in node.args]
        self._list, self._written = outer
        if reduces and isinstance(args[0], int):
            self._fail(node, f"{wanted}, or {list_mend(ast.unparse(node.args[0]))}")
        try:
            found = gathered(self.builder, name, args) if more else tally(self.builder, *args)
        except ValueError as error:
            self._fail(node, str(error))
        return self._finite(node, found)

    def _comparison(self, node: ast.Compare, op: ast.cmpop, left: int, right: int) -> int:
        builder = self.builder
        if isinstance(op, ast.Is | ast.IsNot | ast.In | ast.NotIn):
            self._fail(node, "compare with < <= == != >= or >")
        if isinstance(op, ast.Lt | ast.GtE):
            left, right = right, left
        compare = builder.unequal if isinstance(op, ast.Eq | ast.NotEq) else builder.greater
        test = compare(left, right)
        return builder.negation(test) if isinstance(op, ast.LtE | ast.GtE | ast.Eq) else test

    def _finite(self, node: ast.expr, place: Term) -> Term:
        """Refuse an undefined or huge constant, unless it has parameters: an if may guard those."""
        if len(self.tape.nodes) > MOST_OPERATIONS:
            problem = f"written out, the formulas have over {MOST_OPERATIONS:,} operations"
            self._fail(node, f"{problem}; shorten the lists, or compare with a sum or a max")
        number = self.tape.estimates.get(place) if isinstance(place, int) else None
        if number is not None and not abs(number) <= LARGEST:
            names = {part.id for part in ast.walk(node) if isinstance(part, ast.Name)}
            if names.isdisjoint(self.names):
                self._fail(node, f"this is undefined or larger than {LARGEST:g}; change it")
        return place

    def _offset(self, byte: int) -> int:
        return len(self.line.encode()[:byte].decode())

    def _fail(self, node: ast.expr, problem: str) -> NoReturn:
        self._refuse(self._offset(node.col_offset), problem)

    def _refuse(self, offset: int, problem: str) -> NoReturn:
        offset = self.origins[offset]
        before = self.text[:offset].split("\n")
        line = f"line {len(before)}, " if "\n" in self.text.strip() else ""
        start = max(offset - 40, self.origins[0])
        excerpt = "".join(map(_shown, self.text[start : offset + 30]))
        pointer = f"\n    {excerpt}\n    {' ' * (offset - start)}^"
        raise MixnashError(f"{line}column {len(before[-1]) + 1}: {problem}{pointer}") from None


def _repeated(args: list[ast.expr]) -> str | None:
    """Return the name if every argument is that same name, as in highest(b, b); else None."""
    first, *rest = {arg.id if isinstance(arg, ast.Name) else None for arg in args}
    return None if rest else first


def _shown(letter: str) -> str:
    return " " if letter.isspace() else letter if letter.isprintable() else "?"


def _syntax(message: str) -> str:
    """Reword a syntax error of Python's, and add the most likely correction."""
    if "nested" in message:
        return f"the formula is nested more than {MOST_DEPTH} deep; flatten it"
    if "digits" in message:
        return f"the number is too large; keep it below {LARGEST:g}"
    if "literal" in message or "comma" in message or "invalid syntax" in message:
        return "syntax error; look for a missing operand or operator (write 2*x, not 2x)"
    return f"syntax error: {message}; correct it"

"""A plain interpreter of the formula language. It walks Python's syntax tree, and rewrites nothing.

A span's last axis runs over the entries of a list, and has one entry for a number.
"""

import ast
import math
import re
import unicodedata
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mixnash.opinion import spans
from mixnash.opinion.spans import Span

_SYMBOLS = str.maketrans(
    {"^": "**", "÷": "/", "≤": "<=", "≥": ">=", "≠": "!="}
    | {"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\N{MULTIPLICATION SIGN}": "*"}
)
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_FRACTION = re.compile(r"-?\d{1,99}/[1-9]\d{0,98}")

SURE = 1e-11
"""The share of a probability that may be in doubt, as it is in 1 - p."""


class NotCoveredError(Exception):
    """The game uses something that the second opinion does not know, so it has none."""


def _gathered(within: Callable[[Span], Span], between: Callable[..., Span]) -> Callable[..., Span]:
    """A function of numbers and of all the entries of lists."""
    return lambda *args: reduce(between, (a if a.shape[-1] == 1 else within(a) for a in args))


def _truth(a: Span) -> Span:
    return spans.unequal(a, spans.point(0))


def _ranked(*args: Span) -> Span:
    """All the entries from the highest down. Each end of a span is ranked by itself."""
    shape = np.broadcast_shapes(*(a.shape[:3] for a in args))
    entries = [np.broadcast_to(a, (*shape, a.shape[3])) for a in args]
    return np.sort(np.concatenate(entries, 3), 3)[..., ::-1]


def _kth(k: Span, *args: Span) -> Span:
    return _ranked(*args)[..., [round(k.mean()) - 1]]


def _median(*args: Span) -> Span:
    size = (ranked := _ranked(*args)).shape[3]
    both = spans.add(ranked[..., [(size - 1) // 2]], ranked[..., [size // 2]])
    return spans.divide(both, spans.point(2))


_sum = _gathered(spans.total, spans.add)
_sin, _cos = spans.wave(np.sin), spans.wave(np.cos)

OPERATIONS: dict[Any, Callable[..., Span]] = {
    ast.Add: spans.add,
    ast.Sub: spans.subtract,
    ast.Mult: spans.multiply,
    ast.Div: spans.divide,
    ast.Pow: spans.power,
    ast.UAdd: lambda a: a,
    ast.USub: spans.negative,
    ast.Not: lambda a: spans.negation(_truth(a)),
    ast.And: lambda *args: reduce(np.minimum, map(_truth, args)),
    ast.Or: lambda *args: reduce(np.maximum, map(_truth, args)),
    ast.Gt: spans.greater,
    ast.GtE: spans.at_least,
    ast.Lt: lambda a, b: spans.greater(b, a),
    ast.LtE: lambda a, b: spans.at_least(b, a),
    ast.NotEq: spans.unequal,
    ast.Eq: lambda a, b: spans.negation(spans.unequal(a, b)),
    "abs": spans.absolute,
    "sqrt": spans.root,
    "exp": spans.rising(np.exp),
    "log": spans.rising(np.log),
    "ln": spans.rising(np.log),
    "log10": spans.rising(np.log10),
    "tanh": spans.rising(np.tanh),
    "erf": spans.rising(np.frompyfunc(math.erf, 1, 1)),
    "normal_cdf": spans.rising(spans.normal_cdf),
    "sin": _sin,
    "cos": _cos,
    "tan": lambda a: spans.divide(_sin(a), _cos(a)),
    "sign": np.sign,
    "floor": np.floor,
    "clip": spans.clip,
    "min": _gathered(lambda a: a.min(-1, keepdims=True, initial=np.inf), np.minimum),
    "max": _gathered(lambda a: a.max(-1, keepdims=True, initial=-np.inf), np.maximum),
    "sum": _sum,
    "prod": _gathered(spans.product, spans.multiply),
    "mean": lambda *args: spans.divide(_sum(*args), spans.point(sum(a.shape[-1] for a in args))),
    "kth": _kth,
    "median": _median,
    "highest": spans.share_of_the_lead,
    "lowest": lambda *args: spans.share_of_the_lead(*map(spans.negative, args)),
}


class Interpreter:
    """Evaluates formulas over ``values``. The ``formulas`` are named ones, each read when used.

    The intervals of the ``from_zero`` names rise from 0, so that 1/x is plus infinity at x = 0.
    """

    def __init__(
        self,
        formulas: Mapping[str, Any],
        values: Mapping[str, Span] | None = None,
        from_zero: Collection[str] = (),
        choices: Mapping[str, Sequence[str]] | None = None,
    ):
        self._choices = {_spelt(name): listed for name, listed in (choices or {}).items()}
        self._from_zero = from_zero
        self._formulas = {_spelt(name): text for name, text in formulas.items()}
        self._values = {_spelt(name): value for name, value in (values or {}).items()}

    def __call__(self, typed: Any) -> Span:
        """The value of a formula, or of a plain number."""
        if isinstance(typed, str):
            return self._value(_tree(typed))
        return _literal(repr(typed) if isinstance(typed, int) else repr(float(typed)))

    def each(self, typed: list[Any]) -> Span:
        """The values of a list of numbers or formulas, along the last axis."""
        if all(isinstance(entry, float) for entry in typed):
            return spans.point(typed)
        if not all(isinstance(x, float) or _FRACTION.fullmatch(str(x)) for x in typed):
            return np.concatenate(list(map(self, typed)), 3)
        # A list may hold thousands of fractions, which would take seconds one by one.
        nearest = spans.point([float(Fraction(entry)) for entry in typed])
        rough = [not isinstance(entry, float) for entry in typed]
        return np.where(rough, spans.blurred(nearest), nearest)

    def chances(self, typed: list[Any]) -> NDArray[np.float64]:
        """Probabilities, divided by their sum. Each must be known to nearly all its digits."""
        low, high = self.each(typed).reshape(2, -1)
        if not (high - low <= SURE * low).all():
            raise NotCoveredError(typed)
        return np.asarray(low / low.sum())

    def steps(self, typed: str) -> int:
        """How many operations a formula takes, with those of the formulas that it names."""
        count, waiting, seen = 0, [typed], set[str]()
        while waiting:
            for node in ast.walk(_tree(waiting.pop())):
                count += isinstance(node, ast.operator | ast.cmpop | ast.boolop | ast.IfExp)
                count += 1 + len(node.args) if isinstance(node, ast.Call) else 0
                if isinstance(node, ast.Name) and node.id not in seen:
                    seen.add(node.id)
                    waiting.append(str(self._formulas.get(node.id, 0)))
        return count + 1

    def _value(self, node: ast.expr) -> Span:
        match node:
            case ast.Constant(value=str(digits)):
                return _literal(digits)
            case ast.Name(id="pi"):
                return spans.outward(spans.point(math.pi))
            case ast.Name(id=name):
                return self._named(name)
            case ast.Attribute(value=ast.Name(id="others"), attr=name):
                return self._named(f"others.{name}")
            case ast.Subscript(ast.Name(id=name), ast.Constant(value=str(member))):
                return self._named(name)[..., int(member) - 1 : int(member)]
            case ast.BinOp(left, ast.Div(), ast.Name(id=name)) if name in self._from_zero:
                return spans.divide(self._value(left), self._named(name), from_above=True)
            case ast.BinOp(left, op, right):
                return self._applied(type(op), [left, right])
            case ast.UnaryOp(op, operand):
                return self._applied(type(op), [operand])
            case ast.BoolOp(op, operands):
                return self._applied(type(op), operands)
            case ast.Call(ast.Name(id=name), operands, []):
                return self._applied(name, operands)
            case ast.Compare(left, ops, rights):
                sides = [self._side(side, left, rights[0]) for side in (left, *rights)]
                tests = (OPERATIONS[type(op)](*sides[k : k + 2]) for k, op in enumerate(ops))
                return reduce(np.minimum, tests)
            case ast.IfExp(test, then, otherwise):
                truth = _truth(self._value(test))
                return spans.choice(truth, self._value(then), self._value(otherwise))
        raise NotCoveredError(node)

    def _side(self, node: ast.expr, left: ast.expr, right: ast.expr) -> Span:
        """One side of a comparison. A name in quotes is a position among the other's choices."""
        if not (isinstance(node, ast.Constant) and str(node.value)[-1] in "\"'"):
            return self._value(node)
        other = right if node is left else left
        while isinstance(other, ast.Name) and isinstance(self._formulas.get(other.id), str):
            other = _tree(self._formulas[other.id])
        choices = self._choices.get(getattr(other, "attr", getattr(other, "id", "")), ())
        if (name := ast.literal_eval(str(node.value))) not in choices:
            raise NotCoveredError(name)
        return spans.point(choices.index(name))

    def _applied(self, operation: object, operands: list[ast.expr]) -> Span:
        if operation not in OPERATIONS:
            raise NotCoveredError(operation)
        return OPERATIONS[operation](*map(self._value, operands))

    def _named(self, name: str) -> Span:
        if name not in self._values:
            if name not in self._formulas:
                raise NotCoveredError(name)
            self._values[name] = self(self._formulas[name])
        return self._values[name]


def _spelt(name: str) -> str:
    """As Python's parser reads a name."""
    return unicodedata.normalize("NFKC", name)


@lru_cache(256)
def _tree(text: str) -> ast.expr:
    """The syntax tree, in which each number is the text that was typed."""
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda run: f"**{run[0].translate(_RAISED)} ", text)
    line = " ".join(text.translate(_SYMBOLS).split()).encode()
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(line, mode="eval").body
    except SyntaxError:
        raise NotCoveredError(text) from None
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant):
            whole = isinstance(node.value, int)
            digits = line[node.col_offset : node.end_col_offset].decode()
            node.value = str(node.value) if whole else digits
    return tree


@lru_cache(256)
def _literal(digits: str) -> Span:
    nearest = float(digits)
    exact = Decimal(digits) == Decimal(repr(nearest))
    return spans.point(nearest) if exact else spans.blurred(spans.point(nearest))

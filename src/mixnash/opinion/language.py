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

MOST_TOTALS = 3000
"""``at_least`` is covered if its events times its totals are at most this."""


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


def _highest(own: Span, *rivals: Span) -> Span:
    """With a list first, each entry is a contest of its own."""
    if own.shape[3] == 1:
        return spans.share_of_the_lead(own, *rivals)
    places = map(spans.point, range(1, own.shape[3] + 1))
    return np.concatenate([_highest(*(_entry(x, k) for x in (own, *rivals))) for k in places], 3)


def _kth(k: Span, *args: Span) -> Span:
    return _ranked(*args)[..., [round(k.mean()) - 1]]


def _median(*args: Span) -> Span:
    size = (ranked := _ranked(*args)).shape[3]
    both = spans.add(ranked[..., [(size - 1) // 2]], ranked[..., [size // 2]])
    return spans.divide(both, spans.point(2))


def _entry(listed: Span, index: Span) -> Span:
    """An entry counted from 1. A plain number stands for every entry."""
    return listed if listed.shape[3] == 1 else listed[..., [round(index.mean()) - 1]]


def _at_least(need: Span, votes: Span, chances: Span) -> Span:
    """Add up the chance of every total of votes. Each end of the chances gives an end."""
    if np.ptp(need) > SURE or np.ptp(votes, 0).any():
        raise NotCoveredError(votes)
    size = max(votes.shape[3], chances.shape[3])
    counts = [Fraction(repr(x)) for x in np.resize(votes[0].ravel(), size).tolist()]
    target, totals = Fraction(need.mean()).limit_denominator(10**6), {Fraction(0): np.ones(1)}
    if size * min(2**size, target / min(filter(None, counts), default=1)) > MOST_TOTALS:
        raise NotCoveredError(votes)
    for k, count in enumerate(counts):
        p, after = chances[..., [k % chances.shape[3]]].clip(0, 1), dict[Fraction, Any]()
        for total, chance in totals.items():
            for reached, share in (total, 1 - p), (min(total + count, target), p):
                after[reached] = after.get(reached, 0) + chance * share
        totals = after
    found = sum((chance for total, chance in totals.items() if total >= target), 0 * p)
    return np.asarray(found + spans.SIDES * size * 1e-15)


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
    "entry": _entry,
    "at_least": _at_least,
    "kth": _kth,
    "median": _median,
    "highest": _highest,
    "lowest": lambda *args: _highest(*map(spans.negative, args)),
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
        if isinstance(typed, list | Mapping):
            return self.each(typed if isinstance(typed, list) else typed["values"])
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
                count += len(node.elts) // 4 if isinstance(node, ast.List) else 0
                count += MOST_TOTALS // 10 if getattr(node, "id", "") == "at_least" else 0
                if isinstance(node, ast.Name) and node.id not in seen:
                    seen.add(node.id)
                    typed = self._formulas.get(node.id, 0)
                    waiting.append(typed if isinstance(typed, str) else "0")
        return count + 1

    def _value(self, node: ast.expr) -> Span:
        match node:
            case ast.Constant(value=str(digits)) if digits[-1] not in "\"'":
                return _literal(digits)
            case ast.Name(id="pi"):
                return spans.outward(spans.point(math.pi))
            case ast.Name(id=name):
                return self._named(name)
            case ast.Attribute(value=ast.Name(id="others"), attr=name):
                return self._named(f"others.{name}")
            case ast.Subscript(listed, index):
                return _entry(self._value(listed), self._value(index))
            case ast.List(entries):
                columns = np.broadcast_arrays(spans.point(0), *map(self._value, entries))
                return np.concatenate(columns, 3)[..., 1:]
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

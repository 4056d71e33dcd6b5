"""A formula game in fractions and Arb's balls, sharing no code with mixnash."""

import ast
import math
import operator
from fractions import Fraction
from functools import cache, partial, reduce
from itertools import product

import numpy as np
from flint import arb, fmpq

PRECISION = 400
"""Bits; callers set them."""


class Undecided(Exception):
    """Balls cannot tell how a comparison comes out."""


def ball(value):
    """A number as a ball."""
    return value if isinstance(value, arb) else arb(fmpq(*value.as_integer_ratio()))


def exceeds(a, b):
    """Whether ``a`` is surely more than ``b``. A float is taken as it is, in binary."""
    if any(isinstance(x, float) and math.isinf(x) for x in (a, b)):
        return a == math.inf or b == -math.inf
    return ball(a) > ball(b) if arb in (type(a), type(b)) else a > b


def _mixed(operation):
    return lambda a, b: (
        operation(ball(a), ball(b)) if arb in (type(a), type(b)) else operation(a, b)
    )


add, sub, mul, div = map(_mixed, (operator.add, operator.sub, operator.mul, operator.truediv))


def _step(operation, limit, *args):
    """An operation; or, where an argument is infinite, the ``limit`` that floats give.

    The only floats are the two infinities.
    """
    if float not in map(type, args):
        return operation(*args)
    with np.errstate(all="ignore"):
        found = float(limit(*(x if isinstance(x, float) else float(_sign(x)) for x in args)))
    if math.isnan(found):
        raise Undecided
    return found if math.isinf(found) else Fraction(found)


def _is_zero(value):
    return isinstance(value, Fraction) and value == 0


def _quotient(top, bottom, from_below):
    if _is_zero(bottom):
        return _step(mul, np.multiply, top, -math.inf if from_below else math.inf)
    return _step(div, np.divide, top, bottom)


def _power(a, b):
    if isinstance(b, Fraction) and b.denominator == 1:
        # Arb has no power of a ball around 0.
        return reduce(mul, [a] * b.numerator) if b > 0 else a**b.numerator
    return a if isinstance(a, Fraction) and a in (0, 1) else ball(a) ** ball(b)


def _sign(a, b=Fraction(0)):
    if float in (type(a), type(b)):
        return _sign(*(Fraction(x > 0) * 2 - 1 if isinstance(x, float) else 0 for x in (a, b)))
    if arb in (type(a), type(b)) and (a := ball(a)).overlaps(b := ball(b)):
        raise Undecided
    return Fraction((a > b) - (a < b))


def _least(a, b):
    return ball(a).min(ball(b)) if arb in (type(a), type(b)) else min(a, b)


def _most(a, b):
    return -_least(-a, -b)


_ARITHMETIC = {
    ast.Add: partial(_step, add, np.add),
    ast.Sub: partial(_step, sub, np.subtract),
    ast.Mult: partial(_step, mul, np.multiply),
    ast.Pow: _power,
}
_SIGNS = {
    ast.Lt: {-1},
    ast.LtE: {-1, 0},
    ast.Eq: {0},
    ast.NotEq: {-1, 1},
    ast.GtE: {0, 1},
    ast.Gt: {1},
}
_FUNCTIONS = {
    "abs": abs,
    "sign": _sign,
    "min": lambda *args: reduce(_least, args),
    "max": lambda *args: reduce(_most, args),
    "clip": lambda a, low, high: _least(_most(a, low), high),
    "sqrt": lambda a: _power(a, Fraction(1, 2)),
    "exp": partial(_step, lambda a: ball(a).exp(), np.exp),
    "log": lambda a: -math.inf if _is_zero(a) else ball(a).log(),
    "sin": lambda a: ball(a).sin(),
    "cos": lambda a: ball(a).cos(),
    "tanh": partial(_step, lambda a: ball(a).tanh(), np.tanh),
}

_fraction = cache(Fraction)


def reading(text):
    """A formula as a function of a table of values by name."""

    def value(node, names):
        match node:
            case ast.BinOp(left, ast.Div(), right):
                # The audit writes a divisor that is never positive as -(...).
                below = isinstance(right, ast.UnaryOp)
                return _quotient(value(left, names), value(right, names), below)
            case ast.BinOp(left, op, right):
                return _ARITHMETIC[type(op)](value(left, names), value(right, names))
            case ast.Name(name):
                return arb.pi() if name == "pi" else names[name]
            case ast.Constant():
                return _fraction(text[node.col_offset : node.end_col_offset])
            case ast.Call(function, args):
                return _FUNCTIONS[function.id](*(value(arg, names) for arg in args))
            case ast.Compare(left, ops, others):
                sides = [value(side, names) for side in (left, *others)]
                tests = zip(ops, sides, sides[1:], strict=False)
                return Fraction(all(_sign(a, b) in _SIGNS[type(op)] for op, a, b in tests))
            case ast.IfExp(test, then, otherwise):
                return value(then if _sign(value(test, names)) else otherwise, names)
            case ast.UnaryOp(ast.USub(), operand):
                return -value(operand, names)
            case ast.UnaryOp(ast.Not(), operand):
                return Fraction(not _sign(value(operand, names)))
            case ast.BoolOp(op, (first, second)):
                holds = bool(_sign(value(first, names)))
                decided = holds == isinstance(op, ast.Or)
                return Fraction(holds if decided else bool(_sign(value(second, names))))
        raise NotImplementedError(ast.dump(node))

    tree = ast.parse(text, mode="eval").body
    return lambda names: value(tree, names)


class Reference:
    """A game file's players, whose numbers are fractions in quotes, and their strategies.

    A strategy has, for each state, pairs of a weight and a point, in fractions.
    """

    def __init__(self, players, strategies):
        self.players, self.strategies = players, strategies
        self.payoffs = [reading(player["payoff"]) for player in players]
        self.plays = [
            [
                (chance * weight / sum(w for w, _ in mixture), self._named(i, point) | types)
                for (chance, types), mixture in zip(self.states(i), strategy, strict=True)
                for weight, point in mixture
            ]
            for i, strategy in enumerate(strategies)
        ]

    def states(self, player):
        """The chance and the types of each state."""
        states = [(Fraction(1), {})]
        for name, kind in self.players[player].get("types", {}).items():
            odds, values = (list(map(Fraction, kind[key])) for key in ("probabilities", "values"))
            states = [
                (chance * odd / sum(odds), types | {name: value})
                for chance, types in states
                for odd, value in zip(odds, values, strict=True)
            ]
        return states

    def payoff(self, player):
        """A player's expected payoff."""
        return self._mean(player, self.plays)

    def earned(self, player, state, point):
        """What an action earns in a state."""
        own = [(Fraction(1), self._named(player, point) | self.states(player)[state][1])]
        return self._mean(player, [*self.plays[:player], own, *self.plays[player + 1 :]])

    def _mean(self, player, plays):
        total = Fraction(0)
        for world in product(*plays):
            chances, tables = zip(*world, strict=True)
            payoff = self.payoffs[player](reduce(operator.or_, tables))
            total = add(total, mul(math.prod(chances), payoff))
        if not ball(total).is_finite():
            raise Undecided
        return total

    def _named(self, player, point):
        """A point within its intervals, scaled about their low ends to meet the budget."""
        keys = self.players[player]
        lows, highs = zip(*(map(Fraction, ends) for ends in keys["actions"].values()), strict=True)
        rooms = [high - low for low, high in zip(lows, highs, strict=True)]
        extras = [min(max(x - low, 0), r) for x, low, r in zip(point, lows, rooms, strict=True)]
        while "budget" in keys and (short := Fraction(keys["budget"]) - sum(lows) - sum(extras)):
            free = [k for k, room in enumerate(rooms) if short < 0 or extras[k] < room]
            factor = 1 + short / sum(extras[k] for k in free)
            for k in free:
                extras[k] = min(extras[k] * factor, rooms[k])
        return dict(zip(keys["actions"], map(operator.add, lows, extras), strict=True))

"""Every interval operation and derivative against Arb, at all magnitudes."""

import math
from fractions import Fraction
from functools import partial

import numpy as np
from flint import arb, ctx

from mixnash.certify import plays
from mixnash.core.rationals import exact
from mixnash.expression import interval as iv
from mixnash.expression.enclosure import EXTENSIONS
from mixnash.model.distributions import MOST_SHAPE

BATCH = 40
"""Intervals that go through an operation together, as an array."""

PRECISION = 256

EDGES = [
    *(0, 0, 0.5, 1, 1, 2, 3, 5e-324, 2.0**-1022, 2.0**-537, 2.0**512, 2.0**53),
    *(709.78, 745.13, 800, 1 / math.e, math.pi / 2, math.pi, 1.7976931348623157e308),
]
"""Where some operation underflows, overflows, turns or is exact."""


def _power(a, b):
    """Arb has no power of 0, and loses a whole exponent's parity when it is huge."""
    if a == 0:
        return arb(int(b == 0)) if b >= 0 else None
    if a > 0:
        return a**b
    return (-a) ** b * (1 if (b / 2).is_integer() else -1) if b.is_integer() else None


def _by_base(a, b):
    with ctx.workprec(2200):
        less = b - 1
    return None if a == 0 or (power := _power(a, less)) is None else b * power


def _step(a, b):
    return None if a == b else arb(int(a < b))


VALUES = {
    "add": lambda a, b: a + b,
    "sub": lambda a, b: a - b,
    "mul": lambda a, b: a * b,
    "div": lambda a, b: a / b,
    "neg": lambda a: -a,
    "pow": _power,
    "abs": abs,
    "min": lambda a, b: min(a, b),
    "max": lambda a, b: max(a, b),
    "sqrt": arb.sqrt,
    "exp": arb.exp,
    "log": arb.log,
    "log10": lambda a: a.log() / arb(10).log(),
    "erf": arb.erf,
    "erfc": arb.erfc,
    "sin": arb.sin,
    "cos": arb.cos,
    "tanh": arb.tanh,
    "xlogx": lambda a: a * a.log(),
    "compare": lambda a, b: arb((a > b) - (a < b)),
}
"""Each gives None or NaN where it is undefined."""

DERIVATIVES = {
    "add": [lambda a, b: arb(1), lambda a, b: arb(1)],
    "sub": [lambda a, b: arb(1), lambda a, b: arb(-1)],
    "mul": [lambda a, b: b, lambda a, b: a],
    "div": [lambda a, b: 1 / b, lambda a, b: -a / b**2],
    "neg": [lambda a: arb(-1)],
    "pow": [_by_base, lambda a, b: a**b * a.log()],
    "abs": [lambda a: a / abs(a)],
    "min": [_step, lambda a, b: _step(b, a)],
    "max": [lambda a, b: _step(b, a), _step],
    "sqrt": [lambda a: a.rsqrt() / 2],
    "exp": [arb.exp],
    "log": [lambda a: 1 / a if a > 0 else None],
    "log10": [lambda a: 1 / a / arb(10).log() if a > 0 else None],
    "erf": [lambda a: 2 * (-a * a).exp() / arb.pi().sqrt()],
    "erfc": [lambda a: -2 * (-a * a).exp() / arb.pi().sqrt()],
    "sin": [arb.cos],
    "cos": [lambda a: -a.sin()],
    "tanh": [lambda a: a.sech() ** 2],
}

BINARY = {"add", "sub", "mul", "div", "pow", "min", "max", "compare"}


def _floats(rng, count):
    """Of every size and sign, many of them within a few steps of an edge."""
    kinds = [
        np.ldexp(1 + rng.random(count), rng.integers(-1074, 1023, count)),
        10.0 ** rng.uniform(-20, 20, count),
        10.0 ** rng.uniform(-2, 3, count),
        rng.integers(0, 12, count) / rng.choice([1, 1, 2, 3, 10], count),
        rng.choice(EDGES, count) * (1 - rng.choice([0, 0, 1, 2, 5], count) * 2.0**-53),
        np.rint(10.0 ** rng.uniform(0, 17, count)) * (math.pi / 2),
    ]
    return np.choose(rng.integers(len(kinds), size=count), kinds) * rng.choice([-1, 1], count)


def _intervals(rng):
    """Intervals, and three numbers within each. Some are one point, or one interval for all."""
    count = 1 if rng.random() < 0.2 else BATCH
    first = _floats(rng, count)
    close = first * (1 - 10.0 ** rng.uniform(-16, 0, count))
    others = [first, close, close, np.zeros(count), _floats(rng, count)]
    single = rng.random() < 0.3
    lo, hi = np.sort([first, np.choose(rng.integers(1 if single else 5, size=count), others)], 0)
    share = rng.random(count)
    between = np.where(share < 0.3, _floats(rng, count), lo * (1 - share) + hi * share)
    between = np.where(rng.random(count) < 0.2, np.rint(between), between)
    inside = np.broadcast_to([lo, hi, np.clip(between, lo, hi)], (3, BATCH))
    if not single:
        lo, hi = (
            np.where(rng.random(count) < 0.03, e, x) for e, x in [(-np.inf, lo), (np.inf, hi)]
        )
    lo, hi = (lo[0], hi[0]) if count == 1 else (lo, hi)
    return iv.Interval(lo, lo if single else hi), inside


def _holds(what, found, truth, operands, points):
    lows, highs = (np.broadcast_to(end, BATCH).tolist() for end in found)
    for k, (lo, hi) in enumerate(zip(lows, highs, strict=True)):
        for numbers in points[:, :, k].T.tolist():
            real = truth(*map(arb, numbers))
            sound = lo < math.inf and hi > -math.inf and lo <= hi
            assert sound and (real is None or not (real < lo or real > hi)), (
                f"{what} at {numbers} is {real}, outside [{lo!r}, {hi!r}], for the intervals "
                f"{[[np.broadcast_to(end, BATCH)[k] for end in each] for each in operands]}"
            )


def _operation(rng, derive):
    op = str(rng.choice(list(DERIVATIVES if derive else VALUES)))
    with np.errstate(all="ignore"), ctx.workprec(PRECISION):
        operands, insides = zip(*(_intervals(rng) for _ in range(1 + (op in BINARY))), strict=True)
        # Every pair of ends, and the two numbers between.
        points = np.array([insides[0][[0, 0, 1, 1, 2]], insides[-1][[0, 1, 0, 1, 2]]])
        points = points if op in BINARY else insides[0][None]
        value = EXTENSIONS[op].value(*operands)
        if not derive:
            _holds(op, value, VALUES[op], operands, points)
            return BATCH
        for k, truth in enumerate(DERIVATIVES[op]):
            slope = EXTENSIONS[op].partials[k](value, *operands)
            _holds(f"the derivative of {op} by argument {k + 1}", slope, truth, operands, points)
    return BATCH * len(DERIVATIVES[op])


def weighted_sums(rng):
    """Sums that cancel, underflow or overflow, under weights that are rounded fractions."""
    count = int(rng.integers(1, 30))
    parts = [Fraction(int(k), 10 ** int(e)) for k, e in rng.integers(1, 99, (count, 2))]
    parts[0] /= 10 ** int(rng.choice([0, 0, 320]))
    shares = [part / sum(parts) for part in parts]
    with np.errstate(all="ignore"):
        values = _floats(rng, 4)[:, None] * rng.choice([-1, 1, 0.3, 0], (4, count))
        found = iv.mean(iv.point(values), np.array(shares, dtype=float), iv.ULP / 2)
    for row, lo, hi in zip(values.tolist(), *(end.tolist() for end in found), strict=True):
        real = sum(Fraction(value) * share for value, share in zip(row, shares, strict=True))
        assert lo <= real <= hi, f"the mean of {row} under {shares} is outside [{lo!r}, {hi!r}]"
    return len(values)


def decimals(rng):
    """The intervals around the decimals that floats stand for, and around fractions."""
    numbers = [
        *_floats(rng, BATCH).tolist(),
        *(_floats(rng, BATCH) % 1e6 // 2**-12 / 4096).tolist(),
    ]
    with np.errstate(all="ignore"):
        ranges = zip(*(end.tolist() for end in plays.around(numbers)), strict=True)
        for number, (lo, hi) in zip(numbers, ranges, strict=True):
            assert lo <= exact(number) <= hi, f"{number!r} is outside [{lo!r}, {hi!r}]"
            fraction = exact(number) * Fraction(10) ** int(rng.integers(-40, 40)) / 3
            lo, hi = map(float, iv.rational(fraction))
            assert lo <= fraction <= hi, f"{fraction} is outside [{lo!r}, {hi!r}]"
    return 2 * len(numbers)


def beta_functions(rng):
    """SciPy's beta function and the CDF of a beta distribution, up to the largest shapes."""
    a, b = 10.0 ** rng.uniform(-2, math.log10(MOST_SHAPE), (2, BATCH))
    x = np.where(rng.random(BATCH) < 0.5, rng.beta(a, b), rng.random(BATCH) ** 9).clip(1e-300)
    with np.errstate(all="ignore"), ctx.workprec(16 * PRECISION):
        whole, part = iv.beta(iv.point(a), iv.point(b)), iv.betainc(*map(iv.point, (x, a, b)))
        for k, (p, q, at) in enumerate(np.transpose([a, b, x]).tolist()):
            size = arb(p).gamma() * arb(q).gamma() / (arb(p) + q).gamma()
            share = arb(at).beta_lower(p, q, regularized=True)
            for real, (lo, hi) in (size, whole), (share, part):
                assert not (real < lo[k] or real > hi[k]), f"{real} at {p, q, at}: {lo[k], hi[k]}"
    return 2 * BATCH


CHECKS = {
    "interval values": partial(_operation, derive=False),
    "interval derivatives": partial(_operation, derive=True),
    "interval sums": weighted_sums,
    "interval decimals": decimals,
    "beta functions": beta_functions,
}

"""Simple formulas through some points: polynomials, ratios and powers with plain coefficients."""

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.rule import monomials, powers_of
from mixnash.stated.numbers import cost, fraction_near, recognised

MOST_DEGREE = 3


class SimpleForm(NamedTuple):
    """A formula, and the function that it stands for. That takes points, one a row."""

    text: str
    at: Callable[[Floats], Floats]


def constant(heights: Floats, error: float) -> SimpleForm | None:
    if np.ptp(heights) > 2 * error or not (known := recognised(float(np.median(heights)), error)):
        return None
    return SimpleForm(known.text, lambda points: np.full(len(points), known.value))


def shape_of(
    names: Sequence[str], points: Floats, heights: Floats, error: float
) -> SimpleForm | None:
    """The simplest formula that is within an error of all the heights, if there is one."""
    fitting = (x for x in _shapes(names, points, heights, error) if x)
    return next((x for x in fitting if np.abs(x.at(points) - heights).max() <= error), None)


def _shapes(
    names: Sequence[str], points: Floats, heights: Floats, error: float
) -> Iterator[SimpleForm | None]:
    yield constant(heights, error)
    if not names or np.ptp(heights) <= 2 * error:
        return
    ratio, every = partial(_ratio, names, points, heights, error), (True,) * len(names)
    one = np.zeros((1, len(names)), np.int64), [Fraction(1)]
    yield ratio(powers_of(every, 1), *one)
    if len(names) > 1:
        yield ratio(powers_of(every, 2), *one)
        return
    yield _power(names[0], points[:, 0], heights, error)
    for degree in range(1, MOST_DEGREE + 1):
        yield ratio(powers_of(every, degree), *one) if degree > 1 else None
        for below in (1, 2):
            yield ratio(powers_of(every, degree), np.array([[below]]), [Fraction(1)])
        # A pole at -c: then x*y = -c*y + a polynomial.
        terms = np.column_stack([-heights, monomials(points, powers_of(every, degree))])
        size = np.abs(points).max()
        if degree < MOST_DEGREE and (
            found := _fit(terms, points[:, 0] * heights, 2 * error * size)
        ):
            shift = fraction_near(found[0][0], found[1][0])
            yield (
                ratio(powers_of(every, degree), powers_of(every, 1), [shift, Fraction(1)])
                if shift
                else None
            )


def _fit(terms: Floats, heights: Floats, error: float) -> tuple[Floats, Floats] | None:
    """The coefficients by least squares, and how far each can be off. None if they do not fit."""
    if len(terms) < 2 * terms.shape[1] or not np.isfinite(terms).all():
        return None
    inverse = np.linalg.pinv(terms)
    if (off := np.abs(terms @ (found := inverse @ heights) - heights).max()) > error:
        return None
    return found, np.abs(inverse).sum(1) * min(error, max(3 * off, error / 3))


def _ratio(
    names: Sequence[str],
    points: Floats,
    heights: Floats,
    error: float,
    powers: Ints,
    lower: Ints,
    below: list[Fraction],
) -> SimpleForm | None:
    """A polynomial over a given one. The surest coefficient is rounded first, and so on."""
    divisors = monomials(points, lower) @ np.array(below, np.float64)
    terms, rest = monomials(points, powers) / divisors[:, None], heights
    free, above = list(range(len(powers))), [Fraction(0)] * len(powers)
    while free:
        if not (fit := _fit(terms[:, free], rest, error)):
            return None
        guesses = (
            (fraction_near(x, off), off, k) for k, (x, off) in enumerate(zip(*fit, strict=True))
        )
        if not (ranked := sorted((cost(x) * off, k, x) for x, off, k in guesses if x is not None)):
            return None
        _, k, fraction = ranked[0]
        above[term := free.pop(k)] = fraction
        rest = rest - float(fraction) * terms[:, term]
    whole = math.lcm(*(x.denominator for x in (*above, *below)))
    whole *= -1 if below[0] < 0 or (len(below) > 1 and divisors[0] < 0) else 1
    top, bottom = (
        _sum(names, powers, [x * whole for x in above]),
        _sum(names, lower, [x * whole for x in below]),
    )
    top = f"({top})" if " " in top and bottom != "1" else top
    text = (
        top
        if bottom == "1"
        else f"{top}/({bottom})"
        if set(bottom) & set(" *")
        else f"{top}/{bottom}"
    )
    return SimpleForm(
        text,
        lambda x: (
            monomials(x, powers)
            @ np.array(above, float)
            / (monomials(x, lower) @ np.array(below, float))
        ),
    )


def _sum(names: Sequence[str], powers: Ints, factors: Sequence[Fraction]) -> str:
    """A polynomial with whole coefficients. It begins with a positive term if it has one."""
    terms = []
    for row, factor in sorted(zip(powers.tolist(), factors, strict=True), key=lambda t: t[1] < 0):
        parts = [
            _bracketed(name) + f"^{k}" * (k > 1) for name, k in zip(names, row, strict=True) if k
        ]
        parts = [str(abs(factor))] * (abs(factor) != 1 or not parts) + parts
        terms += [f"{'-' if factor < 0 else '+'} {'*'.join(parts)}"] * bool(factor)
    text = " ".join(terms).removeprefix("+ ")
    return f"-{text[2:]}" if text.startswith("-") else text or "0"


def _bracketed(name: str) -> str:
    return f"({name})" if " " in name else name


def _power(name: str, places: Floats, heights: Floats, error: float) -> SimpleForm | None:
    """A multiple of a power, whose exponent is the slope of the logarithms."""
    rows = (places > 0) & (np.abs(heights) > 30 * error)
    weights, logs = np.abs(heights[rows]), np.log(places[rows])
    fit = _fit(np.column_stack([weights * logs, weights]), weights * np.log(weights), 2 * error)
    if not fit or places.min() < 0 or (power := fraction_near(fit[0][0], fit[1][0]) or 1) == 1:
        return None
    fit = _fit(places[:, None] ** float(power), heights, error)
    if not fit or not (factor := recognised(fit[0][0], fit[1][0])):
        return None
    name = _bracketed(name)
    text = (
        f"sqrt({name})"
        if power == 0.5
        else f"{name}^{power}"
        if power.denominator == 1 and power > 0
        else f"{name}^({power})"
    )
    if fraction := factor.fraction:
        text = {1: "", -1: "-"}.get(fraction.numerator, f"{fraction.numerator}*") + text
        text += f"/{fraction.denominator}" * (fraction.denominator > 1)
    else:
        text = f"{_bracketed(factor.text)}*{text}"
    return SimpleForm(text, lambda points: factor.value * points[:, 0] ** float(power))

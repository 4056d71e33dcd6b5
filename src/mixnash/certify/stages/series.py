"""Taylor models of powers, exponentials, logarithms and waves, with bounds on their remainders."""

import math

import numpy as np

from mixnash.certify.stages.polynomials import TaylorBasis, TaylorModel
from mixnash.core.arrays import Floats
from mixnash.expression.interval import TINY, ULP, Interval

SLOPPY = 64 * ULP
"""The relative error of a coefficient: NumPy's own, and that of a few products."""

INEXACT_POWER = 800 * ULP
"""The relative change in x**p for each unit of p, if p is rounded to a float: log(x) is below
710."""


def composed(
    basis: TaylorBasis, op: str, a: TaylorModel, around: Interval, exponent: float = 0
) -> TaylorModel:
    """Return ``op`` of the function ``a``, whose values are in ``around``.

    ``op`` is "pow", "exp", "log", "sin" or "cos". The error is infinite or NaN where a box reaches
    a singularity.
    """
    centre, order = a.terms[0], basis.order if len(a.terms) > 1 else 0
    rest = TaylorModel(np.vstack([0 * centre, a.terms[1:]]), a.error)
    # The mean value in Lagrange's remainder lies between the centre and the function's value.
    low, high = np.minimum(around.lo - centre, 0), np.maximum(around.hi - centre, 0)
    if op in ("pow", "log"):
        rest = basis.combination([1 / centre], [rest])
        low, high = np.minimum(low / centre, high / centre), np.maximum(low / centre, high / centre)
    low, high = low * (1 + SLOPPY), high * (1 + SLOPPY)
    coefficients, last = _coefficients(op, centre, low, high, order, exponent)
    found = basis.series(coefficients, rest)
    reach = np.maximum(-low, high)
    sizes = sum(np.abs(each) * reach**k for k, each in enumerate(coefficients))
    error = found.error + np.abs(last) * reach ** (order + 1) + SLOPPY * sizes + TINY
    if op == "pow" and exponent * 2**10 % 1:
        error = error + INEXACT_POWER * abs(exponent) * (sizes + error)
    return TaylorModel(found.terms, error * (1 + 2**-30))


def _coefficients(
    op: str, centre: Floats, low: Floats, high: Floats, order: int, exponent: float
) -> tuple[list[Floats | float], Floats | float]:
    """A series, and a bound on its next coefficient for steps from ``low`` to ``high``.

    The steps of a power and of a logarithm are relative to the centre.
    """
    factorials, steps = list(map(math.factorial, range(order + 2))), range(order + 1)
    if op in ("sin", "cos"):
        cycle = [np.sin(centre), np.cos(centre), -np.sin(centre), -np.cos(centre)]
        return [cycle[(k + (op == "cos")) % 4] / factorials[k] for k in steps], 1 / factorials[-1]
    if op == "exp":
        value = np.exp(centre)
        return [value / factorials[k] for k in steps], (value + TINY) * np.exp(high) / factorials[
            -1
        ]
    # So near a singularity the rounding of the steps would matter.
    nearest = np.where(low > 2**-10 - 1, 1 + low, np.nan)
    if op == "log":
        signs = [(-1) ** (k + 1) / k for k in steps[1:]]
        return [np.log(centre), *signs], 1 / (order + 1) / nearest
    value, binomials = np.power(centre, exponent), [1.0]
    for k in steps:
        binomials.append(binomials[-1] * (exponent - k) / (k + 1))
    power = -1 if exponent == -1 else exponent - order - 1  # A geometric series has an exact tail.
    largest = np.maximum(nearest**power, (1 + high) ** power)
    return [value * each for each in binomials[:-1]], (np.abs(value) + TINY) * binomials[
        -1
    ] * largest

from fractions import Fraction
from operator import add, mul, sub, truediv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mixnash.expression import interval as iv
from mixnash.expression.enclosure import EXTENSIONS
from mixnash.expression.operations import OPERATIONS

numbers = st.floats(allow_nan=False, allow_infinity=False)
triples = st.lists(numbers, min_size=3, max_size=3).map(sorted)


def interval(triple):
    return iv.Interval(np.float64(triple[0]), np.float64(triple[2]))


@given(triples, triples)
def test_arithmetic_encloses_the_exact_result(a, b):
    for rule, exact in ((iv.add, add), (iv.sub, sub), (iv.mul, mul), (iv.div, truediv)):
        with np.errstate(all="ignore"):
            lo, hi = map(float, rule(interval(a), interval(b)))
        for x, y in ((x, y) for x in a for y in b if y or exact is not truediv):
            assert lo <= exact(Fraction(x), Fraction(y)) <= hi


def test_underflow_keeps_the_sign_and_is_not_zero():
    small = iv.point(np.float64(1e-200))
    with np.errstate(all="ignore"):
        results = [iv.exp(iv.point(np.float64(-800))), iv.mul(small, small)]
        results.append(iv.power(small, iv.point(np.float64(3))))
        assert all(lo == 0 < hi < 1e-300 for lo, hi in results)
        assert iv.mul(small, iv.ZERO) == (0, 0)


def test_overflow_keeps_the_sign():
    with np.errstate(all="ignore"):
        lo, hi = iv.exp(iv.point(np.float64(800)))
    assert 1e300 < lo < hi == np.inf


@pytest.mark.parametrize("op", ["abs", "sqrt", "exp", "log", "sin", "cos", "tanh"])
def test_functions_enclose_every_defined_value(op):
    rng = np.random.default_rng(1)
    lo = rng.normal(size=2000) * 10.0 ** rng.integers(-3, 4, 2000)
    hi = lo + 10.0 ** rng.uniform(-12, 1.5, 2000)
    with np.errstate(all="ignore"):
        range_ = EXTENSIONS[op].value(iv.Interval(lo, hi))
        values = OPERATIONS[op].floats(np.linspace(lo, hi, 50))
    assert (np.isnan(values) | ((range_.lo <= values) & (values <= range_.hi))).all()


@given(triples, st.sampled_from([-3, -2, -1.5, -1, 0, 0.5, 1, 2, 2.5, 3]), st.booleans())
def test_powers(base, exponent, varies):
    power = np.float64(exponent)
    with np.errstate(all="ignore"):
        lo, hi = iv.power(
            interval(base), iv.Interval(power, power + 1) if varies else iv.point(power)
        )
        values = np.power(base, power)
    assert (~np.isfinite(values) | ((lo <= values) & (values <= hi))).all()

from contextlib import suppress

import numpy as np
import pytest
from formula_cases import JUMPY, SMOOTH, random_formula, reference
from hypothesis import given, settings
from hypothesis import strategies as st
from searches import tries

from mixnash import MixnashError
from mixnash.expression.floats import compute
from mixnash.expression.tape import Tape
from mixnash.model.builder import Builder
from mixnash.model.parser import parse_formula


def value(text, x=0.5, y=0.25):
    tape = Tape()
    root = parse_formula(text, Builder(tape), {"x": tape.variable(0), "y": tape.variable(1)})
    return compute(tape.steps([root]), [np.float64(x), np.float64(y)])[root]


def test_formulas_mean_what_python_means():
    rng = np.random.default_rng(0)
    for _ in range(300):
        text = random_formula(rng, ["x", "y"], SMOOTH + JUMPY)
        for x, y in rng.integers(-4, 5, (4, 2)).tolist():
            expected = reference(text)(x=x / 4, y=y / 4)
            assert value(text, x / 4, y / 4) == pytest.approx(expected, abs=1e-12), text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("  x +\n\ty ", 0.75),
        ("-x**2", -0.25),
        ("min(x, y, 0.1) + max(x, y, 0)", 0.6),
        ("0 or y", 1),
        ("y or 0", 1),
        ("2 and y and 3", 1),
        ("(y or y) + (y and 0)", 1),
        ("-x^2 + 2^-1*y", -0.125),
        ("(x² \N{MINUS SIGN} y⁻¹) \N{MULTIPLICATION SIGN} 2 ÷ 5", -1.5),
        ("(y ≤ x) + 2*(y ≥ x) + 4*(x ≠ y)", 5),
        ("tan(x) + ln(x) + log10(y)", np.tan(0.5) + np.log(0.5) + np.log10(0.25)),
        ("erf(x) + normal_cdf(-y)", 0.5204998778130465 + 0.4012936743170763),
        ("highest(x, y, 0.5, 0.5) + 10*lowest(x, y) + 100*lowest(y, x)", 1 / 3 + 100),
        ("y < 0.25 and 1/(y - 0.25) > 0", 0),
        ("+".join(["x"] * 1000), 500),
    ],
    ids=lambda case: str(case)[:20],
)
def test_values(text, expected):
    assert value(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x + z", "column 5: unknown name 'z'"),
        ("x + sqr(y)", "column 5: unknown function 'sqr'; did you mean 'sqrt'"),
        ("x + * y", "column 5: syntax error"),
        ("x +\n  (y", "line 2, column 3: syntax error"),
        ("2x", r"write 2\*x"),
        ("2(x)", r"write \* to multiply"),
        ("u = x", "write =="),
        ("x^2 \N{MINUS SIGN} y² + z", "column 12: unknown name 'z'"),
        ("xy", r"write x\*y"),
        ("sinx", r"write sin\(x\)"),
        ("x2", "unknown name 'x2'; use x, y"),
        ("log2(x)", r"log\(x\)/log\(2\)"),
        ("atan(x)", "unknown function 'atan'; use abs"),
        ("Max(x, y)", "did you mean 'max'"),
        ("1 - |x - y|", r"column 5: write abs\(x - y\)"),
        ("(x = y)/2", "column 4: write =="),
        ("1 + if(x > y, 1, 0)", "a if condition else b"),
        ("IF(x > y, 1, 0)", "a if condition else b"),
        ("x > 0 && y > 0", "column 7: write and"),
        ("x > 0 || y > 0", "column 7: write or"),
        ("0,5 * x", "write decimals as 0.5"),
        ("x.real", "attribute access"),
        ("np.sin(x)", "attribute access"),
        ("__import__('os')", "unknown function"),
        ("(lambda: 1)()", "not a function"),
        ("[x for x in y]", "not allowed"),
        ("'text'", "not allowed"),
        ("1j", "not allowed"),
        ("x[0]", "indexing"),
        ("x % 2", "operator is not allowed"),
        ("x is y", "compare with"),
        ("x # + y", "column 3"),
        ("x\0", "column 2"),
        ("sin", "call it"),
        ("clip(x, 1)", "give clip 3 arguments"),
        ("min(x)", "2 or more"),
        ("max(x, y, key=x)", "by position"),
        ("9**9**9", "larger than"),
        ("x + 1/0", "column 5: this is undefined"),
        ("1e999", "too large"),
        ("9" * 5000, "too large"),
        (" ", "is empty"),
        ("x+" * 6000 + "x", "limit is 10,000"),
        ("(" * 300 + "x" + ")" * 300, "deep"),
        ("-" * 9000 + "x", "deep"),
        ("x**" * 200 + "x", "deep"),
    ],
    ids=lambda case: str(case)[:20],
)
def test_refusals(text, message):
    with pytest.raises(MixnashError, match=message):
        value(text)


WORDS = (
    "x y z pi 1 0 2.5 1e308 + - * / ** ( ) , < == != if else and or not min clip sign . [ ] é ' :="
)


@settings(max_examples=tries(500))
@given(st.lists(st.sampled_from(WORDS.split()), max_size=12).map(" ".join) | st.text(max_size=20))
def test_any_text_is_read_or_refused(text):
    with suppress(MixnashError):
        assert np.ndim(value(text)) == 0

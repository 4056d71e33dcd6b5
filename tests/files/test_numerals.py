import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mixnash import MixnashError
from mixnash.files.numerals import Numerals, is_number, readings


def read(*cells, mark=None, commas_separate=False):
    numerals = Numerals(mark)
    for cell in cells:
        numerals.add(cell, lambda: "here")
    return numerals.settle("table", commas_separate, "say which").tolist()


@pytest.mark.parametrize(
    ("cell", "number"),
    [
        ("12", 12),
        (" +12.50 ", 12.5),
        ("0,125", 0.125),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1.234.567", 1234567),
        ("1 234", 1234),
        ("1\u202f234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("12,34,567", 1234567),
        ("1,5E+03", 1500),
        ("$1,000.00", 1000),
        ("7 %", 0.07),
        ("1/4", 0.25),
        ("\u22123", -3),
        ("\uff11\uff12", 12),
        ('="05"', 5),
    ],
)
def test_spellings(cell, number):
    assert read(cell) == [number]


@pytest.mark.parametrize(
    "cell",
    ["", "O", "26 30", "1_000", "nan", "inf", "1e999", "1/0", "1.2.3", "10²", "-", True, math.nan],
)
def test_what_is_no_number(cell):
    assert not is_number(cell)


def test_other_cells_settle_an_ambiguous_one():
    assert read("1,234", "0,5") == [1.234, 0.5]
    assert read("1,234", "0.5") == [1234, 0.5]
    assert read("1.234", "2.000.000") == [1234, 2e6]
    assert read("1.234", mark=",") == [1234]
    assert read("1.234", commas_separate=True) == [1.234]
    with pytest.warns(UserWarning, match="was read as 1234"):
        assert read("1,234", commas_separate=True) == [1234]


@pytest.mark.parametrize("cells", [("1.234", "7"), ("1,234",), ("1,234", "0.5", "0,5")])
def test_ambiguity_is_named(cells):
    with pytest.raises(MixnashError, match=r"here: '1.234' may mean .* or .*; say which"):
        read(*cells)


@given(st.floats(-1e99, 1e99))
def test_any_float_reads_back(number):
    assert read(repr(number), mark=".") == [number]
    assert read(repr(number).replace(".", ","), mark=",") == [number]


@given(st.from_regex(r"[0-9]{1,5}([.,][0-9]{1,5})?", fullmatch=True))
def test_the_short_cut_reads_the_same(cell):
    assert str(readings(cell)) == str(readings(f"+{cell}"))


@given(st.text("0123456789.,' /%eE+-$"))
def test_no_text_raises(cell):
    is_number(cell)

import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mixnash.core.errors import MixnashError
from mixnash.studies.settings import SweepSettings

GAME = {
    "game": "any",
    "budgets": [10, "15/2"],
    "values": [1, 2],
    "names": ["St. Louis", "Ohio"],
    "integer": False,
    "parameters": {"cost": 0.5},
    "players": [{"name": "Row", "actions": {"x": [0, 1]}}],
    "define": {"outlay": "cost*x"},
}


def values(given):
    return [value for (value,) in SweepSettings(GAME, {"budgets.1": given})]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("0:0.5:0.1", [0, 0.1, 0.2, 0.3, 0.4, 0.5]),
        ("4:6", [4, 5, 6]),
        ("0:1:0.4", [0, 0.4, 0.8]),
        ("3:1:-1", [3, 2, 1]),
        ("0:1:1/3", [0, 1 / 3, 2 / 3, 1]),
        ("[1, 1e-3, 5:6, 1]", [1, 0.001, 5, 6]),
        ("-2", [-2]),
        (np.array([1.5, 2]), [1.5, 2]),
        (7, [7]),
    ],
)
def test_ranges_and_lists(given, expected):
    assert values(given) == expected


@given(st.integers(-999, 999), st.integers(1, 999), st.integers(0, 200))
def test_a_decimal_range_does_not_drift(start, step, count):
    text = f"{start / 1000}:{(start + count * step) / 1000}:{step / 1000}"
    assert values(text) == [float(Fraction(start + i * step, 1000)) for i in range(count + 1)]


@pytest.mark.parametrize(
    ("key", "changed"),
    [
        ("budgets.2", {"budgets": [10, 9]}),
        ("values.St. Louis", {"values": [9, 2]}),
        ("delta", {"delta": 9}),
        ("cost", {"parameters": {"cost": 9}}),
        ("parameters.cost", {"parameters": {"cost": 9}}),
        ("players.Row.actions.x.2", {"players": [{"name": "Row", "actions": {"x": [0, 9]}}]}),
    ],
)
def test_a_setting_changes_one_number_of_a_copy(key, changed):
    before = repr(GAME)
    assert SweepSettings(GAME, {key: [9]}).game_at([9]) == GAME | changed
    assert repr(GAME) == before


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({}, "name a number"),
        ({"budget.2": "1"}, "did you mean 'budgets'"),
        ({"budgets.0": "1"}, "from 1 to 2"),
        ({"budgets.3": "1"}, "from 1 to 2"),
        ({"values.Oiho": "1"}, "did you mean 'Ohio'"),
        ({"budgets": "1"}, "adding .1"),
        ({"budgets.1.1": "1"}, "has no parts"),
        ({"parameters.cots": "1"}, "did you mean 'cost'"),
        ({"integer": "1"}, "not a number"),
        ({"names.1": "1"}, "not a number"),
        ({"cost": "1", "parameters.cost": "2"}, "varied twice"),
        ({"cost": "1:2:0"}, "never reaches"),
        ({"cost": "2:1:1"}, "never reaches"),
        ({"cost": "1:2:3:4"}, "too many colons"),
        ({"cost": "1,,2"}, "not a number"),
        ({"cost": "nan"}, "not a number"),
        ({"cost": "1/0"}, "divides by zero"),
        ({"cost": "0:1e999999999"}, "finite"),
        ({"cost": []}, "no values"),
        ({"cost": "0:1e99:1e-300"}, "limited to 100,000"),
        ({"cost": itertools.count()}, "limited to 100,000"),
        ({"cost": "1:1000", "delta": "1:1000"}, "limited to 100,000"),
    ],
)
def test_bad_settings_are_refused(vary, message):
    with pytest.raises(MixnashError, match=message):
        SweepSettings(GAME, vary)

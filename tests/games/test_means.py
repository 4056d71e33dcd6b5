"""The mean of a quantity is within its stated error, for groups of any size."""

import itertools
import math
import pickle

import numpy as np
import pytest
from searches import sampled, slow_case

from mixnash import FormulaGame, FunctionGame, MixnashError, Mixture
from mixnash.core.mean import Mean
from mixnash.evaluate.means import observer
from mixnash.wording.digits import held

UNIFORM = {"uniform": [0, 1]}


@pytest.fixture(autouse=True)
def fewer_draws(monkeypatch):
    monkeypatch.setattr(observer, "MOST_DRAWN", 2**21)


def bidders(count, prior=UNIFORM):
    return {"count": count, "actions": {"b": [0, 1]}, "types": {"v": prior}}


def auction(count, prior=UNIFORM):
    return FormulaGame([bidders(count, prior) | {"payoff": "(v - b)*highest(b, others.b)"}])


def rising_to(top):
    return ((Mixture([1], [[0]], [[top]], [[0, 1]]),),)


@sampled
@pytest.mark.parametrize(
    ("count", "formula", "truth", "error"),
    [
        (2, "max(v) - max(b) > 0.2", 0.84, 1e-3),
        (2, "b/v", 0.5, 1e-5),
        (2, "log(v)", -1, 1e-4),
        (10, "sum(v)", 5, 1e-3),
        (10, "b*highest(b, others.b)", 1 / 22, 1e-3),
        (10, "sum(v > mean(v)) == 10", 0, 1e-3),
        (1000, "max(b)", 500 / 1001, 1e-4),
        slow_case(1000, "min(v) > 0.001", 0.999**1000, 0.1),
    ],
)
def test_drawn_means_are_within_their_error(count, formula, truth, error):
    mean = auction(count).expectation(formula)(rising_to(0.5))
    assert abs(mean - truth) <= mean.error <= error


def test_the_highest_of_a_thousand_bids_is_an_atom_at_the_top():
    ranks = [[0, 0.87], [0.87, 1]]
    profile = ((Mixture([0.87, 0.13], [[0], [1]], [[0.87], [1]], ranks),),)
    assert held(auction(1000).expectation("max(b)")(profile)) == "1.00"


def test_an_atom_of_the_prior_is_drawn_exactly():
    game = auction(3, {"cdf": "v + (v >= 0.3)", "range": [0, 1]})
    mean = game.expectation("sum(v == 0.3)")(rising_to(1))
    assert abs(mean - 1.5) <= mean.error <= 1e-2


def test_few_outcomes_are_summed_however_unlikely():
    profile = ((Mixture.pure([0]), Mixture([1, 1e-30], [[0.1], [1]])),)
    game = auction(3, {"values": [0, 1]})
    assert game.expectation("1e30*max(b == 1)")(profile) == pytest.approx(1.5, rel=1e-10)


def test_a_sum_over_groups_agrees_with_every_combination():
    single = {"actions": {"y": [0, 1]}, "payoff": "y"}
    game = FormulaGame([{"count": 4, "actions": {"x": [0, 1]}, "payoff": "x"}, single])
    xs, ys = {0.1: 0.2, 0.2: 0.3, 0.9: 0.5}, {0.3: 0.25, 1: 0.75}
    profile = tuple((Mixture([*own.values()], np.c_[[*own]]),) for own in (xs, ys))
    truth = sum(
        math.prod(xs[x] for x in (own, *others)) * ys[y] * own * (max(others) < y) * sum(others)
        for own, *others, y in itertools.product(xs, xs, xs, xs, ys)
    )
    mean = game.expectation("x*(max(others.x) < y)*sum(others.x)")(profile)
    assert mean == pytest.approx(truth, abs=1e-11) and mean.error < 1e-10


@sampled
@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(
    ("function", "truth"),
    [
        (lambda b: b.max(0), 0.75),
        (lambda b: b[0], 0.5),
        (lambda b, others: b * (b > others.b.max(0)), 0.25),
        (lambda b: b * b, 1 / 3),
        (lambda: 2, 2),
    ],
)
def test_a_function_reads_a_group_as_lists_or_as_a_member(vectorized, function, truth):
    game = FunctionGame([bidders(3) | {"payoff": lambda b: b}], vectorized=vectorized)
    mean = game.expectation(function)(rising_to(1))
    assert abs(mean - truth) <= mean.error <= 1e-2


@pytest.mark.parametrize(
    ("formula", "message"),
    [("1/v", "may be infinite"), ("log(v - 0.5)", "is nan at b = "), (len, "Python function")],
)
def test_what_has_no_mean_is_refused(formula, message):
    with pytest.raises(MixnashError, match=f"expect: .*{message}"):
        auction(2).expectation(formula)(rising_to(1))


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.84013, 2e-4, "0.840"),
        (1 / 3, 1e-13, "0.33333"),
        (0.75, 0, "0.75"),
        (12345.6, 30, "12300 (to within 100)"),
        (-2e-7, 3e-6, "0 (to within 1e-05)"),
    ],
)
def test_only_digits_that_hold_are_printed(value, error, text):
    mean = pickle.loads(pickle.dumps(Mean.rounded(value, error)))
    assert held(mean) == text and abs(mean - value) + error <= mean.error

"""``given`` in games without stages."""

from functools import cache

import numpy as np
import pytest
from searches import sampled

import mixnash
from mixnash import MixnashError, Mixture


@cache
def auction():
    """Three bidders, each of whom bids half of a uniform value."""
    bidders = {"count": 3, "actions": {"b": [0, 1]}, "types": {"v": {"uniform": [0, 1]}}}
    game = mixnash.FormulaGame([bidders | {"payoff": "(v - b)*highest(b, others.b)"}])
    half = Mixture([1], [[0]], [[0.5]], [[0, 1]])
    return mixnash.solve(game, initial=[half], iterations=0, proof=False)


@cache
def costs():
    """The first player plays 0.1, 0.2, 0.3 or 0.4, in the order of the states."""
    types = {"c": {"values": [1, 2], "probabilities": [0.5, 0.5]}}
    types |= {"d": {"values": [5, 7], "probabilities": [0.25, 0.75]}}
    first = {"actions": {"x": [0, 1]}, "types": types, "payoff": "x*(d - c - x - y)"}
    game = mixnash.FormulaGame([first, {"actions": {"y": [0, 1]}, "payoff": "y*(1 - x - y)"}])
    plays = [
        Mixture.pure([c / 5 + d / 20 - 0.35])
        for c, d in zip(*game.finite_types[0].values(), strict=True)
    ]
    return mixnash.solve(game, initial=[plays, [0.5]], iterations=0, proof=False)


@sampled
@pytest.mark.parametrize(
    ("formula", "given", "mean"),
    [
        ("b", {"v": 0.8}, 0.4),
        ("highest(b, others.b)", {"v": 0.8}, 0.64),
        ("sum(b)", {"v": 0.8}, 0.9),
        ("(v - b)*highest(b, others.b)", {"v": 0.8, "b": 0.25}, 0.55 / 4),
    ],
)
def test_a_continuous_type_is_fixed_for_one_member(formula, given, mean):
    assert mixnash.expect(auction(), formula, given=given) == pytest.approx(mean, abs=1e-3)


def test_sample_takes_a_list_of_types():
    bids = mixnash.sample(auction(), 0, given={"v": [0.2, 0.8, 1]})
    assert bids[:, 0] == pytest.approx([0.1, 0.4, 0.5])


def test_a_finite_type_that_is_not_given_is_drawn():
    assert mixnash.expect(costs(), "x + y", given={"c": 2}) == pytest.approx(0.875)
    drawn = mixnash.sample(costs(), 0, 4000, given={"c": 2}, seed=0)
    assert (drawn.min(), drawn.mean()) == pytest.approx((0.3, 0.375), abs=0.005)
    rows = mixnash.sample(costs(), 0, given={"c": np.array([2, 1]), "d": 5})
    assert rows[:, 0] == pytest.approx([0.3, 0.1])


@pytest.mark.parametrize(
    "ask",
    [lambda s, g: mixnash.sample(s, 0, given=g), lambda s, g: mixnash.expect(s, "1", given=g)],
)
def test_a_value_that_never_occurs_is_refused(ask):
    with pytest.raises(MixnashError, match="c is never 3; the nearest is 2"):
        ask(costs(), {"c": 3})
    with pytest.raises(MixnashError, match="from 0 to 1"):
        ask(auction(), {"v": 1.5})

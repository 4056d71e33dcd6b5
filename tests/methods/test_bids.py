"""Bid functions are right for every type, even one who seldom wins."""

import numpy as np
import pytest
from methods.auctions import FIRST_PRICE, VALUES, first_price_bids, group, pair
from searches import sampled, slow_case

import mixnash

RANKS = np.r_[1e-3, 0.01, np.linspace(0.1, 0.9, 9), 0.99, 0.999]


def solved(keys):
    solution = mixnash.solve(keys)
    assert (solution.status, solution.certified) == ("converged", True)
    return solution


def bids(solution, player=0):
    return solution.strategies[player][0].at_ranks(RANKS)[1]


@sampled
@pytest.mark.parametrize(
    ("values", "count"),
    [
        ("uniform", 1000),
        ("lognormal", 5),
        *(slow_case(values, count) for values in VALUES for count in (2, 50, 200)),
    ],
)
def test_first_price_bids_match_quadrature(values, count):
    solution = solved(group(FIRST_PRICE, count, values))
    truth = first_price_bids(values, count, RANKS)[1]
    assert bids(solution) == pytest.approx(truth, abs=1e-5 * VALUES[values][2])
    assert "jumps" not in str(solution)


@pytest.mark.parametrize(
    ("payoff", "count", "truth"),
    [
        ("v*highest(b, others.b) - b", 5, lambda v: 0.8 * v**5),
        ("(b - v)*lowest(b, others.b)", 200, lambda v: v + (1 - v) / 200),
        slow_case("sqrt(max(v - b, 0))*highest(b, others.b)", 3, lambda v: 0.8 * v),
    ],
)
def test_other_rules(payoff, count, truth):
    assert bids(solved(group(payoff, count))) == pytest.approx(truth(RANKS), abs=1e-5)


def test_types_below_a_reserve_are_marked_as_loose():
    solution, above = solved(group(f"{FIRST_PRICE}*(b >= 0.45)", 3)), RANKS > 0.45
    truth = first_price_bids("uniform", 3, RANKS, 0.45)[1]
    assert bids(solution)[above] == pytest.approx(truth[above], abs=1e-5)
    assert (bids(solution)[~above] < 0.45).all() and "Loose" in str(solution)


def test_two_unequal_bidders():
    kinds = {"uniform": [0, 1]}, {"uniform": [0, 2]}
    solution = solved(pair("(v - x)*highest(x, y)", "(w - y)*highest(y, x)", kinds))
    for player, (v, sign) in enumerate([(RANKS, -1), (2 * RANKS, 1)]):
        truth = v / (1 + np.sqrt(1 + sign * 0.75 * v**2))
        assert bids(solution, player) == pytest.approx(truth, abs=1e-4)


def test_sample_takes_a_list_of_types():
    drawn = mixnash.sample(solved(group(FIRST_PRICE, 2)), 0, type=[0.2, 0.5, 1])
    assert drawn == pytest.approx(np.array([[0.1], [0.25], [0.5]]))

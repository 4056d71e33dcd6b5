"""Large groups in games with private information."""

import pytest
from searches import slow
from stages.private_games import UNIT, game, market, player
from stages.test_private import built, solved

import mixnash


def test_a_hundred_buyers_face_the_monopoly_price():
    solution = solved(market(100))
    assert solution.payoffs == pytest.approx([25, 1 / 8], abs=1e-6)
    assert mixnash.expect(solution, "sum(b)", given={"p": 0.8}) == pytest.approx(20)


@slow
def test_the_sales_have_the_variance_of_a_binomial():
    solution = solved(market(100))
    variance = mixnash.expect(solution, "(sum(b) - 50)**2")
    assert abs(variance - 25) <= variance.error <= 10


def test_ten_followers_with_private_costs_react_to_each_other():
    costs = {"c": {"values": [0, 0.05]}}
    firms = player({"q": [0, 0.2]}, "q*(1 - x - c - q - sum(others.q))", costs, count=10)
    solution = solved(game("x; q", player({"x": UNIT}, "x*(1 - x - sum(q))"), firms))
    assert mixnash.expect(solution, "x") == pytest.approx(5 / 8, abs=1e-3)
    assert mixnash.expect(solution, "q", given={"c": 0}) == pytest.approx(
        0.35 / 11 + 1 / 80, abs=2e-4
    )


@pytest.mark.parametrize("seller", ["p*min(sum(b), 30)", "p*max(b)", "sum(b)*sum(v)"])
def test_a_large_group_that_is_not_read_linearly_is_refused_at_once(seller):
    with pytest.raises(mixnash.MixnashError, match="payoffs must be linear in its sums"):
        built(market(100, seller))


def test_a_shared_limit_is_not_taken_for_a_limit_on_each_member():
    with pytest.raises(mixnash.MixnashError, match="which the player does not know"):
        built(market(3) | {"constraints": ["sum(b) <= 2"]})

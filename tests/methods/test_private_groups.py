"""Groups of any size with private values, against their known answers."""

import numpy as np
import pytest
from searches import slow
from typed_games import UNIFORM, bids

import mixnash
from mixnash import FormulaGame, FunctionGame, Mixture

SECOND = "(v - max(others.b))*highest(b, others.b)"
THIRD = "(v - max(others.b*(others.b < max(others.b))))*highest(b, others.b)"
TRUTHFUL = ((Mixture([1], [[0]], [[1]], [[0, 1]]),),)


def group(count, payoff, top=1, prior=UNIFORM, kind=FormulaGame, integer=False, **options):
    keys = {"count": count, "actions": {"b": [0, top]}, "types": {"v": prior}, "integer": integer}
    return kind([keys | {"payoff": payoff}], **options)


def converged(game, certified=True, **options):
    solution = mixnash.solve(game, **options)
    assert (solution.status, solution.certified) == ("converged", certified)
    return solution


@pytest.mark.parametrize(("payoff", "count", "slope"), [(SECOND, 6, 1), (THIRD, 30, 29 / 28)])
def test_every_price_rule_earns_a_bidder_the_same(payoff, count, slope):
    solution = converged(group(count, payoff, top=2))
    assert solution.payoffs[0] == pytest.approx(1 / count / (count + 1), rel=1e-3)
    assert bids(solution, [0.8, 0.95]) == pytest.approx([0.8 * slope, 0.95 * slope], abs=1e-3)


def test_firms_enter_below_a_cutoff():
    game = group(30, "b*(10/(1 + sum(others.b)) - v)", prior={"uniform": [0, 5]}, integer=True)
    solution = converged(game)
    assert bids(solution, [1.2908, 1.2910]).tolist() == [1, 0]
    assert mixnash.verify(solution)


def test_a_price_that_bends_in_the_sum_is_estimated():
    """Among four firms the price never reaches 0, so the linear game's answer holds."""
    game = group(4, "b*(max(1 - b - sum(others.b), 0) - v)", prior={"uniform": [0, 0.3]})
    quantities = bids(converged(game, certified=False), [0.1, 0.2])
    assert quantities == pytest.approx([0.195, 0.145], abs=1e-5)


def test_logit_prices_meet_the_first_order_condition():
    """Among many firms the markup is about 1/(1 - share)."""
    solution = converged(group(100, "(b - v)*exp(-b)/(1 + exp(-b) + sum(exp(-others.b)))", top=5))
    costs = np.linspace(0, 1, 21)
    weights = np.exp(-(prices := bids(solution, costs)))
    shares = weights / (1 + weights + 99 * np.trapezoid(weights, costs))
    assert prices - costs == pytest.approx(1 / (1 - shares), abs=1e-4)


def test_two_sums_are_sampled():
    """Everybody goes halfway from their type to r, and r is a ratio of two means."""
    game = group(40, "-(b - v)**2 - (b - sum(others.b**2)/sum(others.b + 1))**2")
    low, high = bids(converged(game, certified=False), [0, 1])
    ratio = (low**2 + low * high + high**2) / 3 / (1 + (low + high) / 2)
    assert (low, high) == pytest.approx((ratio / 2, (1 + ratio) / 2), abs=1e-3)


def test_a_function_among_six_bidders_is_sampled():
    def payoff(b, v, others):
        return (v - others.b.max(0)) * (b > others.b.max(0))

    solution = converged(group(6, payoff, kind=FunctionGame, vectorized=True), certified=False)
    assert solution.payoffs[0] == pytest.approx(1 / 42, rel=0.05)
    assert bids(solution, [0.6, 0.9]) == pytest.approx([0.6, 0.9])


def test_whole_actions_against_sampled_rivals():
    """Entry pays 0.8 less half the share who enter, so 8/15 do."""

    def payoff(b, v, others):
        return b * (0.8 - others.b.mean(0) / 2 - v)

    game = group(20, payoff, kind=FunctionGame, integer=True, vectorized=True)
    solution = mixnash.solve(game, epsilon=1e-3)
    assert solution.status == "converged"
    assert bids(solution, [0.5, 0.57]).tolist() == [1, 0]


def test_sampled_members_do_not_play_alike():
    assert group(5, SECOND).rough_payoffs(TRUTHFUL) == pytest.approx([1 / 30], rel=0.05)


@slow
def test_types_that_gain_from_a_higher_bid_only_against_some_rivals():
    solution = converged(group(2, "(v/max(b, 0.05) - 1)*(b > max(others.b))"))
    values = np.array([0.3, 0.6, 0.9])
    assert bids(solution, values) == pytest.approx(values / (1 + np.log(values / 0.05)), abs=1e-3)


def test_the_first_iterate_is_fair_and_ends_no_solve():
    game, records = group(2, "(v - b)*highest(b, others.b)*(b >= 0.25)"), []
    first = mixnash.solve(game, callback=lambda record: True, proof=False)
    assert first.iterations == 0
    assert first.epsilon < 0.02
    solution = converged(game, epsilon=0.02, callback=records.append)
    assert len(records) > 1
    assert bids(solution, [0.5]) == pytest.approx([0.3125], abs=1e-3)


def test_finite_types_with_too_many_combinations_to_sum():
    """Nine rivals with twenty costs have seven million. One firm's reply is set by simulation."""
    costs, rng = np.linspace(0, 1, 20), np.random.default_rng(0)
    logit = "(b - v)*exp(-b)/(1 + exp(-b) + sum(exp(-others.b)))"
    solution = converged(group(10, logit, top=5, prior={"values": costs.tolist()}))
    prices = np.array([mixture.mean()[0] for mixture in solution.strategies[0]])
    own, rest = np.exp(-prices[:, None]), np.exp(-rng.choice(prices, (9, 20_000))).sum(0)
    shares = own / (1 + own + rest)
    assert prices - costs == pytest.approx(shares.mean(1) / (shares - shares**2).mean(1), abs=1e-3)
    assert solution.payoffs[0] == pytest.approx((prices - costs) @ shares.mean(1) / 20, rel=2e-3)
    assert mixnash.verify(solution)

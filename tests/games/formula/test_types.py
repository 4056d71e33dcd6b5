"""Continuous types: what is refused, and bounds against closed forms and SciPy's quadrature."""

from itertools import pairwise
from statistics import NormalDist
from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from searches import slow, slow_case, tries
from typed_games import UNIFORM, game_of, two_bidders

import mixnash
from mixnash import Effort, FormulaGame, MixnashError, Mixture
from mixnash.core.overdue import Overdue
from mixnash.core.regret import assess
from mixnash.games.priors import read_priors

HALF = (Mixture([1], [[0]], [[0.5]], [[0, 1]]),)
"""The equilibrium of the uniform first-price auction."""


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        ({"cdf": "1 - T", "range": [0, 1]}, r"v.cdf: falls near .* not a density"),
        ({"cdf": "T - 1e-6*(T > 1/3)", "range": [0, 1]}, "v.cdf: falls near v = 0.33333"),
        ({"cdf": "T + 1e-3*exp(-((3*T - 1)*1e7)^2)", "range": [0, 1]}, "v.cdf: falls near"),
        ({"cdf": "min(T, 1)", "range": [1, 2]}, "v.cdf: is flat throughout.* one that rises"),
        ({"cdf": "log(T)", "range": [0, 1]}, "v.cdf: is not finite at v = 0; change"),
        ({"cdf": "T"}, "v: cdf needs a range; add one"),
        ({"uniform": [1, 1]}, r"v.uniform: the range \[1, 1\] is empty; widen"),
        ({"uniform": [2, 1]}, "v.uniform: .* put the low end first"),
        ({"normal": [1, 0], "range": [0, 2]}, "v.normal: the standard deviation must be greater"),
        ({"normal": [0, 1], "range": [50, 60]}, "v.normal: is flat .* towards the mean"),
    ],
)
def test_a_bad_prior_is_named(prior, message):
    with pytest.raises(MixnashError, match=f"^players.1.types.{message}"):
        FormulaGame(two_bidders(prior))


def test_a_player_has_at_most_two_continuous_types():
    first, second = two_bidders(UNIFORM)
    with pytest.raises(MixnashError, match=r"players.1.*continuous"):
        FormulaGame([first | {"types": dict.fromkeys("vuz", UNIFORM)}, second])


@pytest.mark.parametrize(
    ("ranks", "message"),
    [([[0, 0.5], [0, 0.5]], "must be uniform"), ([[0, 0.5], [0.5, 1.5]], r"leave \[0, 1\]")],
)
def test_ranks_must_be_uniform(ranks, message):
    bad = Mixture([0.5, 0.5], [[0], [0.2]], None, ranks)
    with pytest.raises(MixnashError, match=message):
        mixnash.solve(FormulaGame(two_bidders(UNIFORM)), initial=[bad, HALF])


@settings(max_examples=tries(12))
@given(
    start=st.sampled_from([0.1, 0.37, 0.8]),
    width=st.sampled_from([1e-2, 1e-4, 1e-6]),
    bid=st.sampled_from([0, 0.5, 0.95]),
)
def test_a_narrow_range_of_wrong_types_is_seen(start, width, bid):
    """Against v/2, the bid x wins with chance 2x. So the type v could earn v*v/2."""
    marks = np.array([0, start, round(start + width, 12), 1])
    starts, ends = np.array([[0, bid, marks[2] / 2], [start / 2, bid, 0.5]])[..., None]
    wrong = Mixture(np.diff(marks), starts, ends, list(pairwise(marks)))
    game, profile = FormulaGame(two_bidders(UNIFORM)), ((wrong,), HALF)

    def lost(v):
        return v * v / 2 - (v - bid) * min(2 * bid, 1)

    regret = quad(lost, *marks[1:3])[0]
    found = assess(game, profile, Effort(tolerance=1e-7))
    assert found.certified and regret <= found.regrets[0] <= regret + 3e-7
    assert game.worst_type(profile).regret >= 0.9 * min(lost(marks[1]), lost(marks[2]))


@pytest.mark.parametrize(
    ("bonus", "regret"),
    [
        ("1e6*(abs(3*v - 1) < 1.5e-9)*(x > 0.9)", 1e-3),
        ("1e3*exp(-((3*v - 1)*1e6)^2)*(x == 0.7)", 1e-3 * np.pi**0.5 / 3),
        slow_case("(abs(x - 0.6 - v/4) < 1e-9)*(v < 0.01)", 0.0038),
    ],
)
def test_no_type_hides_a_gain(bonus, regret):
    first, second = two_bidders(UNIFORM)
    game = FormulaGame([first | {"payoff": f"{first['payoff']} + {bonus}"}, second])
    assert assess(game, (HALF, HALF), Effort(tolerance=1e-3)).regrets[0] >= 0.99 * regret


@slow
@pytest.mark.parametrize("order", [slow_case((0, 1, 2)), (2, 0, 1), slow_case((0, 2, 1))])
def test_a_sum_of_bids_is_bounded_in_any_order_of_the_players(order):
    """If all bid their values, a local's b earns (v*(b + 1/2) - b*(b + 1/2)/2)/2. That is most at
    max(v - 1/4, 0), which gains 11/768 on average. The global bidder has nothing to gain."""
    keys = game_of("local-global").to_dict()
    game = FormulaGame([keys["players"][i] for i in order])
    truthful = tuple((Mixture([1], [[0]], [[(1, 1, 2)[i]]], [[0, 1]]),) for i in order)
    found = assess(game, truthful, Effort(tolerance=3e-3))
    excess = np.subtract(found.regrets, np.take([11 / 768, 11 / 768, 0], order))
    assert found.certified and (excess >= 0).all() and (excess < 9e-3).all()


def guessing(cdf, event):
    """The first player bets x on an event in the second's type, at odds of one in four."""
    types = {"w": {"cdf": cdf, "range": [0, 1]}}
    second = {"actions": {"y": [0, 1]}, "types": types, "payoff": "-y"}
    return FormulaGame([{"actions": {"x": [0, 1]}, "payoff": f"x*(({event}) - 1/4)"}, second])


@slow
@pytest.mark.parametrize(
    ("cdf", "event"),
    [
        ("w - 0^w", "w <= 0"),
        ("w + 0^max(0.3 - w, 0)", "w == 0.3"),
        ("w + tanh(1/(w - 0.3))/2", "w == 0.3"),
    ],
)
def test_a_jump_of_a_cdf_needs_no_comparison(cdf, event):
    """Each event has a chance of one half, so a bet of 0 has a regret of one quarter."""
    profile = (Mixture.pure([0.0]),), (Mixture([1], [[0]], None, [[0, 1]]),)
    assert assess(guessing(cdf, event), profile, Effort(tolerance=0.1)).regrets[0] >= 0.25


@pytest.mark.parametrize(
    ("cdf", "event", "chance"),
    [
        ("w - 0^w", "w <= 0", 1 / 2),
        ("w + 0^max(0.3 - w, 0)", "w == 0.3", 1 / 2),
        ("w + (w >= 0.3)", "w < 0.3", 0.15),
        ("w + (w >= 0.3)", "w <= 0.3", 0.65),
        ("w + (w >= 0.3)", "w >= 0.3*x", 0.85),
        ("w + (w >= 0.3)", "w > 0.3*x", 0.35),
    ],
)
def test_floats_see_an_atom_of_a_type_at_a_comparison(cdf, event, chance):
    profile = (Mixture.pure([1.0]),), (Mixture([1], [[0]], None, [[0, 1]]),)
    assert guessing(cdf, event).payoffs(profile)[0] == pytest.approx(chance - 1 / 4)


def test_a_payoff_with_a_wide_enclosure_is_stated_as_floats_give_it():
    profile = (Mixture.pure([1.0]),), (Mixture([1], [[0]], None, [[0, 1]]),)
    payoffs, _ = guessing("w - 0^w", "w <= 0").enclosed_payoffs(profile)
    assert payoffs[0] == pytest.approx(1 / 4)


def test_a_solve_bets_on_an_atom_of_a_type_even_if_the_proof_is_abandoned(monkeypatch):
    monkeypatch.setattr("mixnash.methods.types.strategies._proven", Mock(side_effect=Overdue))
    solution = mixnash.solve(guessing("w - 0^w", "w <= 0"))
    assert solution.strategies[0][0].mean() == pytest.approx([1])
    assert solution.payoffs[0] == pytest.approx(1 / 4)


@pytest.mark.parametrize("cdf", ["w^0.3", "exp(-1/w)", "normal_cdf(log(w))", "w/(1 + w)", "2^w"])
def test_a_steep_cdf_or_an_infinite_step_is_no_jump(cdf):
    assert not read_priors(guessing(cdf, "w > 0").rules.players, {})[1][1].may_jump


def test_a_kink_in_the_normal_cdf_of_a_type():
    """The value min(F(v), 0.9) rises with v, so a bidder earns the mean of (2*rank - 1)*value."""
    payoff = "(min(normal_cdf(v), 0.9) - b)*highest(b, others.b)"
    bidders = {"count": 2, "actions": {"b": [0, 1]}, "types": {"v": {"uniform": [-2, 2]}}}
    solution = mixnash.solve(FormulaGame([bidders | {"payoff": payoff}]), epsilon=2e-3)
    right = quad(lambda r: (2 * r - 1) * min(NormalDist().cdf(4 * r - 2), 0.9), 0, 1)[0]
    assert solution.certified and solution.payoffs[0] == pytest.approx(right, abs=5e-3)

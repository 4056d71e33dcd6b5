"""The distributions as papers state them, and the kth highest of a list."""

import numpy as np
import pytest
from scipy import stats
from searches import slow_case

import mixnash
from mixnash import FormulaGame
from mixnash.opinion.draws import Quantile

ROWS = np.random.default_rng(0).uniform(0, 1, 210).round(6).tolist()
KINDS = [
    ({"lognormal": [0, 0.5]}, stats.lognorm(0.5)),
    ({"lognormal": [0, 0.5], "range": [0, 20]}, stats.lognorm(0.5)),
    ({"exponential": 2}, stats.expon(scale=2)),
    ({"normal": [1, 0.1]}, stats.norm(1, 0.1)),
    ({"beta": [2, 3], "range": [1, 3]}, stats.beta(2, 3, 1, 2)),
    ({"pdf": "v*(1 - v)", "range": [0, 1]}, stats.beta(2, 2)),
]


def auction(kind, count, price="b", top=6):
    bidder = {"count": count, "actions": {"b": [0, top]}, "types": {"v": kind}}
    return FormulaGame([bidder | {"payoff": f"(v - {price})*highest(b, others.b)"}])


@pytest.mark.parametrize(("kind", "truth"), KINDS)
def test_the_game_and_the_second_opinion_draw_as_scipy_does(kind, truth):
    ranks, game = np.array([0.01, 0.3, 0.9]), auction(kind, 2)
    assert game.priors[0].quantile(ranks) == pytest.approx(truth.ppf(ranks), rel=1e-6)
    assert game.file_version == 3
    with np.errstate(all="ignore"):
        low, high = Quantile("v", kind, {})(np.tile(ranks[:, None], (2, 1, 1, 1))).reshape(2, -1)
    assert (low <= truth.ppf(ranks)).all() and (truth.ppf(ranks) <= high).all()
    assert (high - low < 0.05).all()


@pytest.mark.parametrize(
    ("kind", "count", "value", "bid", "payoff"),
    [
        ({"beta": [2, 3]}, 3, 0.5, 0.36222, 0.060739),
        slow_case({"lognormal": [0, 0.5]}, 4, 1, 0.85388, 0.142202),
    ],
)
def test_first_price_bids_are_the_known_ones(kind, count, value, bid, payoff):
    solution = mixnash.solve(auction(kind, count), epsilon=1e-4)
    assert solution.certified and solution.payoffs[0] == pytest.approx(payoff, abs=1e-5)
    assert mixnash.sample(solution, 0, type=value).item() == pytest.approx(bid, abs=1e-4)


@pytest.mark.parametrize("smooth", [False, slow_case(True)])
def test_bidders_with_rows_of_data_earn_the_gap_to_the_second_value(smooth):
    """By revenue equivalence, as they would at the second price."""
    solution = mixnash.solve(auction({"data": ROWS, "smooth": smooth}, 3, top=1), epsilon=1e-4)
    ranks = np.arange(1, len(ROWS)) / len(ROWS)
    payoff = np.diff(np.sort(ROWS)) @ (ranks**2 * (1 - ranks))
    assert solution.certified and solution.status == "converged"
    assert solution.payoffs[0] == pytest.approx(payoff, abs=5e-4 if smooth else 1e-6)


def test_a_column_is_read_into_the_game(tmp_path):
    (tmp_path / "bids.csv").write_text("Lot;Value\nA;1,5\nB;2,5\nC;1,5\n", "utf-8")
    lines = ['game = "formula"', "[[players]]", "count = 2", "actions = { b = [0, 3] }"]
    lines += ['types = { v = { file = "bids.csv", column = "Value" } }', 'payoff = "v*b"']
    (path := tmp_path / "game.toml").write_text("\n".join(lines), "utf-8")
    game = mixnash.load(path)
    assert game.finite_types[0]["v"].tolist() == [1.5, 2.5]
    assert game.states[0] == pytest.approx([2 / 3, 1 / 3])


@pytest.mark.parametrize("count", [slow_case(4), 20])
def test_third_price_bids_exceed_the_value(count):
    game = auction({"uniform": [0, 1]}, count, "kth(3, b, others.b)", top=2)
    solution = mixnash.solve(game, epsilon=1e-5)
    assert solution.certified
    assert solution.payoffs[0] == pytest.approx(1 / count / (count + 1), abs=1e-5)
    bid = mixnash.sample(solution, 0, type=0.9).item()
    assert bid == pytest.approx(0.9 * (count - 1) / (count - 2), abs=1e-3)

"""Reading a strategy against its type: words, tables, draws, plots and expectations."""

import csv
import io
import re
from dataclasses import replace

import numpy as np
import pytest
from searches import sampled, slow, slow_case
from shell import FIXTURES, run
from typed_games import game_of, solved, two_bidders

import mixnash
from mixnash import FormulaGame, MixnashError, Mixture, examples
from mixnash.wording.courses import courses
from mixnash.wording.words import in_words

AUCTION = examples.path_of("auction")


def test_the_summary_says_where_a_bid_jumps():
    lines = str(solved("auction", 1e-6, reserve=0.5)).splitlines()
    assert lines[0].endswith("in pure strategies")
    assert "jumps at v = 0.5; rises from 0.5 to 0.625 for v in [0.5, 1]" in lines[1]
    assert any("worst single type" in line and "(estimated)" in line for line in lines)
    rows = {line.split()[0]: line.split()[1:] for line in lines[-3:]}
    assert list(map(float, rows["v"])) == [0, 0.1, 0.25, 0.5, 0.75, 0.9, 1]
    assert float(rows["b"][4]) == pytest.approx(0.8125 / 1.5, abs=1e-3)
    assert float(rows["payoff"][-1]) == pytest.approx(0.375, abs=1e-4)


def test_a_strategy_may_do_everything():
    ranks = [[0, 0.2], [0.2, 0.4], [0.4, 0.6], [0.6, 1], [0.6, 1]]
    starts, ends = np.array([[0.3, 0.3, 0.9, 0, 0.2], [0.3, 0.5, 0.7, 0.1, 0.2]])[..., None]
    found = courses(Mixture([0.2] * 5, starts, ends, ranks), game_of("auction").priors[0])
    assert [course.manner for course in found] == ["is", "rises", "jumps", "falls", "mixes"]
    assert [course.last for course in found] == pytest.approx([0.2, 0.4, 0.4, 0.6, 1], abs=1e-3)


def test_a_steep_bid_is_no_jump():
    ranks = np.linspace(0, 1, 5001)
    bid = Mixture(
        np.diff(ranks),
        ranks[:-1, None] ** 0.5,
        ranks[1:, None] ** 0.5,
        np.c_[ranks[:-1], ranks[1:]],
    )
    assert [course.manner for course in courses(bid, game_of("auction").priors[0])] == ["rises"]


def test_a_type_that_mixes_draws_with_its_chances():
    mixed = Mixture([0.25, 0.75], [[0], [0]], [[0], [1]], [[0, 1], [0, 1]])
    draws = mixed.sample_at(np.full(4000, 0.4), np.random.default_rng(0))
    assert set(draws[:, 0]) == {0, 0.4} and (draws == 0).mean() == pytest.approx(0.25, abs=0.02)


def spread_evenly(cdf):
    """Two bidders whose bid rises with the rank from 0 to 0.8, whatever the type."""
    bidders = {"count": 2, "actions": {"b": [0, 1]}, "payoff": "(v - b)*highest(b, others.b)"}
    game = FormulaGame([bidders | {"types": {"v": {"cdf": cdf, "range": [0, 1]}}}])
    solution = mixnash.solve(game, iterations=0, proof=False)
    return replace(solution, strategies=((Mixture([1], [[0]], [[0.8]], [[0, 1]]),),))


@pytest.mark.parametrize(
    ("cdf", "value", "low", "high"),
    [
        ("floor(2*v)", 1, 0.4, 0.8),
        ("floor(2*v)", 0.5, 0, 0.4),
        ("v + (v > 0)", 0, 0, 0.4),
        ("v + (3*v >= 0.9)", 0.3, 0.12, 0.52),
        ("v + (v > 1/3)", 1 / 3, 0.4 / 3, 1.6 / 3),
    ],
)
def test_an_atom_of_the_prior_mixes_over_its_ranks(cdf, value, low, high):
    solution = spread_evenly(cdf)
    draws = mixnash.sample(solution, 0, 2000, type=value, seed=0)
    assert (draws.min(), draws.max()) == pytest.approx((low, high), abs=2e-3)
    found = courses(solution.strategies[0][0], solution.game.priors[0])
    assert ("mixes", value, value, pytest.approx(low), pytest.approx(high)) in found


def test_an_atom_that_mixes_is_worded_and_plotted_so():
    solution = spread_evenly("floor(2*v)")
    answer, words = (text for _, text in in_words(solution))
    assert answer.endswith("mixed strategies")
    assert words.endswith("within [0, 0.4] for v = 0.5; mixes within [0.4, 0.8] for v = 1")
    bid, payoff = mixnash.plots.types(solution).axes
    _, bars, _ = bid.collections
    assert np.ravel(bars.get_segments()) == pytest.approx([0.5, 0, 0.5, 0.4, 1, 0.4, 1, 0.8])
    # The means of (v - 0.8 r) r over each half of the ranks r.
    earned = payoff.collections[0].get_offsets()[:, 1].tolist()
    assert earned == pytest.approx([7 / 120, 17 / 60], abs=1e-3)


def test_sample_takes_a_type(capfd):
    path = FIXTURES / "v2-ranks.json"
    ran = run(capfd, "sample", path, "--player", 1, "--type", "3/4")
    assert float(ran.out.split()[1]) == pytest.approx(0.8125 / 1.5, abs=5e-3)
    for flags, message in [
        (["--type", 1.5], "--type: 1.5 is outside the range of v; give a value from 0 to 1"),
        (["--type", "high"], "--type: 'high' is not a number"),
        ([], "--type: this player's play depends on v; give a value from 0 to 1"),
    ]:
        ran = run(capfd, "sample", path, "--player", 1, *flags)
        assert ran.code == 2 and message in ran.err


def test_sample_takes_a_finite_type():
    solution = solved("first-price", 1e-4)
    assert mixnash.sample(solution, 0, 20, type=0).max() == 0
    assert mixnash.sample(solution, 0, 20, type=1, seed=0).max() > 0.2
    with pytest.raises(MixnashError, match=r"v is never 0\.7; the nearest is 1"):
        mixnash.sample(solution, 0, type=0.7)
    with pytest.raises(MixnashError, match="has no type"):
        mixnash.sample(solved("all-pay", 1e-4), 0, type=1)


def test_quantiles_pair_types_with_actions(capfd):
    ran = run(capfd, "quantiles", FIXTURES / "v2-ranks.json", "--steps", 4)
    *_, last = csv.DictReader(io.StringIO(ran.out))
    assert float(last["Bidders: v"]) == 1
    assert float(last["Bidders: mean b at that v"]) == pytest.approx(0.625, abs=1e-3)


@slow
def test_the_plot_has_every_finite_type():
    values = [k / 20 for k in range(20)]
    solution = mixnash.solve(FormulaGame(two_bidders({"values": values})), epsilon=1e-3)
    for axes in mixnash.plots.types(solution).axes:
        assert axes.get_lines()[0].get_xdata().tolist() == values


def test_the_plot_shows_bid_and_payoff():
    bid, payoff = mixnash.plots.types(solved("auction", 1e-6)).axes
    for axes, truth in (bid, lambda v: v / 2), (payoff, lambda v: v * v / 2):
        values, drawn = axes.get_lines()[0].get_data()
        assert drawn == pytest.approx(truth(values), abs=2e-3)


@sampled
@pytest.mark.parametrize(
    ("name", "parameters", "formula", "mean"),
    [
        ("auction", {"n": 10}, "revenue", 9 / 11),
        ("auction", {"n": 10}, "sum(v)", 5),
        ("auction", {}, "b*highest(b, others.b)", 1 / 6),
        slow_case("all-pay-private", {}, "x + y", 1 / 6 + 4 / 15),
        slow_case("wallet", {}, "(x > y) == (v > w)", 1),
        ("all-pay", {}, "max(x, y)", 7 / 12),
        ("cournot-private", {}, "2 - sum(q)", 1),
    ],
)
def test_expectations(name, parameters, formula, mean):
    found = mixnash.expect(solved(name, 1e-6, **parameters), formula)
    assert found == pytest.approx(mean, abs=2e-4)


def test_the_command_prints_the_digits_that_hold(capfd):
    ran = run(capfd, "solve", AUCTION, "--epsilon", 1e-7, "--expect", "far = max(v) - max(b) > 0.2")
    assert re.search(r"far = 0\.840+$", ran.out)


def test_a_bad_expectation_is_refused_before_the_solve(capfd, tmp_path):
    ran = run(capfd, "solve", AUCTION, "--expect", "revnue", "-o", tmp_path / "s.json")
    assert ran.code == 2 and "--expect: " in ran.err and "revenue" in ran.err
    assert not list(tmp_path.iterdir())
    ran = run(capfd, "solve", examples.path_of("paper"), "--expect", "x")
    assert ran.code == 2 and "--expect: is for formula" in ran.err


@pytest.mark.usefixtures("without_processes")
def test_a_sweep_keeps_and_resumes_expectations(tmp_path):
    options = {"expect": ["top = max(b)"], "output": tmp_path / "n.csv", "jobs": 1}
    mixnash.sweep(AUCTION, {"n": [2]}, **options)
    table = mixnash.sweep(AUCTION, {"n": [2, 3]}, **options)
    assert table.reused == 1
    assert [row["expected_top"] for row in table.rows] == pytest.approx([1 / 3, 1 / 2], abs=1e-4)


@slow
def test_the_very_last_types_are_not_left_astray():
    solution = solved("double-auction", 1e-4)
    for (mixture,), prior in zip(solution.strategies, solution.game.priors, strict=True):
        jumps = [course.last for course in courses(mixture, prior) if course.manner == "jumps"]
        assert all(0.01 < jump < 0.99 for jump in jumps)
    assert solution.worst_type.regret < 1e-3


def test_types_below_a_reserve_price_stay_out_at_a_loose_target():
    assert "b is 0 for v in [0, 0.3]; jumps at v = 0.3;" in str(
        solved("auction", 1e-4, reserve=0.3)
    )

"""Reading a solved game in stages: the summary, ``given``, the plots and the other commands."""

import json
import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from searches import sampled
from shell import run
from stages.known import KNOWN, UNIT, game, player
from stages.mixing import OPENINGS, SUBGAMES

import mixnash
from mixnash import MixnashError, Mixture, examples
from mixnash.core.account import Dial, Manner, Trace
from mixnash.core.rule import Rule
from mixnash.evaluate.stages.traces import Heights, traced
from mixnash.wording.rules import rule_in_words
from mixnash.wording.summary import status


@cache
def solved(name):
    return mixnash.solve(KNOWN[name].keys, proof=name == "deterrence", jobs=1)


def lines(solution):
    return [line[9:] for line in str(solution).splitlines()]


@sampled
@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("deterrence", "Stage 1, Player 1: x = 0.8"),
        ("deterrence", "Player 2: after x, y falls from 0.5 to 0.1, and is 0 from x = 0.8"),
        ("offers", "Stage 2, Player 2: r = take"),
        ("offers", "Player 2: after x, r is refuse up to x = 0.8, and then is take"),
        ("offers", "Player 1: after y (with r = refuse), s is take throughout"),
        ("three firms", "Player 3: after x + y, z falls from 0.5 to 0, and is 0 from x + y = 1"),
        ("leader and group", "Group 2 (each of 5): after x, q falls from 0.1667 to 0"),
        ("defender", "Stage 1, Player 1: a = 0.45946, b = 0.35135, c = 0.18919"),
        ("two minimisers", "x + y <= 1 (shared) binds, with multiplier 0.5"),
    ],
)
def test_the_summary_says(name, line):
    assert line in lines(solved(name))


def test_moves_that_are_not_made_are_left_out_of_the_play():
    assert [line[:7] for line in lines(solved("offers")) if "Stage" in line] == [
        "Stage 1",
        "Stage 2",
    ]


def test_a_rule_is_told_where_it_changes_even_if_the_likeliest_play_hides_that():
    told = lines(mixnash.solve(OPENINGS["pennies and a follower"].keys, proof=False))
    assert "Player 3: after a (with b = 1), y is 0 if a = 0, and is 1 if a = 1" in told


def test_a_mixed_rule_is_told_by_its_chances():
    told = lines(mixnash.solve(SUBGAMES["a fine, then inspection"].keys, proof=False))
    mix = "then is 1 with chance falling from 100% to 33.3% (else 0)"
    assert f"Player 1: after f, i is 1 up to f = 1, and {mix}" in told


def told(function, manner=lambda x: 0 * x):
    def at(x):
        return Heights(*[function(x)] * 3, manner(x).astype(int))

    along = Dial("x", 0, 1)
    return rule_in_words(Trace(0, Dial("y", -1, 1), along, (), *traced(at, along), None))[11:]


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (np.sqrt, "rises from 0 to 1"),
        (lambda x: 0.3 + 1e-9 * np.sin(99 * x), "is 0.3 throughout"),
        (
            lambda x: np.abs(x - 1 / 3),
            "falls from 0.3333 to 0, and rises from 0 to 0.6667 beyond x = 0.3333",
        ),
        (
            lambda x: np.maximum(x, 2 / 7),
            "is 0.2857 up to x = 0.2857, and then rises from 0.2857 to 1",
        ),
        (
            lambda x: x / 2 + (x > 3 / 7) / 100,
            "rises from 0 to 0.2143, and rises from 0.2243 to 0.51 beyond x = 0.4286",
        ),
        (lambda x: (x > 0) / 2, "is 0 at x = 0, and then is 0.5"),
        (lambda x: np.sin(40 * x), "varies between -1 and 1"),
    ],
)
def test_a_rule_in_words(function, words):
    assert told(function) == words


def test_a_rule_says_where_the_move_is_not_made():
    words = told(lambda x: x, lambda x: Manner.UNMADE * (x < 1 / 3))
    assert words == "is not played up to x = 0.3333, and then rises from 0.3333 to 1"


def test_the_small_steps_between_mixed_cells_are_not_told():
    words = told(lambda x: np.floor(40 * x) / 50, lambda x: Manner.MIXED + 0 * x)
    assert words == "is mixed within [0, 0.8] with mean rising from 0 to 0.8"


def test_the_subgame_epsilon_is_marked_as_certified_or_estimated():
    assert "(certified: no mover" in str(solved("deterrence")).partition("Subgames")[2]
    assert "(estimated" in str(solved("offers")).partition("Subgames")[2]
    assert "Subgames" not in str(solved("two minimisers"))


def test_the_status_says_when_only_the_subgames_miss():
    missed = replace(solved("deterrence"), status="stalled", subgame_epsilon=0.1)
    assert "but the subgame epsilon does not" in status(missed)
    assert "subgame" not in status(replace(missed, regrets=(0.1, 0), gains=(0.1, 0)))


def test_multipliers_are_the_published_ones():
    first, second = solved("river basin").multipliers
    assert (first.binds, first.value) == (True, pytest.approx(0.574, abs=1e-3))
    assert (second.binds, second.value) == (False, 0)


@pytest.mark.parametrize("form", ["2*y <= {}", "{} >= 2*y", "2*y == {}"])
def test_a_multiplier_is_what_loosening_its_constraint_gains(form):
    def solve(limit):
        follower = player("700*y*(3 - x - y)", [form.format(limit)], y=UNIT)
        return mixnash.solve(game("x; y", player("-(x - 0.5)^2", x=UNIT), follower), proof=False)

    gain = (solve(0.61).payoffs[1] - solve(0.59).payoffs[1]) / 0.02
    assert solve(0.6).multipliers[0].value == pytest.approx(gain, rel=1e-4)


def test_a_kink_has_no_multiplier():
    assert solved("sa_1981_01").multipliers[0][2:] == (True, None)


@pytest.mark.parametrize(
    ("name", "formula", "given", "mean"),
    [
        ("deterrence", "x + y", None, 0.8),
        ("deterrence", "y", {"x": 0.3}, 0.35),
        ("three firms", "z", {"x": 0.2}, 0.2),
        ("three firms", "x + z", {"y": "1/10"}, 0.7),
        ("leader and group", "sum(q)", {"x": 0.4}, 0.5),
        ("leader and group", "q + sum(others.q)", {"q": 0.1}, 0.5),
        ("offers", 's == "take"', {"r": "refuse", "y": 0.1}, 1),
        ("defender", "t", {"a": 0.5, "b": 0.5, "c": 0}, 3),
    ],
)
def test_expect_plays_the_rest_out(name, formula, given, mean):
    assert mixnash.expect(solved(name), formula, given=given) == pytest.approx(mean, abs=1e-6)


def test_sample_gives_a_row_for_each_entry():
    x = np.linspace(0, 1, 20_000)
    replies = mixnash.sample(solved("deterrence"), 1, given={"x": x})
    assert replies[:, 0] == pytest.approx(np.where(x < 0.8, (1 - x) / 2, 0), abs=1e-6)


def test_a_mixed_first_stage_is_played_out_jointly():
    solution = solved("stackelberg")
    weights, points, ends = (
        np.array([0.25, 0.75]),
        np.array([[0.0], [0.2]]),
        np.array([[0.0], [0.6]]),
    )
    leader = Mixture(weights, points, ends, rules=[Rule.constant([], ["x"], weights, points, ends)])
    profile = (leader,), solution.strategies[1]
    square = (0.6**3 - 0.2**3) / 3 / 0.4
    assert solution.game.expectation("x*y")(profile) == pytest.approx(0.75 * (0.4 - square) / 2)
    above = solution.game.expectation("y > 1/3")(profile)
    assert abs(above - 0.5) <= above.error <= 1e-3
    replies = solution.game.draws(1, profile, 20_000, {}, np.random.default_rng(0))
    assert np.mean(replies > 0.45) == pytest.approx(0.25, abs=0.01)
    assert replies[replies < 0.45].std() == pytest.approx(0.2 / 12**0.5, rel=0.02)
    assert "Stage 1, Player 1: x is 25% at 0; 75% evenly over [0.2, 0.6]" in lines(
        replace(solution, strategies=profile)
    )


@pytest.mark.parametrize(
    ("name", "given", "message"),
    [
        ("deterrence", {"z": 1}, "'z' is no action, type or chance"),
        ("deterrence", {"x": 2}, "give a value from 0 to 1"),
        ("deterrence", {"x": np.nan}, "given: x"),
        ("deterrence", {"x": [0, 1], "y": [0, 1, 1]}, "make them as long"),
        ("deterrence", {"x": [[0.5]]}, "a flat list"),
        ("deterrence", [0.3], "map names to values"),
        ("offers", {"r": "tkae"}, "no choice 'tkae'"),
        ("offers", {"y": 0.5}, "is not played after that history"),
        ("defender", {"t": 1.5}, "t is never 1.5"),
        ("defender", {"a": 0.9}, "do not add up to the budget"),
        ("defender", {"c": 0.9}, "what is left of the budget"),
        ("b_1988_01", {"x": 7}, "after x = 7, a player has no feasible action"),
    ],
)
def test_a_bad_given_is_refused(name, given, message):
    with pytest.raises(MixnashError, match=message):
        mixnash.sample(solved(name), 1, given=given)


def test_the_plots_mark_the_play_and_show_the_leaders_payoff(tmp_path):
    solution = solved("deterrence")
    (rule,), (payoff,) = mixnash.plots.rules(solution).axes, mixnash.plots.prospects(solution).axes
    assert rule.lines[-1].get_xydata()[0] == pytest.approx([0.8, 0], abs=1e-6)
    x, earned = payoff.lines[0].get_xydata().T
    assert (x.max(), *earned) == pytest.approx((0.8, *(x * (1 - x) / 2)), abs=1e-6)
    mixnash.write_report(solution, page := tmp_path / "report.html")
    assert all(part in page.read_text("utf-8") for part in ('alt="Rules"', "given the replies"))


def test_the_commands(tmp_path, capfd):
    mixnash.save(solved("offers"), file := tmp_path / "offers.json")
    drawn = run(capfd, "sample", file, "--player", 2, "--given", "x=0.3,0.9")
    assert drawn.out.split() == ["r,y", "refuse,0", "take,0"]
    assert "NAME=VALUE" in run(capfd, "sample", file, "--player", 2, "--given", "x").err
    assert "no stages" in run(capfd, "export", file, "-o", tmp_path / "game.nfg").err
    assert mixnash.quantiles(file, 1).values[0, 1] == pytest.approx(0.8)
    with pytest.raises(MixnashError, match="--given"):
        mixnash.respond(solved("offers").game, 1, [[0.5, 0]])


def test_a_sweep_keeps_the_subgame_epsilon(tmp_path):
    def sweep():
        file, vary = examples.path_of("deterrence"), {"fixed": [0.004, 0.04]}
        return mixnash.sweep(file, vary, expect="y", output=tmp_path / "a.csv", jobs=1, proof=False)

    first, again = sweep(), sweep()
    assert [row["expected_y"] for row in first.rows] == pytest.approx([0.25, 0], abs=1e-6)
    assert all(0 <= row["subgame_epsilon"] < 1e-4 for row in again.rows)
    assert (again.reused, again.rows[0]["subgame_certified"]) == (2, False)


def test_each_equilibrium_of_restarts_has_its_own_subgame_epsilon(tmp_path):
    meeting = game(
        "x; a b",
        player("-(x - 0.5)^2", x=UNIT),
        player("-(a - b)^2", a=UNIT),
        player("b*(1 - b)", b=UNIT),
    )
    solution = mixnash.solve(
        meeting, restarts=2, jobs=1, proof=False, checkpoint=tmp_path / "a.json"
    )
    (met,) = mixnash.load(tmp_path / "a.json").equilibria
    assert met.subgame_epsilon == solution.equilibria[0].subgame_epsilon is not None
    assert solution.at(met._replace(subgame_epsilon=0.5)).subgame_epsilon == 0.5


def test_a_solution_survives_pickling():
    solution = solved("deterrence")
    assert str(pickle.loads(pickle.dumps(solution))) == str(solution)


def test_a_corner_that_many_multipliers_fit_has_none():
    assert [each.value for each in solved("cw_1988_01").multipliers] == [0, None, None]


def test_the_solution_file_has_the_multipliers(tmp_path):
    mixnash.save(solved("two minimisers"), file := tmp_path / "solution.json")
    (stored,) = json.loads(file.read_text("utf-8"))["multipliers"]
    value = pytest.approx(0.5)
    assert stored == {"constraint": "x + y <= 1", "player": None, "binds": True, "value": value}
    assert mixnash.load(file).multipliers[0].value == value

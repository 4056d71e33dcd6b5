"""Finitely mixed equilibria of groups, and what the rest of the package makes of them."""

import json
from pathlib import Path

import pytest

import mixnash
from mixnash import FormulaGame, MixnashError

VOLUNTEERS = mixnash.example("volunteers")


@pytest.fixture(scope="module")
def solution():
    return mixnash.solve(VOLUNTEERS)


@pytest.mark.parametrize(
    ("count", "payoff", "chance"),
    [
        (1000, "x*(450.5 - x - sum(others.x))", 449.5 / 999),
        (1000, "1 - (1 - x)*prod(1 - others.x) - x/5", 1 - 0.2 ** (1 / 999)),
        (3, "x*(6/(1 + sum(others.x)) - 4)", 1.5 - 1.25**0.5),
    ],
)
def test_the_chance_of_entering(count, payoff, chance):
    players = [{"count": count, "actions": {"x": [0, 1]}, "integer": True, "payoff": payoff}]
    found = mixnash.solve(FormulaGame(players))
    assert (found.status, found.certified) == ("converged", True)
    assert found.strategies[0][0].mean()[0] == pytest.approx(chance, abs=1e-10)


def test_two_actions_and_a_single_player():
    # With y = 1/4 + mean(x)/2, both ends of x earn alike at a mean of 1/2.
    member = {"count": 6, "actions": {"x": [0, 1], "a": [0, 1]}}
    players = [
        member | {"payoff": "(x - y)**2 - (a - x/3 - 0.1)**2"},
        {"actions": {"y": [0, 1]}, "payoff": "-(y - 1/4 - mean(x)/2)**2"},
    ]
    (mixture,), (single,) = mixnash.solve(FormulaGame(players)).strategies
    assert mixture.weights == pytest.approx([0.5, 0.5], abs=1e-9)
    assert mixture.points.ravel() == pytest.approx([0, 0.1, 1, 0.1 + 1 / 3], abs=1e-9)
    assert single.points.item() == pytest.approx(0.5, abs=1e-9)


def test_a_file_has_version_two_and_is_verified(solution, tmp_path):
    mixnash.save(solution, path := tmp_path / "solution.json")
    assert json.loads(path.read_text())["version"] == 2
    assert mixnash.verify(path).ok and mixnash.load(path).game.counts == (10,)


def test_a_stored_file_is_still_verified():
    stored = mixnash.load(Path(__file__).with_name("volunteers.json"))
    assert stored.payoffs == pytest.approx([0.8]) and mixnash.verify(stored).ok


def test_words_samples_replies_and_the_export(solution, tmp_path):
    assert "Bystanders (each of 10): helps is 83.6% at 0; 16.4% at 1" in str(solution)
    assert mixnash.sample(solution, 0, 2000, seed=0).mean() == pytest.approx(0.164, abs=0.03)
    assert mixnash.respond(VOLUNTEERS, 0, [[0], [1]]).payoff == pytest.approx(1 - 0.5**9)
    with pytest.raises(MixnashError, match="Gambit's format has no groups"):
        mixnash.export(solution, tmp_path / "game.nfg")


def test_one_member_deviates_alone(solution):
    never = (mixnash.Mixture.pure([0]),)
    assert VOLUNTEERS.payoff_alone(0, never, solution.strategies) == pytest.approx(0.8)


def test_double_oracle_by_name_solves_a_large_smooth_group():
    found = mixnash.solve(mixnash.example("cournot-group"), method="double-oracle")
    assert found.strategies[0][0].points.item() == pytest.approx(90 / 1001, abs=1e-9)


def test_fictitious_play_keeps_true_payoffs():
    found = mixnash.solve(VOLUNTEERS, method="fictitious-play", iterations=60)
    assert found.certified and found.epsilon < 0.01
    assert found.history[-1].payoffs == pytest.approx([0.8], abs=0.02)

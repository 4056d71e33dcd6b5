import json
from dataclasses import replace
from pathlib import Path

import pytest
from searches import slow
from shell import run

import mixnash
from mixnash import api

FIXTURES = Path(__file__).parent.parent / "fixtures"


@pytest.fixture(scope="module")
def paper():
    return mixnash.solve(mixnash.example("paper"))


@pytest.fixture
def saved(tmp_path):
    def save(solution):
        mixnash.save(solution, tmp_path / "solution.json")
        return tmp_path / "solution.json"

    return save


@slow
def test_the_papers_game_is_confirmed(capfd, paper, saved):
    code, out, _ = run(capfd, "verify", "--exact", saved(paper))
    assert (paper.method, code) == ("segment-lp", 0)
    assert "Exact    Confirmed" in out and "The value is in [-0.10" in out
    assert "exact" not in json.loads(run(capfd, "verify", "--json", saved(paper))[1])


@pytest.mark.parametrize(
    ("change", "flags", "result", "code"),
    [
        ({}, [], "confirmed", 0),
        ({"regrets": (0, 0), "epsilon": 0, "value_bounds": None}, [], "refuted", 1),
        ({}, ["--time-limit", 1e-6], "undecided", 3),
    ],
)
def test_each_result_has_its_exit_code(capfd, paper, saved, change, flags, result, code):
    done = run(capfd, "verify", "--exact", "--json", *flags, saved(replace(paper, **change)))
    assert (done[0], json.loads(done[1])["exact"]) == (code, result)


def test_another_kind_of_game_is_undecided(capfd, saved):
    code, out, _ = run(capfd, "verify", "--exact", saved(mixnash.solve(mixnash.example("poker"))))
    assert code == 3 and "every claim holds" in out and "Undecided" in out


@pytest.mark.parametrize("name", ["v1-solution", "v2-solution"])
def test_a_file_of_each_version_is_confirmed(name):
    found = mixnash.verify(FIXTURES / f"{name}.json", exact=True)
    assert (found.problems, found.exact) == ((), "confirmed")


def test_an_older_file_that_leans_on_last_digits_is_refuted_and_can_be_resumed():
    old = FIXTURES / "v1-checkpoint.json"
    assert mixnash.verify(old, exact=True).exact == "refuted"
    mended = mixnash.solve(mixnash.load(old).game, resume=old, iterations=6)
    assert mixnash.verify(mended, exact=True).exact == "confirmed"


class Vague(mixnash.Game):
    """Nobody can gain, and the bound does not know it."""

    def __init__(self):
        super().__init__([mixnash.Space(["x"], 0, 1)] * 2)

    def payoffs(self, profile):
        return 0 * profile[0][0].mean().repeat(2)

    def best_response(self, player, state, profile, effort):
        return mixnash.Response(profile[player][state].points[0], 0.0, 0.25)


def test_a_loose_proof_is_blamed_with_both_figures(saved, tmp_path):
    solution = mixnash.solve(game := Vague(), iterations=2, epsilon=0.01)
    again = mixnash.load(path := saved(solution), game=game)
    assert (again.gains, json.loads(path.read_text())["version"]) == ((0, 0), 2)
    mixnash.write_report(again, page := tmp_path / "page.html")
    for text in (str(again), page.read_text("utf-8")):
        assert (
            "0.25" in text
            and "deviation found gains 0;" in text
            and "the proof is the limit" in text
        )
    assert "--iterations" not in str(again)
    assert mixnash.verify(again).gains == (0, 0)
    assert "at most 0.25" in mixnash.verify(replace(again, gains=(1, 0))).problems[0]


def test_a_claim_that_is_neither_proven_nor_refuted_is_not_called_false(capfd, monkeypatch):
    modest = replace(mixnash.solve(Vague(), iterations=2), regrets=(0.1, 0.1), epsilon=0.1)
    found = mixnash.verify(modest)
    assert not found and found.problems == found.unproven
    monkeypatch.setattr(api, "verify", lambda *_, **__: found)
    code, out, _ = run(capfd, "verify", "solution.json")
    assert (code, "Unproven" in out, "False" in out) == (3, True, False)

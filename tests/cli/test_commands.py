import csv
import json
import os

import pytest
from shell import FIXTURES, run

from mixnash import api

GAME, SOLUTION = FIXTURES / "v1-game.toml", FIXTURES / "v1-solution.json"
PLAY = ["--method", "fictitious-play"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_from_an_example_to_a_verified_solution(capfd, tmp_path):
    assert "paper" in run(capfd, "example").out
    (tmp_path / "g.toml").write_text(run(capfd, "example", "paper").out)
    solved = run(capfd, "solve", "g.toml", *PLAY, "--iterations", 20, "-o", "s.json", "--json")
    assert (solved.code, solved.out) == (0, (tmp_path / "s.json").read_text())
    claimed = json.loads(solved.out)
    assert (claimed["status"], claimed["iterations"]) == ("iteration_limit", 20)
    found = json.loads(run(capfd, "verify", "s.json", "--json").out)
    assert (found["ok"], found["epsilon"]) == (True, pytest.approx(claimed["epsilon"]))
    assert run(capfd, "export", "s.json", "-o", "s.nfg").code == 0
    assert (tmp_path / "s.nfg").read_text().startswith("NFG 1 R")


def test_what_a_solver_prints_stays_out_of_the_json(capfd, monkeypatch):
    def noisy(*arguments, solve=api.solve, **options):
        os.write(1, b"noise")
        return solve(*arguments, **options)

    monkeypatch.setattr(api, "solve", noisy)
    ran = run(capfd, "solve", GAME, "--iterations", 1, "--json")
    assert (json.loads(ran.out)["iterations"], ran.err) == (1, "noise")


@pytest.mark.parametrize(
    ("flags", "code"),
    [
        (["--epsilon", 0.5], 0),
        (["--iterations", 10**6, "--time-limit", 0.05], 0),
        (["--iterations", 3, "--epsilon", 1e-6], 3),
        (["--time-limit", 0.05], 3),
    ],
)
def test_only_a_missed_target_exits_with_3(capfd, flags, code):
    ran = run(capfd, "solve", GAME, *PLAY, *flags, "-o", "s.json")
    assert (ran.code, "not reached" in ran.out) == (code, code == 3)
    assert api.verify("s.json")


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        ("", "", 0),
        ('"epsilon": 0.5', '"epsilon": 0.4', 1),
        ("[1.5, -1.5]", "[1.6, -1.6]", 1),
        ('"regrets": [0.5, 0.5]', '"regrets": [0.5, 0.1]', 1),
        ("[1.0, 2.0]", "[1.2, 2.0]", 1),
        ('"epsilon": 1.0', '"epsilon": 0.1', 1),
        ("[[1, 3]]", "[[2, 3]]", 1),
        ('"weights": [1.0]', '"weights": [0.9]', 1),
        ('"strategies"', '"strategy"', 2),
        ("\n}", "", 2),
    ],
)
def test_verify(capfd, tmp_path, old, new, code):
    (tmp_path / "s.json").write_text(SOLUTION.read_text().replace(old, new))
    ran = run(capfd, "verify", "s.json")
    assert (ran.code, "False" in ran.out) == (code, code == 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "none.toml"], "none.toml: cannot be read"),
        (["solve", SOLUTION], "is a solution file"),
        (["solve", "g.toml", "--time-limit", "nan"], "--time-limit: must be a finite number"),
        (["solve", "g.toml", "--method", "best"], "--method: must be 'auto'"),
        (["solve", "g.toml", "-o", "no/s.json"], "its folder does not exist"),
        (["solve", "g.toml", "-o", "./g.toml"], "is an input"),
        (["solve", "g.toml", "-o", "t.csv"], "would be overwritten"),
        (["solve", "g.toml", "--resume", SOLUTION], "belongs to another game"),
        (["verify", "g.toml"], "is not a solution file"),
        (["respond", "g.toml", "--player", 3, "--against", "t.csv"], "from 1 to 2"),
        (["respond", "g.toml", "--player", 1, "--against", "t.csv"], "t.csv: 1 of 3 rows"),
        (["sample", FIXTURES / "v1-checkpoint.json", "--player", 2], "add --state"),
        (["sample", SOLUTION, "--player", 1, "--state", 0], "there is no state 0"),
        (["example", "pape\x1b"], "did you mean 'paper'"),
    ],
)
def test_bad_input_gets_one_message(capfd, tmp_path, arguments, message):
    (tmp_path / "g.toml").write_text('game = "blotto"\nbudgets = [6, 6]\nvalues = [1, 2]')
    (tmp_path / "t.csv").write_text("a,b\n1,5\n3,3\n4,4\n")
    ran = run(capfd, *arguments)
    assert (ran.code, ran.out, ran.err.count("error: ")) == (2, "", 1)
    assert message in ran.err


def test_respond(capfd, tmp_path):
    (tmp_path / "g.toml").write_text(
        'game = "blotto"\nbudgets = [6, 6]\nvalues = [1, 2]\ninteger = true'
    )
    (tmp_path / "t.csv").write_text("a,b\n1,5\n3,3\n4,4\n")
    flags = ["--player", 2, "--against", "t.csv", "--skip-invalid", "--json"]
    ran = run(capfd, "respond", "g.toml", *flags)
    reply = json.loads(ran.out)
    assert (reply["action"], reply["payoff"], reply["skipped"]) == ([0, 6], 1, 1)
    assert "warning: t.csv: 1 of 3 rows" in ran.err


def test_sampled_plans_are_safe_and_read_back(capfd, tmp_path):
    document = json.loads(SOLUTION.read_text())
    document["game"]["names"] = ['=HYPERLINK("é", 1)', "\t-1+2"]
    (tmp_path / "s.json").write_text(json.dumps(document))
    flags = ["sample", "s.json", "--player", 2, "-n", 9, "--seed", 0]
    header, *rows = csv.reader(run(capfd, *flags).out.splitlines())
    assert header == ['\'=HYPERLINK("é", 1)', "' -1+2"]
    assert {tuple(row) for row in rows} == {("1.5", "0.5"), ("0.5", "1.5")}
    run(capfd, *flags, "-o", "plans.csv")
    reply = api.respond(document["game"], 0, "plans.csv")
    assert (reply.plays, reply.payoff) == (9, 2)

"""The layers hold, and a method or a kind of game plugs in through the tables alone."""

import ast
import json
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from shell import run

import mixnash
from mixnash import Game, Mixture, Response, Space, registry
from mixnash.core.schema import Positive, Schema, parse
from mixnash.methods.method import DOUBLE_ORACLE, Method
from mixnash.methods.run import Iterate
from mixnash.report import markup
from mixnash.report.view import View

ROOT = Path(__file__).parent.parent


def test_imports_keep_to_the_contracts_in_pyproject():
    command = [Path(sys.executable).with_name("lint-imports"), "--no-cache"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout


def test_no_two_classes_share_a_name():
    trees = (ast.parse(path.read_text("utf-8")) for path in (ROOT / "src").rglob("*.py"))
    classes = (node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ClassDef))
    counts = Counter(node.name.lstrip("_") for node in classes)
    assert [name for name, count in counts.items() if count > 1] == []


class MeetingKeys(Schema):
    game: str
    length: Positive


class Meeting(Game):
    """Two players on a line each lose their squared distance from the other."""

    kind = "meeting"

    def __init__(self, length):
        super().__init__([Space(["place"], 0, length)] * 2, scale=length**2)
        self.length = length

    @classmethod
    def from_dict(cls, data):
        return cls(parse(MeetingKeys, data).length)

    def to_dict(self):
        return {"game": self.kind, "length": self.length}

    def payoffs(self, profile):
        (first,), (second,) = profile
        return np.full(2, -first.weights @ (first.points - second.points.T) ** 2 @ second.weights)

    def best_response(self, player, state, profile, effort):
        (other,) = profile[1 - player]
        payoff = -other.weights @ (other.points[:, 0] - other.mean()) ** 2
        return Response(other.mean(), payoff, payoff)


class MeetingView(View):
    def title(self):
        return "Where to meet"

    def sections(self):
        return [markup.plotted("Places", "Where each goes.", mixnash.plots.actions(self.solution))]


def halfway(run, game):
    middle = (Mixture.pure(np.mean([own[0].mean() for own in run.first_profile()], axis=0)),)
    yield Iterate(run.iteration, run.assess((middle, middle), 0), lambda: (middle, middle))


METHODS = [Method("halfway", lambda game: game, f"{__name__}:halfway"), DOUBLE_ORACLE]


@pytest.fixture
def plugged_in(monkeypatch):
    codes = {"game": "Meeting", "view": "MeetingView", "methods": "METHODS"}
    kind = registry.Kind(**{key: f"{__name__}:{name}" for key, name in codes.items()})
    monkeypatch.setitem(registry.KINDS, "meeting", kind)
    monkeypatch.setitem(registry.METHODS, "halfway", "games on a line")


def test_the_tables_of_methods_have_just_the_names_that_are_offered():
    tables = (registry.load(kind.methods) for kind in registry.KINDS.values())
    assert {method.name for table in tables for method in table} == set(registry.METHODS)


@pytest.mark.parametrize("method", ["auto", "halfway", "double-oracle"])
def test_a_new_kind_is_read_solved_verified_and_drawn(plugged_in, capfd, tmp_path, method):
    game, solution, page = (tmp_path / name for name in ("game.toml", "out.json", "page.html"))
    game.write_text('game = "meeting"\nlength = 3')
    assert run(capfd, "solve", game, "--method", method, "-o", solution)[0] == 0
    assert json.loads(solution.read_text())["method"] == method.replace("auto", "halfway")
    assert run(capfd, "verify", solution)[0] == run(capfd, "report", solution, "-o", page)[0] == 0
    assert "<h1>Where to meet</h1>" in page.read_text("utf-8") and "Places" in page.read_text(
        "utf-8"
    )


def test_errors_know_the_new_entries(plugged_in):
    with pytest.raises(mixnash.MixnashError, match="halfway is for games on a line; use auto, seg"):
        mixnash.solve(mixnash.example("paper"), method="halfway")
    with pytest.raises(mixnash.MixnashError, match="or 'halfway'"):
        mixnash.solve(mixnash.example("paper"), method="best")
    with pytest.raises(mixnash.MixnashError, match="did you mean 'meeting'"):
        mixnash.solve({"game": "meetings"})


@pytest.mark.parametrize("name", ["paper", "lottery", "linear", "three-player-blotto", "guessing"])
def test_the_method_that_a_solution_reports_can_be_asked_for(capfd, name):
    game = mixnash.example(name)
    chosen = mixnash.solve(game, epsilon=game.scale / 10)
    named = mixnash.solve(game, epsilon=game.scale / 10, method=chosen.method)
    assert (named.method, named.payoffs) == (chosen.method, pytest.approx(chosen.payoffs))
    assert chosen.method in "".join(run(capfd, "solve", "--help")[1].split())

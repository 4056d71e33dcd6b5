"""No mistake in a method can make a false certificate."""

import re
from pathlib import Path

import pytest

import mixnash
from mixnash import Effort, FormulaGame, Mixture, Response
from mixnash.core.regret import against, assess, compare, judge, respond_all
from mixnash.methods.double_oracle import rounds
from mixnash.methods.run import Iterate

SHOPS = [
    {"actions": {"x": [0, 1]}, "payoff": "-(x - y)**2"},
    {"actions": {"y": [0, 1]}, "payoff": "-(y - 1/2)**2 - x"},
]
GAME = FormulaGame(SHOPS)


def pure(*actions):
    return tuple((Mixture.pure([action]),) for action in actions)


def responses_to(profile, game=GAME):
    return respond_all(game, against(game, profile), Effort())


def test_responses_certify_only_what_they_answered():
    first, second = responses_to(pure(0.1, 0.5)), responses_to(pure(0.3, 0.9))
    assert judge(GAME, pure(0.3, 0.5), [first[0], second[1]]).certified
    assert not judge(GAME, pure(0.3, 0.5), first).certified
    assert not judge(GAME, pure(0.1, 0.5), first[::-1]).certified
    assert not judge(FormulaGame(SHOPS), pure(0.1, 0.5), first).certified


def test_a_member_of_a_group_faces_its_own_strategy():
    game = FormulaGame([{"count": 3, "actions": {"x": [0, 1]}, "payoff": "x*sum(others.x)"}])
    assert judge(game, pure(0), responses_to(pure(0), game)).certified
    assert not judge(game, pure(0.5), responses_to(pure(0), game)).certified


def test_bounds_and_figures_of_a_methods_own_certify_nothing():
    found = assess(GAME, profile := pure(0.1, 0.5), Effort())
    (first,), second = found.responses
    assert found.certified and not found._replace(regrets=(0.0, 0.0)).certified
    assert not judge(GAME, profile, [[first._replace(bound=-1)], second]).certified
    assert not judge(GAME, profile, [[Response(*first)], second]).certified
    assert not compare(GAME, GAME.payoffs(profile), found.responses).certified


def test_a_proof_of_other_strategies_is_our_fault(monkeypatch):
    def muddled(run, game):
        yield Iterate(0, assess(game, pure(0.5, 0.5), Effort()), lambda: pure(0, 1), final=True)

    monkeypatch.setattr(rounds, "double_oracle", muddled)
    with pytest.raises(RuntimeError, match="the proof of others"):
        mixnash.solve(GAME, method="double-oracle")


def test_only_core_issues_certificates():
    source = Path(mixnash.__file__).parent
    issues = re.compile(r"\b(Certificate|Answer)\(|core\.certificate")
    found = {
        path.parent.name for path in source.rglob("*.py") if issues.search(path.read_text("utf-8"))
    }
    assert found == {"core"}

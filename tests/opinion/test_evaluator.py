"""The second opinion's interpreter, and its test of a sample."""

import numpy as np
import pytest

import mixnash
from mixnash.model.builder import FUNCTIONS
from mixnash.opinion import blotto, evidence, formula, spans
from mixnash.opinion.language import Interpreter

CALLS = [f"{name}({', '.join(['x', 'y', '0.5'][:count])})" for name, count in FUNCTIONS.items()]
CALLS = [call.replace("kth(x,", "kth(2, x, 0.5,") for call in CALLS]
CALLS = [
    call.replace("at_least(x, y, 0.5)", "at_least(3, [1, 2, 2], [x, y, 0.5])") for call in CALLS
]
CALLS += ["sum([x, y]*[2, 3]) + [x, y][2]", "sum(highest([x, y], 0.5))"]
FORMS = ["-x^2 + 2**-y", "x² − y÷3", "0.1 < x <= y", "x or y", "not x and y", "x if y > 1 else pi"]  # noqa: RUF001


@pytest.mark.parametrize("text", CALLS + FORMS)
def test_every_function_and_form_agrees_with_the_game(text):
    players = [{"actions": {"x": [0.1, 1]}, "payoff": text}, {"actions": {"y": [0.1, 1]}}]
    game = mixnash.FormulaGame(players, zero_sum=True)
    value = game.points.evaluate(0, [np.array([0.3]), np.array([0.7])]).item()
    with np.errstate(all="ignore"):
        low, high = Interpreter({}, {"x": spans.point(0.3), "y": spans.point(0.7)})(text).flat
    assert low <= value <= high < low + 1e-12


def test_it_knows_every_key_of_a_game():
    """A game with an unknown key gets no second opinion, so a new key must be taught to it."""
    from mixnash.blotto.rules import BlottoRules
    from mixnash.model.distributions import DrawKeys
    from mixnash.model.keys import FormulaKeys, FormulaPlayer

    assert set(BlottoRules.model_fields) == set(blotto.KEYS.split())
    assert set(FormulaKeys.model_fields) == formula.GAME_KEYS
    assert set(FormulaPlayer.model_fields) == formula.PLAYER_KEYS
    assert set(DrawKeys.model_fields) == formula.TYPE_KEYS


def test_a_sample_speaks_only_where_no_rare_loss_can_explain_it():
    values = np.random.default_rng(0).random(2000)
    assert evidence.exceeds(values, None, 0.4, lambda: 0.0)
    assert not evidence.exceeds(values, None, 0.49, lambda: 0.0)
    assert not evidence.exceeds(values, None, 0.4, lambda: -1000.0)
    assert evidence.exceeds(np.array([0.0, 1.0]), np.array([0.5, 0.5]), 0.499, lambda: -1000.0)

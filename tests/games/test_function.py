import math

import numpy as np
import pytest
from searches import sampled, slow, slow_case

import mixnash
from mixnash import FunctionGame, MixnashError, Response


def guessing(payoff=lambda x, y: (x - y) ** 2, oracles=(None, None), **options):
    hider = {"actions": {"x": [-1, 1]}, "payoff": payoff, "oracle": oracles[0]}
    guesser = {"actions": {"y": [-1, 1]}, "oracle": oracles[1]}
    return FunctionGame([hider, guesser], zero_sum=True, **options)


def hide(profile, state):
    rival = profile[1][0]
    x = -1.0 if rival.mean()[0] > 0 else 1.0
    payoff = rival.weights @ (x - rival.points[:, 0]) ** 2
    return Response([x], payoff, bound=payoff)


def guess(profile, state):
    rival = profile[0][0]
    payoff = -rival.weights @ (rival.points[:, 0] - rival.mean()[0]) ** 2
    return Response(rival.mean(), payoff, bound=payoff)


@sampled
@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(
    "optimizer", ["differential-evolution", slow_case("dual-annealing"), "direct"]
)
def test_regrets_are_estimates_that_verify_repeats(optimizer, vectorized):
    solution = mixnash.solve(guessing(vectorized=vectorized, optimizer=optimizer), epsilon=1e-5)
    assert (solution.status, solution.certified) == ("converged", False)
    assert solution.payoffs[0] == pytest.approx(1, abs=1e-4)
    assert "estimate" in str(solution)
    assert mixnash.verify(solution).ok


def test_oracles_with_bounds_certify():
    solution = mixnash.solve(guessing(oracles=(hide, guess)), epsilon=1e-6)
    assert solution.certified
    assert solution.value_bounds == pytest.approx((1, 1), abs=2e-6)


def test_an_oracle_may_return_the_action_alone():
    solution = mixnash.solve(guessing(oracles=(hide, lambda p, s: p[0][0].mean()[0])), epsilon=1e-6)
    assert (solution.status, solution.certified) == ("converged", False)


@slow
def test_budgets_types_and_fictitious_play():
    first = {
        "actions": {"a": [0, 1], "b": [0, 1]},
        "budget": 1,
        "types": {"t": {"values": [0.2, 0.9]}},
    }
    first["payoff"] = lambda t, a: -((a - t) ** 2)
    second = {"actions": {"y": [0, 1]}, "payoff": lambda **v: -((v["y"] - v["b"]) ** 2)}
    game = FunctionGame([first, second], vectorized=True)
    for method, epsilon in (("double-oracle", 1e-6), ("fictitious-play", 1e-2)):
        solution = mixnash.solve(game, method=method, epsilon=epsilon)
        means = [mixture.mean()[0] for strategy in solution.strategies for mixture in strategy]
        assert means == pytest.approx([0.2, 0.9, 0.45], abs=3 * epsilon**0.5)


@pytest.mark.parametrize(
    "payoff", [lambda y, x: x - y, lambda a, b: a - b, lambda *v: v[0] - v[1], np.subtract]
)
def test_arguments_go_by_name_or_else_in_order(payoff):
    profile = ((mixnash.Mixture.pure([1]),), (mixnash.Mixture.pure([0.25]),))
    assert guessing(payoff).payoffs(profile)[0] == 0.75


@pytest.mark.parametrize("vectorized", [False, True])
def test_an_exception_comes_with_its_point(vectorized):
    def fragile(x, y):
        if np.any((x == 1) & (y == 1)):
            raise KeyError("no such run")
        return x * y

    with pytest.raises(MixnashError, match=r"KeyError\('no such run'\) at x = 1, y = 1") as caught:
        guessing(fragile, vectorized=vectorized)
    assert isinstance(caught.value.__cause__, KeyError)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"payoff": "x*y"}, "FormulaGame"),
        ({"payoff": lambda x, z: x}, "argument 'z' is no action, type or chance"),
        ({"payoff": lambda x, y: None}, "returned None at x = -1, y = -1"),
        ({"payoff": lambda x, y: (x, y)}, "return one real number"),
        ({"payoff": lambda x, y: math.nan}, "is nan at x = -1"),
        ({"payoff": lambda x, y: max(x, y), "vectorized": True}, "leave out vectorized"),
        ({"payoff": lambda x, y: np.sum(x * y), "vectorized": True}, "one real number for each"),
        ({"oracles": (lambda p, s: [2], None)}, "players.1.oracle: .* leaves its interval"),
        ({"oracles": (lambda p, s: "left", None)}, "a number for each action"),
        ({"oracles": (lambda p, s: 1 / 0, None)}, "raised ZeroDivisionError"),
        ({"oracles": (lambda p, s: Response([1], 0, -1), None)}, "correct the bound"),
        ({"optimizer": "newton"}, "optimizer: must be"),
    ],
)
def test_bad_functions_are_refused(keys, message):
    with pytest.raises(MixnashError, match=message):
        mixnash.solve(guessing(**keys), iterations=1)

"""Groups: their language, and their payoffs and bounds against a sum over every member's draw."""

import math
from fractions import Fraction
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from searches import sampled

from mixnash import FormulaGame, FunctionGame, MixnashError, Mixture
from mixnash.core.regret import assess
from mixnash.core.response import Effort
from mixnash.reductions.lineups import Dependence, Draws


def group(count, payoff, interval=(0, 1), **keys):
    return {"count": count, "actions": {"x": interval}, "payoff": payoff, **keys}


def lead(own, rest):
    return Fraction(int(own >= max(rest)), 1 + list(rest).count(own))


PAYOFFS = [
    ("x*(2 - x - sum(others.x))", "linear", lambda x, o: x * (2 - x - sum(o))),
    ("mean(others.x > x)*x", "linear", lambda x, o: sum(y > x for y in o) * x / len(o)),
    ("highest(x, others.x) - x", "highest", lambda x, o: lead(x, o) - x),
    ("x*lowest(x, others.x, 0.75)", "lowest", lambda x, o: x * lead(-x, [-0.75, *(-y for y in o)])),
    ("(1 - max(others.x))*highest(x, others.x)", "highest", lambda x, o: (1 - max(o)) * lead(x, o)),
    ("prod(others.x < x) - x/2", "highest", lambda x, o: all(y < x for y in o) - x / 2),
    ("min(x, others.x) - x/3", "lowest", lambda x, o: min(x, *o) - x / 3),
    ("x/(1 + x + sum(others.x))", "total", lambda x, o: x / (1 + x + sum(o))),
    ("floor(x + sum(others.x)) - 2*x", "total", lambda x, o: math.floor(x + sum(o)) - 2 * x),
    ("(sum(others.x > x) == 1) - x", "any", lambda x, o: (sum(y > x for y in o) == 1) - x),
    ("prod(x - others.x)", "any", lambda x, o: math.prod(x - y for y in o)),
    ("x*(max(others.x) - min(others.x))", "any", lambda x, o: x * (max(o) - min(o))),
    (
        "highest(x, others.x) + sum(others.x == x)",
        "any",
        lambda x, o: lead(x, o) + list(o).count(x),
    ),
    (
        "x*sum((others.x - mean(others.x))**2)",
        "any",
        lambda x, o: x * sum((y - sum(o) / len(o)) ** 2 for y in o),
    ),
]
EIGHTHS = st.dictionaries(st.integers(0, 8), st.integers(1, 9), min_size=1, max_size=4)


@sampled
@pytest.mark.parametrize(("formula", "form", "payoff"), PAYOFFS, ids=[p[0] for p in PAYOFFS])
@settings(max_examples=4, derandomize=True, deadline=None)
@given(count=st.integers(2, 5), atoms=EIGHTHS.filter(lambda atoms: len(atoms) > 1))
def test_payoffs_and_regrets_against_every_draw(formula, form, payoff, count, atoms):
    game = FormulaGame([group(count, formula)])
    assert game.points.dependences[0][0].form == form
    chances = {Fraction(k, 8): Fraction(w, sum(atoms.values())) for k, w in atoms.items()}
    draws = [(o, math.prod(map(chances.get, o))) for o in product(chances, repeat=count - 1)]

    def earned(x):
        return sum(chance * payoff(x, others) for others, chance in draws)

    profile = ((Mixture(list(atoms.values()), [[k / 8] for k in atoms]),),)
    found = assess(game, profile, Effort(tolerance=1e-6))
    truth = sum(chance * earned(x) for x, chance in chances.items())
    tried = [Fraction(k, 16) for k in range(17)] + [Fraction(found.responses[0][0].action[0])]
    gain = max(map(earned, tried)) - truth
    assert found.certified and found.payoffs[0] == pytest.approx(truth, abs=1e-12)
    assert game.payoffs(profile)[0] == pytest.approx(truth, abs=1e-12)
    assert gain <= found.regrets[0] <= gain + 1e-5


@pytest.mark.parametrize("form", ["any", "highest", "total"])
def test_the_weights_of_a_thousand_members_are_within_their_error(form):
    shares = [Fraction(1, 1000), Fraction(999, 1000)] if form == "any" else [Fraction(1, 3)] * 3
    rows = [[float(k)] for k in range(len(shares))]
    found = Draws(list(map(float, shares)), rows, 1000, Dependence(form, (0,))).lineups()
    for k in np.linspace(0, len(found.weights) - 1, 9).astype(int):
        played = np.repeat([found.rows[a][0] for a in found.atoms[k]], found.counts[k])
        top, total = int(played.max()), round(played.sum())
        leaders = int((played == top).sum())
        if form == "total":
            twos = range(total // 2 + 1)
            ways = sum(math.comb(1000, t) * math.comb(1000 - t, total - 2 * t) for t in twos)
            truth = Fraction(ways, 3**1000)
        else:
            behind = sum(shares[:top], Fraction(0)) ** (1000 - leaders)
            truth = math.comb(1000, leaders) * shares[top] ** leaders * behind
        assert (
            abs(Fraction(found.weights[k]) - truth) <= truth * Fraction(found.weight_error) + 1e-308
        )
    assert found.weight_error < 1e-11


def test_floats_leave_out_no_lineup_that_matters():
    game = FormulaGame([group(300, "x*sum(others.x**2)**2")])
    weights, points = np.array([0.9, 0.099, 0.001]), np.array([0.1, 0.5, 0.7])
    mean, square = weights @ points**2, weights @ points**4
    truth = weights @ points * (299 * square + 299 * 298 * mean**2)
    profile = ((Mixture(weights, points[:, None]),),)
    assert game.payoffs(profile)[0] == pytest.approx(truth, rel=1e-12)


def test_groups_single_players_types_and_functions_agree_with_the_game_typed_out():
    types = {"values": [1, 2], "probabilities": [0.25, 0.75]}
    define = {"cost": "x/v", "top": "highest(x, others.x, y)", "spent": "sum(cost)"}
    single = {"actions": {"y": [0, 1]}}
    game = FormulaGame(
        [
            group("n", "top - cost*mean(others.v)", types={"v": types}),
            single | {"payoff": "highest(y, x)*spent"},
        ],
        parameters={"n": 3},
        define=define | {"spent": "sum(cost)"},
    )
    bidders = [
        {
            "actions": {f"x{i}": [0, 1]},
            "types": {f"v{i}": types},
            "payoff": f"highest(x{i}, x{j}, x{k}, y) - x{i}/v{i}*(v{j} + v{k})/2",
        }
        for i, j, k in ("123", "231", "312")
    ]
    typed = FormulaGame(
        [*bidders, single | {"payoff": "highest(y, x1, x2, x3)*(x1/v1 + x2/v2 + x3/v3)"}]
    )

    def member(x, v, y, others):
        return lead(x, [y, *others.x]) - x / v * others.v.mean()

    functions = FunctionGame(
        [
            group(3, member, types={"v": types}),
            single | {"payoff": lambda x, v, y: lead(y, x) * sum(x / v)},
        ]
    )
    bids = Mixture([0.5, 0.5], [[0], [0.3]]), Mixture([0.2, 0.8], [[0.3], [0.6]])
    rival = (Mixture([0.5, 0.5], [[0.3], [0.7]]),)
    found = assess(game, (bids, rival), Effort(tolerance=1e-9))
    truth = assess(typed, (bids, bids, bids, rival), Effort(tolerance=1e-9))
    assert found.certified and found.payoffs == pytest.approx(truth.payoffs[2:], abs=1e-12)
    assert found.regrets == pytest.approx(truth.regrets[2:], abs=1e-8)
    assert functions.payoffs((bids, rival)) == pytest.approx(found.payoffs, abs=1e-12)


def test_a_vectorized_function_has_the_members_along_the_first_axis():
    def payoff(x, others):
        assert isinstance(others, SimpleNamespace) and others.x.shape == (49, len(x))
        return x * sum(others.x > x) ** 2

    game = FunctionGame([group(50, payoff)], vectorized=True)
    profile = ((Mixture([0.75, 0.25], [[0.5], [1]]),),)
    assert game.payoffs(profile)[0] == pytest.approx(0.75 * 0.5 * (49 * 3 / 16 + 49**2 / 16))


def test_a_group_of_one_is_a_list_of_one_and_has_no_others():
    rival = {"actions": {"y": [0, 1]}, "payoff": "mean(x) + sum(x > y)"}
    game = FormulaGame([group(1, "highest(x, others.x) + sum(others.x) + prod(others.x)"), rival])
    assert game.payoffs(((Mixture.pure([0.5]),), (Mixture.pure([0.25]),))).tolist() == [2, 1.5]


def test_a_games_own_names_hide_the_new_ones():
    game = FormulaGame(
        [group(2, "sum*x + others + mean")], parameters={"sum": 2, "others": 3, "mean": 4}
    )
    assert game.payoffs(((Mixture.pure([1]),),)).tolist() == [9]


TWO_ACTIONS = {"x": [0, 1], "y": [0, 1]}
FIFTY = {"v": {"values": list(range(50))}}
SINGLE = {"actions": {"y": [0, 1]}, "payoff": "y"}


@pytest.mark.parametrize(
    ("players", "keys", "message"),
    [
        ([group(1001, "x")], {}, "count: a group is limited to 1,000"),
        ([group("5/2", "x")], {}, "count: must be a whole number"),
        ([group(2, "x"), SINGLE], {"zero_sum": True}, "is for two players, not a group"),
        ([group(3, "x - others.x")], {}, r"column 5: others.x is a list.*sum\(others.x\)"),
        (
            [group(3, "x"), SINGLE | {"payoff": "x*y"}],
            {},
            "players.2.payoff: column 1: x is a list",
        ),
        ([group(3, "sum(others.z)")], {}, "of this group; use others.x"),
        ([group(3, "sum(others)")], {}, "of this group; use others.x"),
        ([group(3, "sum(x)")], {}, "or one list, such as others.x"),
        ([group(3, "sum(max(others.x - x, 0))")], {}, "entry by entry write a if a > b else b"),
        ([group(3, "highest(others.x, x)")], {}, "highest needs one number first"),
        ([group(1, "max(others.x)"), SINGLE], {}, "this list is empty"),
        ([group(3, "sum(others.x*y)"), SINGLE | {"count": 2}], {}, "lists of different groups"),
        ([group(3, "sum(others.x)")], {"parameters": {"others": 1}}, "own name others hides"),
        (
            [group(3, "top"), SINGLE | {"payoff": "top"}],
            {"define": {"top": "max(others.x)"}},
            "players.2.payoff: define.top: column 5: .* outside the group, write x",
        ),
        ([SINGLE, group(3, "x")], {"define": {"a": "sum(others.x) + b"}}, "unknown name 'b'"),
        ([group(3, "sqrt(x - sum(others.x))")], {}, "is nan at x = .*; guard it"),
        ([group(3, "1/(sum(others.x) - 0.77)")], {}, "others.x = 0.385"),
        (
            [group(30, "x*sum(others.y*others.v)**2", types=FIFTY, actions=TWO_ACTIONS)],
            {},
            "give a smaller count",
        ),
    ],
)
def test_what_is_refused(players, keys, message):
    with pytest.raises(MixnashError, match=message):
        FormulaGame(players, **keys)

"""Lists of parameters and of actions, at_least, and players by each."""

from fractions import Fraction
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from searches import slow, slow_case, tries
from shell import FIXTURES, run

import mixnash
from mixnash import Effort, FormulaGame, MixnashError, Mixture
from mixnash.expression import interval as iv
from mixnash.expression import tallies
from mixnash.opinion import hearing

STATES = {"values": [5, 3, 2], "names": ["Ohio", "New York", "<Iowa>"]}
LOTTERY = "sum(v*x/(x + y))"
FIRMS = {"actions": {"q": [0, 100]}, "payoff": "q*(100 - q - sum(others.q) - c)"}


def duel(payoff, v=STATES, first=(), budgets=(10, 6), **keys):
    tables = [
        {"actions": {name: {"range": [0, budget], "like": "v"}}, "budget": budget}
        for name, budget in zip("xy", budgets, strict=True)
    ]
    tables[0] |= {"payoff": payoff, **dict(first)}
    parameters = {"v": v} | keys.pop("parameters", {})
    return FormulaGame(tables, zero_sum=True, parameters=parameters, **keys)


def pure(*actions):
    return tuple((Mixture.pure(action),) for action in actions)


@pytest.mark.parametrize(
    ("payoff", "expected"),
    [
        ("sum(v*x - y)", 5 + 9 + 12 - 6),
        ('x[1] + 10*x["New York"] + v[1 + 2] + (x*y)[3] + x[Ohio]', 1 + 30 + 2 + 6 + 1),
        ("prod(x) + mean(x, 2) + max(x) + min(y, 9) + median(x) + kth(2, x, y)", 18 + 3 + 13),
        ("sum(x - y if x > y else 0) + sum(clip(x, 2, 4))", 5 + 9),
        ("sum(v*highest(x, y))", 1.5 + 2),
        ("sum([1, 2, 3]*x) + sum(1 < x <= 3 or y == 1)", 25 + 2),
        ("at_least(7, v, x/10)", 0.1 * (1 - 0.7 * 0.4)),
        ("at_least(0, v, x/10) + 2*at_least(10.5, v, x/10) + at_least(1.5, 1, [1, 0, 1])", 2),
    ],
)
def test_what_a_formula_with_lists_is_worth(payoff, expected):
    assert duel(payoff).payoffs(pure([1, 3, 6], [2, 3, 1]))[0] == pytest.approx(expected)


@settings(max_examples=tries(100), derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(1, 9), st.integers(0, 7)), min_size=1, max_size=6), st.data())
def test_the_convolution_agrees_with_a_list_of_all_outcomes(events, data):
    votes, chances = [v for v, _ in events], [Fraction(k, 7) for _, k in events]
    need = data.draw(st.integers(1, sum(votes)))

    def truth(chances):
        outcomes = (won for won in product((0, 1), repeat=len(votes)) if np.dot(won, votes) >= need)
        return sum(
            np.prod([p if w else 1 - p for p, w in zip(chances, won, strict=True)])
            for won in outcomes
        )

    lo, hi = tallies.enclosure(*map(iv.rational, map(Fraction, (need, *votes, *chances))))
    assert Fraction(float(lo)) <= truth(chances) <= Fraction(float(hi)) and hi - lo < 1e-13
    pivot = truth([1, *chances[1:]]) - truth([0, *chances[1:]])
    assert tallies.pivots(need, *votes, *map(float, chances))[0] == pytest.approx(pivot, abs=1e-14)


def test_lotteries_on_sixty_battlefields_are_certified_and_split_in_proportion():
    v = np.arange(1, 61)
    solution = mixnash.solve(duel("sum(v*x^0.7/(x^0.7 + y^0.7))", v), epsilon=1e-6)
    assert solution.certified and solution.epsilon < 1e-9 * v.sum()
    assert solution.payoffs[0] == pytest.approx(v.sum() / (1 + 0.6**0.7), rel=1e-12)
    assert solution.strategies[0][0].points[0] == pytest.approx(10 * v / v.sum(), rel=1e-8)


def test_a_sum_that_is_typed_out_is_proven_term_by_term():
    payoff = " + ".join(f"{k}*(x{k} + 1)/(x{k} + y{k} + 2)" for k in range(1, 11))
    first, second = (
        {"actions": {f"{n}{k}": [0, 9] for k in range(1, 11)}, "budget": 9} for n in "xy"
    )
    solution = mixnash.solve(FormulaGame([first | {"payoff": payoff}, second], zero_sum=True))
    assert solution.certified and solution.epsilon < 1e-10
    assert solution.payoffs[0] == pytest.approx(55 / 2)


@pytest.mark.parametrize(
    ("payoff", "best"),
    [
        ("log(sum(v*sqrt(x)))", np.log(np.sqrt(10 * 2870))),
        ("sum(x*(3 - x - x[1]/9)) - sum(x)^2 + 10*x[1]/9", 30 - 5 - 100),
        ("sum(v*x^2)", 2000),
    ],
    ids=["a tangent", "second derivatives", "convex terms"],
)
def test_the_best_response_among_twenty_actions_is_bounded_tightly(payoff, best):
    game, even = duel(payoff, list(range(1, 21))), pure([0.5] * 20, [0.3] * 20)
    reply = game.best_response(0, 0, even, Effort(True, 1e-7))
    assert best - 1e-6 <= reply.payoff <= reply.bound <= best + 1e-6 and reply.bound >= best


def test_the_defender_must_win_every_lottery():
    solution = mixnash.solve(mixnash.example("weakest-link"), epsilon=1e-4)
    assert solution.certified and solution.value_bounds[0] <= 27 / 64 <= solution.value_bounds[1]


@pytest.mark.parametrize("size", [5, slow_case(41)])
def test_a_majority_of_equal_states_is_certified_only_if_they_are_few(size):
    game = duel(f"at_least({size / 2}, 1, (x + 1)/(x + y + 2))", [1] * size, budgets=(9, 9))
    solution = mixnash.solve(game, epsilon=1e-3)
    assert solution.status == "converged" and solution.certified == (size == 5)
    assert solution.payoffs[0] == pytest.approx(1 / 2)


@slow
def test_best_of_three_has_even_splits():
    def won(left, theirs):
        return f"(2*{left} + 0.0001)/(2*{left} + {theirs} + 0.0002)"

    define = {"a": won("x[1]", "y[1]"), "b": won("(1 - x[1])*x[2]", "(1 - y[1])*y[2]")}
    define["c"] = won("(1 - x[1])*(1 - x[2])", "(1 - y[1])*(1 - y[2])")
    first, second = ({"actions": {name: {"range": [0, 1], "size": 2}}} for name in "xy")
    players = [first | {"payoff": "at_least(2, 1, [a, b, c])"}, second]
    solution = mixnash.solve(FormulaGame(players, zero_sum=True, define=define), epsilon=1e-5)
    assert solution.certified and solution.payoffs[0] == pytest.approx(20 / 27, abs=1e-4)


def test_forty_firms_of_which_some_stay_out():
    costs = np.linspace(10, 30, 40)
    solution = mixnash.solve(FormulaGame([FIRMS | {"name": "Firm", "each": {"c": costs}}]))
    price = min((100 + costs.cumsum()) / np.arange(2, 42))
    made = [own[0].points[0, 0] for own in solution.strategies]
    assert made == pytest.approx(np.maximum(price - costs, 0), abs=1e-9) and made[-1] == 0
    assert solution.certified and solution.epsilon < 1e-9 and max(solution.targets) < 1
    assert "Firm 40" in str(solution) and "Payoffs  from 0 to" in str(solution)
    assert mixnash.expect(solution, "100 - sum(q)") == pytest.approx(price)


@pytest.mark.parametrize("members", [{"count": 3}, {"each": {"c": [1, 1, 1]}}])
def test_members_with_lists_reduce_over_each_other(members):
    table = {"actions": {"x": {"range": [0, 10], "like": "v"}}, "budget": 10} | members
    table["payoff"] = "sum(v*x/(x + sum(others.x)))"
    game = FormulaGame([table], parameters={"v": STATES})
    found = mixnash.check(game, {"x": "v"})
    assert found.certified and found.epsilon < 1e-6 and found.payoffs[0] == pytest.approx(10 / 3)


def test_lists_go_with_stages_and_ends_that_are_lists():
    leader = {"actions": {"x": {"range": [0, "v"], "like": "v"}}, "payoff": "sum(x*(v - x - y))"}
    last = {"actions": {"y": {"range": [0, "v - x"], "like": "v"}}, "payoff": "sum(y*(v - x - y))"}
    v = {"values": [8, 6], "names": ["New York", "Ohio"]}
    solution = mixnash.solve(
        FormulaGame([leader, last], parameters={"v": v}, stages=[["x"], ["y"]])
    )
    assert solution.certified and solution.payoffs == pytest.approx((100 / 8, 100 / 16))
    keys, overstated = solution.game.worked_out(), [(13.0, 0.0), (6.25, 0.0)]
    assert hearing.objection(keys, solution.strategies, overstated)


def test_each_members_types_use_their_own_numbers():
    types = {"w": {"range": [0, "top"], "cdf": "w^top"}}
    table = {"each": {"top": [1, 2]}, "types": types, "actions": {"b": [0, 2]}, "payoff": "w*b"}
    medians = [prior.quantile(np.array([0.25]))[0] for prior in FormulaGame([table]).priors]
    assert medians == pytest.approx([0.25, 1])


@pytest.mark.parametrize(
    ("game", "profile"),
    [
        (lambda: duel("at_least(6, v, x/(x + y + 1))"), pure([5, 3, 2], [3, 2, 1])),
        (lambda: FormulaGame([FIRMS | {"each": {"c": [1, 2, 4]}}]), pure([9], [8], [7])),
    ],
)
def test_the_second_opinion_reads_lists(game, profile):
    game = game()
    true = [(payoff, 1e4) for payoff in game.payoffs(profile)]
    assert hearing.objection(game.worked_out(), profile, true) is None
    assert "deviating" in hearing.objection(game.worked_out(), profile, [(x, 0) for x, _ in true])


def test_a_campaign_from_a_table_through_every_command(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    Path("s.csv").write_text("State;Votes;Lean\nOhio;5;-0,5\nNew York;3;0\n<Iowa>;2;0\nUtah;6;0\n")
    Path("g.toml").write_text(
        'game = "formula"\nzero_sum = true\n[parameters]\n'
        'v = { file = "s.csv", column = "Votes", names = "State" }\n'
        'lean = { file = "s.csv", column = "Lean" }\n'
        '[[players]]\nname = "Us"\nactions = { x = { range = [0, 16], like = "v" } }\nbudget = 16\n'
        f'payoff = "{LOTTERY} + sum(lean)"\n'
        '[[players]]\nactions = { y = { range = [0, 8], like = "v" } }\nbudget = 8\n'
    )
    summary = run(capfd, "solve", "g.toml", "-o", "s.json").out
    assert "New York" in summary and "10.1666" in summary
    assert run(capfd, "verify", "s.json").code == 0
    assert run(capfd, "sample", "s.json", "--player", "us").out.startswith("x[Ohio],x[New York]")
    assert "did you mean 'Us'" in run(capfd, "sample", "s.json", "--player", "Uss").err
    Path("p.csv").write_text("Utah,<Iowa>,New York,Ohio\n3,1,1.5,2.5\n")
    assert mixnash.respond("g.toml", 0, "p.csv").action == pytest.approx([5, 3, 2, 6], abs=1e-4)
    assert mixnash.check("g.toml", {"x": [5, 3, 2, 6]}).guarantee == pytest.approx(32 / 3 - 0.5)
    labels = mixnash.plots.bars(mixnash.load("s.json")).axes[0].get_yticklabels()
    assert [label.get_text() for label in labels] == ["Ohio", "New York", "<Iowa>", "Utah"]
    assert mixnash.load("s.json").game.to_dict() == mixnash.load("g.toml").to_dict()
    flags = "--vary", "lean.2=1", "--vary", "v.Ohio=8", "--jobs", 1, "-o", "t.csv"
    assert "13.166" in run(capfd, "sweep", "g.toml", *flags).out  # Two thirds of 19, plus 1/2.


@pytest.mark.parametrize("name", ["v3-lists.json", "v3-campaign.json"])
def test_a_stored_solution_still_holds(name):
    assert mixnash.verify(FIXTURES / name).certified


def each(**keys):
    return lambda: FormulaGame([FIRMS | keys])


def listed(**action):
    return lambda: duel("sum(x)", first={"actions": {"x": {"range": [0, 10]} | action}})


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: duel("sum(x*[1, 2])"), "the lists have 3 and 2 entries; make them equally long"),
        (lambda: duel("x[4]"), "x has no such entry; give a fixed whole number from 1 to 3"),
        (lambda: duel("x[0]"), "no such entry"),
        (lambda: duel("x[y[1]]"), "give a fixed whole number"),
        (lambda: duel('x["Ohoi"]'), "did you mean 'Ohio'"),
        (lambda: duel("v*x"), r"v is a list, and a payoff is one number"),
        (lambda: duel("sum(v*max(x - y, 0))"), "entry by entry write a if a > b else b"),
        (lambda: duel("at_least(5, v, x)"), "needs chances from 0 to 1 last, and number 1 can be"),
        (lambda: duel("at_least(5, x, v/9)"), "only the chances may depend on the play"),
        (lambda: duel("at_least(5, -v, x/10)"), "votes of 0 or more"),
        (
            lambda: duel("sum(w*x)", parameters={"w": STATES | {"names": ["Ohio", "A", "B"]}}),
            "one list has 'A' where the other has 'New York'",
        ),
        (lambda: duel("1", STATES | {"names": ["A", "B", "A"]}), "names 'A' twice"),
        (lambda: duel("1", [1, None]), "parameters.v: entry 2: None is not a number"),
        (lambda: duel("1", [1] * 501), "has 501 actions, and the limit is 500"),
        (lambda: duel("median(x)", [1] * 61), "ranks at most 60"),
        (listed(like="w"), "like: 'w' is no list under .parameters.; use v"),
        (listed(size=2.5), "size: must be a whole number"),
        (listed(size=2, like="v"), "has both like and size"),
        (listed(size=2, range=[0, "v"]), "range.2: the lists have 2 and 3 entries"),
        (listed(like="v", range=[4, "v"]), r"x\[New York\]: the interval \[4, 3\] is empty"),
        (each(each={"c": [1, 2], "d": [1]}), "each: the lists have 2 and 1 entries"),
        (each(each={"c": 3}), "each.c: is one number"),
        (each(each={"c": [1, 2]}, count=2), "has both count and each"),
        (each(each={"c": [1] * 201}), "lists 201 players, and the limit is 200"),
        (each(each={"q": [1, 2]}), "'q' is already a number of player 1"),
        (each(count=3, payoff="others.q[1]"), "the members of a group are alike"),
        (lambda: mixnash.FunctionGame([FIRMS | {"each": {"c": [1, 2]}}]), "are for FormulaGame"),
    ],
)
def test_what_is_refused(build, message):
    with pytest.raises(MixnashError, match=message):
        build()

"""Each mistake in stages, constraints and the forms of an action gets its place and a mend."""

import re

import pytest

import mixnash
from mixnash import FunctionGame, MixnashError

AT_ONCE, IN_TURN = "", 'stages = [["x"], ["y"]]'
CHOICE = 'y = { choices = ["in", "out"] }'
TYPE = "types = { v = { values = [1, 2] } }"
LARGE = "{ range = [0, 999], integer = true }"

either_order = pytest.mark.parametrize("top", [AT_ONCE, IN_TURN], ids=["at once", "in turn"])


@pytest.fixture
def refusal(tmp_path):
    """A function that changes a duopoly's file, tries to solve it, and returns the message."""

    def refused(
        top="", x="x = [0, 1]", y="y = [0, 1]", first="", second="", payoff="y*(1 - x - y)"
    ):
        (path := tmp_path / "game.toml").write_text(
            f'game = "formula"\n{top}\n'
            f"[[players]]\nactions = {{ {x} }}\npayoff = 'x*(1 - x)'\n{first}\n"
            f"[[players]]\nactions = {{ {y} }}\npayoff = '{payoff}'\n{second}\n",
            encoding="utf-8",
        )
        with pytest.raises(MixnashError) as caught:
            mixnash.solve(path)
        return str(caught.value).removeprefix(f"{path}: ")

    return refused


def says(message, place, *phrases):
    """Whether a message begins with the place, and then has the phrases in their order."""
    return re.match(".*".join(map(re.escape, (f"{place}:", *phrases))), message)


@pytest.mark.parametrize(
    ("stages", "place", "problem", "mend"),
    [
        ('[["x"]]', "stages", "'y' is in no stage", "add it"),
        ('[["x", "y"], ["x"]]', "stages.2", "'x' is already in stage 1", "list each action once"),
        ('[["x", "x", "y"]]', "stages.1", "'x' is already in stage 1", "list each action once"),
        ('[["x"], ["yy"]]', "stages.2", "'yy' is no action", "did you mean 'y'"),
        ('[["Player 1"], ["Player 2"]]', "stages.1", "is no action", "use x, y"),
        ('[["x, y"]]', "stages.1", "is no action", "quote each by itself"),
        ('["x", "y"]', "stages", "a list of lists", '[["x"], ["y", "z"]]'),
        ("[[1], [2]]", "stages", "a list of lists of actions", "such as"),
        ("[]", "stages", "a list of lists", "such as"),
        ('[["x", "y"], []]', "stages", "nobody moves", "remove the empty list"),
        (str([["x"]] * 7), "stages", "the limit is 6", "give fewer"),
    ],
)
def test_every_action_stands_in_one_stage(refusal, stages, place, problem, mend):
    assert says(refusal(f"stages = {stages}"), place, problem, mend)


@pytest.mark.parametrize(
    ("keys", "place", "mend"),
    [
        ({"second": IN_TURN}, "players.2.stages", "move it above the first line in [brackets]"),
        ({"top": f"[parameters]\n{IN_TURN}"}, "parameters.stages", "move it above"),
        ({"top": '[define]\nconstraints = ["x <= 1"]'}, "define.constraints", "move it above"),
        ({"second": "stage = 2"}, "players.2.stage", 'stages = [["x"], ["y"]]'),
        ({"top": 'sees = ["x"]'}, "sees", "move it into that player's"),
        ({"second": 'when = "x > 0"'}, "players.2.when", "goes inside an action"),
        ({"y": 'y = [0, 1], when = "x > 0"'}, "players.2.actions.when", "goes inside an action"),
        ({"second": 'sees = "x"'}, "players.2.sees", 'sees = ["x"]'),
        ({"top": 'constraints = "x <= 1"'}, "constraints", "a list in brackets"),
        ({"second": 'types = { v = { choices = ["a"] } }'}, "players.2.types.v", "values = [0, 1]"),
    ],
)
def test_a_misplaced_key_is_told_where_it_belongs(refusal, keys, place, mend):
    assert says(refusal(**keys), place, mend)


@either_order
@pytest.mark.parametrize(
    ("action", "part", "mend"),
    [
        ('["in", "out"]', "", '{ choices = ["in", "out"] }'),
        ('{ values = ["in", "out"] }', "", '{ choices = ["in", "out"] }'),
        ("[0, 1, 5]", "", "{ values = [0, 1, 5] }"),
        ('{ choices = "in, out" }', ".choices", 'choices = ["in", "out"]'),
        ("{ choices = [0, 1] }", ".choices", "{ values = [0, 1] }"),
        ('{ choice = ["in", "out"] }', "", "did you mean 'choices'"),
        ('{ choices = ["in", "in"] }', "", "lists 'in' twice; remove one"),
        ("{ values = [1, 1] }", "", "lists 1 twice; remove one"),
        ("{ range = [0, 1], values = [1] }", "", "keep one"),
        ("{ integer = true }", "", "needs range, values or choices"),
        ("{ range = [0, 1], step = 0.5 }", ".step", "list the values"),
        ("{ min = 0, max = 1 }", ".min", "{ range = [0, 1] }"),
        ("{ uniform = [0, 1] }", ".uniform", "move this to types"),
        ('{ range = [0, 1], if = "x > 0" }', ".if", "write when"),
        ('{ range = [0, 1], when = "" }', ".when", "is empty; write a formula"),
        ('{ range = [0, 1], when = "x = 1" }', ".when", "write == to compare"),
    ],
)
def test_a_slip_in_an_action_is_shown_the_right_form(refusal, top, action, part, mend):
    assert says(refusal(top, y=f"y = {action}"), f"players.2.actions.y{part}", mend)


@either_order
@pytest.mark.parametrize(
    ("keys", "place", "uses"),
    [
        ({"x": 'x = [0, "y"]'}, "players.1.actions.x", "the high end uses 'y'"),
        ({"y": 'y = ["y/2", 1]'}, "players.2.actions.y", "the low end uses 'y'"),
        ({"x": 'x = { values = [0, 1], when = "y > 0" }'}, "players.1.actions.x", "when uses 'y'"),
        ({"y": 'y = [0, "v"]', "first": TYPE}, "players.2.actions.y", "the high end uses 'v'"),
        ({"y": 'y = [0, "x"]', "second": "sees = []"}, "players.2.actions.y", "uses 'x'"),
    ],
)
def test_ends_and_conditions_use_only_what_is_known(refusal, top, keys, place, uses):
    assert says(refusal(top, **keys), place, uses, "does not know", "use only the player's own")


@pytest.mark.parametrize(
    ("top", "keys", "place", "problem", "mend"),
    [
        (IN_TURN, {"first": 'sees = ["y"]'}, 1, "'y' is played in stage 2", "an earlier stage"),
        (IN_TURN, {"second": 'sees = ["xx"]'}, 2, "is no action", "did you mean 'x'"),
        (IN_TURN, {"first": TYPE, "second": 'sees = ["v"]'}, 2, "is a type", "remove it"),
        (AT_ONCE, {"second": 'sees = ["x"]'}, 2, "all move at once", "stages = "),
    ],
)
def test_a_player_sees_only_earlier_actions(refusal, top, keys, place, problem, mend):
    assert says(refusal(top, **keys), f"players.{place}.sees", problem, mend)


@pytest.mark.parametrize(("top", "names"), [(AT_ONCE, "cap"), (IN_TURN, "cap, x")])
def test_a_mistyped_name_in_an_end_is_offered_only_what_may_stand_there(refusal, top, names):
    top += "\n[parameters]\ncap = 1"
    place = "players.2.actions.y.2"
    assert says(refusal(top, y='y = [0, "capp"]'), place, f"use {names}, or give it a value")
    assert says(refusal(top, y='y = [0, "Cap"]'), place, "did you mean 'cap'")


@pytest.mark.parametrize(
    ("top", "action", "problem"),
    [
        (AT_ONCE, '[1.5, "v"]', "is empty at v = 1; change an end"),
        (AT_ONCE, '[0, "sqrt(v - 1.5)"]', "is undefined at v = 1; change an end"),
        (AT_ONCE, '{ range = ["v/3", "v/2"], integer = true }', "has no whole number at v = 1"),
        (IN_TURN, '[2, "x"]', "is empty, whatever the player knows; put the low end first"),
        (IN_TURN, '[0, "1/x"]', "may be endless; bound it"),
        (IN_TURN, '[0, "sqrt(x - 0.5)"]', "is undefined at x = 0; say what it is"),
        (IN_TURN, "{ range = [0, 5000], integer = true }", "1,000 values; change its range"),
    ],
)
def test_an_interval_holds_some_action(refusal, top, action, problem):
    message = refusal(top, y=f"y = {action}", second="" if top else TYPE)
    assert says(message, "players.2.actions.y", problem)


@either_order
@pytest.mark.parametrize(
    ("payoff", "advice"),
    [
        ('y == "inn"', "'inn' is no choice; the choices are 'in', 'out'"),
        ("y == 2", "is no choice; the choices are 'in', 'out'"),
        ("y == out", "in quotes"),
        ("y == in", "in quotes"),
        ("y == “in”", "in straight quotes"),
        ('y = "in"', "write == to compare"),
        ('x == "in"', "x has no choices; compare it to a number"),
        ('y == "in" or "out"', "one choice at a time"),
        ('y in ("in", "out")', "one choice at a time"),
    ],
)
def test_a_formula_names_a_choice_that_exists(refusal, top, payoff, advice):
    assert says(refusal(top, y=CHOICE, payoff=payoff), "players.2.payoff", "column", advice)


@either_order
@pytest.mark.parametrize(
    ("constraint", "place", "advice"),
    [
        ("x + y >= 3", "constraints", "meets x + y >= 3; loosen one"),
        ("x + y < 1", "constraints.1", "uses <=, >= or =="),
        ("x + y", "constraints.1", "compares two sides"),
        ("x <= 1 and y <= 1", "constraints.1", "one by one"),
        ("x + z <= 1", "constraints.1", "unknown name 'z'"),
        ("1 <= 2", "constraints.1", "names no action"),
    ],
)
def test_a_constraint_is_a_comparison_that_some_play_meets(refusal, top, constraint, place, advice):
    assert says(refusal(f'{top}\nconstraints = ["{constraint}"]'), place, advice)


@pytest.mark.parametrize("top", ['stages = [["x", "y", "z"]]', 'stages = [["x"], ["y", "z"]]'])
def test_a_budget_is_refused_where_no_action_can_take_what_is_left(refusal, top):
    listed = "y = { values = [0, 2] }, z = { values = [0, 3] }"
    message = refusal(top, y=listed, second="budget = 4")
    assert says(message, "players.2.budget", 'write constraints = ["y + z == 4"]')
    message = refusal(top, y=f"{CHOICE}, z = [0, 1]", second="budget = 1")
    assert says(message, "players.2", "budget: the choice 'y' is no amount", "a constraint")


def test_every_type_can_meet_the_budget(refusal):
    message = refusal(y='y = [0, "v"], z = [0, 1]', second=f"budget = 2.5\n{TYPE}")
    assert says(message, "players.2.budget", "cannot be met at v = 1", "change the budget")


def test_too_much_history_is_refused_with_the_limit(refusal):
    earlier = [*"abcdefgh", "x"]
    top, payoff = f"stages = {[earlier, ['y']]}", " + ".join(f"sin({n}*y)" for n in earlier)
    message = refusal(top, x=", ".join(f"{n} = [0, 1]" for n in earlier), payoff=payoff)
    assert says(message, "stages.2", "9 real numbers", "the limit is 8", "use fewer")

    top, two = 'stages = [["a", "x"], ["y"]]', f"a = {LARGE}, x = {{ values = [0, 1] }}"
    message = refusal(top, x=two, payoff="sin(a*y) + sin(x*y)")
    assert says(message, "stages.2", "2,000 combinations", "the limit is 1,000", "use fewer")

    top = 'stages = [["x"], ["y", "z"]]'
    message = refusal(top, y=f"y = {LARGE}, z = {LARGE}")
    assert says(message, "stages.2", "1,000,000 combinations", "the limit is 10,000", "give fewer")

    top, payoff = 'stages = [["x"], ["y"], ["z"]]', "y*z - sum(others.y*others.z)*z"
    message = refusal(top, y="y = [0, 1], z = [0, 1]", second="count = 50", payoff=payoff)
    assert says(message, "players.2.count", "limited to 8 members", "give fewer")


@pytest.mark.parametrize(
    ("action", "advice"), [(["in", "out"], "choices = "), ([0, "x"], "uses 'x', which the player")]
)
def test_a_function_game_gets_the_same_messages(action, advice):
    players = [{"actions": {"x": [0, 1]}, "payoff": lambda x: x}, {"actions": {"y": action}}]
    with pytest.raises(MixnashError, match=f"^players.2.actions.y: .*{advice}"):
        FunctionGame(players, zero_sum=True)

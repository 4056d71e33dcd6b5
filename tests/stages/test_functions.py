"""Games in stages whose payoffs are Python functions."""

import pytest
from stages.known import UNIT

import mixnash
from mixnash import FunctionGame, MixnashError


def means(solution):
    return [x for (mixture,) in solution.strategies for x in mixture.mean()]


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_leader_and_a_follower_get_an_estimate(vectorized, tmp_path):
    leader = {"actions": {"x": UNIT}, "payoff": lambda x, y: x * (1 - x - y)}
    follower = {"actions": {"y": UNIT}, "payoff": lambda x, y: y * (1 - x - y)}
    game = FunctionGame([leader, follower], stages=[["x"], ["y"]], vectorized=vectorized)
    solution = mixnash.solve(game)
    assert means(solution) == pytest.approx([1 / 2, 1 / 4], abs=1e-6)
    assert (solution.status, solution.certified, solution.subgame_certified) == (
        "converged",
        False,
        False,
    )
    assert mixnash.expect(solution, lambda y: y, given={"x": 0.2}) == pytest.approx(0.4)
    mixnash.save(solution, tmp_path / "solution.json")
    assert mixnash.verify(mixnash.load(tmp_path / "solution.json", game=game))


def test_a_group_follows_a_leader():
    leader = {"actions": {"x": UNIT}, "payoff": lambda x, q: x * (1 - x - q.sum(0))}
    firm = {"count": 20, "actions": {"q": UNIT}}
    firm["payoff"] = lambda x, q, others: q * (1 - x - q - others.q.sum(0))
    game = FunctionGame([leader, firm], stages=[["x"], ["q"]], vectorized=True)
    assert means(mixnash.solve(game)) == pytest.approx([1 / 2, 1 / 42], abs=1e-6)


def test_a_choice_is_passed_by_name_and_a_constraint_is_a_formula():
    offer = {"actions": {"x": UNIT}, "payoff": lambda x, r: (1 - x) * (r == "take")}
    reply = {"actions": {"r": {"choices": ["leave", "take"]}}}
    reply["payoff"] = lambda x, r: x if r == "take" else 0.2
    game = FunctionGame([offer, reply], stages=[["x"], ["r"]], constraints=["x >= 0.3"])
    assert means(mixnash.solve(game)) == pytest.approx([0.3, 1], abs=1e-6)


def test_one_player_alone_finds_a_maximum():
    game = FunctionGame([{"actions": {"x": UNIT}, "payoff": lambda x: x * (0.6 - x)}])
    assert means(mixnash.solve(game)) == pytest.approx([0.3], abs=1e-6)


def test_an_oracle_is_refused():
    alone = {"actions": {"x": UNIT}, "payoff": lambda x: x, "oracle": lambda profile, state: [1]}
    with pytest.raises(MixnashError, match=r"players\.1\.oracle: cannot serve a game with stages"):
        FunctionGame([alone])

"""The solvers of restricted games, on tables whose regrets are checked directly."""

import numpy as np
import pytest
from searches import tries

from mixnash import FormulaGame, Game, Space
from mixnash.core.response import never
from mixnash.methods.double_oracle.general_sum import GeneralSum
from mixnash.methods.double_oracle.minimax import Minimax
from mixnash.methods.double_oracle.restricted import Restricted


class Table(Game):
    def __init__(self, table, zero_sum):
        spaces = [Space(["row"], 0, size - 1, integer=True) for size in table.shape[1:]]
        super().__init__(spaces, zero_sum=zero_sum, scale=np.ptp(table) or 1)
        self.table = table

    def payoffs(self, profile):
        return self.table[:, *(int(strategy[0].points[0, 0]) for strategy in profile)]

    def best_response(self, player, state, profile, effort):
        raise NotImplementedError


def regret(table, weights):
    regrets = []
    for player, mine in enumerate(weights):
        payoffs = np.moveaxis(table[player], player, 0)
        for other in reversed(weights[:player] + weights[player + 1 :]):
            payoffs = payoffs @ other
        regrets.append(payoffs.max() - mine @ payoffs)
    return max(regrets)


def tables(kind, shape, rng):
    if kind == "wide":
        return 10 ** rng.uniform(0, 4, shape)
    table = rng.integers(3, size=shape).astype(float) if kind == "tied" else rng.normal(size=shape)
    for axis in range(1, len(shape)) if kind == "duplicates" else ():
        table = table.take(rng.integers(3, size=shape[axis]), axis)
    return table * (kind != "zero")


@pytest.mark.parametrize("kind", ["normal", "tied", "duplicates", "wide", "zero"])
@pytest.mark.parametrize(
    ("shape", "zero_sum"), [((2, 9, 7), True), ((2, 9, 7), False), ((3, 4, 5, 4), False)]
)
def test_growing_games_are_solved(kind, shape, zero_sum):
    for seed in range(tries(4)):
        rng = np.random.default_rng(seed)
        table = tables(kind, shape, rng)
        if zero_sum:
            table[1] = -table[0]
        finite = Restricted(game := Table(table, zero_sum))
        solver = Minimax(finite) if zero_sum else GeneralSum(finite, rng)
        for share in (2, 1):
            for player, size in enumerate(shape[1:]):
                finite.add(player, [np.arange(size // share)[:, None] * 1.0], never)
            for _ in range(1 if zero_sum else 6):  # the barrier gains a digit or two a round
                finite.play(solver.solve(1e-7 * game.scale, never), negligible=1e-12)
            for weights in finite.weights:
                assert weights.min() >= 0
                assert weights.sum() == pytest.approx(1)
            assert regret(finite.table, finite.weights) <= 1e-6 * game.scale
        assert np.array_equal(finite.table, table)


def test_a_group_does_not_get_the_room_of_a_rival_with_many_states():
    """Five actions would give 99 rivals over four million lineups."""
    types = {"u": {"values": list(range(1, 41))}}
    single = {"actions": {"x": [0, 1]}, "types": types, "payoff": "u*x*mean(y)"}
    group = {"count": 100, "actions": {"y": [0, 1]}, "payoff": "x*y*(y > mean(others.y))"}
    finite = Restricted(game := FormulaGame([single, group]))
    assert finite.add(1, [np.linspace(0, 1, 30)[:, None]], lambda: False) == game.most_atoms < 5

import numpy as np
import pytest

from mixnash.methods.minimax.game import FiniteZeroSum
from mixnash.methods.minimax.solver import minimax


@pytest.mark.parametrize("gap", [0, 1e-9])
@pytest.mark.parametrize("shape", [(30, 50), (50, 30)])
@pytest.mark.parametrize("own", [[1.0], [0.2, 0.5, 0.3]])
def test_neither_player_regrets_in_any_state(gap, shape, own):
    table, totals = np.random.default_rng(0).uniform(-1, 1, shape), (own, [0.3, 0.7])
    states = tuple(np.arange(size) % len(sums) for size, sums in zip(shape, totals, strict=True))
    x, y = minimax(FiniteZeroSum(table, states, tuple(map(np.array, totals))), gap, lambda: False)
    for weights, payoffs, where, sums in zip(
        (x, y), (table @ y, -x @ table), states, totals, strict=True
    ):
        assert weights.min() >= -1e-12
        assert np.bincount(where, weights) == pytest.approx(sums)
        best = sum(total * payoffs[where == s].max() for s, total in enumerate(sums))
        assert weights @ payoffs == pytest.approx(best, abs=1e-8)


@pytest.mark.parametrize("gap", [0, 1e-9])
def test_a_stopped_solve_gives_no_weights(gap):
    game = FiniteZeroSum(np.eye(2), (np.zeros(2, int),) * 2, (np.ones(1),) * 2)
    assert minimax(game, gap, lambda: True) is None

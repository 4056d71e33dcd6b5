"""The parts of the segment LP, and games with small features, caps or head starts."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csr_array
from searches import sampled, slow, slow_case

import mixnash
from mixnash import Blotto, Mixture, example
from mixnash.blotto.methods.segment_lp.bins import Bins
from mixnash.blotto.methods.segment_lp.boxes import segments
from mixnash.blotto.methods.segment_lp.columns import Market, boxes
from mixnash.blotto.methods.segment_lp.coupling import _slices
from mixnash.blotto.methods.segment_lp.mesh import Mesh
from mixnash.blotto.methods.segment_lp.plans import Mix, Plans, Terms
from mixnash.blotto.methods.segment_lp.recombination import recombined
from mixnash.blotto.methods.segment_lp.scaled import ScaledDuel
from mixnash.blotto.proof.marginal import Marginals


def random_mesh(rng):
    nodes = np.concatenate([[0], np.sort(rng.random(8)), [1]])
    return Mesh(nodes, nodes[[0, 4, 9]], 1e-9)


def needed(lows, highs):
    widths = highs - lows
    return lows.sum(-1) + np.maximum(widths.sum(-1) / 2, widths.max(-1))


def converged(game, epsilon):
    solution = mixnash.solve(game, epsilon=epsilon * game.scale, iterations=30, jobs=1)
    assert (solution.method, solution.status) == ("segment-lp", "converged")
    assert solution.certified
    assert mixnash.verify(solution).problems == ()
    return solution


def test_a_mesh_bounds_any_interval_and_is_exact_between_nodes():
    rng, bids = np.random.default_rng(0), np.linspace(0, 1, 2001)
    for _ in range(200):
        mesh, aligned = random_mesh(rng), rng.random() < 0.3
        low, high = np.sort(rng.choice(mesh.nodes, 2, replace=False) if aligned else rng.random(2))
        below = mesh.masses(np.array([low]), np.array([high]))[0].cumsum()
        bound = np.interp(bids, mesh.nodes, np.append(below[0], below[mesh.cell_bins]))
        excess = bound - np.clip((bids - low) / (high - low), 0, 1)
        assert below[-1] == pytest.approx(1)
        assert excess.min() > -1e-12
        assert excess.max() < (1e-12 if aligned else np.diff(mesh.nodes).max() / (high - low))


@pytest.mark.parametrize("fields", [2, 3, 4, 9])
def test_segments_play_a_box_or_better_and_spend_the_budget(fields):
    rng, bids = np.random.default_rng(fields), np.linspace(0, 2, 101)
    for _ in range(50):
        lows = rng.random(fields)
        highs = lows + rng.random(fields) * (rng.random(fields) < 0.8)
        budget = needed(lows, highs)
        played = segments(Mixture([1], [lows], [highs]), budget, np.full(fields, budget))
        assert played.weights.sum() == pytest.approx(1)
        assert np.vstack([played.points, played.far_ends]).sum(1) == pytest.approx(budget)
        box, exact = Mixture([1], [lows], [highs]), budget <= (lows + highs).sum() / 2 + 1e-12
        for q in range(fields):
            excess = played.cdf(bids, q) - box.cdf(bids, q)
            assert (np.abs(excess) if exact else excess).max() < 1e-9


@pytest.mark.parametrize("fields", [2, 3, 6])
def test_new_boxes_fit_the_budget_and_earn_what_the_lp_will_reckon(fields):
    rng, terms = (
        np.random.default_rng(0),
        Terms.of(ScaledDuel(Blotto([1, 1], [1] * fields).contest), 0),
    )
    bins = Bins([random_mesh(rng) for _ in range(fields)], terms)
    values = [np.cumsum(rng.random(mesh.size)) for mesh in bins.meshes]
    nothing, prices = np.zeros((1, fields)), rng.random((1, fields)) * (fields == 3)
    market = Market(bins.meshes, np.ones(1), prices, sweep=True)
    start = Mix(Plans(np.zeros(1, dtype=np.int64), nothing, nothing), np.ones(1))
    plans, payoffs = boxes(market, [x[None] for x in values], start, np.zeros(1), rng)
    plans, payoffs = plans[np.isfinite(payoffs)], payoffs[np.isfinite(payoffs)]
    assert (plans.highs > plans.lows).any()
    assert needed(plans.lows, plans.highs).max() <= 1 + 1e-12
    assert bins.masses(plans) @ np.concatenate(values) - (plans.lows + plans.highs) @ prices[
        0
    ] / 2 == pytest.approx(payoffs)


@pytest.mark.parametrize("shape", [(5, 9), (60, 7), (900, 40), (700, 250)])
def test_recombination_keeps_the_sum_with_one_row_for_each_column(shape):
    rng = np.random.default_rng(0)
    rows = rng.normal(size=shape) * (rng.random(shape) < 0.3)
    # Masses are like this: rows repeat, and columns are empty or depend on others.
    rows[1], rows[:, 0], rows[:, 1] = rows[0], 0, 1 - rows[:, 2]
    weights = np.sort(rng.random(len(rows)) ** 8)[::-1]
    fewer = recombined(csr_array(rows), weights, lambda: False)
    assert fewer.min() >= 0 and np.count_nonzero(fewer) <= shape[1]
    assert fewer @ rows == pytest.approx(weights @ rows, abs=1e-9)


@slow
@pytest.mark.parametrize(
    ("game", "epsilon"),
    [
        (Blotto([100, 99], [10, 5, 3]), 2e-4),
        (
            Blotto(
                [100, 60],
                [30, 5, 2],
                outcomes=[{"order": order} for order in ([3, 2, 1], [2, 1, 3], [2, 3, 1])],
            ),
            1e-4,
        ),
        slow_case(Blotto([100, 95], [50, 20, 10, 5, 3, 3, 3, 2, 2, 1]), 5e-3),
        (Blotto([100, 10], np.append([55, 38, 29], 3 + np.arange(27) % 9)), 4e-3),
    ],
    ids=["close budgets", "exact ties", "uneven values", "lopsided"],
)
def test_small_features_are_resolved(game, epsilon):
    converged(game, epsilon)


@pytest.mark.parametrize("count", [1, 7, 200])
def test_slices_keep_to_atoms_and_runs_and_approach_the_marginal(count):
    masses, lows, highs = np.array([[0.3, 0, 0], [0.2, 0, 1], [0.3, 1, 2], [0.2, 5, 6]]).T
    low, high = _slices(*Marginals.of(masses, lows[:, None], highs[:, None]), count)[:, :, 0]
    assert (low <= high).all()
    assert ((high <= 2) | (low >= 5)).all()
    assert (high == 0).mean() == pytest.approx(0.3, abs=1 / count)
    assert (low + high).mean() / 2 == pytest.approx(1.65, abs=4 / count)


@slow
def test_a_dominant_battlefield_with_close_budgets_has_no_overlooked_corner():
    converged(Blotto([100, 99], [50, 10, 10, 5, 5]), 5e-4)


@slow
def test_a_strategy_that_missing_rows_flattered_does_not_end_the_proofs():
    game = Blotto([100, 99], [50, 10, 10, 5, 5])
    assert mixnash.solve(game, epsilon=1e-4 * game.scale, jobs=1).status == "converged"


def test_the_weaker_players_atom_at_nothing_is_coupled_closely():
    game = Blotto([100, 60], [50, 30, 30, *[20] * 5, 15, 10, 10, 8, 8, 5, 5, 3, 3, 2, 2, 1])
    low, high = converged(game, 3e-4).value_bounds
    assert low - 1e-9 <= 0.4 * game.scale <= high + 1e-9


@slow
@pytest.mark.parametrize("count", [14, slow_case(40)])
def test_many_outcomes_begin_from_general_lotto(count):
    rng = np.random.default_rng(count)
    outcomes = [{"order": (rng.permutation(20) + 1).tolist()} for _ in range(count)]
    converged(Blotto([100, 80], rng.integers(1, 10, 20), outcomes=outcomes), 2e-3)


def test_asking_for_more_goes_through_the_same_iterates():
    rough, fine = (
        mixnash.solve(example("paper"), epsilon=e, jobs=j) for e, j in ((2e-2, 1), (2e-3, 2))
    )
    regrets = [[record.regrets for record in solution.history] for solution in (rough, fine)]
    assert regrets[0] == regrets[1][: len(regrets[0])]
    assert fine.epsilon < rough.epsilon


@sampled
@pytest.mark.parametrize(
    ("game", "value"),
    [
        (Blotto([10, 8], [1, 1, 1], caps=[7, 7, 7]), 0.6),
        (Blotto([1, 1], [1, 1, 1], caps=[0.6] * 3), 0),
        # Player 1 has the last battlefield for nothing, and the others are General Lotto.
        (Blotto([10, 8], [1, 1, 1, 2], head_starts=[0, 0, 0, 9]), 2.6),
        (Blotto([1, 1], [1] * 15, caps=[0.1] * 15), 0),
    ],
)
def test_caps_and_head_starts_have_their_known_values(game, value):
    low, high = converged(game, 2e-3).value_bounds
    assert low - 1e-9 <= value <= high + 1e-9


def test_a_game_without_a_value_stalls_with_true_bounds():
    game = Blotto([1, 1], [1, 1], head_starts=[0, -0.5])
    solution = mixnash.solve(game, method="segment-lp", jobs=1)
    assert solution.status == "stalled"
    assert solution.value_bounds == pytest.approx((-2 / 3, -4 / 7), abs=2e-3)


@pytest.mark.parametrize("seed", range(6))
def test_whole_numbers_with_caps_and_head_starts_match_the_full_table(seed):
    rng = np.random.default_rng(seed)
    budgets, caps = rng.integers(4, 8, 2), rng.integers(3, 7, (2, 3))
    values, starts = rng.integers(1, 9, 3), rng.integers(-4, 5, 3) / 2
    first, second = (
        np.array([plan for plan in product(*map(range, own + 1)) if sum(plan) == budget])
        for budget, own in zip(budgets, caps, strict=True)
    )
    table = np.sign(first[:, None] + starts - second) @ values + values.sum() + 1
    least = linprog(np.ones(len(first)), -table.T, -np.ones(len(second)))
    game = Blotto(budgets, values, caps=caps, head_starts=starts, integer=True)
    value = 1 / least.fun - values.sum() - 1
    assert converged(game, 1e-7).value_bounds == pytest.approx((value, value), abs=1e-5)

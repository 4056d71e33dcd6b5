"""Our interior-point method against HiGHS, on security LPs from a solve of the paper's game.

All solvers get the same LP, start cold, keep to one thread and are timed in processor time. HiGHS
gets the sparse form, with a variable for the cumulative mass up to each bin, and may presolve it.
Its interior-point method stops at the same duality gap as ours, and does no crossover.
"""

import time
from statistics import median
from typing import NamedTuple
from unittest import mock

import highspy
import numpy as np
from scipy.sparse import block_array, block_diag, csr_array, eye_array
from threadpoolctl import threadpool_limits

import mixnash
from benchmarks.measure import report
from mixnash.blotto.methods.segment_lp import defence
from mixnash.blotto.methods.segment_lp.interior import PlayerBlock, predictor_corrector
from mixnash.core.response import never
from mixnash.methods.highs import new_model

EPSILONS = (1e-2, 1e-3, 1e-4, 1e-5)
"""Each takes finer meshes. The largest LP of each solve is measured."""

GAP = 1e-7
"""The duality gap to reach: the tolerance that the simplex method of HiGHS has by default."""

SECONDS = 60.0
"""When HiGHS is cut off."""

HIGHS = {
    "interior point": {"solver": "ipm", "run_crossover": "off", "ipm_optimality_tolerance": GAP},
    "simplex": {"solver": "simplex"},
}


class SecurityLP(NamedTuple):
    players: list
    """The entries, constraints and first weights of defender and attacker."""
    sizes: list


def largest_lp(epsilon):
    """The LP with the most bins, and then the most plans, on the way to ``epsilon``."""
    seen = []

    def record(players, sizes, accuracy, stop):
        seen.append(SecurityLP([(p.entries, p.constraints, p.weights) for p in players], sizes))
        predictor_corrector(players, sizes, accuracy, stop)

    with mock.patch.object(defence, "predictor_corrector", record):
        mixnash.solve(mixnash.example("paper"), method="segment-lp", epsilon=epsilon, jobs=1)
    return max(seen, key=lambda lp: (sum(lp.sizes), sum(len(p[2]) for p in lp.players)))


def ours(lp):
    """The seconds, and what the defender concedes."""
    began = time.process_time()
    _, attacker = players = [PlayerBlock(*player) for player in lp.players]
    predictor_corrector(players, lp.sizes, GAP, never)
    return time.process_time() - began, attacker.weights @ attacker.dual_values


def highs(lp, options):
    """As ``ours``, but None in place of the value if HiGHS was cut off.

    The columns are the defender's weights, the cumulative masses, and what is conceded in each of
    the attacker's states.
    """
    (masses, own_states, own_weights), (takings, rival_states, rival_weights) = lp.players
    differences = block_diag([eye_array(size) - eye_array(size, k=-1) for size in lp.sizes])
    matrix = block_array(
        [
            [own_states.T, None, None],
            [csr_array(masses.T), -differences, None],
            [None, takings, -rival_states],
        ],
        format="csr",
    )
    (plans, bins), deviations = masses.shape, len(rival_weights)
    equal = np.append(own_states.T @ own_weights, np.zeros(bins))
    costs = np.append(np.zeros(plans + bins), rival_states.T @ rival_weights)

    model = new_model(time_limit=SECONDS, **options)
    model.addVars(len(costs), np.zeros(len(costs)), np.full(len(costs), np.inf))
    model.changeColsCost(len(costs), np.arange(len(costs)), costs)
    lower = np.append(equal, np.full(deviations, -np.inf))
    upper = np.append(equal, np.zeros(deviations))
    model.addRows(
        len(lower), lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    )
    began = time.process_time()
    model.run()
    seconds, status = time.process_time() - began, model.getModelStatus()
    if status == highspy.HighsModelStatus.kTimeLimit:
        return seconds, None
    if status != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"HiGHS ended with {status}")
    return seconds, model.getObjectiveValue()


def main():
    for epsilon in EPSILONS:
        lp = largest_lp(epsilon)
        with threadpool_limits(1):
            times, values = zip(*(ours(lp) for _ in range(3)), strict=True)
        measured = [f"ours {median(times):.3f} s"]
        for name, options in HIGHS.items():
            seconds, value = highs(lp, options)
            if value is not None and abs(value - values[0]) > 10 * GAP:
                raise RuntimeError(f"HiGHS's {name} finds {value}, and our method {values[0]}")
            over = "over " if value is None else ""
            ratio = seconds / median(times)
            measured.append(f"HiGHS {name} {over}{seconds:.3f} s, {over}{ratio:.1f} times")
        boxes, deviations = (len(weights) for _, _, weights in lp.players)
        what = f"{sum(lp.sizes):,} bins, {boxes:,} boxes, {deviations:,} deviations"
        report(what, "; ".join(measured))

"""The sequence form LP of Koller, Megiddo and von Stengel, for a zero-sum game on a mesh."""

import math
from collections.abc import Callable
from functools import reduce
from operator import add
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from mixnash.core.arrays import Floats, Ints
from mixnash.evaluate.stages.mesh import MeshGame, Policies
from mixnash.methods.highs import new_model
from mixnash.reductions.stages.information import Factor

NOISE = 1e-12
"""An entry below this share of the largest payoff is rounding noise."""


class _Sequences:
    """One mover's realisation plans x, for which ``flows @ x`` is 1 at each root and else 0."""

    def __init__(self, mesh: MeshGame, mover: int):
        self.mesh, info = mesh, mesh.info
        self.places: dict[int, Ints] = {}
        """For each turn, the number of each sequence that ends there."""
        entries, columns, rows, parents = [], 0, 0, None
        for number in info.own(mover):
            turn = info.turns[number]
            places = _numbered(columns, mesh.shape(info.scope(turn)))
            sets = _numbered(rows, mesh.shape(info.reads(turn)))
            entries += [(1, sets, places)] + ([] if parents is None else [(-1, sets, parents)])
            columns, rows = columns + places.size, rows + sets.size
            self.places[number] = parents = self.last = places
        self.flows = reduce(add, (_matrix(*each, (rows, columns)) for each in entries))
        self.is_open = np.concatenate([mesh.allowed[number].ravel() for number in self.places])
        first = info.turns[info.own(mover)[0]]
        self.types = [variable for variable in info.types if variable in first.known]
        masses = mesh.mean(np.ones(()), [], self.types)
        masses = np.broadcast_to(masses, mesh.shape(info.reads(first))).ravel()
        self.masses = np.r_[masses, np.zeros(rows - len(masses))]
        """The chance of the mover's types at each root."""
        self.roots = (np.arange(rows) < len(masses)) * 1.0

    def least(self, mistakes: float, weighted: bool) -> Floats:
        """The chance of each sequence by mistakes alone, perhaps times the chance of the types."""
        mesh, parts = self.mesh, []
        plan = mesh.mean(np.ones(()), [], self.types) if weighted else np.ones(())
        for number in self.places:
            plan = mistakes * plan * mesh.shares(number, np.ones(()))
            parts.append(plan.ravel())
        return np.concatenate(parts)

    def policies(self, plan: Floats) -> dict[int, Floats]:
        return {k: self.mesh.shares(k, plan[places].clip(0)) for k, places in self.places.items()}

    def differences(self) -> sparse.csr_array:
        """The matrix that takes from each last sequence the same one of the type below.

        Where only the order of the types matters, that leaves a few payoffs in each row.
        """
        size, found = len(self.is_open), sparse.eye_array(len(self.is_open), format="csr")
        for axis in self.mesh.info.axes(sorted(self.types, key=self.mesh.sizes.__getitem__)[-1:]):
            places = np.moveaxis(self.last, axis, 0)
            found = found - _matrix(1, places[1:], places[:-1], (size, size))
        return found


def sequence_form(mesh: MeshGame, mistakes: float, stop: Callable[[], bool]) -> Policies | None:
    """An equilibrium of the mesh, or None if the LP was not solved in time.

    Each turn is played at random with the chance ``mistakes``, and the mover then goes on as well
    as they can (Miltersen and Sørensen). So there is a belief to reply to after every history. The
    answer is from the middle of the set of equilibria. At a vertex, many unused moves are only just
    deterred, and a type near the edge of a cell gains by them: ten times more, in poker.
    """
    info, first, second = mesh.info, _Sequences(mesh, 0), _Sequences(mesh, 1)
    kept = [v for mover in (0, 1) for v in info.scope(info.turns[info.own(mover)[-1]])]
    masses = [m for v, m in zip(info.types, mesh.masses, strict=True) if v not in second.types]
    if mesh.links:
        # The chances are those that the second mover's types leave, as news about the rest.
        own = (m.array for v, m in zip(info.types, mesh.masses, strict=True) if v in second.types)
        joint = mesh.mean(np.ones(()), [], second.types)
        masses += [*mesh.links, Factor(math.prod(own) / np.where(joint > 0, joint, 1))]
    payoff = mesh.payoff(0) / (np.abs(mesh.payoff(0)).max() or 1)
    table = info.contract([Factor(payoff), *masses], kept)
    shape = len(second.is_open), len(first.is_open)
    steps, unit = second.differences(), np.abs(table).max() or 1
    whole = _matrix(table / unit, second.last, first.last, shape)
    payoffs = steps @ whole
    payoffs.data[np.abs(payoffs.data) < NOISE] = 0
    # The columns are the first mover's plan, the values of the second's histories, and slacks.
    blocks: Any = [[-payoffs, steps @ second.flows.T, steps], [first.flows, None, None]]
    rows = sparse.block_array(blocks, format="csr")
    rows.eliminate_zeros()
    free = np.full(len(second.roots), np.inf)
    lower = np.r_[np.zeros(shape[1]), -free, np.where(second.is_open, 0, -np.inf)]
    upper = np.r_[np.where(first.is_open, np.inf, 0), free, np.full(shape[0], np.inf)]
    slips = first.least(mistakes, False), second.least(mistakes, True)
    costs = -np.r_[slips[1] @ whole, second.masses - second.flows @ slips[1], np.zeros(shape[0])]
    costs /= second.masses.max()
    sides, model = (
        np.r_[payoffs @ slips[0], first.roots - first.flows @ slips[0]],
        new_model(solver="ipm", run_crossover="off", ipm_optimality_tolerance=1e-11),
    )
    model.addVars(len(costs), lower, upper)
    model.changeColsCost(len(costs), np.arange(len(costs)), costs)
    model.addRows(len(sides), sides, sides, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    model.cbIpmInterrupt.subscribe(lambda event: event.interrupt(stop()))
    if model.outcome() != highspy.HighsModelStatus.kOptimal:
        return None
    solution = model.getSolution()
    found = first.policies(np.array(solution.col_value))
    found |= second.policies(-steps.T @ np.array(solution.row_dual)[: shape[0]])
    return [found[number] for number in range(len(found))]


def _numbered(first: int, shape: list[int]) -> Ints:
    return first + np.arange(np.prod(shape)).reshape(shape)


def _matrix(
    values: Floats | int, rows: Ints, columns: Ints, shape: tuple[int, int]
) -> sparse.csr_array:
    data, *places = (each.ravel() for each in np.broadcast_arrays(values, rows, columns))
    return sparse.csr_array((data * 1.0, places), shape)

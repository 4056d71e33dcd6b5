"""Newton's method on the distance from arcs to their best replies."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.evaluate.interim.quadrature import Integrated
from mixnash.evaluate.interim.strategies import InterimEvaluator
from mixnash.methods.interim.arcs import Arc, pieces_of_arcs
from mixnash.methods.interim.standing import Standing
from mixnash.reductions.interim.setting import NotIntegrableError

FAINT, FLOOR = 1e-4, 0.02
"""An equation hardly counts if it responds less than the first, or than the second share of what
most others do."""

STIFFNESS, CAUTION = 1e-5, 0.3
"""The weight of a curve's bends, which decides only where the equations say nothing, and that of a
change in a step that takes one unit of time."""

STEPS, LONGEST, TRIES = 14, 0.25, 4
"""The most steps, the most that one changes an unknown, and the tries of a step that fails."""

SHORTER, LONGER = 5, 6
"""Each try takes so many times less time. After a success, a step takes so many times more."""

SMALL = 0.01
"""A step below this leaves the form of the integrals as it is."""

NARROWEST = 1e-4
"""An arc that shrinks below this share of its line is dropped."""

Mend = Callable[[Arc], Arc]
"""It is applied to each arc after each step."""


def standing_of(
    plans: InterimEvaluator, arcs: Sequence[Arc], order: int, radius: float = 0.0
) -> Standing:
    outlook = Integrated(plans.dealer, pieces_of_arcs(plans.setting, arcs), order)
    return Standing(plans, arcs, outlook, radius)


def flowed(standing: Standing, enough: float, stop: Callable[[], bool], time: float) -> Standing:
    """Take implicit steps in the flow towards the replies, until they are near or come no nearer.

    Short steps follow that flow, which is safe, and long ones are Newton's.
    """
    idle = 0
    for _ in range(STEPS * bool(len(standing.residuals))):
        before, jacobian = standing, standing.jacobian()
        units = _units(standing, jacobian) * standing.weights[:, None]
        distance = np.linalg.norm(units @ standing.residuals) / np.linalg.norm(standing.weights)
        for _ in range(TRIES * bool(distance > enough)):
            tried = _stepped(
                standing, units @ jacobian, units @ standing.residuals, time, None, flows=True
            )
            if tried and len(tried.arcs) < len(standing.arcs):
                return flowed(tried, enough, stop, time)
            after = (
                np.linalg.norm(units @ tried.residuals) / np.linalg.norm(standing.weights)
                if tried
                else np.inf
            )
            if tried and after < distance * (1 + 0.3 / max(time, 1)):
                standing, time = tried, time * LONGER
                break
            time = min(time, 50) / SHORTER
        if standing is before or after <= enough or stop():
            break
        if (idle := 0 if after < 0.8 * distance else idle + 1 + 3 * (time > 1e3)) > 3:
            break
    return standing


def lowered(
    standing: Standing, enough: float, stop: Callable[[], bool], mend: Mend | None = None
) -> Standing:
    """Lower the regret by the Levenberg-Marquardt method, with no step that raises it."""
    time, idle = 30.0, 0
    for _ in range(STEPS * bool(len(standing.residuals))):
        if (regret := (before := standing).regrets.sum()) <= enough or idle > 1 or stop():
            break
        units, jacobian = _diagonal(standing.stiffness()), standing.jacobian()
        units /= np.linalg.norm(units @ jacobian) / np.sqrt(jacobian.shape[1]) + 1e-300
        for _ in range(TRIES):
            tried = _stepped(
                standing, units @ jacobian, units @ standing.residuals, time, mend, flows=False
            )
            if tried and tried.regrets.sum() < regret:
                standing, time = tried, time * LONGER
                break
            time = min(time, 50) / SHORTER
        idle = 0 if standing.regrets.sum() < 0.7 * regret else idle + 1 + (standing is before)
    return standing


def _stepped(
    standing: Standing,
    jacobian: Floats,
    errors: Floats,
    time: float,
    mend: Mend | None,
    *,
    flows: bool,
) -> Standing | None:
    """The standing after a step. The integrals are written again only if their form may change."""
    plans, outlook, joints = standing.plans, standing.outlook, np.eye(len(standing.joints))
    own = _diagonal([*map(_spread, standing.arcs), joints])
    own *= (standing.weights * (jacobian.any(1) | (errors != 0)) * flows)[:, None]
    blocks: list[Any] = [np.kron(np.eye(len(a.unknowns)), a.bends().T) for a in standing.arcs]
    bends = _diagonal([*blocks, joints[:0]])
    unknowns = np.hstack([*(arc.unknowns.ravel() for arc in standing.arcs), np.zeros(len(joints))])
    caution = CAUTION / time * np.vstack([bends, np.eye(len(unknowns)) / 3])
    system = np.vstack([jacobian - own / time, STIFFNESS * bends, caution])
    wanted = np.r_[errors, STIFFNESS * bends @ unknowns, np.zeros(len(caution))]
    step = -np.linalg.lstsq(np.nan_to_num(system), np.nan_to_num(wanted), 1e-12)[0]
    arcs = _without_slivers(standing, standing.moved(step / max(np.abs(step).max() / LONGEST, 1)))
    arcs = list(map(mend, arcs)) if mend else arcs
    if is_steady := bool(standing.radius) and outlook.interim.cutter.has_inverses:
        arcs = [arc.steady() for arc in arcs]
    with suppress(NotIntegrableError):
        is_steady &= all(len(arc.unknowns) < 2 for arc in arcs)
        if (is_steady or mend or np.abs(step).max() < SMALL) and len(arcs) == len(standing.arcs):
            return Standing(plans, arcs, outlook, standing.radius)
        return standing_of(plans, arcs, outlook.order, standing.radius)
    return None


def _units(standing: Standing, jacobian: Floats) -> Floats:
    """The matrix that makes each type's equations independent, and as long as their unknowns.

    A type who seldom wins then counts nearly as much as any, and so does a ridge's direction.
    """
    sizes = [site.shares.shape[1] for site in standing.sites for _ in site.shares]
    least, blocks, used = FAINT + FLOOR * np.median(np.abs(jacobian).max(1)), [], 0
    for size in [*filter(None, sizes), *[1] * len(standing.joints)]:
        rows = slice(used, used := used + size)
        axes, lengths, _ = np.linalg.svd(
            np.pad(jacobian[rows], [(0, 0), (0, size)]), full_matrices=False
        )
        lengths = np.maximum(lengths, np.abs(standing.residuals[rows] @ axes) / LONGEST)
        blocks.append(axes / np.where(lengths > 0, lengths + least, 1) @ axes.T)
    return _diagonal(blocks)


def _spread(arc: Arc) -> Floats:
    """The matrix from an arc's unknowns to its shares, in the order of the distances."""
    matrix, units = arc.matrix(arc.places), np.eye(len(arc.unknowns))
    found: Floats = np.einsum("mp,ij->pijm", matrix, units)
    return found.reshape(matrix.shape[1] * len(units), arc.unknowns.size)


def _diagonal(blocks: Sequence[Floats]) -> Floats:
    """As SciPy's ``block_diag``, which takes longer to load than a small game takes to solve."""
    ends: Any = np.cumsum([block.shape for block in blocks], 0)
    found = np.zeros(ends[-1])
    for block, (row, column) in zip(blocks, ends, strict=True):
        found[row - len(block) : row, column - block.shape[1] : column] = block
    return found


def _without_slivers(standing: Standing, arcs: list[Arc]) -> list[Arc]:
    for k, length in reversed(list(zip(standing.joints, standing.lengths, strict=True))):
        left, right = pair = arcs[k : k + 2]
        if min(arc.high - arc.low for arc in pair) < NARROWEST * length:
            wider = max(pair, key=lambda arc: arc.high - arc.low)
            arcs[k : k + 2] = [wider._replace(low=left.low, high=right.high)]
    return arcs

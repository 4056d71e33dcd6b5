"""The edge at which a real action reaches an end of its interval, or leaves it.

On one side of that edge the action's distance from the end falls to 0. On the other side the slope
that holds it at the end does. Either margin is smooth, so a fit to it shows where the edge is.
"""

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.rule import monomials, powers_of
from mixnash.evaluate.stages.subgames import Subgames
from mixnash.methods.stages.cuts import Sample
from mixnash.methods.stages.pieces import supports
from mixnash.methods.stages.regions import Wall

STEP = 1e-5
"""The step of the difference that gives a slope, as a share of the action's range."""

EXACT = 1e-9
"""A fit that is off by this share of the largest margin needs no higher degree."""


def wall_of(games: Subgames, sample: Sample, highest: int) -> Wall | None:
    """A wall between a cell's commonest regime and the worst node outside it, if a margin has one.

    ``games`` are the subgames at the nodes of that regime. ``highest`` limits the degree.
    """
    piece, points, solved, typical, gains = sample
    worst, varying = np.where(typical, -np.inf, gains).argmax(), piece.region.radii > 0
    frame = piece.region.centre, np.where(varying, piece.region.radii, 1)
    actions, ends = solved.actions[:, typical], solved.ends[:, typical.argmax()]
    for column in np.flatnonzero(ends != solved.ends[:, worst]).tolist():
        if ends[column]:
            margins = _pressure(games, actions, column, ends[column])
        else:
            end = games.low if solved.ends[column, worst] < 0 else games.high
            margins = np.abs(actions[column] - end[column])
        if not 0 < (size := np.abs(margins).max()) < np.inf:
            continue
        wall = None
        for degree in range(1, highest + 1):
            if not supports(len(margins), powers := powers_of(tuple(varying), degree)):
                break
            terms = monomials((points[typical] - frame[0]) / frame[1], powers)
            wall = Wall(*frame, powers, np.linalg.lstsq(terms, -margins / size, 1e-9)[0])
            if np.abs(terms @ wall.coefficients + margins / size).max() < EXACT:
                break
        if wall and wall.heights(points[[worst]])[0] > 0:
            return wall
    return None


def _pressure(games: Subgames, actions: Floats, column: int, side: int) -> Floats:
    """How fast a mover's payoff falls as an action leaves the end at which it stands."""
    turn = next(k for k, columns in enumerate(games.columns) if column in columns)
    tried = actions[:, None].repeat(3, 1)
    tried[column] -= side * STEP * np.arange(3)[:, None] * (games.high - games.low)[column]
    payoffs = games.result(turn, tried[games.columns[turn]], actions[:, None]).payoff
    return np.asarray(np.array([1.5, -2, 0.5]) @ payoffs / STEP)

"""Newton's method on the first-order conditions of a pure or finitely mixed equilibrium.

Each atom moves along some free directions: each number that is inside its interval or, under a
budget, each such number against one of the others. Each atom's weight moves against that of the
heaviest in its mixture. The equations say that the agent's own payoff has no slope in any of those
directions, and is the same at all its atoms. Slopes are central differences of fourth order. The
Jacobian is taken by forward differences, and kept for as long as the steps shrink quickly.
"""

from collections.abc import Callable
from itertools import takewhile

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.game import Game
from mixnash.core.mixture import Mixture, Profile
from mixnash.core.space import Space
from mixnash.games.pointwise import PointwiseGame
from mixnash.methods.double_oracle.merge import atoms, merged

MOST_WORK = 20_000
"""The limit on unknowns times agents, which is the number of calls of the game for a Jacobian."""

MOST_ATOMS = 40
"""A mixture with more atoms stands for a density, which Newton's method cannot polish."""

OFFSETS, SLOPE = np.array([-2, -1, 1, 2]), np.array([1, -8, 8, -1]) / 12
SECOND, FOURTH = np.array([0, 1, 1, 0]), np.array([1, -4, -4, 1])
"""Central differences, of the payoffs at the offsets less the payoff at the atom."""

DIFFERENCE_STEP = 1e-3
"""The step for slopes, as a share of the way to the nearer end. Its error is about 1e-13."""

JACOBIAN_STEP = 1e-5
"""The step for the Jacobian. It is smaller, because a large group magnifies its error."""

AT_THE_END = 1e-9
"""A number within this share of an end of its interval is held fixed."""

KINK, NOISE = 0.1, 1e-12
"""A number is at a kink or a jump, and is held fixed, if its fourth difference exceeds the first
share of its second difference plus the second share of the payoff."""

MOST_STEPS, LEAST_STEP = 40, 1e-13
"""Steps with one Jacobian end after this many, or at one so short that it is only rounding."""

SETTLED, NEARBY = 1e-10, 0.5
"""The search ends once a step is below the first, if all steps together are below the second."""

SHORT_DIGITS, SHORT_ERROR = 8, 2e-11
"""A number is rounded to this many digits if that changes it by less than this share."""

CONTRACTION = 0.5
"""Compute the Jacobian afresh once a step is longer than this share of the step before."""

RANK_TOLERANCE, FAINT = 1e-6, 1e-5
"""Singular values below the first share of the largest are taken for noise. So are rows of the
Jacobian below the second share of the payoff."""

SAME_ATOM = 1e-4
"""Atoms that come within this share of an interval are one."""

MOST_JACOBIANS = 8
"""Near an equilibrium a few suffice. A game that needs more has a jump or a kink there."""


def stationary(game: Game, profile: Profile, stop: Callable[[], bool]) -> Profile | None:
    """A profile nearby in which no atom's payoff has a slope, and those of a mixture are equal."""
    # Other games give payoffs only for whole profiles, which is too slow for several numbers each.
    simple = all(len(s) == 1 and not s.integer and s.budget is None for s in game.spaces)
    if (
        not (simple or isinstance(game, PointwiseGame))
        or max(len(m) for own in profile for m in own) > MOST_ATOMS
    ):
        return None
    for _ in range(MOST_JACOBIANS):
        system = _FirstOrderConditions(game, profile)
        if system.size * len(system.agents) > MOST_WORK:
            return None
        shift, last = system.solve(stop)
        profile = system.moved(shift)
        profile = merged(game, profile, SAME_ATOM) or profile
        if stop() or np.abs(shift).max(initial=0) < (NEARBY if last < SETTLED else DIFFERENCE_STEP):
            break
    profile = tuple(
        tuple(_shortened(space, mixture) for mixture in strategy)
        for space, strategy in zip(game.spaces, profile, strict=True)
    )
    return None if game.fault(profile) else profile


class _Agent:
    """One player in one state. The unknowns are the shifts of the atoms, then of their weights."""

    def __init__(self, game: Game, player: int, state: int, profile: Profile):
        self.game, self.player, self.state = game, player, state
        self.space, self.mixture = game.space_in(player, state), profile[player][state].normalised()
        each = [_directions(self.space, point) for point in self.mixture.points]
        self.directions = np.vstack(each)
        self.owners = np.repeat(np.arange(len(each)), list(map(len, each)))
        """The atom of each direction."""
        self.heaviest = self.mixture.weights.argmax()
        self.lighter = np.flatnonzero(np.arange(len(each)) != self.heaviest)

        levels, changes = self._payoffs(self.mixture.points, profile)
        self.magnitude = float(np.abs(levels).max())
        smooth = (
            np.abs(FOURTH @ changes) <= KINK * np.abs(SECOND @ changes) + NOISE * self.magnitude
        )
        self.directions, self.owners = self.directions[smooth], self.owners[smooth]
        self.size = len(self.owners) + len(self.lighter)

    def moved(self, shift: Floats) -> tuple[Floats, Floats]:
        """The weights and the points. A weight that would be negative is 0."""
        count, weights = len(self.owners), self.mixture.weights.copy()
        moves = np.zeros_like(self.mixture.points)
        np.add.at(moves, self.owners, shift[:count, None] * self.directions)
        if len(self.lighter):
            weights[self.lighter] *= np.maximum(1 + shift[count:], 0)
            weights[self.heaviest] = max(1 - weights[self.lighter].sum(), 0)
        return weights / weights.sum(), _within(self.space, self.mixture.points, moves)

    def residuals(self, points: Floats, profile: Profile) -> Floats:
        if not self.size:
            return np.empty(0)
        levels, changes = self._payoffs(points, profile)
        return np.append(SLOPE @ changes, levels[self.lighter] - levels[self.heaviest])

    def _payoffs(self, points: Floats, profile: Profile) -> tuple[Floats, Floats]:
        """The payoffs at the atoms, and their changes at each offset along each direction."""
        space, moves = self.space, DIFFERENCE_STEP * np.multiply.outer(OFFSETS, self.directions)
        around = (points[self.owners] + moves).reshape(-1, len(space))
        actions = np.vstack([points, around.clip(space.lower, space.upper)])
        payoffs = self.game.earnings(self.player, self.state, profile, actions)
        levels, nearby = payoffs[: len(points)], payoffs[len(points) :]
        return levels, nearby.reshape(len(OFFSETS), -1) - levels[self.owners]


class _FirstOrderConditions:
    """The equations as a function of all the agents' unknowns, which are 0 at a given profile."""

    def __init__(self, game: Game, profile: Profile):
        self.game, self.profile = game, profile
        self.agents = [
            _Agent(game, player, state, profile)
            for player, strategy in enumerate(profile)
            for state in range(len(strategy))
        ]
        self.ends = np.cumsum([agent.size for agent in self.agents])
        self.size = int(self.ends[-1])

    def solve(self, stop: Callable[[], bool]) -> tuple[Floats, float]:
        """The chord method: Newton's steps with one Jacobian, for as long as they shrink.

        Returns their sum, and the length of the next.
        """
        shift, last = np.zeros(self.size), np.inf
        trials = np.vstack([shift, JACOBIAN_STEP * np.eye(self.size)])
        if not self.size or len(found := self._all_residuals(trials, stop)) < len(trials):
            return shift, last
        residuals, columns = self._residuals(shift), (found[1:] - found[0]) / JACOBIAN_STEP
        # Rows of like size; where equilibria form a continuum, the shortest way to it.
        floors = np.hstack([np.full(a.size, FAINT * a.magnitude + 1e-300) for a in self.agents])
        sizes = np.maximum(np.abs(columns).max(0), floors)
        inverse = np.linalg.pinv(np.transpose(columns / sizes), rcond=RANK_TOLERANCE)
        for _ in range(MOST_STEPS):
            step = inverse @ (residuals / sizes)
            if not LEAST_STEP < (length := np.abs(step).max()) < CONTRACTION * last or stop():
                break
            shift, last = shift - step, length
            residuals = self._residuals(shift)
        return shift, length

    def moved(self, shift: Floats) -> Profile:
        return self._profile(self._atoms(shift))

    def _atoms(self, shift: Floats) -> list[tuple[Floats, Floats]]:
        return [
            agent.moved(part) if part.any() else (agent.mixture.weights, agent.mixture.points)
            for agent, part in zip(self.agents, np.split(shift, self.ends[:-1]), strict=True)
        ]

    def _profile(self, moved: list[tuple[Floats, Floats]]) -> Profile:
        mixtures = (Mixture(weights[weights > 0], points[weights > 0]) for weights, points in moved)
        return tuple(tuple(next(mixtures) for _ in strategy) for strategy in self.profile)

    def _all_residuals(self, shifts: Floats, stop: Callable[[], bool]) -> Floats:
        """The residuals for each shift, until stopped. A pure profile's are computed in one
        batch."""
        if atoms(self.profile) > len(self.profile) or not isinstance(self.game, PointwiseGame):
            return np.array([self._residuals(s) for s in takewhile(lambda _: not stop(), shifts)])
        pairs = zip(self.agents, np.split(shifts, self.ends[:-1], axis=1), strict=True)
        actions = [_within(a.space, a.mixture.points, part @ a.directions) for a, part in pairs]
        slopes = []
        for agent, own in zip(self.agents, actions, strict=True):
            if stop():
                return np.empty(0)
            if agent.size:
                moves = DIFFERENCE_STEP * np.multiply.outer(OFFSETS, agent.directions)
                around = own[:, None] + moves.reshape(-1, len(agent.space))
                around = around.clip(agent.space.lower, agent.space.upper)
                payoffs = self.game.points.against_pure(agent.player, around, actions)
                slopes.append(SLOPE @ payoffs.reshape(len(shifts), len(OFFSETS), -1))
        return np.hstack(slopes)

    def _residuals(self, shift: Floats) -> Floats:
        profile = self._profile(moved := self._atoms(shift))
        pairs = zip(self.agents, moved, strict=True)
        return np.hstack([agent.residuals(points, profile) for agent, (_, points) in pairs])


def _shortened(space: Space, mixture: Mixture) -> Mixture:
    """Remove rounding noise, so that 14.999999999993 becomes 15."""
    if space.budget is not None:
        return mixture
    points = mixture.points
    short = np.reshape([float(f"{x:.{SHORT_DIGITS}g}") for x in points.flat], points.shape)
    noise = np.abs(short - points) <= SHORT_ERROR * np.abs(points)
    return Mixture(mixture.weights, np.where(noise, short, points).clip(space.lower, space.upper))


def _directions(space: Space, action: Floats) -> Floats:
    """The directions in which an action can move, one in each row. Each reaches the nearer end."""
    room = np.minimum(action - space.lower, space.upper - action) * (not space.integer)
    free = np.flatnonzero(room > AT_THE_END * (space.upper - space.lower))
    axes = np.eye(len(space))
    if space.budget is None:
        return np.asarray(axes[free] * room[free, None])
    others = free[free != room.argmax()]
    return np.asarray((axes[others] - axes[room.argmax()]) * room[others, None])


def _within(space: Space, points: Floats, moves: Floats) -> Floats:
    """Move the points, but not out of their intervals or off their budget."""
    if space.budget is not None:
        room = np.where(moves > 0, space.upper - points, space.lower - points)
        shares = np.divide(room, moves, out=np.ones_like(moves), where=moves != 0)
        moves = moves * shares.min(1, keepdims=True, initial=1)
    moved: Floats = np.clip(points + moves, space.lower, space.upper)
    return moved

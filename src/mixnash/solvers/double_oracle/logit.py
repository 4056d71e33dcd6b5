"""Restricted games of any kind: follow the logit equilibria as their noise dies away.

With noise m, each action has a probability proportional to prior * exp(payoff / m). These
equilibria form a curve that starts at the prior and, for almost every prior, ends in a Nash
equilibrium. The curve may turn back, so it is followed by its length, with Newton's method.
"""

from collections.abc import Callable

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.solvers.double_oracle.merge import thin
from mixnash.solvers.double_oracle.multilinear import Multilinear, membership
from mixnash.solvers.double_oracle.restricted import Restricted

MOST_STEPS = 600


class Logit:
    """Solves each round's restricted game, if it can by going on from the last equilibrium."""

    def __init__(self, finite: Restricted, rng: np.random.Generator):
        self.finite, self.rng = finite, rng

    def reset(self) -> None:
        """Nothing is kept between rounds but the restricted game's own weights."""

    def solve(self, tolerance: float, stop: Callable[[], bool]) -> list[Floats] | None:
        """Weights whose regret is within ``tolerance``, or far below the last equilibrium's."""
        curve, last = _Curve(self.finite), np.hstack(self.finite.weights)
        tolerance /= curve.unit
        spread = curve.normalised(1 + self.rng.random(len(last)) / 10)
        with np.errstate(all="ignore"):
            # A curve from far away may end in another equilibrium, whose actions are still coarse.
            near = curve.normalised(last + spread / 100)
            regret = curve.regret(curve.normalised(last + spread * 1e-12))
            tolerance = max(tolerance, regret / 50)
            weights = curve.follow(near, max(regret, 10 * tolerance), tolerance, stop)
            if curve.regret(weights) > max(tolerance, regret / 4):
                afresh = curve.follow(curve.normalised(2 * last + spread), 4.0, tolerance, stop)
                weights = min(weights, afresh, key=curve.regret)
        return None if stop() else curve.thinned(weights, tolerance)


class _Curve:
    """A point holds each action's log-probability, each state's level, and the log-noise."""

    def __init__(self, finite: Restricted):
        self._payoffs = Multilinear(finite.table)
        self.blocks, self.unit = self._payoffs.blocks, self._payoffs.unit
        self.member = membership(finite.states)
        self.state, self.size = self.member.argmax(1), len(self.member)
        self.log_prior = np.zeros(self.size)

    def follow(
        self, start: Floats, noise: float, tolerance: float, stop: Callable[[], bool]
    ) -> Floats:
        """Choose the prior whose curve passes near ``start`` at this noise, and follow that."""
        payoffs = self._payoffs(start)[0]
        gains = (payoffs - ((start * payoffs) @ self.member)[self.state]) / noise
        logs = np.log(start) + np.minimum(gains + 1, 0)
        logs -= np.log(np.exp(logs) @ self.member)[self.state]
        payoffs = self._payoffs(np.exp(logs))[0]
        levels = (np.exp(logs) * payoffs) @ self.member
        self.log_prior = logs - (payoffs - levels[self.state]) / noise

        point = np.concatenate([logs, levels, [np.log(noise)]])
        tangent = np.append(np.zeros(len(point) - 1), -1.0)
        best, least, step = start, self.regret(start), 0.0
        for _ in range(MOST_STEPS if noise > 1 else MOST_STEPS // 3):
            if least <= tolerance or not -32 < point[-1] < np.log(100 * noise) or stop():
                break
            moved = self._advance(point, tangent, step)
            if moved is None:
                if (step := step / 3) < 1e-7:
                    break
                continue
            point, tangent, corrections = moved
            step = min(step * (2 if corrections < 3 else 1.2 if corrections < 4 else 0.9), 1) or 0.3
            weights = self.normalised(np.exp(point[: self.size]))
            if (regret := self.regret(weights)) < least:
                best, least = weights, regret
        return best

    def thinned(self, weights: Floats, tolerance: float) -> list[Floats]:
        """Each player's weights, on few actions where that changes no action's payoff."""
        weights = weights.copy()
        for block in self.blocks:
            payoffs, slopes = self._payoffs(weights)
            effects = np.vstack([slopes[:, block], payoffs[block], self.member[block].T])
            weights[block] = thin(weights[block], effects, tolerance)
        return [weights[block] for block in self.blocks]

    def _advance(
        self, start: Floats, tangent: Floats, step: float
    ) -> tuple[Floats, Floats, int] | None:
        """Step along the tangent and return to the curve; None if the step was too long."""
        point, normal = start + step * tangent, self._metric(start) * tangent
        sides = np.zeros((len(point), 2))
        sides[-1, 1] = 1
        allowed = 0.3 * step or 1.0
        for corrections in range(1, 8):
            sides[:-1, 0], jacobian = self._linearised(point)
            try:
                change, ahead = np.linalg.solve(np.vstack([jacobian, normal]), sides).T
            except np.linalg.LinAlgError:
                return None
            before, point = point, point - change
            metric = self._metric(np.maximum(before, point))
            distance = np.sqrt(metric @ change**2)
            if not distance <= max(allowed, 1e-6):
                return None
            if distance < 1e-3 * min(step or 1, 0.3) + 1e-7:
                length = np.sqrt(metric @ ahead**2)
                # The length is one over the cosine of the turn; a sharp one may be a jump.
                return (point, ahead / length, corrections) if length < 1.3 or not step else None
            allowed = 0.7 * distance
        return None

    def _metric(self, point: Floats) -> Floats:
        """Distance counts the noise, and each action as far as it is played."""
        return np.concatenate([np.exp(point[: self.size]), np.zeros(self.member.shape[1]), [1.0]])

    def _linearised(self, point: Floats) -> tuple[Floats, Floats]:
        size, noise = self.size, np.exp(point[-1])
        weights, surprise = np.exp(point[:size]), point[:size] - self.log_prior
        payoffs, slopes = self._payoffs(weights)
        jacobian = np.zeros((len(point) - 1, len(point)))
        jacobian[:size, :size] = slopes * -weights
        jacobian[range(size), range(size)] = noise
        jacobian[:size, size:-1] = self.member
        jacobian[:size, -1] = noise * surprise
        jacobian[size:, :size] = self.member.T * weights
        errors = noise * surprise - payoffs + point[size:-1][self.state]
        return np.concatenate([errors, weights @ self.member - 1]), jacobian

    def regret(self, weights: Floats) -> float:
        payoffs = self._payoffs(weights)[0]
        most = np.where(self.member.T > 0, payoffs, -np.inf).max(1)
        losses = weights * (most[self.state] - payoffs)
        return max(float(losses[block].sum()) for block in self.blocks)

    def normalised(self, weights: Floats) -> Floats:
        normalised: Floats = weights / (weights @ self.member)[self.state]
        return normalised

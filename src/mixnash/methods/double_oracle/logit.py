"""Restricted games of any kind, by following the path of logit equilibria.

In a logit quantal response equilibrium with temperature T, each action a has a probability x_a
proportional to prior_a exp(u_a(x) / T), where u_a is its payoff. With a multiplier v_s for each
information state s, that is H = 0 for

    H_a = T (log x_a - log prior_a) - u_a(x) + v_s      for each action a, of state s
    H_s = (sum of x_a over the actions of s) - 1        for each state s.

The solutions (log x, v, log T) form a path that starts at the prior, for infinite T, and for almost
every prior ends in a Nash equilibrium as T falls to 0. The path may turn back in T, so it is
followed by pseudo-arclength continuation: a predictor step along the tangent, then Newton's method
on H = 0 within the plane normal to that tangent. Payoffs and temperatures are in units of the
payoffs' range.

R. D. McKelvey and T. R. Palfrey, "Quantal response equilibria for normal form games", Games and
Economic Behavior 10 (1995), 6-38.
T. L. Turocy, "A dynamic homotopy interpretation of the logistic quantal response equilibrium
correspondence", Games and Economic Behavior 51 (2005), 243-263.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.methods.double_oracle.merge import reduce_support
from mixnash.methods.double_oracle.multilinear import Multilinear, membership
from mixnash.methods.double_oracle.restricted import Restricted

# Where a path starts and ends.

PERTURBATION = 0.1
"""Uniform weights are varied by this share, since a symmetric path may branch."""

WARM_UNIFORM, COLD_UNIFORM = 0.01, 0.5
"""The uniform weight that is added to the last equilibrium, in a warm start and in a cold one."""

TINY_WEIGHT = 1e-12
"""This much uniform weight is added so that a state with no weights yet has a strategy."""

WARM_TOLERANCES = 10
"""A warm start's temperature is at least so many tolerances, to leave the path some way to go."""

COLD_TEMPERATURE = 4.0
"""The temperature of a cold start, in the payoffs' unit. It exceeds any difference in payoff."""

ENOUGH_REDUCTION = 50
"""Regret need fall by no more than this factor in a round, since the next changes the game."""

LEAST_REDUCTION = 4
"""A warm start that cuts the regret by less than this factor is followed by a cold one."""

LOOSEST_SUM = 0.01
"""However rough the tolerance, the weights of each state must still sum to 1 within this."""

MOST_STEPS = 600
"""Ends a path that makes no headway. The next round goes on from its best point."""

LEAST_LOG_TEMPERATURE = -32
"""Below this the temperature is as small as the payoffs' rounding."""

MOST_HEATING = 100
"""A path whose temperature has risen by this factor is leading away from an equilibrium."""

# The length of a step.

FIRST_STEP, LEAST_STEP, LONGEST_STEP = 0.3, 1e-7, 1.0
"""In the path's metric, where 1 is all the probability of a state, or a factor e in temperature."""

STEP_CUT = 3
"""The factor by which a step that failed is shortened."""

STEP_GROWTH = (2.0, 2.0, 1.2, 0.9, 0.9, 0.9, 0.9)
"""The next step's factor after 1, 2, ... Newton corrections. It aims at three; eight fail."""

# The corrector. Its limits keep it from converging to another branch of the path.

FIRST_CORRECTION, CONTRACTION = 0.3, 0.7
"""The most that the first correction may be of the step, and a later one of the last."""

LEAST_CORRECTION = 1e-6
"""A correction this short is never refused, since it may be mostly rounding."""

RELATIVE_ACCURACY, ABSOLUTE_ACCURACY = 1e-3, 1e-7
"""The correction that ends the corrector. The point need only be good enough to step on from."""

SHARPEST_TURN = 1.3
"""A step fails if the tangent turns by over 40 degrees. This is one over that angle's cosine."""


class Logit:
    """Solves each round's restricted game, if it can by going on from the last equilibrium."""

    def __init__(self, restricted: Restricted, rng: np.random.Generator):
        self.restricted, self.rng = restricted, rng

    def reset(self) -> None:
        """Nothing is kept between rounds but the restricted game's own weights."""

    def solve(self, tolerance: float, stop: Callable[[], bool]) -> list[Floats] | None:
        """The best weights met on the way to a regret of ``tolerance``; None if stopped."""
        game, last = _AgentForm(self.restricted), np.hstack(self.restricted.weights)
        tolerance /= game.payoffs.unit
        uniform = game.normalised(1 + self.rng.random(len(last)) * PERTURBATION)
        with np.errstate(all="ignore"):
            regret = game.regret(game.normalised(last + uniform * TINY_WEIGHT))
            tolerance = max(tolerance, regret / ENOUGH_REDUCTION)
            # From afar the path may reach another equilibrium, near which few actions are known.
            start = game.normalised(last + WARM_UNIFORM * uniform)
            warm = _LogitPath(game, start, max(regret, WARM_TOLERANCES * tolerance))
            weights = warm.follow(tolerance, stop)
            if game.regret(weights) > max(tolerance, regret / LEAST_REDUCTION):
                start = game.normalised(last + COLD_UNIFORM * uniform)
                cold = _LogitPath(game, start, COLD_TEMPERATURE)
                weights = min(weights, cold.follow(tolerance, stop), key=game.regret)
        return None if stop() else game.with_small_supports(weights, tolerance)


class _AgentForm:
    """The restricted game with an agent for each information state, and all weights in one row."""

    def __init__(self, restricted: Restricted):
        self.payoffs = restricted.payoffs()
        self.membership = membership(restricted.states)
        self.state = self.membership.argmax(1)
        """The state that each action belongs to."""

    def state_sums(self, values: Floats) -> Floats:
        """For each action, the sum of ``values`` over its state."""
        sums: Floats = (values @ self.membership)[self.state]
        return sums

    def normalised(self, weights: Floats) -> Floats:
        return weights / self.state_sums(weights)

    def regret(self, weights: Floats) -> float:
        payoffs = self.payoffs.values(weights)
        most = np.where(self.membership.T > 0, payoffs, -np.inf).max(1)
        losses = weights * (most[self.state] - payoffs)
        return max(float(losses[block].sum()) for block in self.payoffs.blocks)

    def with_small_supports(self, weights: Floats, tolerance: float) -> list[Floats]:
        """Each player's weights, on few actions where that changes no action's payoff."""
        weights, tolerance = weights.copy(), min(tolerance, LOOSEST_SUM)
        for block in self.payoffs.blocks if isinstance(self.payoffs, Multilinear) else ():
            payoffs, derivatives = self.payoffs(weights)
            # These are the linear functions of the weights that must not change.
            moments = np.vstack([derivatives[:, block], payoffs[block], self.membership[block].T])
            weights[block] = reduce_support(weights[block], moments, tolerance)
        return [weights[block] for block in self.payoffs.blocks]


class _Corrected(NamedTuple):
    point: Floats
    tangent: Floats
    corrections: int


class _LogitPath:
    """The path of the prior that passes near ``start`` at ``temperature``."""

    def __init__(self, game: _AgentForm, start: Floats, temperature: float):
        self.game, self.start, self.temperature = game, start, temperature
        self.actions = len(start)
        # An action that loses more than the temperature starts with the small weight it would get.
        payoffs = game.payoffs.values(start)
        advantages = (payoffs - game.state_sums(start * payoffs)) / temperature
        logs = np.log(start) + np.minimum(advantages + 1, 0)
        logs -= np.log(game.state_sums(np.exp(logs)))

        payoffs = game.payoffs.values(np.exp(logs))
        values = (np.exp(logs) * payoffs) @ game.membership
        self.log_prior = logs - (payoffs - values[game.state]) / temperature
        self.first_point = np.concatenate([logs, values, [np.log(temperature)]])

    def follow(self, tolerance: float, stop: Callable[[], bool]) -> Floats:
        """The weights of least regret along the path, up to the first within ``tolerance``."""
        game, point = self.game, self.first_point
        hottest = np.log(MOST_HEATING * self.temperature)
        best, least = self.start, game.regret(self.start)
        # A first step of length 0 finds the tangent on which the temperature falls.
        tangent, step = np.append(np.zeros(len(point) - 1), -1.0), 0.0
        for _ in range(MOST_STEPS):
            if least <= tolerance or not LEAST_LOG_TEMPERATURE < point[-1] < hottest or stop():
                break
            corrected = self._predict_and_correct(point, tangent, step)
            if corrected is None:
                if (step := step / STEP_CUT) < LEAST_STEP:
                    break
                continue
            point, tangent, corrections = corrected
            step = min(step * STEP_GROWTH[corrections - 1], LONGEST_STEP) if step else FIRST_STEP
            weights = game.normalised(np.exp(point[: self.actions]))
            if (regret := game.regret(weights)) < least:
                best, least = weights, regret
        return best

    def _predict_and_correct(
        self, start: Floats, tangent: Floats, step: float
    ) -> _Corrected | None:
        """Step along the tangent and return to the path; None if the step was too long.

        With J the Jacobian of H and n the plane's normal, the Newton correction solves
        [J; n] d = [H; 0], and the next tangent [J; n] t = [0; 1].
        """
        point, normal = start + step * tangent, self._metric(start) * tangent
        right = np.zeros((len(point), 2))
        right[-1, 1] = 1
        longest = FIRST_CORRECTION * step if step else LONGEST_STEP
        accuracy = RELATIVE_ACCURACY * min(step or FIRST_STEP, FIRST_STEP) + ABSOLUTE_ACCURACY
        for corrections in range(1, len(STEP_GROWTH) + 1):
            right[:-1, 0], jacobian = self._linearised(point)
            try:
                correction, direction = np.linalg.solve(np.vstack([jacobian, normal]), right).T
            except np.linalg.LinAlgError:
                return None
            before, point = point, point - correction
            metric = self._metric(np.maximum(before, point))
            distance = np.sqrt(metric @ correction**2)
            if not distance <= max(longest, LEAST_CORRECTION):
                return None
            if distance < accuracy:
                length = np.sqrt(metric @ direction**2)
                if step and not length < SHARPEST_TURN:
                    return None
                return _Corrected(point, direction / length, corrections)
            longest = CONTRACTION * distance
        return None

    def _metric(self, point: Floats) -> Floats:
        """Distance counts log T, and each log x_a with the weight x_a: the Fisher metric."""
        states = self.game.membership.shape[1]
        return np.concatenate([np.exp(point[: self.actions]), np.zeros(states), [1.0]])

    def _linearised(self, point: Floats) -> tuple[Floats, Floats]:
        """H and its Jacobian."""
        game, n, temperature = self.game, self.actions, np.exp(point[-1])
        weights, log_ratios = np.exp(point[:n]), point[:n] - self.log_prior
        payoffs, derivatives = game.payoffs(weights)
        jacobian = np.zeros((len(point) - 1, len(point)))
        jacobian[:n, :n] = derivatives * -weights
        jacobian[range(n), range(n)] += temperature
        jacobian[:n, n:-1] = game.membership
        jacobian[:n, -1] = temperature * log_ratios
        jacobian[n:, :n] = game.membership.T * weights
        residuals = temperature * log_ratios - payoffs + point[n:-1][game.state]
        return np.concatenate([residuals, weights @ game.membership - 1]), jacobian

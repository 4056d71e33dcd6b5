"""Trying a profile: how good it is, and what it suggests for the next round."""

from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.mixture import Mixture, Profile, has_segments, normalised
from mixnash.core.regret import Assessment, assess, judge, proposed, respond_all
from mixnash.core.response import Effort, Response
from mixnash.methods.double_oracle.merge import atoms, merged
from mixnash.methods.double_oracle.stationary import stationary
from mixnash.methods.run import Iterate, Run

MOST_TAKEN = 200
"""At most this many atoms of a tried mixture enter the restricted game."""

CLUSTERS = 0.05, 0.005
"""Before polishing, atoms within these shares of an interval are merged. Both are tried."""

POLISHED = 1e-12
"""A regret below this share of the scale is only rounding error."""


class Trial(NamedTuple):
    """A profile, its assessment, and the actions that it offers to the restricted game."""

    profile: Profile
    found: Assessment
    offers: list[list[Floats]] | None = None
    """For each player and state, the responses and then the profile's own actions."""

    @property
    def epsilon(self) -> float:
        return self.found.epsilon

    def meets(self, run: Run) -> bool:
        return run.meets(self.found, lambda: self.profile)

    def iterate(self, iteration: int) -> Iterate:
        return Iterate(iteration, self.found, lambda: self.profile)


def attempt(run: Run, profile: Profile, effort: Effort) -> Trial:
    """Round off the noise in a computed profile's last digits, and examine it."""
    return examine(run, run.game.tidy(profile), effort)


def scrutinised(run: Run, profile: Profile) -> Trial:
    """As ``attempt``, with a search that is accurate to rounding error."""
    return attempt(run, profile, run.search(0)._replace(tolerance=POLISHED * run.game.scale))


def examine(run: Run, profile: Profile, effort: Effort) -> Trial:
    """Assess ``profile`` as it is, and collect what the game proposes against it."""
    # The very weights that ``assess`` would use, so that a later proof goes on from this one.
    game, played = run.game, normalised(profile)
    offers: list[list[Floats]] = [[] for _ in game.players]

    def respond(player: int, state: int, effort: Effort) -> Response:
        response, actions = proposed(game, player, state, played, effort)
        offers[player].append(np.vstack([actions, _representatives(profile[player][state])]))
        return response

    responses = respond_all(game, respond, effort)
    return Trial(profile, judge(game, played, responses), offers)


def confirmed(run: Run, trial: Trial) -> Trial:
    """Replace a trial's estimate by a proof, if the estimate meets the target."""
    if trial.found.certified or not trial.meets(run):
        return trial
    effort = run.proof(run.epsilon(trial.found))
    if trial.offers:
        return examine(run, trial.profile, effort)
    return trial._replace(found=assess(run.game, trial.profile, effort))


def finished(run: Run, trial: Trial) -> Trial:
    """As ``confirmed``, but first polish a trial that meets the target by Newton's method.

    Epsilon grows only with the square of an action's error, so a rough profile meets it early.
    """
    if not trial.meets(run) or has_segments(trial.profile):
        return confirmed(run, trial)
    game, best, rounding = run.game, trial, POLISHED * run.game.scale
    forms = [merged(game, trial.profile, radius) or trial.profile for radius in CLUSTERS]
    for rough in {atoms(form): form for form in forms}.values():
        if profile := stationary(game, rough, run.stop):
            better = scrutinised(run, profile)
            if better.epsilon <= max(best.epsilon, rounding) and not run.stop():
                best = better
                if better.epsilon <= rounding:
                    break
    if best is not trial and (proven := confirmed(run, best)).meets(run):
        return proven
    return confirmed(run, trial)


def _representatives(mixture: Mixture) -> Floats:
    if len(mixture) <= MOST_TAKEN:
        return mixture.points
    quantiles = (np.arange(MOST_TAKEN) + 0.5) / MOST_TAKEN * mixture.weights.sum()
    return mixture.points.take(np.unique(np.cumsum(mixture.weights).searchsorted(quantiles)), 0)

"""The method ``interior-point``: a pure equilibrium of a smooth game with many actions or players.

It solves all the first-order conditions together (evaluate/search/interior.py), and then asks
whether anyone gains by a long step.
"""

from collections.abc import Iterator

import numpy as np

from mixnash.certify.terms.crowd import is_crowd
from mixnash.core.regret import assess
from mixnash.evaluate.field import SlopeField
from mixnash.evaluate.search.geometry import centre, scatter
from mixnash.evaluate.search.interior import stationary_point
from mixnash.games.formula import FormulaGame
from mixnash.methods.double_oracle.trial import Trial, confirmed
from mixnash.methods.run import Iterate, Run

PROBES, FLAT = 4, 1 / 2
"""If in a few random plays over this share of the slopes are 0, jumps decide the game."""

STARTS = 3
"""After the given start or the centre come the best responses to the last result."""


def interior_point(run: Run, game: FormulaGame) -> Iterator[Iterate]:
    field = SlopeField(game.model, game.points.deviations)
    start = field.play(run.start) if run.start else np.hstack(list(map(centre, field.spaces)))
    plays = np.hstack([scatter(space, PROBES, run.rng(0)) for space in field.spaces])
    jumps = any(map(game.points.jumps, (0, len(game.players) - 1)))
    if run.options.method == "auto" and jumps and np.mean(field(plays) == 0) > FLAT:
        return
    for turn in range(STARTS):
        near = bool(turn or run.start)
        profile = game.tidy(
            field.profile(
                stationary_point(field, field.spaces, start, field.clusters, run.stop, near=near)
            )
        )
        # A crowd is proven all at once, which is quicker than a search for each player.
        effort = run.proof(0) if is_crowd(game.model) else run.search(run.iteration + turn)
        trial = confirmed(run, Trial(profile, assess(game, profile, effort)))
        yield trial.iterate(run.iteration + turn)
        if max(trial.found.attained) <= run.target:
            return
        start = np.hstack([reply.action for own in trial.found.responses for reply in own])

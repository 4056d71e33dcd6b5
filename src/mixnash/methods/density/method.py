"""The method ``density``. Each round finds a shape, fits it, and turns the fit into segments."""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from mixnash.core.cores import one_thread
from mixnash.core.mixture import Profile, normalised
from mixnash.core.regret import Assessment, assess
from mixnash.evaluate.lines import LineEvaluator
from mixnash.methods.barrier import end_of, path
from mixnash.methods.density.basis import ORDER, Averages, Basis, Points
from mixnash.methods.density.fit import Fitted, fitted
from mixnash.methods.density.mesh import MOST_MASSES, finer, first_basis
from mixnash.methods.density.segments import as_segments, unevenness
from mixnash.methods.density.supports import only
from mixnash.methods.patience import Patience
from mixnash.methods.run import Iterate, Run, built

FINEST = 1e-8
"""Aim at this share of the scale if there is no target, or if the target is finer still."""

ROUGHEST_FIT, FIT_SHARE = 1e-6, 1 / 8
"""A fit's residuals stay below the first share of the scale, so that the printed digits hold, and
below the second share of the target, which leaves the rest for the error of the segments."""

AIM, ENOUGH = 0.75, 0.85
"""Segments are added until the regret is below ``ENOUGH`` of the target, which leaves room for the
proof. Each try aims at the share ``AIM``."""

PRIOR_SPREAD = 0.5
"""The standard deviation of a random prior's logarithms. Seed 0 tries an even prior first."""

NEAR, FINE = 10, 300
"""A fit that meets the target is offered only if it is within this many tolerances, or if its mesh
had over this many masses. Otherwise its supports may be wrong."""

MOST_TRIES = 4
"""The most tries at choosing the number of segments."""

PATIENCE, PROGRESS = 4, 1 / 3
"""Stop after this many rounds in a row fail to cut epsilon to this share of what it was."""

MOST_ROUNDS = 12
"""This many rounds can zoom in on a support that is a millionth of its interval."""


class Refinement(NamedTuple):
    profile: Profile
    cheap: Assessment
    zooming: bool
    """Whether each support still lies within one cell. Such a round need not make progress."""


def density(run: Run, lines: LineEvaluator) -> Iterator[Iterate]:
    """Yield each round's strategies with a proof.

    Under ``auto`` it gives way if a formula game has no proof for segments, since atoms have one.
    """
    numbers, named = count(run.iteration), run.options.method != "auto"
    if named or run.start:
        start = run.start or run.game.tidy(run.first_profile())
        yield Iterate(next(numbers), run.assess(start, run.iteration), built(start))
    patience = Patience(PATIENCE - 1, PROGRESS, grows=False)
    rounds = refinements(run, lines) if lines.scale else iter(())
    for _ in range(MOST_ROUNDS):
        with one_thread(), np.errstate(all="ignore"):
            latest = next(rounds, None)
        if latest is None:
            return
        found = assess(run.game, profile := latest.profile, run.proof(latest.cheap.epsilon))
        if lines.library and not found.certified and not named:
            return
        yield Iterate(next(numbers), found, built(profile), final=not run.stop())
        if patience.exhausted(found.epsilon, excused=latest.zooming):
            return


def refinements(run: Run, lines: LineEvaluator) -> Iterator[Refinement]:
    """Strategies from ever finer meshes, with estimates of their regrets."""
    target, basis = max(run.target / lines.scale, FINEST), first_basis(lines)
    rng, spread = run.rng(0), PRIOR_SPREAD * (run.options.seed != 0)
    while len(basis.owners) <= MOST_MASSES and _can_integrate(basis) and not run.stop():
        tolerance = min(FIT_SHARE * target, ROUGHEST_FIT)
        prior = basis.normalised(np.exp(spread * rng.normal(size=len(basis.owners))))
        shapes = path(Averages(basis), basis.membership, prior, run.stop)
        masses, played, complete, _ = end_of(shapes)
        spread = spread if complete else PRIOR_SPREAD
        found = fitted(only(basis, masses, played), tolerance, len(masses), run.stop)
        if not np.isfinite(found.error):
            return
        profile, cheap = _in_segments(run, found, target, tolerance)
        # A fit that failed may meet a loose target, with its supports in the wrong places.
        if found.error <= NEAR * tolerance or cheap.epsilon > run.target or len(masses) > FINE:
            yield Refinement(profile, cheap, played.sum() <= (ORDER + 1) * len(basis.agents))
        if found.error <= tolerance and cheap.epsilon <= target * lines.scale:
            # The solve is still going, so the proof needed more room.
            if (target := target / 2) < FINEST:
                return
            continue
        replies = np.array([cheap.responses[i][state].action[0] for i, state in basis.agents])
        wrong = found.worst.joined(Points(np.arange(len(replies)), replies))
        basis = finer(basis, masses, played, wrong)


def _in_segments(
    run: Run, found: Fitted, target: float, faint: float
) -> tuple[Profile, Assessment]:
    """Turn a fit into as few segments as meet the target, and estimate their regrets."""
    (basis, masses, _), allowed = found.fit, max(target, found.error)
    errors, goal = unevenness(basis, masses, found.slopes), target * run.game.scale
    for _ in range(MOST_TRIES):
        profile = normalised(as_segments(basis, masses, errors / allowed, faint / 10))
        cheap = assess(run.game, profile, run.search(run.iteration))
        if cheap.epsilon <= ENOUGH * goal or found.error > target or run.stop():
            break
        allowed *= max(AIM * goal / cheap.epsilon, 0.1)
    return profile, cheap


def _can_integrate(basis: Basis) -> bool:
    return basis.lines.integrates(basis.measures(np.ones(len(basis.owners))))

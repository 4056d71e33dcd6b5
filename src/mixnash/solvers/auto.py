"""The choice of method."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import cycle

from mixnash.core.errors import MixnashError
from mixnash.core.game import Game
from mixnash.games.blotto.game import Blotto
from mixnash.solvers.contests import dedicated
from mixnash.solvers.fictitious_play import fictitious_play
from mixnash.solvers.options import Method, Options
from mixnash.solvers.patience import Patience
from mixnash.solvers.run import Iterate, Run

Solver = Callable[[Run], Iterator[Iterate]]

ROUGH = 0.05
"""An epsilon, as a share of the scale, that fictitious play can be expected to beat."""


def iterates(run: Run) -> Iterator[Iterate]:
    """The iterates of the method that the options name, or that suits the game."""
    method = choose(run.game, run.options)
    if method == "fictitious-play":
        return fictitious_play(run)
    # A checkpoint's memory is fictitious play's; the other methods go on from its strategies.
    run = replace(run, memory=None)
    if run.options.method == "auto":
        return _duel(run) if method == "segment-lp" else _in_turns(run)
    if method == "segment-lp":
        return _segment_lp(run)
    # The linear contest's own method is a double oracle too, over each battlefield's bids.
    linear = isinstance(run.game, Blotto) and run.game.rules.contest == "linear"
    return ((linear and dedicated(run.game)) or _double_oracle)(run)


def choose(game: Game, options: Options) -> Method:
    """The method to begin with. Options that cannot apply to it, or to the game, are refused."""
    duel = isinstance(game, Blotto) and game.is_duel
    if options.oracle == "milp" and not duel:
        raise MixnashError(
            "oracle: milp is for two-player winner-takes-all Blotto; leave the option out"
        )
    if options.method == "segment-lp" and not duel:
        raise MixnashError(
            "method: segment-lp is for two-player winner-takes-all Blotto; "
            "use auto, double-oracle or fictitious-play"
        )
    variant = "sample" if options.sample else "oracle" if options.oracle == "milp" else None
    if variant and options.method not in ("auto", "fictitious-play"):
        raise MixnashError(
            f"{variant}: belongs to fictitious play, not to {options.method}; "
            "leave it out, or use the method fictitious-play"
        )
    if options.method != "auto":
        return options.method
    if variant or (options.iterations is not None and options.epsilon is None):
        return "fictitious-play"
    return "segment-lp" if duel else "double-oracle"


def _duel(run: Run) -> Iterator[Iterate]:
    """Fictitious play beats segment-lp only where the game is far too large for the latter."""
    best = None
    for last in _segment_lp(run):
        if best is None or last.assessment.epsilon < best.assessment.epsilon:
            best = last
        yield last
    if best and best.assessment.epsilon > ROUGH * run.game.scale and not run.stop():
        yield from fictitious_play(replace(run, start=best.profile(), iteration=last.iteration + 1))


def _in_turns(run: Run) -> Iterator[Iterate]:
    """When a method stalls the next goes on from the best so far, until none of them helps."""
    solvers: list[Solver] = [_double_oracle, _patient_fictitious_play]
    if special := dedicated(run.game):
        solvers.insert(0, special)
    best, idle, floor = None, 0, 1e-10 * run.game.scale
    for solver in cycle(solvers):
        before = best.assessment.epsilon if best else math.inf
        for iterate in solver(run):
            if best is None or iterate.assessment.epsilon < best.assessment.epsilon:
                best = iterate
            yield iterate
            run = replace(run, iteration=iterate.iteration + 1)
        idle = 0 if best and max(best.assessment.epsilon, floor) < 0.9 * before else idle + 1
        if idle == len(solvers) or run.stop():
            return
        run = replace(run, start=best.profile() if best else run.start)


def _patient_fictitious_play(run: Run) -> Iterator[Iterate]:
    patience = Patience(100)
    for iterate in fictitious_play(run):
        yield iterate
        if patience.exhausted(iterate.assessment.epsilon):
            return


# These two are imported when they are used, to spare the other methods the start-up of HiGHS.
def _segment_lp(run: Run) -> Iterator[Iterate]:
    from mixnash.solvers.segment_lp import segment_lp

    return segment_lp(run)


def _double_oracle(run: Run) -> Iterator[Iterate]:
    from mixnash.solvers.double_oracle import double_oracle

    return double_oracle(run)

"""The choice of method."""

from collections.abc import Iterator
from dataclasses import replace

from mixnash.core.errors import MixnashError
from mixnash.core.game import Game
from mixnash.solvers.fictitious_play import fictitious_play
from mixnash.solvers.options import Method, Options
from mixnash.solvers.run import Iterate, Run


def iterates(run: Run) -> Iterator[Iterate]:
    """The iterates of the method that the options name, or that suits the game."""
    method = choose(run.game, run.options)
    if method == "fictitious-play":
        return fictitious_play(run)
    # A checkpoint's memory is fictitious play's; the other methods go on from its strategies.
    run = replace(run, memory=None)
    try:
        if method == "segment-lp":
            from mixnash.solvers.segment_lp import segment_lp as solver
        else:
            from mixnash.solvers.double_oracle import double_oracle as solver
    except ModuleNotFoundError:
        return fictitious_play(run)
    return _or_fictitious_play(run, solver(run)) if run.options.method == "auto" else solver(run)


def choose(game: Game, options: Options) -> Method:
    """The method to begin with. Options that cannot apply to it, or to the game, are refused."""
    duel = getattr(game, "is_duel", False)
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


def _or_fictitious_play(run: Run, first: Iterator[Iterate]) -> Iterator[Iterate]:
    """A method that yields nothing has found the game too large."""
    started = False
    for iterate in first:
        started = True
        yield iterate
    if not started:
        yield from fictitious_play(run)

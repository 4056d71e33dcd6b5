"""The choice of method, and the turns that several methods take under ``auto``."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import count, cycle

from mixnash.core.errors import MixnashError
from mixnash.core.game import Game
from mixnash.methods.method import Method
from mixnash.methods.options import Options
from mixnash.methods.patience import Patience
from mixnash.methods.run import Iterate, Run
from mixnash.registry import KINDS, METHODS, OWN_KIND, load

PAPERS_METHOD = "fictitious-play"
"""``auto`` picks this method if ``sample`` or ``oracle`` is set, or ``iterations`` alone."""

STAGE_METHODS = ("backward-induction", "mesh-refinement")

WITH_PLANS = (
    "games in stages without constraints, a budget or an interval that may be empty, and with at "
    "most 8 members in a group and 16 actions in all"
)
"""The games in stages that fictitious play accepts, in the words of an error message."""

PROGRESS = 0.9
"""A turn has helped if it takes epsilon below this share of what it was."""

NOISE = 1e-10
"""The share of the scale below which a smaller epsilon is no progress."""

FAIR = 0.01
"""A method for types keeps its turn while its epsilon is below this share of the scale."""


def iterates(run: Run) -> Iterator[Iterate]:
    """The iterates of the method that the options name, or of those that suit the game."""
    first, *others = choose(run.game, run.options)
    if others and not run.game.summable:
        return _side_by_side([first, *others], run)
    # A checkpoint's memory serves a method that runs alone. Turns go on from its strategies.
    return _in_turns([first, *others], replace(run, memory=None)) if others else _named(first, run)


def choose(game: Game, options: Options) -> list[Method]:
    """The methods to run, in order. Options that do not fit them, or the game, are refused."""
    listed: list[Method] = load(KINDS.get(game.kind, OWN_KIND).methods)
    suited = [method for method in listed if method.accepts(game) is not None]
    name = next((m.name for m in suited if options.method in (m.name, m.alias)), options.method)
    names = list(dict.fromkeys(["auto", *(m.name for m in suited)]))
    if options.oracle == "milp" and not game.takes_milp:
        raise MixnashError(
            "oracle: milp is for two-player winner-takes-all Blotto for the sum of common values, "
            "without floors, effectiveness, signals or other budgets; leave the option out"
        )
    if name not in names:
        suits = METHODS[name]
        if game.spaces[0].spends == "on average" and name in (PAPERS_METHOD, "double-oracle"):
            suits = "games in which each plan keeps its budget"
        elif game.is_interim:
            suits = "games without chance, and with at most one action beside a continuous type"
        elif game.has_rules and name == PAPERS_METHOD:
            suits = WITH_PLANS
        elif game.has_rules and name not in STAGE_METHODS:
            suits = "games without stages or constraints, and with two or more players"
        raise MixnashError(
            f"method: {name} is for {suits}; use {', '.join(names[:-1])} or {names[-1]}"
        )
    given = {"sample": options.sample, "oracle": options.oracle == "milp"}
    variant = next(filter(given.get, given), None)
    if variant and game.has_stages:
        raise MixnashError(f"{variant}: is not for a game with stages or constraints; leave it out")
    if variant and PAPERS_METHOD not in names:
        raise MixnashError(
            f"{variant}: is not for a game with chance, continuous types or very many; leave it out"
        )
    if variant and name not in ("auto", PAPERS_METHOD):
        raise MixnashError(
            f"{variant}: belongs to fictitious play, not to {name}; "
            f"leave it out, or use the method {PAPERS_METHOD}"
        )
    counted = options.iterations is not None and options.epsilon is None
    usual = [method for method in suited if not method.by_name]
    if name == "auto" and (variant or counted) and any(m.name == PAPERS_METHOD for m in usual):
        name = PAPERS_METHOD
    return usual if name == "auto" else [next(m for m in suited if m.name == name)]


def _named(method: Method, run: Run) -> Iterator[Iterate]:
    for iterate in load(method.code)(run, method.accepts(run.game)):
        yield iterate._replace(method=method.name)


def _side_by_side(methods: list[Method], run: Run) -> Iterator[Iterate]:
    """Interleave methods that each start from scratch. One that falls behind goes to the back."""
    queue, numbers, least = deque(_named(m, run) for m in methods), count(run.iteration), math.inf
    while queue and not (least < math.inf and run.stop()):
        if (iterate := next(queue[0], None)) is None:
            queue.popleft()
            continue
        yield iterate._replace(iteration=next(numbers))
        if (epsilon := iterate.assessment.epsilon) > max(PROGRESS * least, FAIR * run.game.scale):
            queue.rotate(-1)
        least = min(least, epsilon)


def _in_turns(methods: list[Method], run: Run) -> Iterator[Iterate]:
    """Run each method until it stalls, from the best strategies so far, until none of them
    helps."""
    best, least, turns = None, math.inf, Patience(len(methods) - 1, grows=False)
    for turn, method in enumerate(cycle(methods)):
        before, patience = least, Patience(method.patience or 0)
        for iterate in () if method.once and turn >= len(methods) else _named(method, run):
            if (epsilon := iterate.assessment.epsilon) < least:
                best, least = iterate, epsilon
            yield iterate
            run = replace(run, iteration=iterate.iteration + 1)
            if method.patience and patience.exhausted(epsilon):
                break
        turns.count(progress=max(least, NOISE * run.game.scale) < PROGRESS * before)
        enough = method.enough and least <= method.enough * run.game.scale
        if best and (turns.is_out or enough or run.stop()):
            return
        run = replace(run, start=best.profile() if best else run.start)

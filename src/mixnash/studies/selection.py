"""Choosing the equilibrium that a person would pick, and listing the others that were met.

The order of preference is: no weakly dominated action; then pure; then stable under best replies;
then not worse for everybody than another. The method's own result wins a tie.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mixnash.core import timing
from mixnash.core.claims import MOST_EQUILIBRIA, Equilibrium
from mixnash.core.errors import MixnashError
from mixnash.core.game import Game
from mixnash.core.mixture import Profile
from mixnash.core.overdue import Overdue, abandoned_when
from mixnash.games.pointwise import PointwiseGame
from mixnash.methods.given import as_given
from mixnash.methods.options import DEFAULT_SECONDS, Options
from mixnash.results.solution import Solution
from mixnash.studies.equilibria import Census
from mixnash.studies.search import PureSearch, is_pure

MOST_OTHERS = 5
"""Without restarts, the search ends once it has met this many other equilibria."""

MOST_WORK, MOST_NUMBERS = 3000, 24
"""There is no search if the payoffs take more operations together, or a profile more numbers."""

SECONDS, MOST_EFFORT = 2.0, 20
"""Each restart gives the search this long, and as many starts again, up to so many times."""


def selected(solution: Solution, options: Options, interrupted: Callable[[], bool]) -> Solution:
    """Search for other equilibria, and return the preferred one with all in its ``equilibria``."""
    game, began, effort = solution.game, timing.now(), min(options.restarts, MOST_EFFORT)
    if not isinstance(game, PointwiseGame) or game.has_types or solution.status != "converged":
        return solution
    work = sum(map(game.points.cost, range(len(game.players))))
    if sum(map(len, game.spaces)) > MOST_NUMBERS or work > MOST_WORK * effort:
        return solution
    end = began + min(SECONDS * effort, (options.time_limit or DEFAULT_SECONDS) - solution.seconds)

    def stop() -> bool:
        return interrupted() or timing.now() > end

    census, stand_in = Census(game), game.stand_in()
    assert isinstance(stand_in, PointwiseGame)
    known = [solution, *map(solution.at, solution.equilibria)]
    met = [each for number, each in enumerate(known) if census.is_new(number, each)]
    try:
        with abandoned_when(stop), np.errstate(all="ignore"):
            search = PureSearch(stand_in, stop, options.seed)
            found = search.equilibria([each.strategies for each in met], effort)
            most = MOST_OTHERS if effort == 1 else MOST_EQUILIBRIA - 1
            is_mending = search.is_dominated(solution.strategies)
            for each in _proven(game, found, options, end):
                # The mended result may be too close to the result to count as another.
                if census.is_new(len(met), each) or is_mending:
                    met.append(each)
                is_mending = False
                if len(met) > most:
                    break
            best = _preferred([x for x in met if x.certified >= solution.certified], search)
    except Overdue:
        best = solution
    if len(met) == 1:
        return solution
    listed = list(solution.equilibria) or [_entry(solution, 1)]
    listed += [_entry(each, 0) for each in met if not any(each is x for x in known)]
    if best is not solution:
        best = replace(best, options=solution.options | {"epsilon": best.options["epsilon"]})
    kept = {key: getattr(solution, key) for key in ("method", "iterations", "history")}
    seconds = solution.seconds + timing.now() - began
    return replace(best, **kept, seconds=seconds, equilibria=tuple(listed[:MOST_EQUILIBRIA]))


def _proven(
    game: Game, found: Iterable[Profile], options: Options, end: float
) -> Iterator[Solution]:
    """The profiles that meet the target, with their proofs."""
    for profile in found:
        with suppress(MixnashError):  # Its payoffs may be infinite.
            solution, _ = as_given(game, game.settled(profile), options, end - timing.now())
            if solution.status == "converged":
                yield solution


def _preferred(met: list[Solution], search: PureSearch) -> Solution:
    tests: list[Callable[[Solution], bool]] = [
        lambda each: not search.is_dominated(each.strategies),
        lambda each: is_pure(each.strategies),
        lambda each: is_pure(each.strategies) and search.is_stable(each.strategies),
        lambda each: not any(_is_worse(each, other) for other in met),
    ]
    for test in tests:
        if len(met) > 1:
            met = list(filter(test, met)) or met
    return met[0]


def _is_worse(one: Solution, other: Solution) -> bool:
    """Whether nobody is better off, and somebody is worse off, by more than the regrets explain."""
    gains, noise = np.subtract(other.payoffs, one.payoffs), np.add(one.regrets, other.regrets)
    noise += 1e-6 * one.game.scales
    return bool((gains >= -noise).all() and (gains > noise).any())


def _entry(solution: Solution, restarts: int) -> Equilibrium:
    figures = solution.payoffs, solution.regrets, solution.certified, solution.strategies
    return Equilibrium(restarts, *figures)

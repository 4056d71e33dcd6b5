"""The method ``pure``, which looks only for pure equilibria.

It tries weakly dominant actions, differential evolution on the regret, and damped best responses.
"""

from collections.abc import Iterator
from itertools import count

from mixnash.games.pointwise import PointwiseGame
from mixnash.methods.double_oracle.pure import pure_trials
from mixnash.methods.double_oracle.stationary import stationary
from mixnash.methods.double_oracle.trial import POLISHED, Trial, confirmed, scrutinised
from mixnash.methods.problems import is_crowded
from mixnash.methods.pure.dominance import Menus, menus_of
from mixnash.methods.pure.evolution import Evolution
from mixnash.methods.pure.regrets import PureRegrets
from mixnash.methods.run import Iterate, Run
from mixnash.model.model import MANY_STATES

EXACT = 1e-8
"""A profile is offered only if its regret is below this share of the scale. A rougher one might
meet a loose target in a game whose equilibrium is mixed."""

NEAR = 1e-3
"""A population's best profile is polished once its regret is below this share of the scale."""

MOST_COST = 5000
"""The searches that try thousands of profiles are skipped if a payoff takes more operations."""

FEW_NUMBERS, MOST_NUMBERS = 3, 8
"""Evolution goes first if a profile has few numbers, and is skipped if it has over the most."""


def pure(run: Run, game: PointwiseGame) -> Iterator[Iterate]:
    """Yield the start, if any, and what the searches find. Under ``auto`` that may be nothing."""
    numbers, start = count(run.iteration), run.start
    if start or run.options.method != "auto":
        first = start or game.tidy(run.first_profile())
        yield Iterate(next(numbers), run.assess(first, run.iteration), lambda: first)
    for trial in _trials(run, game) if game.scale else ():
        yield trial.iterate(next(numbers))


def _trials(run: Run, game: PointwiseGame) -> Iterator[Trial]:
    players, numbers = range(len(game.players)), sum(map(len, game.spaces))
    jumps = any(map(game.points.jumps, players))
    cheap = max(map(game.points.cost, players)) <= MOST_COST
    evolves = cheap and numbers <= MOST_NUMBERS and max(map(len, game.states)) == 1
    # Best responses seldom settle at a jump, so evolution goes first where one is known to exist.
    first = evolves and (numbers <= FEW_NUMBERS or (jumps and game.points.sees_jumps))
    menus = menus_of(game, run.rng(run.iteration))

    dominant = menus.dominant() if cheap and jumps else None
    if dominant and _is_exact(run, trial := scrutinised(run, dominant)):
        yield confirmed(run, trial)
    if first:
        yield from _evolved(run, menus)
    many = any(len(states) > MANY_STATES for states in game.states)
    if is_crowded(game) and not (jumps and (first or many)):
        yield from pure_trials(run)
    if evolves and not first:
        yield from _evolved(run, menus)


def _evolved(run: Run, menus: Menus) -> Iterator[Trial]:
    """Search the undominated actions for an equilibrium.

    If there is none and the user has named this method, yield the profile of least regret.
    """
    game, rng = menus.game, run.rng(run.iteration)
    regrets = PureRegrets(game, menus.actions, rng)
    boxes = list(map(menus.undominated, range(len(game.players))))
    # The more players, the more ways for a population to settle where no equilibrium is.
    for _ in range(max(len(game.players) - 1, 1)):
        population = Evolution(regrets, boxes, rng)
        for row in population.milestones(NEAR * game.scale, run.stop):
            profile = regrets.profile(population.simplest(row, EXACT * game.scale / 10))
            trial = scrutinised(run, profile)
            rough = trial.epsilon > POLISHED * game.scale
            if rough and (leap := stationary(game, profile, run.stop)):
                trial = min(trial, scrutinised(run, leap), key=lambda each: each.epsilon)
            if _is_exact(run, trial):
                yield confirmed(run, trial)
                return
            for player, (response,) in enumerate(trial.found.responses):
                regrets.learn(player, response.action)
    if run.options.method != "auto" and not run.stop():
        yield confirmed(run, scrutinised(run, regrets.profile(population.best)))


def _is_exact(run: Run, trial: Trial) -> bool:
    return trial.epsilon <= EXACT * run.game.scale and not run.stop()

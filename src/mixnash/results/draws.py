"""Drawing a player's actions in a game without stages, when some types or actions are given."""

import numpy as np

from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.core.claims import Claims
from mixnash.core.errors import MixnashError
from mixnash.core.game import Game
from mixnash.core.given import Given, among, playable, within


def draws_given(
    solution: Claims,
    player: int,
    states: list[int],
    count: int,
    given: Given,
    rng: np.random.Generator,
) -> Floats:
    """Draw ``count`` rows. A type that is not given is drawn too, and others' do not matter."""
    game, space, prior = solution.game, solution.game.spaces[player], solution.game.priors[player]
    fixed = {name: np.broadcast_to(values, count) for name, values in given.items()}
    drawn, ranks = _states(game, player, states, count, fixed, rng), rng.random(count)
    if prior and prior.name in fixed:
        first, last = prior.ranks_of(within(prior.name, fixed[prior.name], prior.low, prior.high))
        ranks = first + ranks * (last - first)
    plans = np.empty((count, len(space)))
    for state in np.unique(drawn):
        mixture, rows = solution.strategies[player][state], np.flatnonzero(drawn == state)
        found = mixture.sample_at(ranks[rows], rng) if prior else mixture.sample(len(rows), rng)
        plans[rows] = game.held(player, state, found, ranks[rows])
    for index, name in enumerate(space.names):
        if name in fixed:
            plans[:, index] = playable(space, name, fixed[name])
    return np.clip(plans, space.lower, space.upper)


def _states(
    game: Game, player: int, states: list[int], count: int, fixed: Given, rng: np.random.Generator
) -> Ints:
    """Draw a state for each row, among those that have its given finite types."""
    types = {name: x[states] for name, x in game.finite_types[player].items() if name in fixed}
    asked = np.array([among(name, fixed[name], values) for name, values in types.items()])
    kinds, which = np.unique(asked.reshape(len(types), count).T, axis=0, return_inverse=True)
    table, drawn = (
        np.reshape(list(types.values()), (len(types), len(states))).T,
        np.empty(count, int),
    )
    for index, kind in enumerate(kinds):
        rows: Bools = which == index
        chances = game.states[player][states] * (table == kind).all(1)
        if not chances.any():
            raise MixnashError("given: those types never occur; give others")
        drawn[rows] = rng.choice(states, rows.sum(), p=chances / chances.sum())
    return drawn

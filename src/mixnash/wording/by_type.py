"""What each type of a player plays and earns, for tables and plots."""

from functools import partial
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.claims import Claims
from mixnash.core.errors import MixnashError
from mixnash.core.game import Game
from mixnash.core.ranks import ROUNDING
from mixnash.core.schema import number
from mixnash.wording.courses import Played, played_at
from mixnash.wording.digits import aligned
from mixnash.wording.layout import Table

QUANTILES = np.array([0, 0.1, 0.25, 0.5, 0.75, 0.9, 1])
"""The quantiles of a type that the summary lists."""

ATOM_RANKS = 16
"""The ranks over which an atom's payoff is averaged. In an equilibrium they all earn alike."""


class TypeLine(NamedTuple):
    """A series of one player's types, in which one type rises and any others are fixed."""

    player: int
    name: str
    fixed: str
    """The fixed types as text, such as "c = 2"."""
    states: Ints
    ranks: Floats
    values: Floats

    def owner(self, game: Game) -> str:
        """The player's name, with the types that are fixed."""
        return game.players[self.player] + f", {self.fixed}" * bool(self.fixed)


def type_lines(game: Game, player: int, ranks: Floats, *, every: bool = False) -> list[TypeLine]:
    """Return lines at ``ranks`` along the continuous type, or the finite one with most values.

    With ``every``, a finite type has all its values instead.
    """
    chances, prior, finite = game.states[player], game.priors[player], game.finite_types[player]
    if not (prior or finite):
        return []
    name = prior.name if prior else max(finite, key=lambda name: len(set(finite[name])))
    groups: dict[str, list[int]] = {}
    for state in np.flatnonzero(chances).tolist():
        fixed = (f"{key} = {values[state]:.12g}" for key, values in finite.items() if key != name)
        groups.setdefault(", ".join(fixed), []).append(state)

    def line(fixed: str, group: list[int]) -> TypeLine:
        if prior:
            states = np.full(len(ranks), group[0])
            return TypeLine(player, name, fixed, states, ranks, prior.quantile(ranks))
        states = np.array(sorted(group, key=finite[name].__getitem__))
        below = np.cumsum(chances[states]) / chances[states].sum()
        if not every:
            states = states[np.searchsorted(below, ranks - 1e-12)]
        return TypeLine(
            player, name, fixed, states, below if every else ranks, finite[name][states]
        )

    return [line(*group) for group in groups.items()]


def type_name(game: Game, player: int, states: list[int]) -> str:
    """The name of the type that ``sample`` takes values of."""
    prior, finite = game.priors[player], game.finite_types[player]
    if prior and len(states) > 1:
        raise MixnashError(f"state: this player has {len(states)} states; say which to play in")
    if not prior and len(finite) != 1:
        problem = "several types; give the state instead" if finite else "no type; leave it out"
        raise MixnashError(f"type: this player has {problem}")
    return prior.name if prior else next(iter(finite))


def place_of(
    game: Game, player: int, states: list[int], given: object
) -> tuple[list[int], tuple[float, float] | None]:
    """Return the states that fit the type ``given``, and its range of ranks if it is continuous."""
    prior, finite = game.priors[player], game.finite_types[player]
    if prior and given is None:
        span = f"from {prior.low:.15g} to {prior.high:.15g}"
        raise MixnashError(f"type: this player's play depends on {prior.name}; give a value {span}")
    try:
        value = number(given)
    except ValueError as error:
        raise MixnashError(f"type: {error}") from None
    if prior:
        if not prior.low <= value <= prior.high:
            raise MixnashError(
                f"type: {value:.15g} is outside the range of {prior.name}; "
                f"give a value from {prior.low:.15g} to {prior.high:.15g}"
            )
        first, last = map(float, prior.ranks_of(value))
        return states, (first, last)
    values = finite[name := type_name(game, player, states)]
    nearest = min(states, key=lambda state: abs(values[state] - value))
    if abs(values[nearest] - value) > ROUNDING * abs(value):
        raise MixnashError(
            f"type: {name} is never {value:.15g}; the nearest is {values[nearest]:.15g}"
        )
    return [nearest], None


def played(solution: Claims, line: TypeLine, index: int = 0) -> Played:
    """Return the actions that are played by the types along one line of the summary."""
    strategy = solution.strategies[line.player]
    if prior := solution.game.priors[line.player]:
        return played_at(strategy[line.states[0]], prior, line.ranks)
    mixtures = [strategy[state] for state in line.states]
    low, high = np.transpose([mixture.quantile([0, 1], index) for mixture in mixtures])
    return Played(low, np.array([mixture.mean()[index] for mixture in mixtures]), high)


def earned(solution: Claims, line: TypeLine) -> Floats:
    """Return the payoff of each type of a line. For an atom it is a mean over the atom's ranks."""
    game, states, ranks = solution.game, line.states, line.ranks
    payoffs = partial(game.type_payoffs, line.player, solution.strategies)
    if not (prior := game.priors[line.player]):
        return payoffs(states, ranks)
    first, last = prior.ranks_of(line.values)
    found, atom = payoffs(states, ranks), first < last
    if atom.any():
        spans, index = np.unique(np.column_stack([first, last])[atom], axis=0, return_inverse=True)
        inner = spans[:, :1] + np.diff(spans) * (np.arange(ATOM_RANKS) + 0.5) / ATOM_RANKS
        each = payoffs(np.full(inner.size, states[0]), inner.ravel())
        found[atom] = each.reshape(inner.shape).mean(1)[index.ravel()]
    return found


def type_table(solution: Claims, line: TypeLine) -> Table:
    """The type, its action and its payoff, at each of the line's ranks."""
    game, (low, mean, high) = solution.game, played(solution, line)
    (action,), rows = game.spaces[line.player].names, {line.name: line.values}
    if aligned(low) == aligned(high):
        rows[action] = mean
    else:
        rows |= {f"{action}, lowest": low, f"{action}, mean": mean, f"{action}, highest": high}
    payoffs = earned(solution, line)
    payoffs = np.where(np.abs(payoffs) > ROUNDING * game.scale, payoffs, 0)
    header = [f"{line.owner(game)}: quantile", *(f"{rank:.0%}" for rank in line.ranks)]
    cells = [[name, *aligned(row)] for name, row in (*rows.items(), ("payoff", payoffs))]
    if choices := game.spaces[line.player].choices[0]:
        names = (choices[round(a)] if a == b else "mixed" for a, b in zip(low, high, strict=True))
        cells[1:-1] = [[action, *names]]
    return Table(header, cells)

"""Stated strategies as mixtures, in a game without stages."""

import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.mixture import Mixture, Strategy
from mixnash.core.rationals import exact, standing_for
from mixnash.expression.lists import substituted
from mixnash.expression.tape import Tape
from mixnash.games.pointwise import PointwiseGame
from mixnash.stated.curves import MOST_PIECES, Spread, masses_of, spread, traced, values_at
from mixnash.stated.reading import ROUNDING, Statement


class WrittenOut(NamedTuple):
    """Stated strategies in the form that a solution holds."""

    strategies: dict[int, Strategy]
    """By table."""
    notes: list[str]
    """For each formula that this form cannot hold exactly, a sentence on how close it is."""
    is_faithful: bool = True
    """False if a formula was only sampled. It may then do anything between the samples, so a proof
    about these strategies says nothing of it."""


def mixtures_of(
    game: PointwiseGame, tape: Tape, stated: Mapping[str, Statement], tolerance: float
) -> WrittenOut:
    """``tolerance`` is a share of an action's range, or a chance."""
    writers = {
        each.table: _MixtureWriter(game, tape, each.table, tolerance) for each in stated.values()
    }
    strategies = {
        table: tuple(writer.mixture(stated, state) for state in range(len(game.states[table])))
        for table, writer in writers.items()
    }
    notes = [
        f"{name} is scored as {max(map(len, strategies[table])):,} straight pieces, which keep "
        f"within {error:.0e} of it"
        for table, writer in writers.items()
        for name, error in writer.errors.items()
        if error > ROUNDING * tolerance * 1e3
    ]
    return WrittenOut(strategies, notes)


class _MixtureWriter:
    def __init__(self, game: PointwiseGame, tape: Tape, table: int, tolerance: float):
        self.game, self.tape, self.table, self.tolerance = game, tape, table, tolerance
        self.model, self.space, self.prior = game.model, game.spaces[table], game.priors[table]
        self.types = self.model.roster.variables(table)[len(self.space) :]
        self.errors: dict[str, float] = {}

    def mixture(self, stated: Mapping[str, Statement], state: int) -> Mixture:
        tape, free = self.tape, self.prior and self.types[self.prior.index]
        pairs = zip(self.types, self.model.type_values[self.table][state], strict=True)
        known = {variable: tape.constant(exact(x)) for variable, x in pairs if variable != free}
        own = [stated[name] for name in self.space.names]
        own = [each._replace(root=substituted(tape, each.root, known)) for each in own]
        if self.prior and (not own[0].is_cdf or free in tape.reads[own[0].root]):
            return self._by_type(own[0], state)
        spreads = [self._spread(each, column) for column, each in enumerate(own)]
        dense = next(
            (each for each, x in zip(own, spreads, strict=True) if x.starts != x.ends), None
        )
        if dense and (self.prior or not self.game.takes_segments):
            dense.refuse(
                "has a density, which needs a game in which every player picks one number, and a "
                "player without a continuous type; give a CDF that rises in steps"
            )
        if math.prod(len(each.weights) for each in spreads) > 5 * MOST_PIECES:
            own[0].refuse("and the other CDFs have too many steps together; give a table of plays")
        weights, starts, ends = (list(product(*x)) for x in list(zip(*spreads, strict=True))[:3])
        mixture = Mixture(np.prod(weights, 1), starts, ends if dense else None)
        for points in (mixture.points, mixture.far_ends):
            self._check(own, state, points, np.full(len(points), 0.5) if self.prior else None)
        return mixture

    def _spread(self, stated: Statement, column: int) -> Spread:
        tape, (low, high) = self.tape, (standing_for(x[column]) for x in self.space.exact_ends())
        if not stated.is_cdf:
            fraction = tape.number(stated.root)
            value = tape.estimates[stated.root] if fraction is None else standing_for(fraction)
            self._check_ends(stated, np.array([value]), low, high, [""])
            return Spread([1.0], held := [min(max(value, low), high)], held)
        form = self.model.keys[self.table].forms[stated.name]
        if not (form.is_discrete or self.space.integer):
            found = spread(tape, stated, stated.variable, (low, high), self.tolerance)
            self._note(f"cdf({stated.name})", found.error)
            return found
        if not form.listed and high - low > 5 * MOST_PIECES:
            stated.refuse("has too many whole numbers to list; give a table of plays")
        values = list(form.listed or map(float, range(math.ceil(low), math.floor(high) + 1)))
        heights = values_at(tape, stated.root, stated.variable, places := np.array(values))
        masses = masses_of(stated, np.r_[heights[:-1], 1], places)
        played = [value for value, mass in zip(values, masses, strict=True) if mass]
        return Spread(masses[masses > 0].tolist(), played, played)

    def _by_type(self, stated: Statement, state: int) -> Mixture:
        prior, low, high = self.prior, self.space.lower[0], self.space.upper[0]
        assert prior
        if stated.is_cdf:
            stated.refuse(
                f"depends on the continuous type {prior.name}; state the action itself, and let "
                "neighbouring types play differently"
            )
        variable, span = self.types[prior.index], (prior.low, prior.high)
        # A wide interval must not excuse an error in actions that are far smaller.
        usual = values_at(self.tape, stated.root, variable, prior.quantile(np.linspace(0.01, 0.99)))
        size = min(high - low, np.nanmax(np.abs(np.r_[usual, 0])) or np.inf) or 1.0
        found = traced(self.tape, stated.root, variable, span, self.tolerance * size, prior.cdf)
        self._note(stated.name, found.error)
        knots = np.array(found.knots)
        types = np.r_[knots[:-1], knots[1:]]
        places = [f" at {prior.name} = {x:.6g}" for x in types.tolist()]
        self._check_ends(stated, np.r_[found.starts, found.ends], low, high, places)
        ranks = np.r_[0, np.maximum.accumulate(prior.ranks_of(knots[1:-1])[1]), 1]
        rows = np.column_stack([ranks[:-1], ranks[1:], found.starts, found.ends])
        for atom, *ends in zip(*prior.atoms, strict=True):
            # The types of an atom all play one action, and the pieces beside it make room.
            action = values_at(self.tape, stated.root, variable, np.array(atom))
            before = knots[: len(knots) - 1] < atom
            rows[: len(before), :2] = np.where(
                before[:, None],
                rows[: len(before), :2].clip(max=ends[0]),
                rows[: len(before), :2].clip(ends[1]),
            )
            rows = np.vstack([rows, [*ends, action, action]])
        rows = rows[rows[:, 1] - rows[:, 0] > 1e-200]
        (first, last), actions = rows.T[:2], rows.T[2:, :, None].clip(low, high)
        self._check([stated], state, actions.mean(0), (first + last) / 2)
        return Mixture(last - first, actions[0], actions[1], rows[:, :2])

    def _note(self, name: str, error: float) -> None:
        self.errors[name] = max(self.errors.get(name, 0), error)

    def _check_ends(
        self, stated: Statement, actions: Floats, low: float, high: float, places: Sequence[str]
    ) -> None:
        beyond = np.nan_to_num(np.maximum(low - actions, actions - high), nan=np.inf)
        if beyond[row := int(beyond.argmax())] > ROUNDING * max(abs(low), abs(high)):
            refuse_outside(stated, actions[row], places[row], low, high)

    def _check(
        self, own: Sequence[Statement], state: int, points: Floats, ranks: Floats | None
    ) -> None:
        """Refuse an action that the player's budget, values, ends or ``when`` rule out."""
        if (budget := self.space.budget) is not None:
            for total in points.sum(1)[~np.isclose(points.sum(1), budget, 1e-12, 0)][:1]:
                own[0].refuse(
                    f"and the rest sum to {total:.12g}; make that the budget {budget:.12g}"
                )
        held = self.game.held(self.table, state, points, ranks)
        held = np.round(held) if self.space.integer else held
        size = np.abs([self.space.lower, self.space.upper]).max(0)
        for row, column in np.argwhere(np.abs(held - points) > 8 * self.tolerance * size)[:1]:
            known = [self.model.state_name(self.table, state)]
            if self.prior and ranks is not None:
                known.append(f"{self.prior.name} = {self.prior.quantile(ranks[row]):.6g}")
            where = " and ".join(filter(None, known))
            refuse_ruled_out(
                own[column], points[row, column], f" at {where}" * bool(where), held[row, column]
            )


def refuse_outside(stated: Statement, action: float, where: str, low: float, high: float) -> None:
    if not math.isfinite(action):
        stated.refuse(f"is undefined{where}; say what it is there with if and else")
    stated.refuse(
        f"is {action:.6g}{where}, outside its interval [{low:.6g}, {high:.6g}]; hold it inside, "
        f"as in clip(..., {low:.6g}, {high:.6g})"
    )


def refuse_ruled_out(stated: Statement, action: float, where: str, nearest: float) -> None:
    stated.refuse(
        f"is {action:.6g}{where}, which the game rules out; the nearest that it allows is "
        f"{nearest:.6g}"
    )

"""Games with chance, or with types that read one another or stand beside several actions."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from mixnash.opinion import spans
from mixnash.opinion.draws import Quantile
from mixnash.opinion.formula import is_staged, stages_of
from mixnash.opinion.language import Interpreter, NotCoveredError
from mixnash.opinion.plays import Array, Seat, Written
from mixnash.opinion.rules import StoredRule
from mixnash.opinion.spans import SIDES, Span
from mixnash.opinion.stages import Go, Playthroughs, TypedStages

MOST_MEMBERS = 24
"""The work grows with the square of the number of players, so larger games are not heard."""


def game_of_rules(
    keys: Mapping[str, Any], strategies: Sequence[Written], rng: np.random.Generator
) -> TypedStages:
    if not is_staged(keys):
        return TypedInterim(keys, strategies, rng)
    if not _has_draws(keys):
        return TypedStages(keys, strategies)
    is_bound = any(table.get("constraints") for table in (keys, *keys["players"]))
    kind = TypedDraws if is_bound or len(stages_of(keys)) > 1 else TypedInterim
    return kind(keys, strategies, rng)


def _has_draws(keys: Mapping[str, Any]) -> bool:
    """Whether there is chance, or a player has two continuous types or one that reads another."""
    for own in (player.get("types", {}) for player in keys["players"]):
        if sum("values" not in kind for kind in own.values()) > 1:
            return True
        try:
            for name, kind in own.items():
                if len(own) > 1:
                    Quantile(name, kind, keys.get("parameters", {}))(0.5 + SIDES)
        except NotCoveredError:
            return True
    return bool(keys.get("chance"))


class TypedDraws(TypedStages):
    """A game whose draws may read earlier ones. Its lines are always a sample."""

    def __init__(
        self, keys: Mapping[str, Any], strategies: Sequence[Written], rng: np.random.Generator
    ):
        def quantiles(kinds: Mapping[str, Any]) -> list[Quantile]:
            return [Quantile(*pair, keys.get("parameters", {})) for pair in kinds.items()]

        self.rng, self._chance = rng, quantiles(keys.get("chance", {}))
        self._own = [quantiles(player.get("types", {})) for player in keys["players"]]
        super().__init__(keys, strategies)

    def seat(self, keys: Mapping[str, Any], low: Span, high: Span) -> Seat:
        return super().seat({**keys, "types": {}}, low, high)

    def starts(self, count: int, rng: np.random.Generator) -> tuple[Playthroughs, None]:
        count = 2 + int(count / math.prod(turn.rule.counts.mean() for turn in self.turns))
        states = [np.zeros((count, seat.members)) for seat in self.seats]
        return Playthroughs.fresh(self._types(states, rng), count), None

    def known_to(self, turn: Go) -> Iterator[tuple[str, slice]]:
        yield from ((x.name, slice(1)) for x in self._chance if x.name in turn.rule.reads)
        yield from super().known_to(turn)

    def _types(self, states: Sequence[Array], rng: np.random.Generator | None) -> dict[str, Span]:
        def drawn(
            laws: list[Quantile], earlier: dict[str, Span], shape: tuple[int, ...]
        ) -> dict[str, Span]:
            """Members move to the axis of plays, so that their draws are not read as lists."""
            size = math.prod(shape)
            values = {name: x.repeat(shape[1], 2) for name, x in earlier.items()}
            for law in laws:
                ranks = rng.random((size, 1)) + SIDES * spans.ROUNDING if rng else 0.5 + SIDES
                values[law.name] = law(ranks, values) + np.zeros((size, 1))
            return {law.name: values[law.name].reshape(2, 1, *shape) for law in laws}

        values = dict(chance := drawn(self._chance, {}, (len(states[0]), 1)))
        for player, laws, own in zip(self.players, self._own, states, strict=True):
            values |= drawn(laws, chance, own.shape)
            values |= {name: np.zeros((2, 1, *own.shape)) for name in player["actions"]}
        return values


class TypedInterim(TypedDraws):
    """All move at once, and each member of a table follows its one rule."""

    def read_in(self, turn: Go, values: Mapping[str, Span]) -> Mapping[str, Span]:
        return {name: values[name][..., members] for name, members in self.known_to(turn)}

    def settled(self, lines: Playthroughs, stage: int) -> Playthroughs:
        """The last action takes what is left of a budget. Where it cannot, the line is in doubt."""
        for table, seat in enumerate(self.seats):
            if seat.budget is not None:
                *others, last = self.players[table]["actions"]
                left = reduce(spans.subtract, (lines.values[name] for name in others), seat.budget)
                low, high = self.forms[last].ends(Interpreter(self.formulas, lines.values))
                inside = np.minimum(spans.at_least(left, low), spans.at_least(high, left))
                lines.sure[:] &= (inside[0, 0] == 1).all(1)
                lines.values[last][:] = spans.clip(left, low, high)
        return lines

    def _refuse_private_forms(self) -> None:
        budgeted = (player["actions"] for player in self.players if "budget" in player)
        forms = [self.forms[name] for names in budgeted for name in names]
        if any(form.listed or form.integer or form.when for form in forms):
            raise NotCoveredError(self.players)

    def _turns(self, strategies: Sequence[Written]) -> Iterator[Go]:
        if sum(seat.members for seat in self.seats) > MOST_MEMBERS:
            raise NotCoveredError(self.players)
        for table, (seat, mixture) in enumerate(zip(self.seats, strategies, strict=True)):
            if len(mixture.rules) != 1:
                raise NotCoveredError(mixture)
            rule = StoredRule(mixture.rules[0].to_dict())
            yield from (Go(0, table, member, False, rule) for member in range(seat.members))

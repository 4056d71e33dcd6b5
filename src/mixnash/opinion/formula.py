"""A formula game, read from its keys as docs/reference/formula-games.md describes them."""

from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np

from mixnash.opinion import spans
from mixnash.opinion.draws import TYPE_KEYS, Quantile
from mixnash.opinion.forms import TypedAction
from mixnash.opinion.language import Interpreter, NotCoveredError
from mixnash.opinion.plays import Array, Bouts, Seat, around
from mixnash.opinion.spans import SIDES, Span

GAME_KEYS = {"game", "zero_sum", "parameters", "define", "players", "stages", "constraints"}
GAME_KEYS |= {"chance"}
PLAYER_KEYS = {"name", "count", "actions", "budget", "integer", "types", "payoff"}
PLAYER_KEYS |= {"sees", "constraints"}
"""A game with any other key gets no second opinion, rather than a wrong one."""

VARYING = 1e-9
"""An end whose span is wider than this share of its size varies by more than rounding."""


def stages_of(keys: Mapping[str, Any]) -> list[list[str]]:
    """The actions of each stage in which someone moves."""
    actions = [name for player in keys["players"] for name in player["actions"]]
    stages = ([name for name in names if name in actions] for names in keys.get("stages") or ())
    return list(filter(None, stages)) or [actions]


def is_staged(keys: Mapping[str, Any]) -> bool:
    """Whether a game has stages, constraints or one player, so that strategies are rules."""
    players = keys["players"]
    alone = len(players) == 1 and players[0].get("count") in (None, 1)
    bound = any(table.get("constraints") for table in (keys, *players))
    return alone or bound or len(stages_of(keys)) > 1


class TypedKeys:
    """What a formula game has, with or without stages."""

    def __init__(self, keys: Mapping[str, Any]):
        self.players, self.zero_sum = keys["players"], keys.get("zero_sum", False)
        kinds = [kind for player in self.players for kind in player.get("types", {}).values()]
        kinds += keys.get("chance", {}).values()
        tables = ([keys], GAME_KEYS), (self.players, PLAYER_KEYS), (kinds, TYPE_KEYS)
        if any(table.keys() - known for listed, known in tables for table in listed):
            raise NotCoveredError(keys)
        self.forms = {
            name: TypedAction(typed, player.get("integer", False))
            for player in self.players
            for name, typed in player["actions"].items()
        }
        self.choices = {name: form.choices for name, form in self.forms.items() if form.choices}
        self.parameters = keys.get("parameters", {})
        self.formulas = {**self.parameters, **keys.get("define", {})}
        self.number = Interpreter(self.parameters)

    def seat(self, keys: Mapping[str, Any], low: Span, high: Span) -> Seat:
        whole = all(self.forms[name].integer for name in keys["actions"])
        budget = None if keys.get("budget") is None else self.number(keys["budget"])
        members, most = map(round, self.number(keys.get("count") or 1).flat)
        if members != most:
            raise NotCoveredError(keys["count"])
        kinds = keys.get("types", {})
        finite = [kind for kind in kinds.values() if "values" in kind]
        chances = reduce(np.multiply.outer, map(self._chances, finite), np.ones(1))
        seat = Seat(low, high, budget, whole, chances.ravel(), members)
        if finite:
            places = np.indices(chances.shape[1:]).reshape(len(finite), -1)
            pairs = zip(finite, places, strict=True)
            columns = [self.number.each(kind["values"])[:, :, 0, place] for kind, place in pairs]
            seat = seat._replace(types=np.stack(columns, 3))
        for name, kind in kinds.items():
            if "values" not in kind:
                seat = seat._replace(quantile=Quantile(name, kind, self.parameters))
        return seat

    def _chances(self, kind: Mapping[str, Any]) -> Array:
        return self.number.chances(kind.get("probabilities") or [1.0] * len(kind["values"]))


class TypedFormulas(TypedKeys):
    has_chance = False

    def __init__(self, keys: Mapping[str, Any]):
        super().__init__(keys)
        self.seats = [self.seat(player, *self._ends(player)) for player in self.players]
        self.from_zero = {
            name
            for player, seat in zip(self.players, self.seats, strict=True)
            for name, low, high in zip(player["actions"], seat.low.T, seat.high.T, strict=True)
            if not low.any() and high.min() >= (1 if seat.integer else spans.TINY)
        }
        payoffs = [p["payoff"] for p in self.players if p.get("payoff")]
        self.overhead = max(map(Interpreter(self.formulas).steps, payoffs[:20] + payoffs[-20:]))
        lists = (text.count(",") for text in map(str, self.formulas.values()) if text[:1] in "[{")
        self.steps = self.overhead * max(seat.members for seat in self.seats)
        self.steps += min(self.overhead, 30) * max(lists, default=0)

    def payoffs(self, player: int, plays: Bouts, own: Span) -> Span:
        paid, values = 0 if self.zero_sum else player, {}
        known = Interpreter(self.formulas)
        for index, (keys, drawn) in enumerate(zip(self.players, plays.drawn, strict=True)):
            types = sorted(keys.get("types", {}).items(), key=lambda pair: "values" not in pair[1])
            named = dict(zip(dict(types), np.moveaxis(drawn.types, 3, 0)[:, :, None], strict=True))
            if index == player:
                known = Interpreter(self.formulas, {n: x[..., :1] for n, x in named.items()})
            theirs, columns = Interpreter(self.formulas, named), np.moveaxis(drawn.actions, 3, 0)
            for name, column in zip(keys["actions"], columns[:, :, None], strict=True):
                named[name] = self.forms[name].allowed(column, theirs)
            for name, members in named.items():
                values[name] = members
                if index == paid:
                    values[name], values[f"others.{name}"] = members[..., :1], members[..., 1:]
        moved: Array = np.zeros(1, bool)
        for k, name in enumerate(self.players[player]["actions"]):
            values[name] = allowed = self.forms[name].allowed(tried := own[..., k : k + 1], known)
            moved = moved | (allowed[0] > tried[1]) | (allowed[1] < tried[0])
        payoff = self.players[paid]["payoff"]
        found = Interpreter(self.formulas, values, self.from_zero, self.choices)(payoff)
        if self.seats[player].budget is not None and moved.any():
            found = np.where(moved, SIDES * np.inf, found)  # Such a plan misses the budget.
        return found if paid == player else spans.negative(found)

    limits = payoffs

    def leeway(self, player: int, regret: float) -> tuple[float, float]:
        """A certified regret includes the error of its payoff."""
        return regret, 0.0

    def _ends(self, keys: Mapping[str, Any]) -> tuple[Span, Span]:
        """The actions' ends. One that varies with a type is taken as far out as it can be."""
        types = {
            name: around(self.number.each(x["values"]).swapaxes(2, 3))
            if "values" in x
            else Quantile(name, x, self.parameters)(0.5 + SIDES)
            for name, x in keys.get("types", {}).items()
        }
        pairs = (self.forms[n].ends(Interpreter(self.formulas, types)) for n in keys["actions"])
        low, high = (np.concatenate(side, 3) for side in zip(*pairs, strict=True))
        if not np.isfinite([low, high]).all():
            raise NotCoveredError(keys)
        wide = [np.ptp(x, 0) > VARYING * np.abs(x).max(0) for x in (low, high)]
        return np.where(wide[0], low[0], low), np.where(wide[1], high[1], high)

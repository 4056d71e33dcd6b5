"""The keys of a Blotto game, and what they mean. rules.py checks that they agree."""

import math
from fractions import Fraction
from functools import cached_property
from itertools import chain
from numbers import Integral
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    StrictBool,
    TypeAdapter,
    model_validator,
)

from mixnash.core.arrays import Floats, Ints
from mixnash.core.rationals import exact
from mixnash.core.schema import Count, Nonnegative, Number, Positive, Schema, as_list, distribution

INFORMED = 1
"""The index of the player who sees the outcome if the game has no signals, which is the second."""

MOST_PLAYERS = 20
MOST_BATTLEFIELDS = 10_000
MOST_OUTCOMES = 1_000
MOST_TROOPS = 10**9
"""The largest budget of a game in whole numbers."""
LONGEST_SHOT = 100
"""If budgets hold on average, a strategy's bids may be up to this many times the largest budget.
Deviations have no such limit."""

BY_PLAYER = "player_values", "caps", "floors", "effectiveness", "costs"
"""The keys that may hold a list for each player."""

Ties = Literal["split", "player1", "player2"]
ContestName = Literal["winner", "linear", "lottery"]
Objective = Literal["sum", "majority"]
Holds = Literal["always", "on average"]
Budgets = Annotated[list[Nonnegative], Field(min_length=2, max_length=MOST_PLAYERS)]
Values = Annotated[list[Nonnegative], Field(min_length=1, max_length=MOST_BATTLEFIELDS)]
ValuesByPlayer = Annotated[
    list[Annotated[Values, BeforeValidator(as_list)]], Field(max_length=MOST_PLAYERS)
]


def is_nested(given: object) -> bool:
    return isinstance(given, list | tuple) and any(
        isinstance(as_list(entry), list | tuple) for entry in given
    )


def _own(given: list[Any], player: int) -> list[Fraction]:
    """A player's list, of a key that holds one for all or one for each."""
    return list(map(exact, given[player] if is_nested(given) else given))


def _one_list_or_several(given: object) -> Any:
    """Validate one list or a list of lists. A pydantic union would garble the error's place."""
    return TypeAdapter(ValuesByPlayer if is_nested(given) else Values).validate_python(given)


def _signal(given: object) -> object:
    """A signal that was typed as a whole number is that text."""
    return str(given) if isinstance(given, Integral) and not isinstance(given, bool) else given


Signal = Annotated[str, Field(min_length=1, max_length=200), BeforeValidator(_signal)]

Lists = Annotated[
    list[Any], PlainValidator(_one_list_or_several), PlainSerializer(lambda kept: kept)
]


class Outcome(Schema):
    """One arrangement of values over the slots, with what the players are told and may spend."""

    probability: Nonnegative | None = None
    order: Annotated[list[Count], Field(max_length=MOST_BATTLEFIELDS)] | None = None
    values: Values | None = None
    signals: Annotated[list[Signal], Field(max_length=MOST_PLAYERS)] | None = None
    budgets: Budgets | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.order is not None and self.values is not None:
            raise ValueError("give either order or values")
        return self


class BlottoKeys(Schema):
    """The keys of a Blotto game file."""

    game: Literal["blotto"] = "blotto"
    budgets: Budgets
    values: Values | None = None
    names: Annotated[list[str], Field(max_length=MOST_BATTLEFIELDS)] | None = None
    delta: Nonnegative = 0.0
    ties: Ties | None = None
    integer: StrictBool = False
    contest: ContestName = "winner"
    width: Positive | None = None
    outcomes: Annotated[list[Outcome], Field(max_length=MOST_OUTCOMES)] | None = None
    caps: Lists | None = None
    head_starts: Annotated[list[Number], Field(max_length=MOST_BATTLEFIELDS)] | None = None
    player_values: ValuesByPlayer | None = None
    objective: Objective = "sum"
    players: (
        Annotated[list[Annotated[str, Field(min_length=1)]], Field(max_length=MOST_PLAYERS)] | None
    ) = None
    costs: Lists | None = None
    floors: Lists | None = None
    effectiveness: Lists | None = None
    budget_holds: Holds = "always"

    @property
    def further_rules(self) -> list[str]:
        """The keys in use that only winner-takes-all games for the sum of values have."""
        used = {key: getattr(self, key) for key in ("costs", "floors", "effectiveness")}
        used["budget_holds"] = self.on_average
        for key in "signals", "budgets":
            used[f"outcomes.{key}"] = any(getattr(each, key) for each in self.outcomes or ())
        return [key for key, given in used.items() if given]

    @property
    def on_average(self) -> bool:
        return self.budget_holds == "on average"

    @property
    def trait(self) -> str:
        """The name of the contest that scores the bids, which is a key of ``game.CONTESTS``."""
        if self.objective == "majority":
            return "majority" if self.contest == "winner" else "lottery majority"
        if self.contest != "winner":
            return self.contest
        return "duel" if len(self.budgets) == 2 else "crowd"

    @property
    def tie_rule(self) -> Ties:
        return "player2" if self.margin else self.ties or "split"

    @property
    def margin(self) -> Fraction:
        """``delta``, capped at a lead that no bid can reach. It ignores head starts."""
        return min(exact(self.delta), self._reach)

    @property
    def _reach(self) -> Fraction:
        """A lead that no bid can reach. Larger leads are capped to it."""
        most = max(max(self.effectiveness_of(player)) for player in range(len(self.budgets)))
        return 2 * most * self.highest_bid or Fraction(1)

    @cached_property
    def highest_bid(self) -> Fraction:
        """The most that any strategy can bid on one battlefield."""
        lists = [self.budgets, *filter(None, (each.budgets for each in self.outcomes or ()))]
        largest = max(map(exact, chain(*lists)))
        if not self.on_average:
            return largest
        leads = map(abs, map(exact, [self.delta, *(self.head_starts or ())]))
        # A lead that is out of all proportion is not worth overcoming.
        lead = min(max(leads) / min(self.effectiveness_of(0)), LONGEST_SHOT * largest)
        return Fraction(10) ** math.ceil(math.log10(LONGEST_SHOT * (largest + lead) or 1))

    def leads(self) -> tuple[list[Fraction], list[Fraction]]:
        """Return the leads that player 1 needs on each battlefield to win, and to avoid a loss."""
        delta, reach, starts = exact(self.delta), self._reach, self.head_starts or [0.0]
        wins, draws = (
            [min(max(margin - exact(start), -reach), reach) for start in starts]
            for margin in (delta, 0)
        )
        return wins * (self.fields // len(starts)), draws * (self.fields // len(starts))

    def caps_of(self, player: int, state: int = 0) -> list[Fraction] | None:
        """The most that a player can bid on each battlefield; None if only the budget limits it."""
        if self.caps is None:
            return None
        most = self.highest_bid if self.on_average else exact(self.budgets_of(player)[state])
        given = _own(self.caps, player)
        caps = [min(Fraction(math.floor(cap)) if self.integer else cap, most) for cap in given]
        return caps if min(caps) < most else None

    def floors_of(self, player: int) -> list[Fraction] | None:
        """The least that a player must bid on each battlefield, or None if that is always 0."""
        floors = _own(self.floors or [], player)
        floors = [Fraction(math.ceil(floor)) for floor in floors] if self.integer else floors
        return floors if any(floors) else None

    def costs_of(self, player: int) -> list[Fraction]:
        """What a unit that is bid on each battlefield costs a player."""
        if is_nested(self.costs):
            return _own(self.costs or [], player)
        return [exact(self.costs[player]) if self.costs else Fraction(0)] * self.fields

    def effectiveness_of(self, player: int) -> list[Fraction]:
        """What a player's bid on each battlefield is multiplied by. One entry may serve for all."""
        if self.effectiveness and (player == 0 or is_nested(self.effectiveness)):
            return _own(self.effectiveness, player)
        return [Fraction(1)] * len(self.effectiveness or [1])

    def ratios(self, player: int, rival: int) -> list[Fraction] | None:
        """What ``player`` must bid to match a unit of ``rival``'s, or None if that is always 1."""
        own, theirs = map(self.effectiveness_of, (player, rival))
        return None if own == theirs else [b / a for a, b in zip(own, theirs, strict=True)]

    @property
    def has_signals(self) -> bool:
        return any(outcome.signals for outcome in self.outcomes or ())

    def signals_of(self, player: int) -> list[str]:
        """What a player is told in each outcome."""
        if self.has_signals:
            return [(outcome.signals or [])[player] for outcome in self.outcomes or ()]
        outcomes = range(1, len(self.outcomes or [None]) + 1)
        return [f"outcome {number if player == INFORMED else 1}" for number in outcomes]

    def told(self, player: int) -> Ints:
        """A player's information state in each outcome. States count in order of first mention."""
        states: dict[str, int] = {}
        return np.array([states.setdefault(x, len(states)) for x in self.signals_of(player)])

    def state_chances(self, player: int) -> Floats:
        told = self.told(player)
        return np.bincount(told, self.chances()).astype(np.float64) if told.any() else np.ones(1)

    def beliefs(self, player: int) -> Floats:
        """The chance of each outcome given a player's own state. It is even if that has none."""
        told = self.told(player)
        totals, sizes = self.state_chances(player)[told], np.bincount(told)[told]
        return np.asarray(np.divide(self.chances(), totals, out=1 / sizes, where=totals > 0))

    def budgets_of(self, player: int) -> list[float]:
        """A player's budget in each of their states."""
        outcomes = self.outcomes or [Outcome()]
        firsts = np.unique(self.told(player), return_index=True)[1]
        return [(outcomes[k].budgets or self.budgets)[player] for k in firsts]

    @property
    def fields(self) -> int:
        """The number of battlefields."""
        return len(self._values_of(0) or (self.outcomes or [])[0].values or [])

    def _values_of(self, player: int) -> list[float] | None:
        return self.player_values[player] if self.player_values else self.values

    def chances(self) -> Floats:
        """The probability of each outcome."""
        given = [o.probability for o in self.outcomes or [] if o.probability is not None]
        count = len(self.outcomes or [None])
        return np.array(distribution(given) if given else [1 / count] * count)

    def slot_values(self, player: int = 0) -> list[list[float]]:
        """What each slot is worth to a player under each outcome, as it was written."""
        base = self._values_of(player) or []
        orders = ((o.values, [base[q - 1] for q in o.order or []]) for o in self.outcomes or [])
        return [values or ordered or base for values, ordered in orders] or [base]

    def own_worth(self) -> Floats:
        """Each player's value of each slot under each outcome, (players, outcomes, slots)."""
        if self.player_values:
            return np.array(list(map(self.slot_values, range(len(self.budgets)))))
        worth = np.array(self.slot_values())
        return np.broadcast_to(worth, (len(self.budgets), *worth.shape))

"""The keys of a Blotto game, and the checks on them."""

import math
from collections.abc import Mapping
from fractions import Fraction
from numbers import Real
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

from mixnash.core.arrays import Floats
from mixnash.core.rationals import exact
from mixnash.core.schema import Count, Nonnegative, Number, Positive, Schema, as_list, distribution

INFORMED = 1
"""The index of the player who sees the outcome, which is the second."""

MOST_PLAYERS = 20
MOST_BATTLEFIELDS = 10_000
MOST_OUTCOMES = 1_000
MOST_SLOTS = 200_000
"""The limit on battlefields times outcomes."""
MOST_TROOPS = 10**9
"""The largest budget of a game in whole numbers."""
MOST_BIDS = 10_000
"""The limit on players times slots, under the majority, in a linear contest, or in a crowd."""
NARROWEST = 1e-6
"""The least width, as a share of the larger budget. Below it rounding would show in payoffs."""

Ties = Literal["split", "player1", "player2"]
ContestName = Literal["winner", "linear", "lottery"]
Objective = Literal["sum", "majority"]
Values = Annotated[list[Nonnegative], Field(min_length=1, max_length=MOST_BATTLEFIELDS)]
ValuesByPlayer = Annotated[
    list[Annotated[Values, BeforeValidator(as_list)]], Field(max_length=MOST_PLAYERS)
]

_FLAT = {
    "values": "give one list, or player_values if each player has their own",
    "head_starts": "give one list: player 1's head starts less player 2's",
}
"""The keys that take one list for all players, each with the advice for a nested list."""


def _is_nested(given: object) -> bool:
    return isinstance(given, list | tuple) and any(
        isinstance(as_list(entry), list | tuple) for entry in given
    )


def _one_list_or_several(given: object) -> Any:
    """Validate one list or a list of lists. A pydantic union would garble the error's place."""
    return TypeAdapter(ValuesByPlayer if _is_nested(given) else Values).validate_python(given)


Caps = Annotated[
    list[Any], PlainValidator(_one_list_or_several), PlainSerializer(lambda kept: kept)
]


class Outcome(Schema):
    """One arrangement of values over the slots. Player 2 sees which it is."""

    probability: Nonnegative | None = None
    order: Annotated[list[Count], Field(max_length=MOST_BATTLEFIELDS)] | None = None
    values: Values | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.order is None) == (self.values is None):
            raise ValueError("give either order or values")
        return self


class BlottoRules(Schema):
    """The keys of a Blotto game file."""

    game: Literal["blotto"] = "blotto"
    budgets: Annotated[list[Nonnegative], Field(min_length=2, max_length=MOST_PLAYERS)]
    values: Values | None = None
    names: Annotated[list[str], Field(max_length=MOST_BATTLEFIELDS)] | None = None
    delta: Nonnegative = 0.0
    ties: Ties | None = None
    integer: StrictBool = False
    contest: ContestName = "winner"
    width: Positive | None = None
    outcomes: Annotated[list[Outcome], Field(max_length=MOST_OUTCOMES)] | None = None
    caps: Caps | None = None
    head_starts: Annotated[list[Number], Field(max_length=MOST_BATTLEFIELDS)] | None = None
    player_values: ValuesByPlayer | None = None
    objective: Objective = "sum"
    players: (
        Annotated[list[Annotated[str, Field(min_length=1)]], Field(max_length=MOST_PLAYERS)] | None
    ) = None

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
        """A lead that no bid can reach: twice the largest budget. Larger leads are capped to it."""
        return 2 * max(map(exact, self.budgets)) or Fraction(1)

    def leads(self) -> tuple[list[Fraction], list[Fraction]]:
        """Return the leads that player 1 needs on each battlefield to win, and to avoid a loss."""
        delta, reach, starts = exact(self.delta), self._reach, self.head_starts or [0.0]
        wins, draws = (
            [min(max(margin - exact(start), -reach), reach) for start in starts]
            for margin in (delta, 0)
        )
        return wins * (self.fields // len(starts)), draws * (self.fields // len(starts))

    def caps_of(self, player: int) -> list[Fraction] | None:
        """The most that a player can bid on each battlefield; None if only the budget limits it."""
        if self.caps is None:
            return None
        budget = exact(self.budgets[player])
        given = map(exact, self.caps[player] if _is_nested(self.caps) else self.caps)
        caps = [min(Fraction(math.floor(cap)) if self.integer else cap, budget) for cap in given]
        return caps if min(caps) < budget else None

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
        rows = [o.values or [base[q - 1] for q in o.order or []] for o in self.outcomes or []]
        return rows or [base]

    def own_worth(self) -> Floats:
        """Each player's value of each slot under each outcome, (players, outcomes, slots)."""
        if self.player_values:
            return np.array(list(map(self.slot_values, range(len(self.budgets)))))
        worth = np.array(self.slot_values())
        return np.broadcast_to(worth, (len(self.budgets), *worth.shape))

    @model_validator(mode="before")
    @classmethod
    def _lists_have_their_depth(cls, data: Any) -> Any:
        for key, given in data.items() if isinstance(data, Mapping) else ():
            given = as_list(given)
            if key in ("caps", "head_starts") and isinstance(given, Real):
                raise ValueError(
                    f"{key}: is one number; give a list, with one for each battlefield"
                )
            if key in _FLAT and _is_nested(given):
                raise ValueError(f"{key}: holds lists; {_FLAT[key]}")
            if (
                key == "player_values"
                and isinstance(given, list)
                and given
                and not _is_nested(given)
            ):
                raise ValueError(f"{key}: needs a list for each player, such as [[3, 1], [1, 3]]")
        return data

    @model_validator(mode="after")
    def _values_are_given_once(self) -> Self:
        outcomes = self.outcomes or []
        if self.player_values is None:
            if self.values is None and (not outcomes or any(o.values is None for o in outcomes)):
                raise ValueError("values: is missing; give one value for each battlefield")
            return self
        if self.values is not None:
            raise ValueError("player_values: takes the place of values; remove one of the two")
        for index, outcome in enumerate(outcomes, 1):
            if outcome.values is not None:
                raise ValueError(
                    f"outcomes.{index}.values: would be the same for all players; "
                    "beside player_values, give the outcome an order"
                )
        return self

    @model_validator(mode="after")
    def _a_list_for_each_player(self) -> Self:
        caps = self.caps if _is_nested(self.caps) else None
        for key, lists in {"player_values": self.player_values, "caps": caps}.items():
            if lists is not None and len(lists) != len(self.budgets):
                raise ValueError(
                    f"{key}: needs a list for each of the {len(self.budgets)} players, "
                    f"and has {len(lists)}; give one for each budget"
                )
        return self

    @model_validator(mode="after")
    def _a_name_for_each_player(self) -> Self:
        if self.players is not None and not len(self.players) == len({*self.players}) == len(
            self.budgets
        ):
            raise ValueError(
                f"players: give {len(self.budgets)} different names, one for each budget"
            )
        return self

    @model_validator(mode="after")
    def _battlefields_agree(self) -> Self:
        outcomes, count = self.outcomes or [], self.fields
        if count * len(outcomes) > MOST_SLOTS:
            raise ValueError(f"outcomes: battlefields times outcomes is limited to {MOST_SLOTS:,}")
        lists: dict[str, Any] = {"names": self.names, "head_starts": self.head_starts}
        for key, given in {"player_values": self.player_values, "caps": self.caps}.items():
            several = {f"{key}.{index}": own for index, own in enumerate(given or [], 1)}
            lists |= several if _is_nested(given) else {key: given}
        lists |= {f"outcomes.{index}.values": o.values for index, o in enumerate(outcomes, 1)}
        for key, given in lists.items():
            if given is not None and len(given) != count:
                raise ValueError(
                    f"{key}: has {len(given)} entr{'y' if len(given) == 1 else 'ies'}; "
                    f"give {count}, one a battlefield"
                )
        for index, outcome in enumerate(outcomes, 1):
            if outcome.order is not None and sorted(outcome.order) != list(range(1, count + 1)):
                raise ValueError(
                    f"outcomes.{index}.order: is no permutation; list each of 1 to {count} once"
                )
        return self

    @model_validator(mode="after")
    def _probabilities_agree(self) -> Self:
        missing = [outcome.probability is None for outcome in self.outcomes or []]
        if any(missing) and not all(missing):
            raise ValueError(
                f"outcomes.{missing.index(True) + 1}.probability: is missing; "
                "give one for every outcome, or for none"
            )
        try:
            self.chances()
        except ValueError as error:
            raise ValueError(f"outcomes: {error}") from None
        return self

    @model_validator(mode="after")
    def _contest_agrees(self) -> Self:
        if self.contest == "linear" and self.width is None:
            raise ValueError('width: is missing; contest = "linear" needs one')
        if self.contest != "linear" and self.width is not None:
            raise ValueError('width: belongs to contest = "linear"; set that, or remove width')
        if self.delta and (self.contest != "winner" or len(self.budgets) > 2):
            raise ValueError("delta: applies to two-player winner-takes-all games; remove it")
        if self.delta and self.ties not in (None, "player2"):
            raise ValueError("ties: with delta above 0 player 2 wins ties; remove ties or delta")
        for index, budget in enumerate(self.budgets, 1):
            if self.integer and not (exact(budget).denominator == 1 and budget <= MOST_TROOPS):
                raise ValueError(
                    f"budgets.{index}: with integer = true, give a whole number "
                    f"up to {MOST_TROOPS:,}"
                )
        return self

    @model_validator(mode="after")
    def _caps_and_head_starts_apply(self) -> Self:
        for key, given in {"caps": self.caps, "head_starts": self.head_starts}.items():
            if given and self.contest != "winner":
                raise ValueError(
                    f'{key}: are for contest = "winner"; remove {key}, or change the contest'
                )
        if self.head_starts and len(self.budgets) > 2:
            raise ValueError("head_starts: are for two players; remove them, or give two budgets")
        for player, budget in enumerate(self.budgets):
            if (caps := self.caps_of(player)) and sum(caps) < exact(budget):
                raise ValueError(
                    f"caps: leave player {player + 1} room for {float(sum(caps)):.16g} of a budget "
                    f"of {budget:.16g}, and a plan spends it all; raise caps, or lower the budget"
                )
        return self

    @model_validator(mode="after")
    def _majority_has_a_meaning(self) -> Self:
        if self.objective == "sum":
            return self
        if len(self.budgets) > 2:
            raise ValueError('objective: "majority" is for two players; remove it, or a budget')
        if self.contest == "linear":
            raise ValueError(
                'objective: a linear contest has no winner of a battlefield; remove "majority", '
                'or use contest = "winner" or "lottery"'
            )
        if self.player_values:
            raise ValueError(
                'objective: "majority" counts the same values for both players; '
                "give values in place of player_values"
            )
        return self

    @model_validator(mode="after")
    def _linear_has_a_meaning(self) -> Self:
        if self.width is None:
            return self
        if len(self.budgets) > 2:
            raise ValueError(
                'contest: "linear" compares two bids; give two budgets, '
                'or use "lottery" or "winner"'
            )
        if self.tie_rule != "split":
            raise ValueError("ties: equal bids pay nothing in a linear contest; remove ties")
        if self.width < (least := NARROWEST * max(self.budgets)):
            raise ValueError(
                f"width: must be at least {least:g}, a millionth of the larger budget; "
                'for a sharper contest use contest = "winner"'
            )
        return self

    @model_validator(mode="after")
    def _not_too_many_bids(self) -> Self:
        bids = len(self.budgets) * self.fields * len(self.outcomes or [None])
        if self.trait in ("crowd", "linear", "majority", "lottery majority") and bids > MOST_BIDS:
            raise ValueError(
                f"values: players times outcomes times battlefields is {bids:,}, and this contest "
                f"is limited to {MOST_BIDS:,}; merge some battlefields or outcomes"
            )
        return self

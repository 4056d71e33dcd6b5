"""The checks on the keys of a Blotto game."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, Self

from pydantic import model_validator

from mixnash.blotto.keys import BY_PLAYER, MOST_TROOPS, BlottoKeys, is_nested
from mixnash.core.rationals import exact
from mixnash.core.schema import as_list

MOST_SLOTS = 200_000
"""The limit on battlefields times outcomes."""
MOST_BIDS = 10_000
"""The limit on players times slots, under the majority, in a linear contest, or in a crowd."""
NARROWEST = 1e-6
"""The least width, as a share of the larger budget. Below it rounding would show in payoffs."""
MOST_ADVANTAGE = 1000
"""The most by which one player's bids may be more effective than another's."""

_FLAT = {
    "values": "give one list, or player_values if each player has their own",
    "head_starts": "give one list: player 1's head starts less player 2's",
}
"""The keys that take one list for all players, each with the advice for a nested list."""


class BlottoRules(BlottoKeys):
    """Keys that make a game."""

    @model_validator(mode="before")
    @classmethod
    def _lists_have_their_depth(cls, data: Any) -> Any:
        for key, given in data.items() if isinstance(data, Mapping) else ():
            given = as_list(given)
            if key in (*BY_PLAYER[1:], "head_starts") and isinstance(given, Real):
                each = "player" if key == "costs" else "battlefield"
                raise ValueError(f"{key}: is one number; give a list, with one for each {each}")
            if key in _FLAT and is_nested(given):
                raise ValueError(f"{key}: holds lists; {_FLAT[key]}")
            if (
                key == "player_values"
                and isinstance(given, list)
                and given
                and not is_nested(given)
            ):
                raise ValueError(f"{key}: needs a list for each player, such as [[3, 1], [1, 3]]")
        return data

    @model_validator(mode="before")
    @classmethod
    def _outcomes_may_hold_all_budgets(cls, data: Any) -> Any:
        outcomes = as_list(data.get("outcomes")) or [] if isinstance(data, Mapping) else []
        listed = isinstance(outcomes, list | tuple) and outcomes and data.get("budgets") is None
        if listed and all(isinstance(each, Mapping) and "budgets" in each for each in outcomes):
            return {**data, "budgets": outcomes[0]["budgets"]}
        return data

    @model_validator(mode="after")
    def _values_are_given_once(self) -> Self:
        outcomes = self.outcomes or []
        for index, outcome in enumerate(outcomes, 1):
            is_bare = outcome.order is None and outcome.values is None
            if is_bare and not any(each.signals or each.budgets for each in outcomes):
                raise ValueError(f"outcomes.{index}: give either order or values")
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
        for key in BY_PLAYER:
            lists, count = getattr(self, key), len(self.budgets)
            if key == "costs" and lists and not is_nested(lists) and len(lists) != count:
                raise ValueError(
                    f"costs: has {len(lists)} for {count} players; give one for each player, or "
                    "for each player a list with one for each battlefield"
                )
            if lists is not None and (is_nested(lists) or not lists) and len(lists) != count:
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
        for key in BY_PLAYER:
            given = getattr(self, key)
            several = {f"{key}.{index}": own for index, own in enumerate(given or [], 1)}
            lists |= several if is_nested(given) else {} if key == "costs" else {key: given}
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
        places = {f"outcomes.{k}.": o.budgets for k, o in enumerate(self.outcomes or (), 1)}
        for place, budgets in ({"": self.budgets} | places).items():
            for index, budget in enumerate(budgets or (), 1):
                if self.integer and not (exact(budget).denominator == 1 and budget <= MOST_TROOPS):
                    raise ValueError(
                        f"{place}budgets.{index}: with integer = true, give a whole number "
                        f"up to {MOST_TROOPS:,}"
                    )
        return self

    @model_validator(mode="after")
    def _further_rules_apply(self) -> Self:
        for key in self.further_rules:
            if self.contest != "winner":
                raise ValueError(
                    f'{key}: is for contest = "winner"; remove it, or type this contest as a '
                    "formula game with lists"
                )
            if self.objective != "sum":
                raise ValueError(f'{key}: is for objective = "sum"; remove one of the two')
        if self.on_average and (len(self.budgets) > 2 or self.player_values):
            raise ValueError(
                'budget_holds: "on average" is for two players with common values; remove it, or '
                + ("give values in place of player_values" if self.player_values else "a budget")
            )
        if self.on_average and self.integer and self.highest_bid > 10 * MOST_TROOPS:
            raise ValueError(
                "budget_holds: whole bids with so large a budget cannot be counted; remove integer"
            )
        by_field = zip(*map(self.effectiveness_of, range(len(self.budgets))), strict=True)
        for q, own in enumerate(by_field, 1):
            if not max(own) <= MOST_ADVANTAGE * min(own) or not min(own):
                raise ValueError(
                    f"effectiveness: on battlefield {q}, give numbers above 0 and within a factor "
                    f"of {MOST_ADVANTAGE:,} of each other; to keep a player out, use a cap of 0"
                )
        return self

    @model_validator(mode="after")
    def _signals_tell_the_budgets(self) -> Self:
        outcomes, count = self.outcomes or [], len(self.budgets)
        for index, outcome in enumerate(outcomes, 1):
            if self.has_signals and outcome.signals is None:
                raise ValueError(
                    f"outcomes.{index}.signals: is missing; give signals in every outcome, "
                    "or in none"
                )
            for key, given in {"signals": outcome.signals, "budgets": outcome.budgets}.items():
                if given is not None and len(given) != count:
                    raise ValueError(
                        f"outcomes.{index}.{key}: has {len(given)} for {count} players; "
                        "give one for each"
                    )
        for player in range(count if outcomes else 0):
            known = self.budgets_of(player)
            for index, state in enumerate(self.told(player)):
                if exact((outcomes[index].budgets or self.budgets)[player]) != exact(known[state]):
                    first = self.told(player).tolist().index(state)
                    raise ValueError(
                        f"outcomes.{index + 1}: player {player + 1} cannot tell it from outcome "
                        f"{first + 1}, and has another budget there; give that player different "
                        'signals in them, as in signals = ["rich", "none"]'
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
        return self

    @model_validator(mode="after")
    def _budgets_can_be_spent(self) -> Self:
        for player in range(len(self.budgets)):
            budgets, floors = self.budgets_of(player), self.floors_of(player) or []
            caps = self.caps_of(player, budgets.index(budget := max(budgets, key=exact)))
            if caps and sum(caps) < exact(budget) and not (self.costs or self.on_average):
                raise ValueError(
                    f"caps: leave player {player + 1} room for {float(sum(caps)):.16g} of a budget "
                    f"of {budget:.16g}, and a plan spends it all; raise caps, or lower the budget"
                )
            if sum(floors) > exact(budget := min(budgets, key=exact)):
                raise ValueError(
                    f"floors: take {float(sum(floors)):.16g} of player {player + 1}'s budget of "
                    f"{budget:.16g}; lower the floors, or raise the budget"
                )
            for q, (floor, cap) in enumerate(zip(floors, caps or (), strict=False), 1):
                if floor > cap:
                    raise ValueError(
                        f"floors: player {player + 1} must bid {float(floor):.16g} on battlefield "
                        f"{q}, above the cap of {float(cap):.16g}; change one of the two"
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

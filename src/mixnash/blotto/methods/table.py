"""The methods for Blotto, in the order in which ``auto`` tries them, and the games each accepts."""

import math
from collections.abc import Callable
from typing import Any

from mixnash.blotto.game import Blotto
from mixnash.blotto.methods.battle import Battle
from mixnash.blotto.proof.contest import Contest
from mixnash.blotto.proof.tally import whole_values
from mixnash.blotto.rules import BlottoRules
from mixnash.core.game import Game
from mixnash.methods.method import DOUBLE_ORACLE, FICTITIOUS_PLAY, Method

FEW_FIELDS, FEW_OUTCOMES = range(2, 17), 5
"""With own values, LPs are quick up to these sizes. Beyond them, learned weights are as good."""

MOST_LISTED = 2_000_000
"""A method may list all of a player's plans if they hold at most so many bids together."""


def _zero_sum(trait: str) -> Callable[[BlottoRules], bool]:
    """Costs change nothing here, since no player's cost depends on another's bids."""
    return lambda rules: rules.trait == trait and not rules.player_values


def _own_values(rules: BlottoRules) -> bool:
    return rules.trait == "duel" and bool(rules.player_values)


def _few_own_values(rules: BlottoRules) -> bool:
    few = rules.fields in FEW_FIELDS and len(rules.chances()) <= FEW_OUTCOMES
    contested = all(rules.budgets) and all(map(any, rules.player_values or ()))
    return _own_values(rules) and few and contested


def _real_crowd(rules: BlottoRules) -> bool:
    return _zero_sum("crowd")(rules) and not rules.integer and rules.fields > 1


def _few_plans(rules: BlottoRules) -> bool:
    if not (rules.trait == "majority" and rules.integer):
        return False
    plans = math.comb(int(max(rules.budgets)) + rules.fields - 1, rules.fields - 1)
    return plans * rules.fields <= MOST_LISTED


def _any_two_of_three(rules: BlottoRules) -> bool:
    if rules.trait != "majority" or rules.fields != 3 or rules.integer or rules.caps:
        return False
    values, *others = whole_values(rules)
    return not others and 2 * max(values) < sum(values)


def _method(name: str, fits: Callable[[BlottoRules], bool], code: str, **more: Any) -> Method:
    def accepts(game: Game) -> Battle[Contest] | None:
        return Battle(game) if isinstance(game, Blotto) and fits(game.rules) else None

    return Method(name, accepts, f"mixnash.blotto.methods.{code}", **more)


def _classic(fits: Callable[[BlottoRules], bool]) -> Callable[[BlottoRules], bool]:
    return lambda rules: fits(rules) and not rules.further_rules


def _plan_by_plan(game: Game) -> Game | None:
    """A method that mixes best responses needs a budget that each plan keeps by itself."""
    return game if game.spaces[0].spends != "on average" else None


def _trait(trait: str) -> Callable[[BlottoRules], bool]:
    return lambda rules: rules.trait == trait


_LP, _WEIGHTS, _ORACLE = "segment-lp", "multiplicative-weights", DOUBLE_ORACLE.name

METHODS = [
    # If segment-lp ends below 5% of the scale, no other method does better.
    _method(_LP, _zero_sum("duel"), "segment_lp.method:segment_lp", enough=0.05),
    _method(
        "proportional-response",
        lambda rules: rules.contest == "lottery",
        "contests.proportional:proportional_response",
    ),
    _method("successive-lp", _real_crowd, "segment_lp.crowd:successive_lp", alias=_LP, once=True),
    _method(_WEIGHTS, _classic(_trait("crowd")), "contests.crowd:learn_crowd"),
    _method("linear-oracle", _zero_sum("linear"), "contests.linear:linear_oracle", alias=_ORACLE),
    _method(
        "alternating-lp",
        _few_own_values,
        "segment_lp.alternation:alternation",
        alias=_LP,
        once=True,
    ),
    _method(_WEIGHTS, _classic(_own_values), "contests.own_values:own_values"),
    _method(
        "listed-oracle", _few_plans, "contests.listed:listed_oracle", alias=_ORACLE, enough=1e-6
    ),
    _method(
        "triangle",
        _any_two_of_three,
        "contests.triangle:triangle",
        alias=_WEIGHTS,
        enough=0.01,
        once=True,
    ),
    _method(_WEIGHTS, _trait("majority"), "contests.majority:majority_weights"),
    DOUBLE_ORACLE._replace(accepts=_plan_by_plan),
    FICTITIOUS_PLAY._replace(accepts=_plan_by_plan),
]

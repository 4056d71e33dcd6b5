"""Checking certified figures with the independent evaluator in opinion/."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

from mixnash.core.claims import Claims
from mixnash.core.game import Game
from mixnash.core.mixture import Profile
from mixnash.core.rationals import written
from mixnash.opinion import hearing

Result = TypeVar("Result", bound=Claims)

OUR_FAULT = "that is a fault in mixnash, not in your game; please report it"
"""What a user is told when the second opinion contradicts a proof."""


def objection(
    game: Game,
    strategies: Profile,
    payoffs: Sequence[float],
    regrets: Sequence[float],
    subgame_epsilon: float | None = None,
    *,
    thorough: bool = False,
) -> str | None:
    """Play the strategies independently, and say which figure is false. Return None if none is."""
    # The keys do not describe a user's subclass, which may have other payoffs.
    if game.kind not in ("formula", "blotto") or not type(game).__module__.startswith("mixnash."):
        return None
    claims = list(zip(payoffs, regrets, strict=True))
    work = hearing.THOROUGH if thorough else hearing.QUICK
    return hearing.objection(written(game.worked_out()), strategies, claims, work, subgame_epsilon)


def reviewed(result: Result) -> Result:
    """Return the result, marked as uncertified and not converged if the second opinion objects."""
    figures = result.game, result.strategies, result.payoffs, result.regrets
    subgames = result.subgame_epsilon if result.subgame_certified else None
    if not (result.certified and (found := objection(*figures, subgames))):
        return result
    status = "stalled" if result.status == "converged" else result.status
    result = replace(result, subgame_certified=result.subgame_certified and False)
    return replace(result, certified=False, status=status, objection=found)

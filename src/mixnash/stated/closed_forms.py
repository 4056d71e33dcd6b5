"""Closed forms of a solution's strategies.

They are proposed from its numbers alone, and kept only if they are an equilibrium at least as
tightly as it is.
"""

from contextlib import suppress

import numpy as np

from mixnash.core.claims import Claims
from mixnash.core.errors import MixnashError
from mixnash.core.mixture import normalised
from mixnash.core.regret import assess
from mixnash.core.response import Effort
from mixnash.games.pointwise import PointwiseGame
from mixnash.model.players import MOST_PLAYERS
from mixnash.stated.mixture_forms import NoForm, forms_of_mixtures
from mixnash.stated.profiles import TOLERANCE, written
from mixnash.stated.scoring import looseness, scored

ERRORS = (1e-10, 1e-7, 1e-5, 2e-4, 2e-3)
"""The numbers are taken to be good to each of these shares of their size in turn."""

ROUNDING, BLUR = 1e-13, 1e-10
"""A true formula may seem to leave the first share of the scale to gain. Two proofs that differ by
less than the second count as equally tight."""

FITTED = 1e-12
"""After draws a curve is scored as polynomials, which leave about this share of the stakes."""

MOST_ACTIONS = 8
"""With more actions for a player, or with over 20 players, a table says it better."""

LEAST_SECONDS = 2.0
"""The proof of a formula gets as long as the solve took, and at least this long."""


@np.errstate(all="ignore")
def closed_forms(solution: Claims) -> dict[str, str]:
    """A formula for every action, in the form that ``check`` takes, or else none at all."""
    game, tried = solution.game, list[dict[str, str]]()
    if solution.objection or not (game.has_rules or isinstance(game, PointwiseGame)):
        return {}
    is_long = max(map(len, game.spaces)) > MOST_ACTIONS and not game.has_rules
    if is_long or len(game.players) > MOST_PLAYERS:
        return {}
    propose = forms_of_mixtures
    if game.has_rules:
        from mixnash.stated.rule_forms import forms_of_rules as propose
    for error in ERRORS:
        with suppress(NoForm, MixnashError):
            if (forms := dict(propose(solution, error))) not in tried:
                tried.append(forms)
                if _is_confirmed(solution, forms):
                    return forms
    return {}


def _is_confirmed(solution: Claims, forms: dict[str, str]) -> bool:
    game, stakes = solution.game, solution.game.at_stake(solution.strategies)
    tolerance = float(np.clip(solution.epsilon / stakes.max() / 8, TOLERANCE / 16, TOLERANCE))
    strategies, notes, _ = written(game, forms, tolerance=tolerance)
    profile = normalised(tuple(strategies[table] for table in sorted(strategies)))
    if game.fault(profile):
        return False
    game.refuse_singular(profile)
    # A loose epsilon would let a near miss pass, so no deviation found may gain anything at all.
    rough = assess(game, profile, Effort(False, ROUNDING * game.scale))
    error = FITTED if game.is_interim else tolerance
    allowed = ROUNDING * game.scales + 4 * error * stakes * bool(notes)
    if (np.array((rough.subgames or rough).attained) > allowed).any():
        return False
    if not solution.certified:
        return True
    later = solution.subgame_epsilon if solution.subgame_certified else None
    # The play is usually proven far more tightly than the subgames are.
    for aim in dict.fromkeys([later or solution.epsilon, solution.epsilon]):
        floor = max(aim / game.scale / 2 / looseness(game), 0.9 * BLUR)
        found = scored(game, profile, floor, max(LEAST_SECONDS, solution.seconds))
        limits = [(found.epsilon, solution.epsilon)]
        if later is not None:
            limits.append((max(found.worst_regrets) if found.subgames_certified else np.inf, later))
        if found.certified and all(ours <= theirs + BLUR * game.scale for ours, theirs in limits):
            return True
    return False

"""The second opinion must never object to a true certificate.

The other checks show that the certificates of their games are true, so this one borrows the games.
"""

from itertools import count
from unittest.mock import patch

from audit import blotto, densities, density_sums, formulas, groups, statistics, types
from mixnash import Blotto, Effort, FormulaGame
from mixnash.certify.certifier import Certifier
from mixnash.core.regret import assess
from mixnash.core.second_opinion import objection

LENDERS = [
    blotto.given_rules,
    blotto.other_contests,
    blotto.majority,
    formulas.certificates,
    formulas.infinite_steps,
    *(groups.CHECKS | densities.CHECKS | density_sums.CHECKS).values(),
    *(types.CHECKS | statistics.CHECKS).values(),
]

CALLS = 10
"""Looks at the stop signal after which a proof ends."""


def _spy(owner, name):
    return patch.object(owner, name, autospec=True, side_effect=getattr(owner, name))


def _borrowed(rng):
    """The last game and strategies that some other check has tried to certify, if any."""
    with (
        _spy(Blotto, "enclosed_payoffs") as scored,
        _spy(FormulaGame, "__init__") as made,
        _spy(Certifier, "covers") as asked,
    ):
        LENDERS[rng.integers(len(LENDERS))](rng)
    if not asked.called:
        return scored.called and scored.call_args.args
    (certifier, profile), games = asked.call_args.args, (c.args[0] for c in made.call_args_list)
    return next(game for game in games if getattr(game, "certifier", None) is certifier), profile


def second_opinion(rng):
    """It accepts what is certified of random strategies in a random game."""
    if not (case := _borrowed(rng)):
        return 0
    (game, profile), calls = case, count()
    found = assess(game, profile, Effort(tolerance=1e-3, stop=lambda: next(calls) > CALLS))
    if found.certified:
        doubt = objection(game, profile, found.payoffs, found.regrets, thorough=True)
        told = [[mixture.to_dict() for mixture in strategy] for strategy in profile]
        assert not doubt, f"{game.to_dict()}\nat {told}\n{doubt}"
    return int(found.certified)


CHECKS = {"second opinion": second_opinion}

"""The second opinion must never object to a true certificate.

The other checks show that the certificates of their games are true, so this one borrows the games.
"""

from itertools import count
from unittest.mock import patch

from audit import blotto, densities, density_sums, formulas, groups, types
from mixnash import Blotto, Effort, FormulaGame
from mixnash.core.regret import assess
from mixnash.core.second_opinion import objection

LENDERS = [
    blotto.given_rules,
    blotto.other_contests,
    blotto.majority,
    formulas.certificates,
    formulas.infinite_steps,
    *(groups.CHECKS | densities.CHECKS | density_sums.CHECKS | types.CHECKS).values(),
]

CALLS = 10
"""Looks at the stop signal after which a proof ends."""


def second_opinion(rng):
    """It accepts what is certified of the last strategies whose payoffs another check encloses."""
    met = []

    def noting(kind):
        enclosed = kind.enclosed_payoffs
        return patch.object(kind, "enclosed_payoffs", lambda *p: met.append(p) or enclosed(*p))

    with noting(Blotto), noting(FormulaGame):
        LENDERS[rng.integers(len(LENDERS))](rng)
    if not met:
        return 0
    (game, profile), calls = met[-1], count()
    found = assess(game, profile, Effort(tolerance=1e-3, stop=lambda: next(calls) > CALLS))
    if found.certified:
        doubt = objection(game, profile, found.payoffs, found.regrets, thorough=True)
        told = [[mixture.to_dict() for mixture in strategy] for strategy in profile]
        assert not doubt, f"{game.to_dict()}\nat {told}\n{doubt}"
    return int(found.certified)


CHECKS = {"second opinion": second_opinion}

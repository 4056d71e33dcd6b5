"""A seeded search for false certificates. ``make audit`` runs it at length, and the tests briefly.

A check draws one case from a random generator, raises AssertionError if a certificate is false,
and returns how many games or interval operations it tried. A fault takes one mend out of mixnash
again, and names the check that must then fail. A new kind of game adds a module of each.
"""

import numpy as np

from audit import (
    blotto,
    blotto_faults,
    campaigns,
    chance,
    densities,
    density_sums,
    formula_faults,
    formulas,
    groups,
    intervals,
    lists,
    opinions,
    stages,
    statistics,
    types,
)

DENSITY_CHECKS = densities.CHECKS | density_sums.CHECKS | types.CHECKS | statistics.CHECKS
DENSITY_CHECKS |= opinions.CHECKS
GAME_CHECKS = blotto.CHECKS | formulas.CHECKS | groups.CHECKS | DENSITY_CHECKS | stages.CHECKS
GAME_CHECKS |= chance.CHECKS | campaigns.CHECKS | lists.CHECKS
INTERVAL_CHECKS = intervals.CHECKS
CHECKS = GAME_CHECKS | INTERVAL_CHECKS
FAULTS = blotto_faults.FAULTS | formula_faults.FAULTS | groups.FAULTS
FAULTS |= densities.FAULTS | density_sums.FAULTS | types.FAULTS | statistics.FAULTS
FAULTS |= stages.FAULTS | chance.FAULTS | campaigns.FAULTS | lists.FAULTS

SHARES = dict.fromkeys(stages.CHECKS | chance.CHECKS, 0.25)
"""These checks are slow, and so try only this share of the usual number."""

CASES_TO_CATCH = 200
"""A fault must show within so many cases of its check."""


def run(check, case, seed=0):
    """Try one numbered case of a check."""
    return CHECKS[check](np.random.default_rng([seed, case]))


def first_catch(fault):
    """The number of the first case that shows a fault, or None if none does."""
    remove_mend, check = FAULTS[fault]
    with remove_mend():
        for case in range(CASES_TO_CATCH):
            try:
                run(check, case)
            except AssertionError:
                return case
    return None

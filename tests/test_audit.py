"""A quick slice of ``make audit``."""

import numpy as np
import pytest
from searches import THOROUGH

import audit
from audit import chance, stages, type_reference

CASES, SLOW_CASES = 5, 3
"""Of each check, and of those with segments."""

RARE_FAULTS = {
    "a bidder always stays out",
    "a box's centre stands for all",
    "a leeway follows the largest excess",
    "a narrow cell has no history",
    "a payoff is flat on a cell",
    "an integrand hides a jump",
    "or gives its operand",
    "points are binary",
    "steps are not widened",
    "the allowance follows the largest payoff",
    "ties between ticks guessed among three",
    "underflow hides a bump",
}
"""The search for each takes seconds, and is left to ``make audit``."""

CATCHING_CASES = {
    "overspending not shrunk in a contest": 34,
    "a majority of values rounded to floats": 11,
    "an allowance that follows the scale": 4,
    "constants are binary": 8,
    "plans may pass their budget": 3,
    "the highest member decides every reduction": 10,
    "an integral has no slope": 6,
    "every side rises with the action": 4,
    "a CDF jumps only at a comparison": 4,
    "types move evenly with ranks": 4,
    "the leaders of a group never tie": 6,
}
"""The case that is known to show each of these faults. It is tried before the search from 0."""


@pytest.mark.parametrize("check", audit.CHECKS)
def test_no_certificate_is_false(check):
    """A case counts nothing if its payoff is beyond the proof's reach."""
    cases = SLOW_CASES if check in audit.DENSITY_CHECKS else CASES
    if check in stages.CHECKS | chance.CHECKS and not THOROUGH:
        assert any(audit.run(check, case) for case in range(cases))
    else:
        assert sum(audit.run(check, case, seed=1) for case in range(cases)) > cases / 2


@pytest.mark.parametrize("fault", [name for name in audit.FAULTS if name not in RARE_FAULTS])
def test_the_audit_sees_each_mend_taken_out(fault):
    remove_mend, check = audit.FAULTS[fault]
    if fault in CATCHING_CASES:
        try:
            with remove_mend():
                audit.run(check, CATCHING_CASES[fault])
        except AssertionError:
            return
    assert audit.first_catch(fault) is not None


@pytest.mark.parametrize("fault", sorted(RARE_FAULTS))
def test_a_rare_fault_can_still_be_planted(fault):
    remove_mend, check = audit.FAULTS[fault]
    with remove_mend():
        assert check in audit.CHECKS


def test_the_reference_is_cut_where_a_rivals_range_ends():
    wide, normal = type_reference.LAWS[1:3]
    rival = [type_reference.Piece(1, 0, 1, 0, 0)]
    earned = type_reference.against_one("sign(V - W)*X", rival, normal)
    found = type_reference.deviating(earned, wide, 0, 1, np.array([0.0, 1.0]))
    assert 0.73 < found <= 0.74294626  # The mean of max(2 F(v) - 1, 0).

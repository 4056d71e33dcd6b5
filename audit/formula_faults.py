"""Faults to put back into formula games, each with the check that must catch it."""

from contextlib import ExitStack, contextmanager
from fractions import Fraction
from functools import partial
from unittest.mock import patch

import numpy as np

from mixnash import FormulaGame, Game, Mixture
from mixnash.certify import evaluation, plays
from mixnash.core.rationals import nearest
from mixnash.expression import comparisons, slopes
from mixnash.expression import interval as iv
from mixnash.model import parser
from mixnash.model.builder import Builder
from mixnash.model.region import Region


@contextmanager
def _replaced(*replacements):
    with ExitStack() as stack:
        for owner, name, value in replacements:
            stack.enter_context(patch.object(owner, name, value))
        yield


def fault(check, *replacements):
    return partial(_replaced, *replacements), check


def _binary(number):
    return Fraction(float(number))


def _unwidened(lo, hi, share=0):
    return iv.Interval(lo, hi)


def _share_of_the_largest(game, profile):
    rng = np.random.default_rng(0)
    payoffs = [game.payoffs(game.random_profile(rng)) for _ in range(32)]
    return np.full(len(profile), 1e-9 * np.abs(payoffs).max())


_NO_UNDERFLOW = iv, "past_underflow", lambda ends, negative, positive: ends
_UNWIDENED = iv, "outward", _unwidened
_NEAREST = iv, "rational", lambda number: iv.point(np.float64(nearest(number)))

FAULTS = {
    "underflow gives zero": fault("interval values", _NO_UNDERFLOW),
    "underflow hides a bump": fault("formula bounds", _NO_UNDERFLOW),
    "NumPy's functions are exact": fault("interval values", _UNWIDENED),
    "an exponent less one is exact": fault(
        "interval derivatives", (slopes, "less_one", lambda b: iv.Interval(b.lo - 1, b.hi - 1))
    ),
    "steps are not widened": fault("formula certificates", _UNWIDENED, _NEAREST),
    "constants are binary": fault("formula certificates", (parser, "decimal_fraction", _binary)),
    "points are binary": fault(
        "formula certificates",
        (evaluation, "exact", _binary),
        (plays, "around", lambda numbers: iv.point(np.array(numbers))),
    ),
    "sums are compared in floats": fault(
        "formula certificates", (FormulaGame, "enclosed_payoffs", Game.enclosed_payoffs)
    ),
    "weights need not sum to 1": fault(
        "formula certificates", (Mixture, "normalised", lambda mixture: mixture)
    ),
    "plans may pass their budget": fault(
        "formula certificates", (Region, "fit", lambda region, plan: plan)
    ),
    "or gives its operand": fault(
        "formula certificates", (Builder, "either", lambda builder, a, b: builder.choice(a, a, b))
    ),
    "no step is infinite": fault(
        "infinite steps", (comparisons._Normaliser, "_may_be_infinite", lambda self, root: False)
    ),
    "a divisor never comes from below": fault(
        "infinite steps", (Builder, "_rises_to_zero", lambda builder, place: False)
    ),
    "the allowance follows the largest payoff": fault(
        "formula mutations", (FormulaGame, "allowances", _share_of_the_largest)
    ),
}

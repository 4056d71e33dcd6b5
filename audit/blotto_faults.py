"""Ways to make Blotto's certificates false, each by taking one mend out."""

import math
from contextlib import ExitStack
from fractions import Fraction
from functools import partial
from unittest.mock import patch

import numpy as np

from mixnash import Blotto, Mixture
from mixnash.blotto import rules
from mixnash.blotto.proof import contest, crowd, duel, majority, ticks
from mixnash.core.rationals import exact


def _binary_numbers():
    stack = ExitStack()
    for module in (rules, ticks):
        stack.enter_context(patch.object(module, "exact", Fraction))
    return stack


def _unshrunk(budget, plan):
    return list(map(exact, plan))


def _share_of_the_scale(game, profile):
    return np.full(len(profile), 1e-9 * game.scale)


def _no_head_starts(keys):
    return [keys.margin] * keys.fields, [Fraction()] * keys.fields


def _rounded_values(keys):
    return [[round(value * 1e12) for value in row] for row in keys.slot_values()]


def _replacing(owner, name, replacement):
    return partial(patch.object, owner, name, replacement)


FAULTS = {
    "Blotto read in binary": (_binary_numbers, "given_duel"),
    "Blotto read in binary, in another unit": (_binary_numbers, "blotto_invariance"),
    "overspending not shrunk": (_replacing(ticks.Budget, "_shrunk", _unshrunk), "given_duel"),
    "overspending not shrunk in a contest": (
        _replacing(contest, "_shrunk", lambda mixture, budget: mixture),
        "other_contests",
    ),
    "weights not divided by their sum": (
        _replacing(Mixture, "normalised", lambda mixture: mixture),
        "given_duel",
    ),
    "ties between ticks guessed": (
        _replacing(duel, "negligible_doubt", lambda mixtures: math.inf),
        "given_duel",
    ),
    "ties between ticks guessed among three": (
        _replacing(crowd, "negligible_doubt", lambda mixtures: math.inf),
        "other_contests",
    ),
    "head starts left out of a bound": (
        _replacing(rules.BlottoRules, "leads", _no_head_starts),
        "given_rules",
    ),
    "a majority of values rounded to floats": (
        _replacing(majority, "whole_values", _rounded_values),
        "majority",
    ),
    "an allowance that follows the scale": (
        _replacing(Blotto, "allowances", _share_of_the_scale),
        "altered_duel",
    ),
}

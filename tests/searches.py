"""``make test`` has four minutes. ``make audit`` runs the same tests with every search in full."""

import math
import os

import pytest

THOROUGH = bool(os.environ.get("MIXNASH_THOROUGH"))

slow = pytest.mark.skipif(not THOROUGH, reason="takes seconds, and runs in make audit")
"""For a harder case of something that a quick test covers too."""

sampled = pytest.mark.sampled
"""For a table of like cases. ``make test`` runs every third of them, and ``make audit`` all."""


def slow_case(*values):
    return pytest.param(*values, marks=slow)


def tries(count):
    """So many random cases in the audit, and otherwise a fifth of them."""
    return count if THOROUGH else math.ceil(count / 5)

"""The kernels that a second process compiles are the very ones that a solve calls."""

import mixnash
from mixnash.blotto.methods.segment_lp import ahead
from mixnash.core import jit


def test_a_duel_needs_no_other_version_of_them(monkeypatch):
    mixnash.solve(mixnash.Blotto([100, 80], [40, 35, 25]))
    asked = []
    monkeypatch.setattr(jit, "_awaited", lambda building: asked.append(0) or building.result())
    ahead.main()
    assert not asked

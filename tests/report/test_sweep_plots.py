"""A sweep plots one chosen column, or its strategies."""

import numpy as np
import pytest

import mixnash
from mixnash import MixnashError, plots

pytestmark = pytest.mark.usefixtures("without_processes")


def test_one_column_and_the_strategies():
    game = mixnash.example("auction")
    table = mixnash.sweep(game, {"n": [2, 4]}, strategies=True)
    (axes,) = plots.sweep(table, "payoff_1").axes
    assert axes.get_xlabel() == "n"
    assert axes.lines[0].get_ydata() == pytest.approx([1 / 6, 1 / 20], abs=1e-4)
    (axes,) = plots.sweep(table, "strategies").axes
    assert [np.max(line.get_ydata()) for line in axes.lines] == pytest.approx([1 / 2, 3 / 4])
    with pytest.raises(MixnashError, match="payoff_1"):
        plots.sweep(table, "profit")

    partial = plots.sweep(mixnash.sweep(game, {"n": [-1, 2]}, strategies=True), "strategies")
    assert partial.get_supxlabel() == "Shown are 1 of 2 settings."

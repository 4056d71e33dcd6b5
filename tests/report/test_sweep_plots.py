"""A sweep plots one chosen column, or its strategies."""

import numpy as np
import pytest

import mixnash
from mixnash import MixnashError, plots

pytestmark = pytest.mark.usefixtures("without_processes")


def test_one_column_and_the_strategies(tmp_path):
    game, options = mixnash.example("auction"), {"strategies": True, "output": tmp_path / "s.csv"}
    table = mixnash.sweep(game, {"n": [2, 4]}, **options)
    (axes,) = plots.sweep(table, "payoff_1").axes
    assert axes.get_xlabel() == "n"
    assert axes.lines[0].get_ydata() == pytest.approx([1 / 6, 1 / 20], abs=1e-4)
    (axes,) = plots.sweep(table, "strategies").axes
    assert [np.max(line.get_ydata()) for line in axes.lines] == pytest.approx([1 / 2, 3 / 4])
    with pytest.raises(MixnashError, match="payoff_1"):
        plots.sweep(table, "profit")

    longer = plots.sweep(mixnash.sweep(game, {"n": [2, 3, 4]}, **options), "strategies")
    assert any("1 of 3" in text.get_text() for text in longer.texts)

import shutil
from pathlib import Path

import pytest
from searches import slow

import mixnash

pytestmark = pytest.mark.usefixtures("without_processes")

FIXTURES = Path(__file__).parent.parent / "fixtures"
GAME = {
    "game": "formula",
    "zero_sum": True,
    "parameters": {"top": 1},
    "players": [{"actions": {"x": [0, "top"]}, "payoff": "(x - y)**2"}, {"actions": {"y": [0, 9]}}],
}


@slow
def test_rows_hold_each_actions_mean_and_range():
    table = mixnash.sweep(GAME, {"top": [2, 4]}, epsilon=1e-9, jobs=1)
    found = [[row[f"{word}_1_x"] for word in ("low", "mean", "high")] for row in table.rows]
    assert found == [pytest.approx(row, abs=1e-3) for row in ([0, 1, 2], [0, 2, 4])]
    assert "Player 2: y, mean and range" in [
        a.get_title("left") for a in mixnash.plots.sweep(table).axes
    ]


def test_a_table_of_the_first_release_is_resumed(tmp_path):
    shutil.copy(FIXTURES / "v1-sweep.csv", path := tmp_path / "table.csv")
    for reused in (2, 3):
        table = mixnash.sweep(GAME, {"top": [1, 2, 3]}, output=path, jobs=1)
        assert table.reused == reused
        assert [row["high_1_x"] for row in table.rows] == [None, None, 3]
    assert len(mixnash.plots.sweep(table).axes) == 4

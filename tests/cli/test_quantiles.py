import csv

import pytest
from shell import FIXTURES, run

import mixnash


def test_quantiles_are_listed_for_each_state_and_number(capfd, tmp_path):
    solution = mixnash.solve(mixnash.example("paper"), iterations=20)
    mixnash.save(solution, path := tmp_path / "s.json")
    code, out, _ = run(capfd, "quantiles", path, "--steps", 4)
    header, *rows = csv.reader(out.splitlines())
    assert (code, len(header), header[4]) == (0, 13, "Player 2, outcome 1: Battlefield 1")
    assert [row[0] for row in rows] == ["0", "0.25", "0.5", "0.75", "1"]
    assert float(rows[2][2]) == solution.strategies[0][0].quantile(0.5, 1)
    assert run(capfd, "quantiles", path, "--steps", 0)[0] == 2


def test_the_function_returns_the_table_that_the_command_prints(capfd):
    path = FIXTURES / "v2-ranks.json"
    header, *rows = csv.reader(run(capfd, "quantiles", path, "--steps", 4)[1].splitlines())
    for solution in (path, mixnash.load(path)):
        table = mixnash.quantiles(solution, steps=4)
        assert table.columns == header
        assert table.values.tolist() == [list(map(float, row)) for row in rows]


@pytest.mark.parametrize("steps", [0, 2.5, "4", 10**9])
def test_steps_are_a_whole_number_within_the_limit(steps):
    with pytest.raises(mixnash.MixnashError, match="steps: give a whole number"):
        mixnash.quantiles(FIXTURES / "v1-solution.json", steps)

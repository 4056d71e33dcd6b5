import csv
import pickle

import pytest
from toy_games import Guessing

import mixnash
from mixnash import MixnashError
from mixnash.studies.settings import SweepSettings

GAME = {"game": "blotto", "budgets": [10, 8], "values": ["1/3"] * 3, "ties": "player1"}
QUICK = {"iterations": 60, "jobs": 1}


def test_rows_equal_single_solves_and_a_bad_setting_costs_only_its_row(tmp_path):
    path = tmp_path / "sweep.csv"
    table = mixnash.sweep(GAME, {"budgets.2": "9,-1,7"}, output=path, iterations=60, jobs=2)
    nine, bad, seven = table.rows
    assert bad["status"] == "failed"
    assert "budgets.2: must be 0 or more" in bad["error"]
    for row in (seven, nine):
        alone = mixnash.solve(GAME | {"budgets": [10, row["budgets.2"]]}, iterations=60)
        assert (row["value_lower"], row["value_upper"]) == pytest.approx(alone.value_bounds)
        assert row["value_lower"] <= 1 - row["budgets.2"] / 10 <= row["value_upper"]
    with path.open() as file:
        written = list(csv.DictReader(file))
    assert [row["budgets.2"] for row in written] == ["-1", "7", "9"]
    assert float(written[1]["epsilon"]) == seven["epsilon"]


@pytest.mark.usefixtures("without_processes")
def test_a_rerun_solves_only_what_is_missing_or_different(tmp_path):
    path = tmp_path / "sweep.csv"
    first = mixnash.sweep(
        GAME, {"budgets.2": "7:9"}, output=path, callback=lambda *_: True, **QUICK
    )
    assert first.interrupted
    assert len(first.rows) == 1

    solved = []

    def again(game, values, **options):
        solved.clear()
        return mixnash.sweep(
            game,
            {"budgets.2": values},
            output=path,
            callback=lambda row, *_: solved.append(row["budgets.2"]),
            **QUICK | options,
        )

    assert again(GAME, "7:8").rows[0] == first.rows[0]
    assert solved == [8]
    # Neither the workers nor the number in the varied place belong to a row.
    assert again(GAME | {"budgets": [10, 1]}, "8", jobs=2).reused == 1
    assert len(path.read_text().splitlines()) == 3
    for game, options in ((GAME, {"seed": 1}), (GAME | {"ties": "split"}, {"seed": 1})):
        with pytest.warns(UserWarning, match="held another sweep"):
            again(game, "8", **options)
        assert solved == [8]


@pytest.mark.parametrize(
    ("game", "vary", "options", "message"),
    [
        (GAME, {"delat": "0,1"}, {}, "did you mean 'delta'"),
        (GAME | {"values": [-1]}, {"budgets.2": "1,2"}, {}, "values.1: must be 0 or more"),
        (GAME, {"budgets.2": "1,2"}, {"epsilno": 1}, "did you mean 'epsilon'"),
        (GAME, {"budgets.2": "1,2"}, {"method": "segment-lp", "sample": 3}, "sample"),
        (Guessing(), {"x": "1,2"}, {}, "is Python code"),
    ],
)
def test_what_no_setting_can_mend_is_refused_at_once(tmp_path, game, vary, options, message):
    with pytest.raises(MixnashError, match=message):
        mixnash.sweep(game, vary, output=tmp_path / "sweep.csv", **options)
    assert not list(tmp_path.iterdir())


BIDDERS = {
    "count": "n",
    "actions": {"b": [0, "2*top"]},
    "types": {"v": {"uniform": [0, "top"]}},
    "payoff": "(v - b)*highest(b, others.b)",
}
AUCTION = {"game": "formula", "parameters": {"n": 2, "top": 1}, "players": [BIDDERS]}


@pytest.mark.usefixtures("without_processes")
def test_a_game_object_sweeps_as_its_keys_do():
    game = mixnash.FormulaGame([BIDDERS], parameters=AUCTION["parameters"])
    rows = mixnash.sweep(game, {"n": [5], "top": [2]}, jobs=1, epsilon=1e-3).rows
    assert [row["payoff_1"] for row in rows] == pytest.approx([1 / 15], abs=2e-3)


def test_formulas_survive_copying_pickling_and_saving(tmp_path):
    game = mixnash.FormulaGame.from_dict(AUCTION)
    game.to_dict()["players"].clear()
    mixnash.save(mixnash.solve(game, iterations=0), path := tmp_path / "s.json")
    for twin in game, pickle.loads(pickle.dumps(game)), mixnash.load(path).game:
        assert twin.to_dict() == AUCTION


def test_a_solution_that_stores_numbers_for_formulas_belongs_to_the_same_game(tmp_path):
    game = mixnash.FormulaGame.from_dict(AUCTION)
    older = mixnash.solve(game.worked_out(), iterations=0, proof=False)
    assert older.game.to_dict()["players"][0]["count"] == 2
    mixnash.save(older, path := tmp_path / "s.json")
    for earlier in older, path:
        assert mixnash.solve(game, resume=earlier, iterations=0).game is game
    with pytest.raises(MixnashError, match="belongs to another game"):
        mixnash.solve(AUCTION | {"parameters": {"n": 3, "top": 1}}, resume=path)
    with pytest.warns(UserWarning, match="no formula of the game uses n"):
        SweepSettings(older.game.to_dict(), {"n": [2, 5]})

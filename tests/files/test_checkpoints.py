import shutil
import tempfile

import pytest
from shell import FIXTURES
from toy_games import Guessing

import mixnash
from mixnash import MixnashError
from mixnash.methods import driver

GAME = FIXTURES / "v1-game.toml"
CHECKPOINT = FIXTURES / "v1-checkpoint.json"


def test_version_1_goes_on_from_its_stored_plays():
    before = mixnash.load(CHECKPOINT)
    after = mixnash.solve(GAME, resume=CHECKPOINT, iterations=30)
    assert (after.iterations, after.options["seed"]) == (30, 1)
    assert [plays[:6] for plays in after.memory["plays"]] == before.memory["plays"]
    assert after.epsilon < before.epsilon
    assert mixnash.verify(after)


@pytest.mark.parametrize("sample", [None, 5])
def test_resumed_play_equals_the_uninterrupted_run(tmp_path, sample):
    options = {"method": "fictitious-play", "iterations": 60, "seed": 3, "sample": sample}
    whole = mixnash.solve(GAME, **options)
    path = tmp_path / "s.json"
    part = mixnash.solve(GAME, **options, checkpoint=path, callback=lambda r: r.iteration >= 25)
    assert part.status == "interrupted"
    rest = mixnash.solve(GAME, resume=path)
    assert (rest.strategies, rest.memory) == (whole.strategies, whole.memory)
    assert [r.regrets for r in rest.history] == [r.regrets for r in whole.history]


def test_a_new_goal_replaces_the_stored_one():
    aimed = mixnash.solve(GAME, resume=CHECKPOINT, epsilon=0.25)
    assert (aimed.status, aimed.options.get("iterations")) == ("converged", None)
    counted = mixnash.solve(GAME, resume=aimed, iterations=aimed.iterations + 5)
    assert (counted.iterations, counted.options.get("epsilon")) == (aimed.iterations + 5, None)


def test_another_game_is_refused():
    for earlier in (CHECKPOINT, mixnash.load(CHECKPOINT)):
        with pytest.raises(MixnashError, match="belongs to another game"):
            mixnash.solve(mixnash.example("paper"), resume=earlier)


def test_a_lost_folder_does_not_cost_the_solution(tmp_path, monkeypatch):
    (folder := tmp_path / "folder").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(driver, "CHECKPOINT_SECONDS", 0)
    with (
        pytest.warns(UserWarning, match="no checkpoint was saved"),
        pytest.raises(MixnashError, match="The solution is saved in"),
    ):
        mixnash.solve(
            Guessing(),
            iterations=5,
            checkpoint=folder / "s.json",
            callback=lambda _: shutil.rmtree(folder, ignore_errors=True),
        )
    [refuge] = tmp_path.glob("mixnash-*.json")
    assert mixnash.load(refuge, game=Guessing()).iterations == 5

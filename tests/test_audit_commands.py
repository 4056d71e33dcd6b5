"""The audit of every command sees each kind of failure."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from searches import slow

from audit.commands import Command, Outcome
from audit.ordinary_games import draw


def test_the_games_are_seeded_and_have_every_feature():
    games, again = ([draw(np.random.default_rng(n)).keys for n in range(200)] for _ in range(2))
    assert games == again
    features = "count uniform normal cdf integer budget zero_sum majority lottery linear caps"
    features += " stages sees choices when constraints"
    assert [word for word in features.split() if f'"{word}"' not in json.dumps(games)] == []


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({}, None),
        ({"code": 1}, "exit 1"),
        ({"code": 2, "output": "error: no such key"}, "exit 2"),
        ({"seconds": 4}, "over 3.5 s"),
        ({"memory": 2.5e9}, "2.5 GB"),
        ({"output": "warning: overflow"}, "warning:"),
    ],
)
def test_each_failure_is_named(change, fault):
    assert (
        Outcome(Command("verify", (0, 3), 3.5), 3, 1, 10**8, "")._replace(**change).fault == fault
    )


@slow
@pytest.mark.skipif(sys.platform != "linux", reason="It forks.")
def test_a_failing_game_is_kept(tmp_path):
    line = [sys.executable, "-m", "audit.commands", "--games=1", "--time-limit=0", "--keep"]
    root = Path(__file__).parent.parent
    done = subprocess.run([*line, tmp_path], cwd=root, capture_output=True, text=True, check=False)
    assert done.returncode == 1 and "Game 0: exit 2: mixnash solve" in done.stdout
    kept = json.loads((tmp_path / "0-0" / "game.json").read_text())
    assert kept == draw(np.random.default_rng([0, 0])).keys

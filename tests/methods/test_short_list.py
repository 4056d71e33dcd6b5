"""A short list of round plans, and its guarantee."""

import itertools
import json

import numpy as np
import pytest
from searches import slow
from shell import run

import mixnash
from mixnash import Blotto, MixnashError

VALUES = [3, 2, 1]


@pytest.fixture(scope="module")
def solution():
    return mixnash.solve(Blotto([12, 10], VALUES), epsilon=0.05)


def test_the_guarantee_holds_against_a_rival_who_is_not_held_to_the_step(solution):
    found = mixnash.plans(solution, 0, 4, step=2)
    assert len(found.plans) <= 4 and found.weights.sum() == pytest.approx(1)
    assert not (found.plans % 2).any() and (found.plans.sum(1) == 12).all()
    rivals = [x for x in itertools.product(np.arange(0, 10.1, 0.25), repeat=3) if sum(x) <= 10]
    earned = np.sign(found.plans - np.array(rivals)[:, None]) @ VALUES @ found.weights
    assert found.certified and found.guarantee == pytest.approx(earned.min(), abs=1e-9)
    assert 0 < found.guarantee <= found.value_bounds[1]


def test_the_command_writes_a_table_that_check_reads(capfd, tmp_path, solution):
    mixnash.save(solution, path := tmp_path / "s.json")
    flags = "--player", 2, "--at-most", 3, "--time-limit", 0.3, "-o", tmp_path / "p.csv"
    found = json.loads(run(capfd, "plans", path, *flags, "--json").out)
    again = mixnash.check(solution.game, plays=tmp_path / "p.csv", player=1)
    assert len(found["plans"]) == len(found["weights"]) <= 3
    assert again.guarantee == pytest.approx(found["guarantee"])


def test_bad_requests(solution):
    with pytest.raises(MixnashError, match=r"step: .*12"):
        mixnash.plans(solution, 0, step=5)
    with pytest.raises(MixnashError, match="zero-sum"):
        mixnash.plans(mixnash.solve(mixnash.example("cournot")), 0)


@slow
def test_ten_plans_for_five_battlefields():
    solution = mixnash.solve(Blotto([100, 80], [30, 25, 20, 15, 10]))
    assert mixnash.plans(solution, 0, 10, step=5).guarantee >= 6

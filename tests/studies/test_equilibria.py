"""Restarts report the distinct equilibria that they met."""

import json
from dataclasses import replace

import numpy as np
import pytest

import mixnash
from mixnash import FormulaGame, Mixture
from mixnash.studies.equilibria import Census

# Each player wants to be at the same end as the other, and both prefer the high one.
ENDS = FormulaGame(
    [{"actions": {own: [0, 1]}, "payoff": "2*x*y + (1 - x)*(1 - y)"} for own in "xy"]
)


@pytest.fixture(scope="module")
def solution():
    return mixnash.solve(ENDS, restarts=8, jobs=1)


def test_both_ends_are_met_and_told(solution):
    assert {each.payoffs for each in solution.equilibria} >= {(1, 1), (2, 2)}
    assert sum(each.restarts for each in solution.equilibria) == 8
    assert f"Restarts 8 met {len(solution.equilibria)} distinct equilibria" in str(solution)
    assert all(mixnash.verify(solution.at(each)) for each in solution.equilibria)


def test_a_file_keeps_them_and_verify_checks_them(solution, tmp_path):
    mixnash.save(solution, path := tmp_path / "solution.json")
    assert mixnash.load(path).equilibria == solution.equilibria and mixnash.verify(path)
    data = json.loads(path.read_text())
    data["equilibria"][1]["strategies"][0][0] = {"weights": [1], "points": [[0.9]]}
    path.write_text(json.dumps(data))
    assert data["version"] == 2 + any(not each.restarts for each in solution.equilibria)
    assert mixnash.verify(path).problems[0].startswith("equilibria.2: ")


def test_one_equilibrium_is_met_by_every_restart():
    found = mixnash.solve(mixnash.example("stein"), restarts=3, jobs=1)
    assert [each.restarts for each in found.equilibria] == [3]
    assert "3 of 3 converged, all to this equilibrium" in str(found)


def test_distributions_are_compared_and_not_their_components(solution):
    segment = Mixture([1], [[0]], [[1]])
    atoms = Mixture(np.ones(400), (np.arange(400)[:, None] + 0.5) / 400)
    census = Census(ENDS)
    for restart, mixture in enumerate([Mixture.pure([0.5]), segment, atoms]):
        census.add(restart, replace(solution, regrets=(1e-5, 0), strategies=((mixture,),) * 2))
    assert [each.restarts for each in census.equilibria()] == [2, 1]

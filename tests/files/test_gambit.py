import re
from dataclasses import replace

import numpy as np
import pytest
from shell import FIXTURES

import mixnash
from mixnash import MixnashError, Mixture
from mixnash.files import gambit

QUOTED = r'"(?:\\"|[^"])*"'


def read_nfg(path):
    """Each player's probabilities, and the payoffs as (players, first's plans, second's, ...)."""
    head, _, numbers = path.read_text(encoding="ascii").rpartition('"')
    lists = re.findall(rf"\{{ ((?:{QUOTED}\s)+)\}}", head)[1:]
    weights = [np.array(re.findall(r'p=(\S+)"', labels), dtype=float) for labels in lists]
    assert "+" not in numbers
    shape = (len(weights), *map(len, weights))
    return weights, np.array(numbers.split(), dtype=float).reshape(shape, order="F")


def with_segments(solution):
    first, second = solution.strategies
    second = tuple(Mixture(m.weights, m.points, np.roll(m.points, 1, 0)) for m in second)
    return replace(solution, strategies=(first, second))


def test_a_small_game_cell_by_cell(tmp_path):
    comment = mixnash.export(FIXTURES / "v1-solution.json", tmp_path / "g.nfg")
    assert "Each segment is one strategy" in comment
    _, payoffs = read_nfg(tmp_path / "g.nfg")
    assert payoffs.tolist() == [[[1.5, 1.5]], [[-1.5, -1.5]]]


@pytest.mark.parametrize("change", [replace, with_segments])
@pytest.mark.parametrize(("cells", "phrase"), [(10**6, "every combination"), (400, "only enough")])
def test_the_finite_game_pays_the_same(tmp_path, monkeypatch, change, cells, phrase):
    monkeypatch.setattr(gambit, "MOST_CELLS", cells)
    solution = change(mixnash.solve(FIXTURES / "v1-game.toml", iterations=16))
    assert phrase in mixnash.export(solution, tmp_path / "g.nfg")
    (first, second), payoffs = read_nfg(tmp_path / "g.nfg")
    assert first @ payoffs @ second == pytest.approx(solution.game.payoffs(solution.strategies))
    best = np.argmax(payoffs[0] @ second)
    pure = (Mixture.pure(solution.strategies[0][0].points[best]),)
    earned = solution.game.payoffs((pure, solution.strategies[1]))[0]
    assert (payoffs[0] @ second)[best] == pytest.approx(earned)


def test_names_stay_labels(tmp_path):
    solution = mixnash.load(FIXTURES / "v1-solution.json")
    solution.game.players = ('a "b"\n\\', "é")
    mixnash.export(solution, tmp_path / "g.nfg")
    assert (tmp_path / "g.nfg").read_text().startswith(r'NFG 1 R "mixnash" { "a \"b\" /" "?" }')


def test_too_large_a_game_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(gambit, "MOST_CELLS", 1)
    with pytest.raises(MixnashError, match="1 x 2, past the limit"):
        mixnash.export(FIXTURES / "v1-solution.json", tmp_path / "g.nfg")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "rules",
    [
        {"values": [1, 2, 4], "delta": 1},
        {"values": [1, 2, 4], "ties": "player1", "head_starts": [1, 0, -0.5]},
        {"player_values": [[1, 2, 4], [3, 1, 1]]},
    ],
)
def test_a_duels_quick_table_of_segments_is_the_plain_one(rules):
    game, rng = mixnash.Blotto([6, 5], **rules), np.random.default_rng(0)
    support = []
    for budget in (6, 5):
        points, ends = rng.multinomial(budget, [1 / 3] * 3, (2, 6))
        support.append((Mixture([1 / 6] * 6, points, np.vstack([points[:2], ends[2:]])),))
    plain = mixnash.Game.component_table(game, support)
    assert game.component_table(support) == pytest.approx(plain)

import json
import random
from contextlib import suppress
from dataclasses import replace

import pytest
from searches import tries
from shell import FIXTURES
from toy_games import Guessing

import mixnash
from mixnash import MixnashError

TEXT = (FIXTURES / "v1-solution.json").read_text()


def test_version_1_is_read_and_true():
    solution = mixnash.load(FIXTURES / "v1-solution.json")
    assert solution.strategies[0] == (mixnash.Mixture([1], [[1, 3]], [[3, 1]]),)
    assert solution.value_bounds == (1, 2)
    assert mixnash.verify(solution).problems == ()


def test_version_3_is_read_and_true():
    solution = mixnash.load(FIXTURES / "v3-targets.json")
    assert solution.targets[0] > 1000 * solution.targets[1]
    assert solution.options["proof"] is False
    assert mixnash.verify(solution).problems == ()


def test_rules_of_version_3_are_read_and_true():
    entry, poker = (mixnash.load(FIXTURES / f"v3-{name}.json") for name in ("stages", "private"))
    assert mixnash.expect(entry, "y", given={"x": 0.2}) == pytest.approx(0.4)
    assert mixnash.expect(poker, 'b == "yes"', given={"v": 3, "a": "yes"}) == pytest.approx(1)
    assert mixnash.verify(entry).problems == mixnash.verify(poker).problems == ()


@pytest.mark.parametrize(
    ("options", "version"), [({}, 2), ({"time_limit": 1e-9}, 2), ({"proof": False}, 3)]
)
def test_version_3_is_written_only_where_it_is_needed(tmp_path, options, version):
    mixnash.solve(mixnash.Blotto([4, 1], [1, 2]), checkpoint=tmp_path / "s.json", **options)
    assert json.loads((tmp_path / "s.json").read_text())["version"] <= version
    assert ("proof" in mixnash.load(tmp_path / "s.json").options) == (version == 3)


@pytest.mark.parametrize("name", ["v1-solution.json", "v1-checkpoint.json", "v3-targets.json"])
def test_saving_changes_nothing(tmp_path, name):
    solution = mixnash.load(FIXTURES / name)
    mixnash.save(solution, tmp_path / name)
    assert json.loads((tmp_path / name).read_text()) == json.loads((FIXTURES / name).read_text())
    assert replace(mixnash.load(tmp_path / name), game=solution.game) == solution


def test_a_game_of_code_is_given_again(tmp_path):
    solution = mixnash.solve(Guessing(), iterations=5, checkpoint=tmp_path / "s.json")
    with pytest.raises(MixnashError, match="game="):
        mixnash.load(tmp_path / "s.json")
    assert mixnash.load(tmp_path / "s.json", game=solution.game) == solution


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1,', '"version": 4, "novel": 0,', "newer than this mixnash reads"),
        ('"ends"', '"end"', "did you mean 'ends'"),
        ('[0.5, 0.5], "points', '[0.5], "points', r"strategies\.2\.1: 1 weights for 2 points"),
        ("[[1, 3]]", "[[1, NaN]]", "missing or infinite"),
        ("[[1, 3]]", "[[2, 3]]", "does not sum to the budget"),
        ('"converged"', '"done"', "status: must be"),
        ("[1, 1]", '{"file": "v1-values.csv", "column": "worth"}', "game: values: must be"),
    ],
)
def test_refusals(tmp_path, old, new, message):
    (tmp_path / "s.json").write_text(TEXT.replace(old, new))
    with pytest.raises(MixnashError, match=message):
        mixnash.load(tmp_path / "s.json")


def test_a_file_cut_anywhere_is_called_so(tmp_path):
    for end in range(1, len(TEXT.rstrip()), 7):
        (tmp_path / "s.json").write_text(TEXT[:end])
        with pytest.raises(MixnashError, match=r"s\.json: line \d+.*cut short"):
            mixnash.verify(tmp_path / "s.json")


def damaged(data):
    """Copies of a document with one part replaced by nonsense."""
    yield from (None, -1, 1e300, "x", [], {}, [[]])
    if isinstance(data, dict):
        for key, part in data.items():
            yield from (data | {key: other} for other in damaged(part))
    elif isinstance(data, list):
        yield from ([other, *data[1:]] for other in damaged(data[0]))


def test_any_damage_is_refused_or_harmless(tmp_path):
    path = tmp_path / "s.json"
    documents = list(damaged(json.loads((FIXTURES / "v1-checkpoint.json").read_text())))
    for document in random.Random(0).sample(documents, tries(len(documents))):
        path.write_text(json.dumps(document))
        with suppress(MixnashError):
            mixnash.verify(path)
            str(mixnash.solve(FIXTURES / "v1-game.toml", resume=path, iterations=7))

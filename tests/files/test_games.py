import json

import pytest
from searches import sampled
from shell import FIXTURES

import mixnash
from mixnash import MixnashError, examples

GAME = 'game = "blotto"\nbudgets = [10, "15/2"]\nvalues = [1, 2]\nnames = ["Évry", "Lyon"]\n'
KEYS = {"game": "blotto", "budgets": [10, 7.5], "values": [1, 2], "names": ["Évry", "Lyon"]}


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "game.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return mixnash.load(path).to_dict()

    return load


@pytest.mark.parametrize("text", [GAME, json.dumps(KEYS, indent=1, ensure_ascii=False)])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(load, text, encoding, end):
    assert load(text.replace("\n", end).encode(encoding)) == KEYS


def test_a_code_page_matters_only_outside_comments(load, recwarn):
    load(("# Київ\n" + GAME.replace("É", "E")).encode("cp1251"))
    assert not recwarn
    assert load(GAME.encode("cp1252")) == KEYS
    assert "Windows-1252" in str(recwarn[0].message)
    load(GAME.replace("Évry", "Київ").encode("cp1251"))
    assert "'Êè¿â' looks wrong, save the file as UTF-8" in str(recwarn[1].message)


def test_the_whole_file_decides_its_encoding(load):
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert load(("#" * 300_000 + "\n" + GAME).encode("cp1252")) == KEYS


AUCTION = """game = "formula"
[[players]]
count = 2
actions = { b = [0, 1] }
payoff = "(1 - b)*highest(b, others.b)"
"""

REFUSED = [
    (AUCTION.replace("others.b", "other.b"), "write others.b for the other members"),
    (AUCTION.replace("others.b", "others[b]"), "column 20: write others.b"),
    (AUCTION.replace("others.b", "b_others"), "'b_others'; write others.b"),
    (AUCTION.replace("others.b", "b"), "always a tie; write highest(b, others.b)"),
    (AUCTION.replace("1 - b", "v - b"), "use b, others.b, or give it a value under [parameters]"),
    (AUCTION.replace("= 2", '= "n"'), "'n'; only a parameter can stand here, so give it a value"),
    (AUCTION.replace("[0, 1]", "(0, 1)"), "an interval or a list in square brackets"),
    (AUCTION.replace("[0, 1]", "[0, top]"), "put a name or a formula in quotes"),
    (AUCTION.replace("{ b", "{\n  b"), "must open and close on one line"),
    (AUCTION.replace("1] }", "1],\n c = [0, 1] }"), "as in actions.x = [0, 1]"),
    (AUCTION.replace("1] }", "1], }"), "remove the comma before the }"),
    (AUCTION.replace("1] }", "1], b = [0, 2] }"), "line 4: the key 'b' stands twice"),
    (AUCTION + 'payoff = "b"', "'payoff' stands twice; remove one, or begin the next player"),
    (AUCTION.replace("[[players]]", "[players]"), "begin each with [[players]]"),
    (AUCTION + "[players]", "line 6: begin each of the players with [[players]]"),
    (AUCTION + "[define]\n[define]", "the table 'define' stands twice"),
    (GAME.replace("[1, 2]", "[100 80]"), "put commas between a list's entries, as in"),
    (GAME.replace("[1, 2]", "[100 200]"), "put commas between a list's entries, and"),
    (GAME.replace("[1, 2]", "100, 80"), "write a list in square brackets with commas"),
    ('{"game": "blotto", "budgets": [100 80]}', "column 36: Expecting ',' delimiter; put commas"),
    (GAME.replace("10", "-10"), "budgets.1: must be 0 or more"),
    (GAME.replace("10", "nan"), "budgets.1: must be a finite number"),
    (GAME.replace("[1, 2]", "[1, inf]"), "values.2: must be a finite number"),
    (GAME.replace("[1, 2]", "[1, 2, 3]"), "names: has 2 entries; give 3"),
    (GAME.replace("budgets", "budget"), "did you mean 'budgets'?"),
    (GAME.replace("budgets", "# budgets"), "budgets: is missing"),
    (GAME.replace("game", "Game"), "did you mean 'game'?"),
    (GAME.replace("blotto", "bloto"), "did you mean 'blotto'?"),
    (GAME + "[[outcomes]]\norder = [1, 1]", "outcomes.1.order: is no permutation"),
    (GAME + "[[outcomes]]\norder = [1, 2]\nprobability = 0.9", "sum to 0.9"),
    (GAME.replace('"15/2"', "15/2"), "put a fraction in quotes"),
    (GAME.replace('"blotto"', "\u201cblotto\u201d"), "line 1, column 8"),
    (GAME + "integer = True", "in lower case"),
    (GAME + "delta = 0,1", "decimals with a point"),
    (GAME + "delta = [1", "close the open bracket"),
    (GAME.replace("[1, 2]", '{ file = "none.csv", column = "a" }'), "none.csv: cannot be read"),
    (GAME.replace("[1, 2]", '{ file = "a", colum = "a" }'), "did you mean 'column'?"),
    ('{"game": "blotto", "game": "formula"}', "stands twice"),
    ('{"game": "blotto",\n}', "remove the comma"),
    ('{"game": null}', "game: is missing"),
    ("[1, 2]", "not a list"),
    ('{"a": ' + "[" * 10**5, "nested too deeply"),
    ("a = " + "9" * 5000, "thousands of digits"),
    ("a" + ".a" * 10**5 + " = 1", "more than 100 parts"),
    ("a = [" + "1," * 10**6 + "]", "limit of 250,000 entries"),
    (b"\x89PNG\x01\x00\x00", "not a text file"),
    ("10,2".encode("utf-16-le"), "not a text file"),
    (" \n", "is empty"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[text for _, text in REFUSED])
def test_refusals_name_the_file_and_the_mend(load, content, message):
    with pytest.raises(MixnashError, match=r"game\.txt: ") as refusal:
        load(content)
    assert message in str(refusal.value)


def test_an_oversize_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.toml").open("wb") as file:
        file.truncate(10**9)
    with pytest.raises(MixnashError, match="larger than the limit"):
        mixnash.solve(tmp_path / "huge.toml")


def test_version_1_is_read():
    game = mixnash.load(FIXTURES / "v1-game.toml")
    assert game.spaces[0].names == ("North", "South", "East")
    assert game.worth.tolist() == [[0.7, 0.2, 0.1], [0.1, 0.7, 0.2]]
    assert game.chances == pytest.approx([1 / 3, 2 / 3])


@sampled
@pytest.mark.parametrize("name", examples.descriptions())
def test_every_example_survives_a_round_trip(load, name):
    keys = mixnash.example(name).to_dict()
    assert load(json.dumps(keys)) == keys
    assert examples.path_of(name).read_text(encoding="utf-8").startswith("# ")

import io
import re
import zipfile

import openpyxl
import pandas as pd
import pytest

import mixnash
from mixnash import MixnashError

CLEAN = "state,votes,note\nSão Paulo,2900,x\nTexas,1234.5,y\nOhio,17,z\n"
NAMES, VALUES = ["São Paulo", "Texas", "Ohio"], [2900, 1234.5, 17]
CYRILLIC = "state,votes\n Київ,3\n".encode("cp1251")
ROWS = [["state", "votes"], *map(list, zip(NAMES, VALUES, strict=True))]


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def archive(content):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("xl/workbook.xml", content)
    return packed.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(content, keys=', names = "state"'):
        (tmp_path / "table").write_bytes(content.encode() if isinstance(content, str) else content)
        values = f'values = {{ file = "table", column = "votes"{keys} }}'
        (tmp_path / "game.toml").write_text(f'game = "blotto"\nbudgets = [2, 1]\n{values}\n')
        game = mixnash.load(tmp_path / "game.toml").to_dict()
        return game.get("names"), game["values"]

    return read


SAVED = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "padded": CLEAN + "\0" * 500,
    "padded utf-16": (CLEAN + "\0" * 500).encode("utf-16"),
    "like a bitmap": "BMW sales\n\n" + CLEAN,
    "cr": CLEAN.replace("\n", "\r"),
    "crlf": CLEAN.replace("\n", "\r\n") + "\x1a",
    "semicolons": "state;votes\nSão Paulo;2.900\nTexas;1.234,5\nOhio;17\n",
    "hint": "sep=|\n" + CLEAN.replace(",", "|"),
    "thousands": CLEAN.replace("2900", '"2,900"').replace("1234.5", '"1,234.5"'),
    "title": "Votes\nAs counted, 2024\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\nTexas", "\n\n,,\nTexas") + ",,\n\n",
    "case and space": CLEAN.replace("state,votes", ' STATE , "Votes" '),
    "free text": CLEAN.replace(",y", ',"two; lines,\n3,""4"""'),
    "joined files": CLEAN.replace("Ohio", "state,votes,note\nOhio"),
    "decomposed": CLEAN.replace("ã", "a\u0303"),
    "workbook": workbook(Notes=[["About"]], Data=[["Title"], [], *ROWS]),
}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("form", SAVED)
def test_a_saved_table_equals_the_clean_one(read, form):
    assert read(SAVED[form]) == (NAMES, VALUES)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (CLEAN.encode("cp1252"), "read as Windows-1252"),
        (CLEAN + "Total,4151.5,\n", "line 5 was left out as the total"),
        (CLEAN + "\nSource: the census\n", "line 6 was left out as a note"),
    ],
)
def test_an_assumption_is_owned_up_to(read, content, warning):
    with pytest.warns(UserWarning, match=warning):
        assert read(content) == (NAMES, VALUES)


def test_another_code_page_gets_a_warning_that_shows_the_garbled_name(read):
    with pytest.warns(UserWarning, match="if 'Êè¿â' looks wrong, add an encoding"):
        assert read(CYRILLIC)[1] == [3]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
def test_a_byte_order_mark_overrules_a_named_code_page(read, encoding):
    assert read(CLEAN.encode(encoding), ', names = "state", encoding = "cp1251"') == (NAMES, VALUES)


SUMMARISED = {
    "first": CLEAN.replace("note\n", "note\nAll states,4151.5,\n"),
    "between": CLEAN.replace("Ohio", "Sub-total (Americas),4134.5,\nOhio"),
    "then more": CLEAN + "TOTAL:,4151.5,\nAverage,1383.83,\nMedian,1234.5,\nCount,3,\n",
    "rounded": CLEAN + "Durchschnitt,1384,\n",
    "chinese": CLEAN + "合计,4151.5,\n",
    "no label": CLEAN + ",4151.5,\n",
    "of another column": "state,votes,m\nSão Paulo,2900,1\nTexas,1234.5,5\nOhio,17,2\nTotal,,8\n",
}


@pytest.mark.parametrize("form", SUMMARISED)
def test_summaries_are_no_battlefields(read, form):
    with pytest.warns(UserWarning, match="left out as the total or average"):
        assert read(SUMMARISED[form]) == (NAMES, VALUES)


def test_a_battlefield_may_be_called_total(read):
    table = "id,state,votes\n1,A,2\n2,B,3\n3,Total,{}\n"
    assert read(table.format(5), ', totals = "keep"') == (None, [2, 3, 5])
    with pytest.warns(UserWarning, match="line 4 counts as a battlefield"):
        assert read(table.format(7)) == (["A", "B", "Total"], [2, 3, 7])
    with pytest.warns(UserWarning, match="line [45]"):
        assert read(table.format(7) + ",Sum,12\n", "") == (None, [2, 3, 7])
        assert read(table.format(7), ', totals = "drop"') == (None, [2, 3])


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (CLEAN.replace("note\n", "note\nWorld,4151.5,\n"), "line 2 .* is the sum of the others"),
        ("state,votes\nTV,1\nMedia,2\nPost,3\n", "line 3 counts as a battlefield"),
        ("state,votes,note\nA,1,200\nB,17,close\n", "line 2 has '1,200' as two cells"),
        ("state,votes,note\nA,1,200,\nB,1,700,\n", "line 2 has '1,200' as two cells"),
    ],
)
def test_what_may_be_misread_is_warned_of(read, content, warning):
    with pytest.warns(UserWarning, match=warning):
        read(content)


def test_a_formula_gives_its_result_only_if_it_was_computed(read):
    def saved(*changes):
        packed, book = io.BytesIO(), workbook(A=[ROWS[0], ["a", "=1-1"], ["b", 2]])
        with zipfile.ZipFile(io.BytesIO(book)) as old, zipfile.ZipFile(packed, "w") as new:
            for name in old.namelist():
                text = re.sub(rb"</f><v ?/>|</f><v></v>", b"</f><v>0</v>", old.read(name))
                new.writestr(name, text.replace(*changes) if changes else text)
        return packed.getvalue()

    assert read(saved(b'fullCalcOnLoad="1"', b""), "") == (None, [0, 2])
    with pytest.raises(MixnashError, match="row 2, column 'votes': the formula '=1-1' has no"):
        read(saved())


def test_options_settle_what_the_file_does_not(read):
    assert read(CYRILLIC, ', names = "state", encoding = "cp1251"') == (["Київ"], [3])
    assert read(CYRILLIC, "") == (None, [3])
    assert read("state;votes\nA;1.234\n", ', decimal = ","') == (None, [1234])
    assert read(workbook(A=ROWS, B=ROWS[:2]), ', sheet = "b"') == (None, [2900])


def test_a_single_column_has_no_separator(read):
    assert read("votes\n0,5\n1,25\n", "") == (None, [0.5, 1.25])
    assert read("votes\n1 200\n3 400\n", "") == (None, [1200, 3400])


REFUSED = [
    (CLEAN.replace("votes", "vote"), "line 1: there is no column 'votes'; did you mean 'vote'"),
    (CLEAN.replace("note", "votes"), "two columns are 'votes'"),
    (CLEAN.replace("17", "n/a"), "line 4, column 'votes': 'n/a' is not a number"),
    (CLEAN.replace("17,z", ""), "line 4, column 'votes': has no value"),
    (CLEAN.replace("17", "-17"), "line 4, column 'votes': is negative"),
    (CLEAN.replace("2900", "2,900"), "line 2: has 4 cells instead of 3"),
    (CLEAN.replace(",y", ",y,z"), "line 3: has 4 cells under 3 headers"),
    (CLEAN.replace(",x", ',"x'), "line 2: a quote is not closed"),
    (CLEAN.replace("Texas", ""), "line 3: the battlefield has no name"),
    ("state;votes\nA;1.234\n", "line 2, column 'votes': '1.234' may mean 1.234 or 1234"),
    ("state,votes\n", "add rows"),
    ("", "is empty"),
    ("state,votes\n" + "a,1\n" * 10_002, "more than 10,000 battlefields"),
    ("state,votes\n" + "a,1\n" * 1_001_000, "limit of 1,000,000 rows"),
    (workbook(A=ROWS, B=ROWS), "the sheets 'A' and 'B' both fit"),
    (workbook(A=[ROWS[0], ["a", 1], [None, "=1+1"]]), "'A', row 3, column 'votes': the formula"),
    (workbook(A=[ROWS[0], ["a", 1], ["#SPILL!"]]), "row 3, column 'votes': has no value"),
    (CLEAN.replace("17", "#ZAHL!"), "line 4, column 'votes': holds the error #ZAHL!"),
    (CLEAN.replace("Ohio", "#REF!"), "line 4: holds the error #REF!"),
    (CLEAN.replace("2900,x", "2,900,"), "line 2: has 4 cells instead of 3; if '2,900' is one"),
    (workbook(A=ROWS)[:2000], "not an intact xlsx"),
    (archive(b" " * 10**7), "unpacks to more than"),
    (archive(b'<!DOCTYPE a [<!ENTITY b "c">]><a/>'), "XML entities"),
    (b"\xd0\xcf\x11\xe0" + bytes(100), "old or password-protected"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[text for _, text in REFUSED])
def test_refusals_name_the_place(read, content, message):
    with pytest.raises(MixnashError, match=r"game\.toml: values: .*table: ") as refusal:
        read(content)
    assert message in str(refusal.value)


def test_outcomes_take_tables(tmp_path):
    (table := tmp_path / "t.csv").write_text("town,dry,wet\nA,1,3\nB,2,4\n")
    columns = [{"file": str(table), "column": c, "names": "town"} for c in ("dry", "wet")]
    game = {"game": "blotto", "budgets": [1, 1], "outcomes": [{"values": c} for c in columns]}
    game = mixnash.solve(game, iterations=0).game
    assert game.worth.tolist() == [[1, 2], [3, 4]]
    assert game.spaces[0].names == ("A", "B")


def test_a_data_frame_gives_values_and_names():
    frame = pd.read_csv(io.StringIO(CLEAN))
    game = mixnash.Blotto([2, 1], frame["votes"], names=frame["state"]).to_dict()
    assert (game["names"], game["values"]) == (NAMES, VALUES)
    assert mixnash.Blotto([2, 1], frame.set_index("state")["votes"]).to_dict() == game


@pytest.mark.filterwarnings("ignore:.*left out as the total")
def test_each_list_of_a_game_may_be_a_column(tmp_path):
    rows = "Ash;3;1;7;-1,5;9%\nElm;1;2;5;0;5%\nTotal;4;3;;0;\n"
    (tmp_path / "t.csv").write_text("Town;Ours;Theirs;Cap;Lead;Share\n" + rows)

    def column(name):
        return {"file": str(tmp_path / "t.csv"), "column": name, "names": "town"}

    keys = {"game": "blotto", "budgets": [9, 8], "head_starts": column("lead")}
    keys |= {"player_values": [column("ours"), column("theirs")], "caps": [column("cap"), [8, 8]]}
    assert mixnash.solve(keys, iterations=0).game.to_dict() == keys | {
        "names": ["Ash", "Elm"],
        "head_starts": [-1.5, 0],
        "player_values": [[3, 1], [1, 2]],
        "caps": [[7, 5], [8, 8]],
    }
    with pytest.raises(MixnashError, match=r"caps: .*line 2, column 'lead': is negative"):
        mixnash.solve(keys | {"caps": column("lead")})
    with pytest.raises(MixnashError, match=r"head_starts: .*line 2, .*is a percentage"):
        mixnash.solve(keys | {"head_starts": column("share")})
    with pytest.raises(MixnashError, match="player_values: needs a column for each player"):
        mixnash.solve(keys | {"player_values": column("ours")})

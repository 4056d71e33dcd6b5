import datetime
from contextlib import suppress

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mixnash import Blotto, MixnashError
from mixnash.files.plays import Reading, observe

NAMED = Blotto([10, 10], [1, 2, 3], names=["North", "South", "East"])
UNNAMED = Blotto([10, 10], [1, 2, 3])
PLAYS = [[0, 2.5, 7], [1, 4, 5], [6, 3, 1]]
BODY = "0,2.5,7\n1,4,5\n6,3,1\n"


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    path = tmp_path_factory.mktemp("plays") / "plays.csv"

    def seen(table, game=NAMED, **options):
        if isinstance(table, str):
            path.write_text(table, encoding="utf-8")
        return observe(game, 0, [path if isinstance(table, str) else table], Reading(**options))

    return seen


def points(observed):
    return observed.profile[1][0].points.tolist()


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("game", "table"),
    [
        (NAMED, "North,South,East\n" + BODY),
        (NAMED, "id,EAST,north,South \n1,7,0,2.5\n2,5,1,4\n3,1,6,3\n"),
        (NAMED, BODY),
        (NAMED, "Their plays\n\n" + BODY.replace(",", " ")),
        (NAMED, BODY.replace(",", ";").replace(".", ",")),
        (UNNAMED, "Round 4, final\n\nA,B,C\n" + BODY + "\n,,\n"),
        (UNNAMED, "Age,Castle 2,Castle 1,Castle 3\n30,2.5,0,7\n41,4,1,5\n52,3,6,1\n"),
        (UNNAMED, ",a,b,c,Total\n0,0,2.5,7,9.5\n1,1,4,5,10\n2,6,3,1,10\n"),
        (UNNAMED, 'a,b,c,Why?\n0,2.5,7,"so\n1,2,3"\n1,4,5,one, two\n6,3,1,42\n'),
        (NAMED, PLAYS),
        (NAMED, np.array(PLAYS)),
        (NAMED, pd.DataFrame(PLAYS)),
        (NAMED, pd.DataFrame(PLAYS, columns=["North", "South", "East"]).iloc[:, ::-1]),
        (UNNAMED, pd.DataFrame(PLAYS, columns=[1, 2, 3]).assign(who="x")),
        (NAMED, {"East": [7, 5, 1], "South": [2.5, 4, 3], "North": [0, 1, 6]}),
    ],
)
def test_layouts(seen, game, table):
    assert points(seen(table, game)) == PLAYS


def test_a_workbook_with_dates(seen, tmp_path):
    frame = pd.DataFrame(PLAYS, columns=list("abc")).assign(when=datetime.date(2024, 1, 2))
    frame.to_excel(tmp_path / "plays.xlsx", startrow=2, startcol=1)
    assert points(seen(tmp_path / "plays.xlsx", UNNAMED)) == PLAYS


@pytest.mark.parametrize(
    ("header", "warning"), [("1,2,3\n", "read as a header"), ("a,b,c\n", "in the game's order")]
)
def test_a_doubtful_header_is_owned_up_to(seen, header, warning):
    with pytest.warns(UserWarning) as warned:
        assert points(seen(header + BODY)) == PLAYS
    assert warning in str(warned[0].message)


@pytest.mark.parametrize("columns", [["x", "y", "z"], ["2", "3", "4"]])
def test_chosen_columns(seen, columns):
    table = "w,x,y,z\n9,0,2.5,7\n9,1,4,5\n9,6,3,1\n"
    with pytest.raises(MixnashError, match="--columns"):
        seen(table)
    assert points(seen(table, columns=columns)) == PLAYS


FAULTY = """\
who,North,South,East,why
a,O,2,3,
b,1,1,1,"underspends,
legally"
c,5,5,5,
d,-1,5,5,
e,1,2 3,4,
f,1,,4,
g,1,2,3,4,shifted
h,1,1,1,
i,0.5,9.5,0,
j,#REF!,3,3,
"""


def test_faults_are_named_by_line_and_cell(seen):
    with pytest.raises(MixnashError) as refusal:
        seen(FAULTY)
    for fault in (
        "plays.csv: 7 of 10 rows cannot be played",
        "--skip-invalid",
        "line 2, column 'North': 'O' is not a number",
        "line 5: spends 15, more than the budget of 10",
        "line 6, column 'North': -1 is not between 0 and 10",
        "line 7, column 'South': '2 3' is not a number",
        "line 8, column 'South': has no value",
        "line 9: has 6 cells instead of 5",
        "line 12, column 'North': holds the error #REF!",
    ):
        assert fault in str(refusal.value)


def test_faults_are_counted_and_skipped(seen):
    with pytest.warns(UserWarning, match="7 of 10 rows"):
        observed = seen(FAULTY, skip_invalid=True)
    assert (observed.used, observed.skipped) == (3, (2, 5, 6, 7, 8, 9, 12))
    assert points(observed) == [[0.5, 9.5, 0], [1, 1, 1]]
    assert observed.profile[1][0].weights == pytest.approx([1 / 3, 2 / 3])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("East,Nort,South\n" + BODY, "has no column 'North'"),
        ("North,South,East\n", "has no plays"),
        ("1,2\n3,4\n", "a play has 3 numbers"),
        ("x,2,3\n" + BODY, "line 1, column 1: 'x' is not a number"),
        ("a,b,c\nn/a,n/a,n/a\n" + BODY, "line 2, column 'a'"),
        ([[1, np.nan, 3], [1, 2, 3]], "against: 1 of 2 rows"),
        ([[None, None, None], [1, 2, 3]], "against: 1 of 2 rows"),
        ([[9, 9, 9]], "check the player"),
        ("North,South,East,Count\n1,4,5,-1\n", "column 'Count': is negative"),
        ("North,South,East,Count\n1,4,5,0\n", "a weight of 0"),
        ("North,South,East,Count,Weight\n1,4,5,1,1\n", "name --weights"),
        ("North,South,East,why\n1,4,5,\n1,4,2,5,\n", "line 3: has 5 cells instead of 4"),
        ("1,#N/A,#N/A\n" + BODY, "line 1, column 2: holds the error #N/A"),
        (7, "must be a path, a data frame"),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_refusals(seen, table, message):
    with pytest.raises(MixnashError, match=message):
        seen(table)


HEADED = "who,North,South,East\n"
TWO = "a,1,4,5\nb,6,3,1\n"


@pytest.mark.parametrize(
    "table",
    [
        HEADED + TWO + "Average,3.5,3.5,3\n",
        HEADED + "Grand total,7,7,6\n" + TWO,
        HEADED + TWO + "Summe,7,7,6\nMittelwert,3.5,3.5,3\nMax,6,4,5\nStd. dev.,3.54,0.71,2.83\n",
        HEADED + TWO + ",3.5,3.5,3\n",
        HEADED + "a,1,4,5\nSubtotal a,1,4,5\nb,6,3,1\nSubtotal b,6,3,1\n",
        "id,who,North,South,East\n1,a,1,4,5\n2,b,6,3,1\n,Avg,3.5,3.5,3\n",
        "North,South,East,who\n1,4,5,a\n6,3,1,b\n3.5,3.5,3,mean\n",
        "who,North,South,East,Count\na,1,4,5,2\nb,6,3,1,2\nTotal,,,,4\n",
    ],
)
def test_summaries_are_no_plays(seen, table):
    with pytest.warns(UserWarning, match="left out as a total or average"):
        observed = seen(table)
    assert (points(observed), observed.used, observed.skipped) == (PLAYS[1:], 2, ())


@pytest.mark.parametrize(
    ("table", "plays", "warning"),
    [
        (HEADED + TWO + "Average Joe,2,2,6\n", 3, "line 4 counts as a play"),
        ("1,4,5\n6,3,1\n0,0,10\n1,1,8\n2,2,6\n", 5, "line 5 counts as a play"),
        ("0.5,0.3,0.2\n0.33,0.33,0.33\n", 2, "if these are shares"),
    ],
)
def test_what_may_be_misread_is_warned_of(seen, table, plays, warning):
    with pytest.warns(UserWarning, match=warning):
        assert seen(table).used == plays


@pytest.mark.filterwarnings("ignore:.*counts as a play")
@pytest.mark.parametrize("first", [False, True])
@pytest.mark.parametrize(
    "remark",
    ["I aimed at an average rival", "about average", "Average of last year, I hope", "Max"],
)
def test_a_word_in_a_remark_drops_no_repeated_play(seen, remark, first):
    rows = [("North,South,East", "Why"), ("5,3,2", "by value"), ("5,3,2", "the same")]
    rows += [("5,3,2", f'"{remark}"'), ("0,5,5", "the other way")]
    table = "".join(",".join(row[::-1] if first else row) + "\n" for row in rows)
    assert seen(table).used == 4


@pytest.mark.filterwarnings("error")
def test_a_sentence_is_no_label(seen):
    assert seen("North,South,East,Why\n1,4,5,a\n5,2,3,b\n3,3,4,I went for the average\n").used == 3


def test_an_average_may_equal_a_play(seen):
    with pytest.warns(UserWarning, match="line 5 was left out"):
        assert seen(HEADED + "a,1,4,5\nb,3,4,3\nc,5,4,1\nAverage,3,4,3\n").used == 3


def test_percentages_are_shares_of_the_budget(seen, tmp_path):
    book, game = openpyxl.Workbook(), Blotto([100, 100], [1, 2, 3])
    book.active.append([0.07, 0.58, 0.35])
    for cell in book.active[1]:
        cell.number_format = "0.0%"
    book.save(path := tmp_path / "plays.xlsx")
    for table in ("7%,58%,35%\n", "7,0 %;58 %;35\n", path):
        assert points(observed := seen(table, game)) == [[7, 58, 35]]
        assert "shares of the budget of 100" in observed.notes[-1]


@pytest.mark.parametrize(
    ("game", "header", "options", "weights"),
    [
        (NAMED, "North,South,East,Count", {}, [0.75, 0.25]),
        (UNNAMED, "a,b,c,n", {}, [0.75, 0.25]),
        (UNNAMED, "a,b,c,Times played", {"columns": ["1", "2", "3"]}, [0.75, 0.25]),
        (UNNAMED, "a,b,c,Seen", {"weights": "seen"}, [0.75, 0.25]),
        (NAMED, "North,South,East,Weight", {"weights": ""}, [1 / 3] * 3),
    ],
)
def test_counts_weigh_the_rows(seen, game, header, options, weights):
    observed = seen(header + "\n1,4,5,9\n6,3,1,3\n7,3,0,0\n", game, **options)
    assert observed.profile[1][0].weights.tolist() == pytest.approx(weights)


def test_a_column_that_may_count_is_pointed_out(seen):
    assert "column 'Seen' says how often" in seen("North,South,East,Seen\n1,4,5,9\n").notes[-1]
    assert points(seen("l,m,n\n" + BODY, UNNAMED)) == PLAYS


def test_an_outcome_column_divides_the_plays(seen):
    game = Blotto([10, 10], [1, 2], outcomes=[{"order": [1, 2]}, {"order": [2, 1]}])
    observed = seen("Outcome,a,b\n1,3,7\n2,8,2\n", game)
    assert [m.points.tolist() for m in observed.profile[1]] == [[[3, 7]], [[8, 2]]]
    pooled = seen("a,b\n3,7\n8,2\n", game)
    assert pooled.profile[1][0] == pooled.profile[1][1]
    assert "plays alike in all 2" in pooled.notes[-1]
    with pytest.raises(MixnashError, match="from 1 to 2"):
        seen("Outcome,a,b\n3,3,7\n", game)


@pytest.mark.filterwarnings("ignore::UserWarning")
@given(st.lists(st.sampled_from([*'0123.,;\t \n\n"#x-', "North", "1,2,3\n", "a,b,c\n"])))
def test_any_text_is_read_or_refused(seen, parts):
    with suppress(MixnashError):
        assert (np.sum(points(seen("".join(parts), skip_invalid=True)), axis=1) <= 10).all()

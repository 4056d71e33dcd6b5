import csv
import signal
import subprocess

import pytest
import shell
from shell import COMMAND

GAME = 'game = "clairvoyance-poker"\nstack = 1\n'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "game.toml").write_text(GAME)
    return tmp_path


@pytest.fixture
def run(capfd):
    return lambda line: shell.run(capfd, *line.split())


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_a_sweep_writes_a_table_and_a_plot_and_reports_a_failed_row(run, folder):
    ran = run("sweep game.toml --vary stack=-1,1,3 --iterations 300 --jobs 1 -o s.csv")
    assert ran.code == 3
    assert "1 failed" in ran.err
    failed, *solved = rows(folder / "s.csv")
    assert failed["status"] == "failed"
    for row, value in zip(solved, (1 / 4, 3 / 8), strict=True):
        assert float(row["value_lower"]) - 1e-12 <= value <= float(row["value_upper"]) + 1e-12
    assert (folder / "s.png").read_bytes().startswith(b"\x89PNG")

    (folder / "s.png").write_text("a picture of the user's")
    ran = run("sweep game.toml --vary stack=1,3 --iterations 300 -o s.csv")
    assert ran.code == 0
    assert "2 rows were in s.csv already" in ran.err
    assert (folder / "s.png").read_text() == "a picture of the user's"


def test_sigterm_keeps_the_finished_rows(folder):
    line = "sweep game.toml --vary stack=1:9999 --iterations 20 --jobs 1 -o s.csv"
    with subprocess.Popen([*COMMAND, *line.split()], stderr=subprocess.PIPE, text=True) as process:
        assert any(line.startswith("[1/9999]") for line in process.stderr)
        process.send_signal(signal.SIGTERM)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 130
    assert rows(folder / "s.csv")[0]["status"] == "iteration_limit"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("sweep game.toml --vary stack -o s.csv", "write KEY=VALUES"),
        ("sweep game.toml --vary stack=0:1:1e-9 -o s.csv", "limited to 100,000 settings"),
        ("sweep game.toml --vary stack=1 -o game.toml", "is an input"),
        ("sweep game.toml --vary stack=1 -o s.csv --plot s.doc", ".png, .svg or .pdf"),
        ("report game.toml -o page.html", "is not a solution file"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_no_file(run, folder, line, message):
    ran = run(line)
    assert ran.code == 2
    assert message in ran.err
    assert len(ran.err.splitlines()) == 1
    assert [path.read_text() for path in folder.iterdir()] == [GAME]

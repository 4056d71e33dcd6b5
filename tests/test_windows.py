"""Windows and Excel, by mocks, and the files that Excel writes."""

import csv
import errno
import io
import json
import os
import sys
import zipfile
from pathlib import Path
from types import SimpleNamespace

import openpyxl
import pytest
import typer.core
from shell import run

import mixnash
from mixnash.files import atomic
from mixnash.studies.table import RowStore

CELLS = {"payoff_1": -0.1, "payoff_2": 0.1, "epsilon": 1e-5, "status": "converged"}


@pytest.fixture
def held(monkeypatch):
    """For each path, how many more times it cannot be replaced or added to."""
    refusals, replace, open_file = {}, Path.replace, Path.open

    def refuse(path, *names):
        if refusals.get(path):
            refusals[path] -= 1
            raise PermissionError(errno.EACCES, "Access is denied", *names)

    def replacing(draft, target):
        refuse(target, str(draft), None, str(target))
        return replace(draft, target)

    def opening(path, mode="r", *more, **keys):
        if "a" in mode:
            refuse(path, str(path))
        return open_file(path, mode, *more, **keys)

    monkeypatch.setattr(Path, "replace", replacing)
    monkeypatch.setattr(Path, "open", opening)
    monkeypatch.setattr(atomic, "RETRY_SECONDS", (0,) * len(atomic.RETRY_SECONDS))
    return refusals


def store(path, names=None):
    return RowStore(["budgets.2"], mixnash.Blotto([1, 1], [1], names=names), "xabc", path)


def test_a_scanner_is_waited_for_and_excel_is_named(held, tmp_path):
    held[path := tmp_path / "file"] = 3
    atomic.write_atomically(path, "first")
    held[path] = 100
    with pytest.raises(mixnash.MixnashError, match="open in another program"):
        atomic.write_atomically(path, "second")
    assert [(p, p.read_text()) for p in tmp_path.iterdir()] == [(path, "first")]


@pytest.mark.parametrize("closed", [True, False])
def test_a_sweep_goes_on_while_excel_has_its_table_open(held, tmp_path, closed):
    table = store(path := tmp_path / "sweep.csv")
    table.save(last=False)
    table.add((1,), CELLS)
    held[path] = 100
    with pytest.warns(UserWarning, match="rows are in .*sweep.new1.csv"):
        table.add((2,), CELLS)
        table.add((3,), CELLS)
        assert len(store(spare := tmp_path / "sweep.new1.csv").rows) == 3
        held[path] *= not closed
        table.save(last=True)
    assert list(store(path if closed else spare).rows) == [(1,), (2,), (3,)]
    assert spare.exists() != closed


@pytest.mark.parametrize(("name", "marked"), [("Zürich", True), ("Bern", False)])
def test_excel_can_read_the_names_in_a_sweeps_table(tmp_path, name, marked):
    table = store(path := tmp_path / "sweep.csv", [name])
    table.add((1,), CELLS)
    table.save(last=True)
    assert path.read_bytes().startswith(b"\xef\xbb\xbf") == marked
    assert f"mean_1_{name}" in next(csv.reader(path.read_text("utf-8-sig").splitlines()))
    assert list(store(path, [name]).rows) == [(1,)]


def test_a_broken_pipe_is_an_invalid_argument(capfd, monkeypatch, tmp_path):
    class Broken(io.TextIOWrapper):
        def write(self, _):
            raise OSError(errno.EINVAL, "Invalid argument")

    with Broken((tmp_path / "pipe").open("wb")) as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        assert run(capfd, "example", "paper") == (0, "", "")


def test_a_star_in_an_argument_is_no_pattern_of_files(capfd, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    Path("paper").touch()
    monkeypatch.setattr(typer.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    ran = run(capfd, "example", "p*r")
    assert (ran.code, "p*r" in ran.err) == (2, True)


STRICT = {
    b"schemas.openxmlformats.org/spreadsheetml/2006/": b"purl.oclc.org/ooxml/spreadsheetml/",
    b"schemas.openxmlformats.org/officeDocument/2006/": b"purl.oclc.org/ooxml/officeDocument/",
}


@pytest.mark.parametrize("changes", [{}, STRICT], ids=["usual", "strict"])
def test_workbooks_as_excel_saves_them(tmp_path, changes):
    book, packed = openpyxl.Workbook(), io.BytesIO()
    for row in (["state", "votes"], ["New_x000D_\nYork", 28], ["Ohio_x2024_", 17]):
        book.active.append(row)
    book.save(packed)
    with zipfile.ZipFile(packed) as old, zipfile.ZipFile(path := tmp_path / "b.xlsx", "w") as new:
        for part in old.namelist():
            text = old.read(part)
            for change in changes.items():
                text = text.replace(*change)
            new.writestr(part, text)
    values = {"file": str(path), "column": "votes", "names": "state"}
    game = {"game": "blotto", "budgets": [1, 1], "values": values}
    (file := tmp_path / "game.json").write_text(json.dumps(game))
    keys = mixnash.load(file).to_dict()
    assert (keys["names"], keys["values"]) == (["New York", "Ohio_x2024_"], [28, 17])

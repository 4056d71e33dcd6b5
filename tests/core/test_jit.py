"""The cache of kernels, and the clock while they are compiled."""

import ast
import importlib
import logging
import sys
import tempfile
import time
import zipfile
from numbers import Number
from pathlib import Path
from types import ModuleType

import numba
import numpy as np
import pytest
from numba.core import event

import mixnash
from mixnash.core import jit, timing
from mixnash.studies.workers import open_pool

SOURCE = """
from mixnash.core.jit import kernel

@kernel
def scaled(x):
    return FACTOR * x
"""


class Compilations(event.Listener):
    """Counts them, and does something at the start of each."""

    def __init__(self, action=lambda: None):
        self.count, self.action = 0, action

    def on_start(self, _):
        self.count += 1
        self.action()

    def on_end(self, _):
        pass


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Imports the kernel as a new process would. ``FACTOR`` stands for an imported constant."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    (path := tmp_path / "kernels.py").write_text(SOURCE)

    def load(factor=2):
        monkeypatch.setitem(sys.modules, "kernels", module := ModuleType("kernels"))
        module.FACTOR = factor
        exec(compile(SOURCE, path, "exec"), vars(module))
        return module.scaled

    return load


def compiles(kernel, argument=3, result=6):
    with event.install_listener("numba:compile", heard := Compilations()):
        found = kernel(argument)
    assert (found, type(found)) == (result, type(result))
    return heard.count > 0


def refuse(*_, **__):
    raise PermissionError(13, "Permission denied")


def test_a_damaged_kernel_is_compiled_again(load, tmp_path):
    assert compiles(load()) and not compiles(load())
    [path] = tmp_path.glob("**/*.zip")
    flipped = lambda data: data[:4000] + bytes([data[4000] ^ 1]) + data[4001:]  # noqa: E731
    for damage in (lambda data: data[:99], flipped):
        path.write_bytes(damage(path.read_bytes()))
        assert compiles(load()) and not compiles(load())


def test_two_cold_processes_cannot_swap_signatures(load, tmp_path):
    """Each signature has a file of its own, which is whole, so the order of writes is no matter."""
    assert compiles(load(), 3, 6) and compiles(load(), 0.25, 0.5)
    first, second = tmp_path.glob("__pycache__/*")
    assert not compiles(warm := load(), 0.25, 0.5) and not compiles(warm, 3, 6)
    contents = first.read_bytes(), second.read_bytes()
    second.write_bytes(contents[0]), first.write_bytes(contents[1])
    assert compiles(swapped := load(), 0.25, 0.5) and compiles(swapped, 3, 6)


def test_a_changed_constant_is_noticed_even_if_the_new_kernel_cannot_be_saved(load, monkeypatch):
    assert compiles(load(2), 3, 6)
    with monkeypatch.context() as patch:
        patch.setattr(zipfile.ZipFile, "write", refuse)
        assert compiles(load(5), 3, 15)
    assert compiles(load(5), 3, 15) and not compiles(load(5), 3, 15)


def test_a_read_only_install_uses_its_cache_and_is_never_probed(load, tmp_path, monkeypatch):
    """On Windows, making a temporary file in a folder that may not be written to never ends."""
    assert compiles(load())
    probed, probe, make = [], tempfile.TemporaryFile, Path.mkdir
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda dir: probed.append(dir) or probe(dir=dir))
    monkeypatch.setattr(
        Path,
        "mkdir",
        lambda at, *more, **keys: refuse() if at.name == "__pycache__" else make(at, *more, **keys),
    )
    assert not compiles(load())
    assert compiles(load(), 0.25, 0.5) and not compiles(load(), 0.25, 0.5)
    assert len(list(tmp_path.glob("home/mixnash/*.zip"))) == 1
    assert probed and not any(Path(folder).is_relative_to(tmp_path) for folder in probed)
    assert numba.config.CACHE_DIR == ""


def test_a_kernel_runs_where_nothing_can_be_written(load, monkeypatch):
    monkeypatch.setattr(tempfile, "mkdtemp", refuse)
    assert compiles(load())


def test_arguments_of_different_types_get_different_code(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    same, square = jit.kernel(lambda value: value), np.arange(4.0).reshape(2, 2)
    for value in [1, 1.5, True, (1, 2), (1, 2.5), square, square.T, square.astype(int)] * 2:
        assert repr(same(value)) == repr(value)


def test_kernels_use_nothing_whose_change_the_cache_would_miss():
    root, seen = Path(mixnash.__file__).parent, 0
    for path in (path for path in root.rglob("*.py") if "\n@kernel\n" in path.read_text()):
        name = ".".join(path.relative_to(root.parent).with_suffix("").parts)
        known = vars(importlib.import_module(name))
        kernels = {
            node.name: node
            for node in ast.parse(path.read_text()).body
            if "kernel" in map(ast.unparse, getattr(node, "decorator_list", ()))
        }
        lines = [line for node in kernels.values() for line in node.body]
        used = {node.id for line in lines for node in ast.walk(line) if isinstance(node, ast.Name)}
        for word in used & set(known) - {"np", "math", *kernels}:
            assert isinstance(known[word], Number), (name, word)
            seen += 1
    assert seen


def test_a_compilation_is_announced_once_and_takes_no_time(load, caplog):
    timing.announce.cache_clear()
    kernel, began, readings = load(), timing.now(), []

    def slowly():
        for _ in range(1000):
            if len(readings) < 2:
                readings.extend([timing.now()] if caplog.records else [])
                time.sleep(0.02)

    with event.install_listener("numba:run_pass", Compilations(slowly)):
        assert kernel(3) == 6
    assert readings[1] == pytest.approx(readings[0], abs=1e-6)
    assert began <= readings[0] + 1e-6 < timing.now() < timing.now()
    [record] = caplog.records
    assert (record.levelno, "compiling" in record.message) == (logging.WARNING, True)


def test_a_solve_has_its_whole_time_limit_after_compiling():
    def compiling(_):
        time.sleep(0.2)

    game = mixnash.example("paper")
    mixnash.solve(game, iterations=3)
    try:
        timing.hold(60)
        solution = mixnash.solve(game, iterations=3, time_limit=0.5, callback=compiling)
    finally:
        timing.hold(0)
    assert (solution.status, solution.seconds < 0.5) == ("iteration_limit", True)


def test_a_workers_compilation_is_announced_here_and_holds_this_clock(caplog):
    def task(channel):
        timing.await_compiler(60)
        channel.send("compiling")
        while not channel.stopped():
            time.sleep(0.01)
        timing.await_compiler(0)

    timing.announce.cache_clear()
    with open_pool(1, None) as pool:
        for news in pool.run([task]):
            if news.kind == "message":
                before = timing.now()
                time.sleep(0.01)
                assert (news.value, timing.now()) == ("compiling", before)
                pool.stop()
    assert timing.now() > before
    assert ["compiling" in record.message for record in caplog.records] == [True]

"""What shows only in a process of its own: signals, pipes, terminals and imports."""

import json
import os
import pty
import signal
import subprocess
import sys
import time
from contextlib import suppress

import pytest
from searches import sampled, slow
from shell import COMMAND, FIXTURES, run

import mixnash

GAME = FIXTURES / "v1-game.toml"
ENDLESS = ["solve", GAME, "--method", "fictitious-play", "--iterations", "1000000", "--seed", "5"]
EAGER = "from mixnash.methods import driver; driver.CHECKPOINT_SECONDS = 0.05; import mixnash.cli"


@sampled
@pytest.mark.parametrize(
    ("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 130), (signal.SIGKILL, -9)]
)
def test_a_stopped_solve_goes_on_as_if_it_had_not_been(capfd, tmp_path, number, code):
    path = tmp_path / "s.json"
    command = [sys.executable, "-c", f"{EAGER}; mixnash.cli.main()", *ENDLESS, "-o", path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            while process.poll() is None and not (path.exists() and mixnash.load(path).iterations):
                time.sleep(0.02)
        finally:
            process.send_signal(number)
        assert b"Traceback" not in process.communicate(timeout=60)[1]
    stopped = mixnash.load(path)
    assert (process.returncode, stopped.status) == (code, "interrupted")
    assert mixnash.verify(stopped)

    total = stopped.iterations + 20
    assert run(capfd, "solve", GAME, "--resume", path, "--iterations", total, "-o", path).code == 0
    whole = mixnash.solve(GAME, method="fictitious-play", iterations=total, seed=5)
    resumed = mixnash.load(path)
    assert (resumed.strategies, resumed.memory) == (whole.strategies, whole.memory)


@slow
def test_a_terminal_gets_a_bar_with_the_epsilon():
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen(
        [*COMMAND, *ENDLESS], stdout=subprocess.PIPE, stderr=terminal, env=environment
    ) as process:
        os.close(terminal)
        shown = b""
        with suppress(OSError):
            while b"epsilon" not in shown and (more := os.read(screen, 4096)):
                shown += more
        process.send_signal(signal.SIGINT)
        with suppress(OSError):
            while os.read(screen, 4096):
                pass
        assert process.stdout.read().startswith(b"Answer")
    os.close(screen)
    assert b"epsilon" in shown


def test_an_ascii_terminal_shows_codes(tmp_path):
    game = {"game": "blotto", "budgets": [1, 1], "values": [1], "names": ["東京"]}
    ran = subprocess.run(
        [*COMMAND, "solve", "-", "--iterations", "0"],
        input=json.dumps(game).encode(),
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
    )
    assert (ran.returncode, b"\\u6771" in ran.stdout) == (0, True)


def test_a_reader_that_left_is_no_error():
    reader, writer = os.pipe()
    os.close(reader)
    ran = subprocess.run([*COMMAND, "example", "paper"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (ran.returncode, ran.stderr) == (0, b"")


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "mixnash", "--help"]
    ran = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split()[-1] for line in ran.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "numba", "pydantic", "scipy", "matplotlib"}

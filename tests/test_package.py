"""What a release promises: its public names, its version and the files that describe it."""

import re
import subprocess
import sys
from pathlib import Path

from shell import run
from typer.main import get_command

import mixnash
from mixnash import cli

ROOT = Path(__file__).parent.parent


def test_each_command_has_a_function():
    commands = get_command(cli.app).commands
    functions = {"write_report" if name == "report" else name for name in commands}
    assert "quantiles" in functions and functions <= set(mixnash.__all__)


def test_the_api_reference_lists_the_public_names():
    page = (ROOT / "docs/reference/api.rst").read_text("utf-8")
    listed = re.findall(r"(?m)^\.\. \w+:: (?:mixnash\.)?(\w+)(?:\(\))?$", page)
    assert sorted(listed) == sorted(["mixnash", *mixnash.__all__])


def test_the_changelog_starts_with_the_version_that_the_command_prints(capfd):
    newest = re.search(r"(?m)^## (\S+)", (ROOT / "CHANGELOG.md").read_text("utf-8"))[1]
    assert run(capfd, "--version")[1] == f"mixnash {newest}\n"


def test_public_names_load_on_first_use():
    script = (
        "import sys, mixnash.cli; print('numpy' in sys.modules); "
        "from mixnash import plots; print(plots.__name__)"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.split() == ["False", mixnash.plots.__name__]

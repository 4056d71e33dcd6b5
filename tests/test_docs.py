"""The docs, run: every Python block, and the commands of the README and the tutorials.

A page's blocks run in order, in one namespace and one empty folder. A block that is introduced by
a file name and a colon, as in "Save this as `game.toml`:", is written there under that name.
"""

import dataclasses
import doctest
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from searches import THOROUGH, slow_case
from shell import run

import mixnash

ROOT = Path(__file__).parent.parent
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
LOOKED_UP = "how-to", "reference", "methods"
"""Their commands are patterns, on files that they do not make."""
LONG = "tutorials/blotto.md", "tutorials/deterrence.md", "how-to/revenue.md"
"""Each takes five seconds or more, and runs in the audit."""
BLOCK = re.compile(
    r"(?:`(?P<file>[\w-]+\.(?:csv|toml|json))`:\n\n)?^```(?P<language>\w*)\n(?P<code>.*?)^```$",
    re.MULTILINE | re.DOTALL,
)
PLAIN_COMMAND = re.compile(r"mixnash ([\w .,:=/-]|'[^']*')*(#.*)?")


def run_python(code, page, line, namespace):
    if code.startswith(">>>"):
        test = doctest.DocTestParser().get_doctest(code, namespace, page.name, str(page), line)
        runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
        assert not runner.run(test, clear_globs=False).failed
        namespace |= test.globs
    else:
        exec(compile("\n" * line + code, page, "exec"), namespace)


def run_commands(code, capfd, allowed=(0,)):
    """The output of a block of commands.

    Outside the audit, plain commands run in this process, and a sweep tries only a range's ends.
    The search for a short list is cut short too.
    """
    if (THOROUGH and allowed == (0,)) or not all(map(PLAIN_COMMAND.fullmatch, code.splitlines())):
        return run_in_bash(code)
    code = re.sub(r"=([\d.]+):([\d.]+):[\d.]+", r"=\1,\2", code)
    code = re.sub(r"mixnash plans \S+", r"\g<0> --time-limit 0.1", code)
    capfd.readouterr()
    results = [run(capfd, *shlex.split(line, comments=True)[1:]) for line in code.splitlines()]
    assert all(result.code in allowed for result in results), results
    return "".join(result.out for result in results)


def run_in_bash(code):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    command = ["bash", "-e", "-o", "pipefail", "-c", code]
    environment = os.environ | {"PATH": path}
    return subprocess.check_output(command, env=environment, text=True, timeout=600)


def words(output):
    """Times and last digits differ between machines."""
    return set(re.findall(r"[A-Za-z]{4,}", output))


def name_of(page):
    return f"{page.parent.name}/{page.name}" if page.parent != ROOT else page.name


@pytest.mark.parametrize(
    "page", [slow_case(x) if name_of(x) in LONG else x for x in PAGES], ids=name_of
)
def test_the_examples_run(page, tmp_path, monkeypatch, capfd, request):
    monkeypatch.chdir(tmp_path)
    if not THOROUGH:
        request.getfixturevalue("without_processes")
    text, namespace = page.read_text("utf-8"), {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        if block["language"] == "python":
            line = text.count("\n", 0, block.start("code"))
            run_python(block["code"], page, line, namespace)
        elif block["language"] == "sh" and page.parent.name not in LOOKED_UP:
            run_commands(block["code"], capfd)
        elif block["language"] == "console":
            command, *shown = block["code"].splitlines()
            allowed = (3,) if "not an equilibrium" in block["code"] else (0,)
            output = run_commands(command.removeprefix("$ "), capfd, allowed)
            assert words(output) == words("\n".join(shown))
        elif block["file"]:
            Path(block["file"]).write_text(block["code"], "utf-8")
    if page.parent.name == "tutorials":
        assert "certified" in Path("report.html").read_text("utf-8").lower()


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text("utf-8")))
    for file, anchor in re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_the_api_reference_lists_every_public_name_and_every_field_of_a_solution():
    listed = re.findall(
        r"\.\. \w+:: (?:mixnash\.)?(\w+)", (ROOT / "docs/reference/api.rst").read_text()
    )
    fields = [field.name for field in dataclasses.fields(mixnash.Solution)]
    assert {*mixnash.__all__, *fields} <= set(listed)

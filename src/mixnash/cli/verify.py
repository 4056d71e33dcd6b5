"""``mixnash verify``."""

import json
from dataclasses import asdict

import typer

from mixnash.cli import flags
from mixnash.cli.terminal import Exit, quiet_output, show


def verify(solution: flags.SolutionFile, as_json: flags.Json = False) -> None:
    """Check a solution's claims from its game and strategies alone."""
    from mixnash import api
    from mixnash.core.summary import as_text, figures
    from mixnash.files.reading import located

    with located(solution), quiet_output():
        found = api.verify(solution)
    if as_json:
        show(json.dumps({"ok": found.ok, **asdict(found)}))
    else:
        facts = [("False", problem) for problem in found.problems]
        if found.ok:
            holds = "every claim holds" if found.certified else "no claim was refuted"
            facts = [("Verified", holds)]
        if found.payoffs is not None and found.epsilon is not None:
            facts += figures(found.payoffs, found.epsilon, found.certified, found.value_bounds)
        show(as_text(facts))
    if not found.ok:
        raise typer.Exit(Exit.FALSE_CLAIM)

"""``mixnash verify``."""

import json
from dataclasses import asdict
from typing import Annotated

import typer
from typer import Option

from mixnash.cli import flags
from mixnash.cli.terminal import Exit, FalseClaim, quiet_output, show


def verify(
    context: typer.Context,
    solution: flags.SolutionFile,
    as_json: flags.Json = False,
    exact: Annotated[
        bool, Option("--exact", help="Also run the independent checker, in exact arithmetic.")
    ] = False,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="For the whole check. Default: 120.")
    ] = None,
) -> None:
    """Check a solution's claims from its game and strategies alone."""
    from mixnash import api
    from mixnash.files.reading import located
    from mixnash.wording.layout import as_text
    from mixnash.wording.summary import figures, looseness

    limit = flags.given(context)
    with located(solution), quiet_output():
        found = api.verify(solution, exact=exact, **limit)
    if as_json:
        keys = {key: value for key, value in asdict(found).items() if exact or "exact" not in key}
        show(json.dumps({"ok": found.ok, **keys}))
    else:
        facts = [("Unproven" if p in found.unproven else "False", p) for p in found.problems]
        if found.ok:
            proven = found.certified and not found.notes
            holds = "the payoffs and regrets hold" if found.unchecked else "every claim holds"
            facts = [("Verified", holds if proven else "no claim was refuted")]
        facts += [("Note", f"unchecked: {text}") for text in found.unchecked]
        facts += [("Note", text) for text in found.notes]
        if found.payoffs is not None and found.regrets is not None:
            facts += figures(found.payoffs, found.regrets, found.certified, found.value_bounds)
            facts += looseness(found.gains)
        facts += [("" if k else "Exact", line) for k, line in enumerate(found.exact_report)]
        show(as_text(facts))
    if len(found.problems) > len(found.unproven):
        raise FalseClaim
    if found.unproven or found.exact == "undecided":
        raise typer.Exit(Exit.UNDECIDED)

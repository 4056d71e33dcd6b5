"""``mixnash example``."""

from typing import Annotated

import typer

from mixnash import examples
from mixnash.cli.terminal import show


def example(name: Annotated[str | None, typer.Argument(metavar="[NAME]")] = None) -> None:
    """List the shipped games, or print one's game file."""
    if name is not None:
        show(examples.path_of(name).read_text(encoding="utf-8"))
        return
    listed = examples.descriptions()
    width = max(map(len, listed))
    show("\n".join(f"{name:<{width}}  {text}" for name, text in listed.items()))

"""The shipped game files. The first line of each is a comment that describes it."""

from pathlib import Path

from mixnash.core.errors import MixnashError

_FOLDER = Path(__file__).parent


def descriptions() -> dict[str, str]:
    """Each example's name, and what it is."""
    return {
        path.stem: path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
        for path in sorted(_FOLDER.glob("*.toml"), key=lambda path: path.stem)
    }


def path_of(name: str) -> Path:
    """Where an example's game file is."""
    names, stem = list(descriptions()), name.removesuffix(".toml")
    if stem not in names:
        from mixnash.core.schema import suggest

        raise MixnashError(f"there is no example {name!r:.60}; {suggest(stem, names)}")
    return _FOLDER / f"{stem}.toml"

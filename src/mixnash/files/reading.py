"""The one place where users' files become bytes, text and documents."""

import codecs
import json
import os
import re
import sys
import tomllib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mixnash.core.errors import MixnashError

FilePath = str | os.PathLike[str]

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a file's name, or another place, in front of any complaint about its content."""
    try:
        yield
    except MixnashError as error:
        if not str(error).startswith(f"{place}: "):
            error.args = (f"{place}: {error}",)
        raise


def read_bytes(path: FilePath, megabytes: int) -> bytes:
    """A file's content, or standard input for ``-``. One past the limit is refused unread."""
    most = megabytes * 10**6
    too_large = MixnashError(f"is larger than the limit of {megabytes} MB; give a smaller file")
    try:
        if os.fspath(path) != "-" and Path(path).stat().st_size > most:
            raise too_large
        with sys.stdin.buffer if os.fspath(path) == "-" else Path(path).open("rb") as file:
            data = file.read(most + 1)
    except OSError as error:
        raise MixnashError(f"cannot be read ({error.strerror}); check the path") from None
    if len(data) > most:
        raise too_large
    return data


def decode(data: bytes, encoding: str | None = None) -> str:
    """Text with plain line ends."""
    marked = (name for mark, name in _MARKS.items() if data.startswith(mark))
    try:
        text = data.decode(next(marked, encoding or "utf-8"))
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def read_document(path: FilePath, megabytes: int) -> dict[str, Any]:
    """The keys of a TOML or JSON file. The content says which it is, not the name."""
    text = decode(read_bytes(path, megabytes))
    if not text or text.isspace():
        raise MixnashError("is empty; check that it was saved")
    is_json = re.match(r'\s*(\{|\[\s*[\[{"\d\]]\s*[^A-Za-z])', text)
    try:
        document = json.loads(text, object_pairs_hook=_unique) if is_json else tomllib.loads(text)
    except json.JSONDecodeError as error:
        cut = not text.rstrip().endswith("}") or error.pos >= len(text.rstrip())
        mend = "the file is cut short, so restore it or make it again" if cut else "mend the JSON"
        place = f"line {error.lineno}, column {error.colno}"
        raise MixnashError(f"{place}: {error.msg.removesuffix(' at')}; {mend}") from None
    except tomllib.TOMLDecodeError as error:
        raise MixnashError(f"{error}; mend the TOML there") from None
    except RecursionError:
        raise MixnashError("is nested too deeply; remove the extra brackets") from None
    if not isinstance(document, dict):
        raise MixnashError("must be a table of keys and values; put it in braces")
    return document


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table = dict(pairs)
    if len(table) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise MixnashError(f"the key {key!r:.60} stands twice; remove one")
    return table

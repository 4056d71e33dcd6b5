"""The one place where users' files become bytes, text and documents."""

import json
import os
import re
import sys
import tomllib
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from mixnash.core.errors import MixnashError, ResourceError
from mixnash.core.rationals import from_decimal
from mixnash.files.slips import line_mend, toml_problem

FilePath = str | os.PathLike[str]

MOST_TOML_MEGABYTES = 5
MOST_TOML_ENTRIES = 250_000

_MARKED = ("utf-8-sig", "utf-16", "utf-32")
"""A byte-order mark settles the encoding, even if the user has named another."""

_ENCODINGS = (*_MARKED, "ascii", "utf-8", "utf-16-le", "utf-16-be", "cp1252")
"""A short table has too few letters to tell other code pages apart, so the user names those."""


class Text(NamedTuple):
    content: str
    guessed: bool
    """Whether the file is in a code page that nothing names, and was read as Windows-1252."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a file's name, or another place, in front of any complaint about its content."""
    try:
        yield
    except MixnashError as error:
        if not str(error).startswith(f"{place}: ") and not isinstance(error, ResourceError):
            error.args = (f"{place}: {error}",)
        raise


def read_bytes(path: FilePath, megabytes: int) -> bytes:
    """A file's content, or standard input for ``-``. One past the limit is refused unread."""
    if not isinstance(path, str | os.PathLike):
        raise MixnashError("is not the path of a file; give one")
    most = megabytes * 10**6
    too_large = MixnashError(f"is larger than the limit of {megabytes} MB; give a smaller file")
    try:
        piped = os.fspath(path) == "-"
        if not piped and Path(path).stat().st_size > most:
            raise too_large
        with sys.stdin.buffer if piped else Path(path).open("rb") as file:
            data = file.read(most + 1)
    except (OSError, UnicodeError) as error:
        reason = error.strerror if isinstance(error, OSError) else error
        raise MixnashError(f"cannot be read ({reason}); check the path") from None
    if len(data) > most:
        raise too_large
    return data


def decode(data: bytes, encoding: str | None = None) -> Text:
    """Text with plain line ends, and without the marks that editors leave at either end."""
    import chardet

    detected = chardet.detect(
        data, include_encodings=_ENCODINGS, max_bytes=len(data) + 1, compat_names=False
    )["encoding"]
    # chardet gives None for binary data, but also for a table that starts like a bitmap: "BMW".
    name = detected if detected in _MARKED else encoding or detected or "utf-8"
    guessed = name == "cp1252" and not encoding
    known = encoding or detected
    problem = f"is not {name} text" if known else "is not a text file in a known encoding"
    try:
        text = data.decode(name, errors="replace" if guessed else "strict")
    except LookupError:
        raise MixnashError(f"the encoding {name!r} is unknown; name one like cp1250") from None
    except UnicodeError as error:
        raise MixnashError(f"{problem} ({error}); save it as text in UTF-8") from None
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text and not known:
        raise MixnashError(f"{problem}; save it as text in UTF-8")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\0", " ")
    if fence := re.match(r"```\w*(?=\n)", text):
        text = text[fence.end() :].rstrip().removesuffix("```")
    return Text(text, guessed)


def warn_of_guess(path: object, used: Iterable[str], mend: str) -> None:
    """Warn that the code page was guessed, if any of the text in use depends on the guess."""
    if foreign := [text for text in used if not text.isascii()]:
        warnings.warn(
            f"{path}: is not UTF-8, and was read as Windows-1252; "
            f"if {foreign[0]!r:.60} looks wrong, {mend}",
            stacklevel=1,
        )


def read_document(path: FilePath, megabytes: int) -> dict[str, Any]:
    """The keys of a TOML or JSON file. The content says which it is, not the name."""
    return parse_document(decode(read_bytes(path, megabytes)), path)


def parse_document(decoded: Text, path: FilePath) -> dict[str, Any]:
    """As ``read_document``, for a file that has been read."""
    text, guessed = decoded
    if not text or text.isspace():
        raise MixnashError("is empty; check that it was saved whole")
    try:
        is_json = re.match(r'\s*(\{|//|\[\s*[{"\d\]])', text)
        document = _json(text) if is_json else _toml(text)
        used = list(_strings(document)) if guessed else []
    except RecursionError:
        raise MixnashError("is nested too deeply; remove the extra brackets") from None
    except MixnashError as error:
        if guessed:
            raise MixnashError(f"{error}. The file is not UTF-8 either; save it so") from None
        raise
    except ValueError:
        raise MixnashError("holds a number of thousands of digits; shorten it") from None
    if not isinstance(document, dict):
        raise MixnashError("must be one table of keys and values, not a list")
    warn_of_guess(path, used, "save the file as UTF-8")
    return document


def _json(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_unique, parse_float=from_decimal)
    except json.JSONDecodeError as error:
        unclosed = text.count("{") > text.count("}") and text[error.pos :].count("\n") < 2
        if re.search(r",\s*[\]}]$", text[max(error.pos - 200, 0) : error.pos + 1]):
            raise MixnashError(
                f"line {error.lineno}: remove the comma before the bracket"
            ) from None
        line = text[error.pos - error.colno + 1 : error.pos + 80].partition("\n")[0]
        mend = "the file is cut short, so restore it or make it again" if unclosed else None
        raise MixnashError(
            f"line {error.lineno}, column {error.colno}: {error.msg.removesuffix(' at')}; "
            f"{mend or line_mend(line[-200:]) or 'mend the JSON there'}"
        ) from None


def _toml(text: str) -> Any:
    if len(text) > MOST_TOML_MEGABYTES * 10**6:
        raise MixnashError(f"is not JSON, and TOML is limited to {MOST_TOML_MEGABYTES} MB")
    if text.count(",") + text.count("=") > MOST_TOML_ENTRIES:
        raise MixnashError(f"is past the limit of {MOST_TOML_ENTRIES:,} entries; give fewer")
    # tomllib takes quadratic time and memory over the parts of one dotted key.
    if re.search(r"(?m)^[ \t\[]*+(?:[^=.\n#,]*+\.){100}", text):
        raise MixnashError("has a key of more than 100 parts; shorten it")
    try:
        return tomllib.loads(text, parse_float=from_decimal)
    except tomllib.TOMLDecodeError as error:
        raise MixnashError(toml_problem(text, str(error))) from None


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table = dict(pairs)
    if len(table) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise MixnashError(f"the key {key!r:.60} stands twice; remove one")
    return table


def _strings(data: object) -> Iterator[str]:
    if isinstance(data, str):
        yield data
    elif isinstance(data, dict | list):
        for part in [*data, *data.values()] if isinstance(data, dict) else data:
            yield from _strings(part)

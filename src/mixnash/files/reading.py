"""The one place where users' files become bytes, text and documents."""

import codecs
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
from mixnash.files.slips import CURLY_QUOTES, line_mend, toml_problem

FilePath = str | os.PathLike[str]

MOST_TOML_MEGABYTES = 5
MOST_TOML_ENTRIES = 250_000

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN_SIGNS = CURLY_QUOTES + "\xa0\u2013\u2014€°…"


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
    data = data.removeprefix(codecs.BOM_UTF8)
    encoding = _marked_encoding(data) or encoding
    guessed = False
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise MixnashError(f"the encoding {encoding!r} is unknown; name one like cp1250") from None
    except UnicodeError as error:
        if encoding:
            raise MixnashError(f"is not {encoding} text ({error}); save it as UTF-8") from None
        text, guessed = data.decode("cp1252", errors="replace"), True
    if re.search("[\x01-\x08]", text[:1000]) and "\0" in text:
        raise MixnashError("is not a text file; save it as text in UTF-8")
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\0", " ")
    if fence := re.match(r"```\w*(?=\n)", text):
        text = text[fence.end() :].rstrip().removesuffix("```")
    return Text(text, guessed)


def vet_guess(path: object, used: Iterable[str], mend: str) -> None:
    """Own up to a guessed code page if the text in use depends on it, or refuse a poor guess."""
    foreign = [text for text in used if not text.isascii()]
    for text in foreign:
        signs = (c for c in text if not (c.isascii() or c.isalpha() or c in _WESTERN_SIGNS))
        if any(signs) or re.search(r"[\xc0-\u017f]{3}", text) or not re.search("[A-Za-z]", text):
            raise MixnashError(f"{text!r:.60} is not UTF-8, and its code page is unknown; {mend}")
    if foreign:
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
    vet_guess(path, used, "save the file as UTF-8")
    return document


def _marked_encoding(data: bytes) -> str | None:
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return name
    # Without a mark, UTF-16 shows by the zero half of every digit, comma and line end.
    even, odd = data[0:1000:2].count(0), data[1:1000:2].count(0)
    if max(even, odd) > 4 * min(even, odd) + len(data[:1000]) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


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

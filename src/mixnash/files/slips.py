"""What to tell someone whose TOML or JSON cannot be read."""

import re
import unicodedata

CURLY_QUOTES = "\u2018\u2019\u201c\u201d"

_TEXT = r'"[^"]*"|#.*'
"""Strings and comments."""

_SLIPS = {
    r"[=:]\s*(\(|\[[^\]]*\))": "write an interval or a list in square brackets, as in [0, 1]",
    r"\d\s*\.\.\s*-?\d": "write an interval by its two ends, as in [0, 1]",
    r"\d\s*/\s*\d": 'put a fraction in quotes, like "1/3"',
    r"\b(True|False|TRUE|FALSE)\b": "write true or false in lower case",
    r"\d,0\d": "write numbers without commas: 10000 for 10,000, and 1.05 for 1,05",
    r"\d\s*;\s*-?\d": "write decimals with a point, and commas between a list's entries",
    r"\d\s*%": "write a percentage as a decimal: 0.7 for 70%",
    r"\d'\d{3}|\d 0\d\d": "write numbers without spaces or marks: 10000 for 10 000",
    r"\d \d{3}(?!\d)": "put commas between a list's entries, and write 12500 for 12 500",
    r"\[[^\]]*[\d.]\s+-?\.?\d": "put commas between a list's entries, as in [100, 80]",
    r"=\s*\d+,\d": "write decimals with a point, and lists in [brackets]",
    r"=\s*-?[\d.]+,?\s+-?\d": "write a list in square brackets with commas, as in [100, 80]",
    r"(?<!\d)\.\d": "write a digit before the decimal point",
    r"//": "remove the comment",
}

_TOML_SLIPS = {
    r"\{[^{}]*(\{[^{}]*\}[^{}]*)*$": (
        "a { } must open and close on one line; join its lines, or give each entry a line of its "
        "own, as in actions.x = [0, 1]"
    ),
    r",\s*\}": "remove the comma before the }",
    r"\{.*[\]}\d]\s+\w+\s*=": "put commas between the entries of a { }",
    r"(^|[{,])\s*\w+\s*:": "write = after a key, not a colon",
    r"=.*[\[,]\s*[A-Za-z_]\w*\s*[-+*/,\]]": 'put a name or a formula in quotes, as in [0, "top"]',
}

_REPEATS = ("Cannot overwrite", "Cannot declare", "Cannot mutate", "Cannot redefine", "Duplicate")
"""How tomllib's complaints about a key that stands twice begin."""


def line_mend(line: str) -> str | None:
    """Advice for a line of TOML or JSON that has a common mistake, or None."""
    if any(quote in line for quote in CURLY_QUOTES):
        return 'replace the curly quotes by straight ones (")'
    bare = re.sub(_TEXT, "", line)
    if strange := re.search(r"[^\x00-\x7f]", bare):
        return f"retype or quote the character {unicodedata.name(strange[0], ascii(strange[0]))}"
    if "\\" in line:
        return "write / in a path, and \\\\ for a backslash"
    return _first(_SLIPS, bare)


def toml_problem(text: str, complaint: str) -> str:
    """Turn tomllib's complaint about ``text`` into a message with the place and advice."""
    lines = text.rstrip().split("\n")
    place = re.search(r" \(at (line (\d+), column \d+)\)", complaint)
    number = min(int(place[2]), len(lines)) if place else len(lines)
    line = lines[number - 1].strip()
    if complaint.startswith(_REPEATS):
        return f"line {number}: {_repeat(line[:200], complaint)}"
    if not place:
        return f"{complaint}; close the open bracket or quote"
    mend = line_mend(line[:200]) or _first(_TOML_SLIPS, re.sub(_TEXT, "", line[:200]))
    return (
        f"{place[1]}: {complaint[: place.start()]}, in {line!r:.80}; "
        f"{mend or 'write it as key = value, with text in quotes'}"
    )


def _repeat(line: str, complaint: str) -> str:
    if heading := re.match(r"\[+\s*([\w.]+)\s*\]", line):
        if (name := heading[1]) in ("players", "outcomes"):
            return f"begin each of the {name} with [[{name}]], in double brackets"
        return f"the table {name!r:.60} stands twice; put all its keys under one heading"
    inner = re.search(r"'(.*)'", complaint)
    key = inner[1] if inner else line.partition("=")[0].strip()
    another = ", or begin the next player with [[players]]" * (key in ("name", "actions", "payoff"))
    what = f"the key {key!r:.60}" if inner or "=" in line else "the key that ends here"
    return f"{what} stands twice; remove one{another}"


def _first(slips: dict[str, str], line: str) -> str | None:
    return next((mend for pattern, mend in slips.items() if re.search(pattern, line)), None)

"""Accepting common mathematical symbols, and suggesting corrections for mistakes in formulas.

A suggestion must not change the mathematics. So a name is suggested only if it means the same or
has the same letters in another case or order, and never because it merely looks alike.
"""

import re
from collections.abc import Collection

from mixnash.model.actions import ENDLESS

_SYMBOLS = {
    "^": "**",
    "\N{MINUS SIGN}": "-",
    "\N{EN DASH}": "-",
    "\N{MULTIPLICATION SIGN}": "*",
    "÷": "/",
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
}
_SUPERSCRIPTS = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-", strict=True))

_CHOICE = "write a choice as a if condition else b"
QUOTED = 'put the name of a choice in quotes, as in r == "call"'
_SLIPS = {
    r"&&": "write and, not &&",
    r"\|\|": "write or, not ||",
    r"\|(?=.*\|)": "write abs(x - y), not |x - y|",
    r"(?i)(?:^|(?<=[-+*/(,]))\s*if\b|\bthen\b|\?": _CHOICE,
    r"=<|=>|<>|~=": "write <=, >= or !=",
    r"(?<![<>=!])=(?!=)": "write == to compare, and leave out any name = at the start",
    r"!(?!=)": "write not for a negation",
    r"[“”\u2018\u2019]": 'put the name of a choice in straight quotes, as in r == "call"',
    r"(?:(?<===)|(?<=!=))\s*(?:in|is|not|pass|raise|break|continue|return|yield)\b": QUOTED,
    r"√": "write sqrt(x)",
}

_NORMAL = "write normal_cdf(x) for the standard normal distribution"
_FUNCTIONS = {
    "ceil": "write -floor(-x)",
    "round": "write floor(x + 1/2)",
    "mod": "write x - y*floor(x/y)",
    "pow": "write x**y",
    "power": "write x**y",
    "sqr": "did you mean 'sqrt'? A square is x**2",
    "log2": "write log(x)/log(2)",
    "log1p": "write log(1 + x)",
    "expm1": "write exp(x) - 1",
    "sinh": "write (exp(x) - exp(-x))/2",
    "cosh": "write (exp(x) + exp(-x))/2",
    "cot": "write cos(x)/sin(x)",
    "erfc": "write 1 - erf(x)",
    "sgn": "write sign(x)",
    "maximum": "write max(x, y)",
    "minimum": "write min(x, y)",
    "product": "write prod(others.x)",
    **dict.fromkeys(["avg", "average"], "write mean(others.x)"),
    **dict.fromkeys(["normcdf", "pnorm", "norm_cdf"], _NORMAL),
    **dict.fromkeys(["if", "iff", "ifelse", "where"], _CHOICE),
}
_NAMES = {"e": "write exp(1)", **dict.fromkeys(["inf", "infinity", "oo"], ENDLESS)}

MOST_LISTED = 30
"""The most names that one message lists."""


def respelt(text: str) -> tuple[str, list[int]]:
    """Return the text as one line of Python, and the original offset of each of its characters."""
    pieces, raised = [], False
    for letter in text:
        if letter in _SUPERSCRIPTS:
            pieces.append(("" if raised else "**") + _SUPERSCRIPTS[letter])
        else:
            # The space keeps a name or a number from running on into an exponent.
            pieces.append(
                " " * raised + (" " if letter.isspace() else _SYMBOLS.get(letter, letter))
            )
        raised = letter in _SUPERSCRIPTS
    line = "".join(pieces)
    origins = [offset for offset, piece in enumerate(pieces) for _ in piece] + [len(text)]
    return line.lstrip(), origins[len(line) - len(line.lstrip()) :]


def slip(line: str) -> tuple[int, str] | None:
    """Find another language's notation, such as &&. Return its offset and the advice, or None."""
    found = ((re.search(pattern, line), mend) for pattern, mend in _SLIPS.items())
    return next(((match.start(), mend) for match, mend in found if match), None)


def function_mend(word: str, functions: Collection[str]) -> str:
    """What to write for an unknown function."""
    return _FUNCTIONS.get(word.lower()) or _retyped(word, functions) or _listed(functions)


def name_mend(word: str, names: Collection[str], functions: Collection[str]) -> str:
    """What to write for an unknown name."""
    if retyped := _retyped(word, names, reordered=len(word) > 3):
        return retyped
    if re.search("other|rival|opp", word) and (rivals := rivals_mend(word.split("_"), names)):
        return rivals
    if factors := _factors(word, names):
        return f"write {'*'.join(factors)} to multiply"
    for function in functions:
        if word.startswith(function) and (argument := word.removeprefix(function)) in names:
            return f"write {function}({argument})"
    known = [name for name in names if name != "pi"]
    first = f"{_listed(known)}, or" if known else "only a parameter can stand here, so"
    return _NAMES.get(word.lower()) or f"{first} give it a value under [parameters]"


def rivals_mend(words: Collection[str], names: Collection[str]) -> str | None:
    """Return advice for other.b, b.others or others[b], given the two words; None if none fits."""
    lists = [f"others.{word}" for word in words if f"others.{word}" in names]
    return f"write {lists[0]} for the other members of the group" if lists else None


def alone_mend(function: str, name: str, names: Collection[str]) -> str:
    """What to write for highest(b, b)."""
    grouped = f"others.{name}" in names
    mend = f"write {function}({name}, others.{name})" if grouped else "name the rivals' actions"
    return f"this compares {name} with itself, which is always a tie; {mend}"


def others_mend(word: str, names: Collection[str]) -> str:
    """Why there is no list others.word, and what to write."""
    lists = [name for name in names if name.startswith("others.")]
    if "others" in names:
        return "this game's own name others hides the other members; rename it"
    if lists:
        return f"others takes an action or a type of this group; {_listed(lists)}"
    bare = f"; outside the group, write {word}" if word in names else ""
    return f"others is for the members of a group; give this player a count, or each{bare}"


def list_mend(argument: str) -> str:
    """Return advice for a call such as sum(x), whose only argument should be a list."""
    if re.search(r"\b(min|max)\(", argument):
        return "one list; min and max reduce theirs, so entry by entry write a if a > b else b"
    return "one list, such as others.x in a group, or a list of actions"


def _retyped(word: str, choices: Collection[str], reordered: bool = True) -> str | None:
    def letters(name: str) -> tuple[list[str], list[str]]:
        bare = name.lower().replace("_", "")
        return sorted(bare) if reordered else list(bare), re.findall(r"\d", bare)

    same = [choice for choice in choices if letters(choice) == letters(word)]
    return f"did you mean {same[0]!r}?" if len(same) == 1 else None


def _factors(word: str, names: Collection[str]) -> list[str] | None:
    """Split a word into known names, as "xy" into x and y. Return None if that is impossible."""
    splits: dict[int, list[str]] = {0: []}
    for start in range(len(word)):
        for name in names if start in splits else ():
            if word.startswith(name, start):
                splits.setdefault(start + len(name), [*splits[start], name])
    return splits.get(len(word))


def _listed(choices: Collection[str]) -> str:
    return f"use {', '.join(list(choices)[:MOST_LISTED])}"

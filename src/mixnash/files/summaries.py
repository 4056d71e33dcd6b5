"""Rows that sum up other rows: totals, averages and the like.

A label alone proves nothing, since a battlefield or an entrant may be called Total. So a row is a
summary if its label names a statistic, and its numbers are that statistic of other rows.
"""

import re
import unicodedata
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from mixnash.core.arrays import Bools, Floats

ROUNDING = 5e-3
"""The share by which a summary may be off, since it or the other rows were rounded."""

MOST_RETRIED = 10
"""If at most this many labelled rows are unexplained, retry each with the others as data."""

LONGEST_LABEL = 4
"""In a text of more words than this, only the first ``OPENING`` words can name a statistic."""

OPENING = 2
"""Two words are enough to recognise "Grand total of all the states"."""

Statistic = Callable[..., Any]

# For each statistic: words that name it anywhere in a label, and words that do so only alone.
_WORDS: dict[Statistic, tuple[str, str]] = {
    np.sum: (
        r"(?:sub|grand|sous|sotto)?(?:totals?|totale|totales|totali|totaal|totalt|totaux)"
        r"|sum|summe|summa|suma|soma|somme|somma|\w+summe|(?:ins)?gesamt\w*|razem|celkem|toplam"
        r"|yhteensä|i alt|összesen|итого?|всего|сумма|합계|소계|\w*(?:[合总總小][计計]|总和)\w*",
        r"all(?: \w+)?|overall|combined|together|tot|ttl|ensemble|\u03c3|∑|計",
    ),
    np.mean: (
        r"averages?|avg|mean|moyenne|mittelwert|durchschnitt\w*|promedio|gemiddelde?|średnia"
        r"|průměr|среднее|평균|\w*平均\w*",
        r"all|overall|ave|m[eé]dia|mittel|schnitt|snitt|[ø⌀]",
    ),
    np.median: (r"m[eé]dian[ae]?", r"中位数|中央値"),
    np.min: (r"minimum", r"min|lowest|smallest"),
    np.max: (r"maximum", r"max|highest|largest"),
    np.std: (r"stdev\w?|std dev|standard deviation", r"std"),
    lambda rows, axis: np.full(rows.shape[1], len(rows)): (r"count", r"anzahl"),
}
_ANYWHERE = {how: re.compile(rf"\b(?:{words})\b") for how, (words, _) in _WORDS.items()}
_ALONE = {how: re.compile("|".join(words)) for how, words in _WORDS.items()}
_ANY = re.compile("|".join(rf"\b(?:{a})\b|^(?:{b})$" for a, b in _WORDS.values()))


class Label(NamedTuple):
    """The statistics that a row's text may name, such as the sum for "Total"."""

    statistics: tuple[Statistic, ...]
    telling: bool = False
    """Whether the text deserves a warning even if the numbers are not that statistic."""
    bare: bool = False
    """Whether the text is one word, as "Average" is and "Average Joe" is not."""


UNLABELLED = Label((np.sum, np.mean))


def label_of(text: str) -> Label | None:
    """Say which statistics, such as a total or a mean, a cell's text may name."""
    found = re.findall(r"[^\W_]+|[∑⌀]", unicodedata.normalize("NFKC", text[:80]).lower())
    words = " ".join(found if len(found) <= LONGEST_LABEL else [*found[:OPENING], "..."])
    if not _ANY.search(words):
        return None
    telling = tuple(how for how, pattern in _ANYWHERE.items() if pattern.search(words))
    alone = tuple(how for how, pattern in _ALONE.items() if pattern.fullmatch(words))
    return Label(telling or alone, bool(telling), len(found) == 1)


def summary_rows(numbers: Floats, labels: Mapping[int, Label], in_all: bool) -> set[int]:
    """Find the labelled rows that sum up the others, or those just above or below them.

    They must do so ``in_all`` columns that they fill, or else in any. NaN is an empty cell.
    """
    if not labels:
        return set()
    marked = sorted(labels)
    runs = [numbers[a + 1 : b] for a, b in zip([-1, *marked], [*marked, None], strict=True)]
    others, known = np.vstack(runs), dict[Statistic, Floats]()
    found = set()
    for k, row in enumerate(marked):
        # One row is its own sum, which shows something only where there are several groups.
        groups = [run for run in runs[k : k + 2] if len(run) > (len(marked) == 1)]
        for how in labels[row].statistics:
            if how not in known:
                known[how] = _statistic(how, others)
            expected = [known[how], *(_statistic(how, run) for run in groups)]
            if any(_agree(numbers[row], each, in_all) for each in expected):
                found.add(row)
    left = [row for row in marked if row not in found]
    if 1 < len(left) <= MOST_RETRIED:
        found |= {row for row in left if sums_up(numbers, row, labels[row], found, in_all)}
    return found


def mere_repeats(numbers: Floats, labels: Mapping[int, Label], found: set[int]) -> set[int]:
    """The ``found`` summaries that may just as well be one more of another row.

    A play that is repeated is the mean of its copies, so there the numbers show nothing. The
    labels must then leave no doubt: one word, or several labels that all stand at summaries.
    """
    telling = {k for k, label in labels.items() if label.telling}
    trusted = {k for k in telling if labels[k].bare or (len(telling) > 1 and telling <= found)}
    if not (unsure := found - trusted):
        return set()
    others = set(map(tuple, np.delete(numbers, list(found), axis=0).tolist()))
    return {k for k in unsure if tuple(numbers[k].tolist()) in others}


def sums_up(
    numbers: Floats, row: int, label: Label, without: Collection[int], in_all: bool
) -> bool:
    """Whether one row is the statistic of all others, ``without`` some."""
    others = np.delete(numbers, [row, *without], axis=0)
    return any(_agree(numbers[row], _statistic(how, others), in_all) for how in label.statistics)


def _statistic(how: Statistic, rows: Floats) -> Floats:
    """The statistic of each column's numbers. A standard deviation comes in both its forms."""
    columns = [column[~np.isnan(column), None] for column in rows.T]
    found = np.array([how(c, axis=0)[0] if len(c) else np.nan for c in columns])
    sizes = np.array([max(len(c), 2) for c in columns])
    return np.array([found, found * np.sqrt(sizes / (sizes - 1))] if how is np.std else [found])


def _agree(given: Floats, expected: Floats, in_all: bool) -> bool:
    near: Bools = np.abs(given - expected) <= ROUNDING * np.abs(expected)
    for decimals in range(3):
        near |= np.abs(given - np.round(expected, decimals)) < 1e-12 * np.abs(given)
    if in_all:
        near |= (given == 0) & (np.abs(expected) < 0.5)
    shown = near & (given != 0)
    return bool((shown.any(1) & ((near | np.isnan(given)).all(1) | (not in_all))).any())

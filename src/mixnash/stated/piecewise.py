"""A formula in a few pieces for a function of one number."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.stated.numbers import Known, recognised
from mixnash.stated.shapes import SimpleForm, shape_of

MOST_PIECES = 4

WINDOWS = (1, 2, 3, 5, 8, 13)
"""A piece's formula is looked for in this share of the points that are left, 1/1 to 1/13."""

FEWEST, SKIPPED = 8, 0.02
"""A window has at least this many points. This share of them may be astray where pieces meet."""

Function = Callable[[Floats], Floats]


def piecewise(
    name: str,
    places: Floats,
    function: Function,
    error: float,
    *,
    is_cdf: bool = False,
    choices: Sequence[str] = (),
) -> str | None:
    """The formula that follows a function at some rising places. At a NaN, anything will do."""
    known = np.isfinite(heights := function(places))
    places, heights, shapes, spans = (
        places[known],
        heights[known],
        list[SimpleForm](),
        list[tuple[int, int]](),
    )
    gap, start = max(int(SKIPPED * len(places)), 1), 0
    while start < len(places) - gap * bool(shapes):
        found = _next_piece(name, places, heights, start, gap, error)
        if not found or len(shapes) == MOST_PIECES:
            return None
        shapes.append(found[0])
        spans.append(found[1:])
        start = found[2] + 1
    if is_cdf:
        # A CDF is held within [0, 1], which often makes its first and last pieces needless.
        for side, rest in ((0, np.s_[: spans[0][1] + 1]), (-1, np.s_[spans[-1][0] :])):
            inner = (
                shapes[1 + 3 * side].at(places[rest, None]).clip(0, 1)
                if len(shapes) > 1
                else np.nan
            )
            matches = (np.abs(inner - heights[rest]) <= error) | (places[rest] == places[-1])
            if shapes[side].text in ("0", "1") and matches.all():
                del shapes[side], spans[side]
    texts = [choices[int(x.text)] if choices and x.text.isdigit() else x.text for x in shapes]
    parts = []
    for text, (left, right), ((_, last), (first, _)) in zip(
        texts, pairwise(shapes), pairwise(spans), strict=False
    ):
        near = places[
            np.clip(sorted([first - 1, last + 1]) + np.array([-gap, gap]), 0, len(places) - 1)
        ]
        if not (meeting := _meeting(left, right, function, near[0], near[1], error)):
            return None
        at = np.array([[meeting.value]])
        here = function(at[0])
        is_left = not is_cdf and abs(left.at(at) - here)[0] + error < abs(right.at(at) - here)[0]
        parts.append(f"{text} if {name} {'<=' if is_left else '<'} {meeting.text} else ")
    return "".join(parts) + texts[-1] if texts else None


def _next_piece(
    name: str, places: Floats, heights: Floats, start: int, gap: int, error: float
) -> tuple[SimpleForm, int, int] | None:
    """A formula that begins at about ``start``, and the first and the last point that it fits."""
    first = start + gap * bool(start)
    level = np.abs(heights[first:] - heights[first]) <= error / 16
    flat = len(level) if level.all() else int(level.argmin())
    for size in [flat] * (flat > gap) + [(len(places) - first) // k for k in WINDOWS]:
        rows = np.s_[first : first + size]
        if (size >= FEWEST or size == flat) and (
            shape := shape_of([name], places[rows, None], heights[rows], error)
        ):
            astray = np.flatnonzero(~(np.abs(shape.at(places[:, None]) - heights) <= error))
            begins, ends = (
                astray[astray < first].max(initial=-1),
                astray[astray > first].min(initial=len(places)),
            )
            return shape, int(begins) + 1, int(ends) - 1
    return None


def _meeting(
    left: SimpleForm, right: SimpleForm, function: Function, low: float, high: float, error: float
) -> Known | None:
    """Where one piece gives way to the next: where they cross or touch, or else where the function
    jumps from one to the other."""
    size, span = max(abs(low), abs(high)), np.array([low, high])
    for is_jump in (False, True):
        ends = span
        for _ in range(7):
            places = np.linspace(ends[0], ends[1], 65)
            lower, upper = left.at(places[:, None]), right.at(places[:, None])
            k = int(np.nan_to_num(np.abs(lower - upper), nan=np.inf).argmin())
            if is_jump:
                found = function(places)
                k = int((np.abs(upper - found) < np.abs(lower - found)).argmax())
            ends = places[np.clip([k - 1, k + 1], 0, 64)]
        if is_jump or abs(lower[k] - upper[k]) < 1e-9 * max(np.abs(lower).max(), error):
            errors = (1e-9 * size, 1e-6 * size, 1e-3 * size)[: 2 + is_jump]
            return next(filter(None, (recognised(float(places[k]), x) for x in errors)), None)
    return None

"""Rewriting a mixture so that it holds the actions that its points stand for.

A method may leave a point anywhere in its ``Space``, such as between two listed values. A solution
must show what is really played. Along a segment or a range of types the held action may bend or
jump, so such a component is cut into pieces that are straight.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.mixture import Mixture, Strategy
from mixnash.evaluate.holder import Holder

STRAIGHT = 1e-6
"""A piece follows a curved end to within this share of the action's interval."""

ROUNDING = 1e-14
"""An action that holding moves by less than this share of its size has not moved."""

INSET = 1e-11
"""The share of its interval by which an action stays inside an end that varies with a continuous
type. That is more than rounding, so a proof can tell that the action is inside. Along a curved end
it stays inside by ``STRAIGHT``."""

FINE = INSET / STRAIGHT / 8
"""Pieces are joined only if that moves them by less than this share of what ``STRAIGHT`` allows."""

BESIDE = 1e-4
"""An action within this share of its interval from an end counts as playing that end."""

HALVINGS = 40
"""A jump is placed to within 2**-40 of its component, which is a chance of 1e-12."""

MOST_PIECES = 4096
"""Past this many crooked pieces the halving stops, as it must for an end such as sin(1e6*v)."""

PROBES = np.linspace(0, 1, 17)
"""The shares of a piece at which its actions are tried."""

Tracer = Callable[[Ints, Floats], tuple[Floats, Floats]]
"""From components, (k,), and shares of them, (k, n), to the points and the held ones, (k, n, d)."""


def settled(holder: Holder, table: int, state: int, mixture: Mixture) -> Mixture:
    """The mixture of the held actions. It is ``mixture`` itself if holding changes nothing."""
    if table not in holder.limits:
        return mixture
    prior, trace = holder.model.priors[table], partial(_traced, holder, table, state, mixture)
    points, held = _probed(holder, table, mixture, trace, PROBES)
    moved = np.abs(held - points) > _room(holder, table, ROUNDING)
    if not moved.any():
        return mixture
    starts, ends = mixture.rows()
    marks = holder.marks(table, state)
    if points.shape[1] == 1:
        for row, _, column in np.argwhere(moved):
            starts[row][column] = _exactly(held[row, 0, column], marks[column])
        return Mixture.blend([(1.0, Mixture(mixture.weights, starts))])
    changed = moved.any((1, 2))
    rows = [(k, 0.0, 1.0, starts[k], ends[k]) for k in np.flatnonzero(~changed).tolist()]
    for k, first, last, *sides in _pieces(trace, np.flatnonzero(changed), _room(holder, table)):
        start, end = (list(map(_exactly, side, marks)) for side in sides)
        rows.append((k, first, last, start, end))
    which, firsts, lasts, begun, ended = zip(*sorted(rows, key=lambda row: row[:2]), strict=True)
    shares = np.column_stack([firsts, lasts])
    weights = mixture.weights[list(which)] * np.diff(shares)[:, 0]
    if not prior:
        return Mixture.blend([(1.0, Mixture(weights, begun, ended))])
    return Mixture(weights, begun, ended, _between(mixture.spans[list(which)], shares))


def stray(holder: Holder, table: int, state: int, mixture: Mixture) -> str | None:
    """Say which action of a mixture cannot be played, or return None if all can."""
    if table not in holder.limits:
        return None
    # The ends of a component are left out, since a jump there is placed only up to rounding.
    trace = partial(_traced, holder, table, state, mixture)
    points, held = _probed(holder, table, mixture, trace, PROBES[1:-1])
    room = _room(holder, table, 4 * STRAIGHT if points.shape[1] > 1 else 1e3 * ROUNDING)
    likely = mixture.weights > 2.0 ** (4 - HALVINGS)
    for k, probe, column in np.argwhere((np.abs(held - points) > room) & likely[:, None, None])[:1]:
        name, value = holder.model.spaces[table].names[column], points[k, probe, column]
        return f"point {k + 1} has {name} = {value:.12g}, which its values, ends or when rule out"
    return None


def is_at_an_end(holder: Holder, table: int, strategy: Strategy) -> bool:
    """Whether a good part of a continuous type's range plays an end that varies with that type."""
    if table not in holder.limits or not holder.model.priors[table]:
        return False
    sides = [isinstance(end, str) for end in holder.limits[table][0].form.ends]
    for state, mixture in enumerate(strategy):
        which, actions, _ = mixture.at_ranks(ranks := PROBES[1:-1])
        gaps = np.abs(holder.ends(table, state, ranks[which])[sides, :, 0] - actions)
        if (gaps < _room(holder, table, BESIDE)).sum() > 1:
            return True
    return False


def _probed(
    holder: Holder, table: int, mixture: Mixture, trace: Tracer, probes: Floats
) -> tuple[Floats, Floats]:
    """Trace all components. A point that no continuous type plays is tried only once."""
    spread = mixture.has_segments or holder.model.priors[table]
    return trace(np.arange(len(mixture)), np.tile(probes if spread else 0.0, (len(mixture), 1)))


def _traced(
    holder: Holder, table: int, state: int, mixture: Mixture, which: Ints, shares: Floats
) -> tuple[Floats, Floats]:
    start, end = mixture.points[which, None], mixture.far_ends[which, None]
    points, ranks = (
        start + shares[..., None] * (end - start),
        _between(mixture.spans[which], shares),
    )
    held, limits = holder.actions(table, state, points, ranks), holder.limits[table]
    if holder.model.priors[table] and limits[0].form.depends and not limits[0].form.integer:
        low, high = holder.ends(table, state, ranks)
        bent = (
            np.abs(np.diff(holder.ends(table, state, PROBES), 2, 1)).max()
            > INSET * np.abs(high).max()
        )
        inset = np.minimum(_room(holder, table, STRAIGHT if bent else INSET), high - low)
        below, above = (isinstance(side, str) * inset for side in limits[0].form.ends)
        held = held.clip(low + below, np.maximum(high - above, low))
    return points, held


def _between(spans: Floats, shares: Floats) -> Floats:
    return np.where(shares == 1, spans[:, 1:], spans[:, :1] + shares * np.diff(spans))


def _room(holder: Holder, table: int, share: float = STRAIGHT) -> Floats:
    """How far each action may be off. A listed value or a whole number may not be off at all."""
    space, real = holder.model.spaces[table], [not x.form.is_discrete for x in holder.limits[table]]
    size = np.maximum(np.abs(space.lower), np.abs(space.upper))
    return np.asarray(np.maximum(share * (space.upper - space.lower), ROUNDING * size) * real)


def _pieces(
    trace: Tracer, which: Ints, room: Floats
) -> Iterator[tuple[int, float, float, Floats, Floats]]:
    """Cut components into straight pieces, each with its two shares and its two actions."""
    spans, found = np.tile([0.0, 1.0], (len(which), 1)), list[Any]()
    for halving in range(HALVINGS + 1):
        _, held = trace(which, _between(spans, np.tile(PROBES, (len(which), 1))))
        starts, ends = held[:, 0], held[:, -1]
        chords = starts[:, None] + PROBES[:, None] * (ends - starts)[:, None]
        slides = ((room == 0) & (starts != ends)).any(1)
        # A chord that cuts the corner at the end of a flat part may leave a narrow interval.
        flat = ((held[:, 1] == starts) | (held[:, -2] == ends)) & (
            np.abs(ends - starts) > room * FINE
        )
        crooked = (np.abs(held - chords) > room / 2).any((1, 2)) | slides | flat.any(1)
        if halving == HALVINGS or crooked.sum() > MOST_PIECES:
            # What is still crooked holds a jump. It plays the action of its middle.
            starts, ends = (np.where(crooked[:, None], held[:, 8], x) for x in (starts, ends))
            crooked[:] = False
        done = ~crooked
        found += zip(which[done].tolist(), *spans[done].T, starts[done], ends[done], strict=True)
        if done.all():
            break
        (first, last), which = spans[crooked].T, which[crooked].repeat(2)
        middle = (first + last) / 2
        spans = np.column_stack([first, middle, middle, last]).reshape(-1, 2)
    piece, *rest = sorted(found, key=lambda piece: piece[:2])
    for following in rest:
        (k, first, middle, start, before), (other, _, last, after, end) = piece, following
        on_line = (
            start + (end - start) * (middle - first) / (last - first) if k == other else np.inf
        )
        if (np.abs([before - on_line, after - on_line]) <= room * FINE).all():
            piece = k, first, last, start, end
        else:
            yield piece
            piece = following
    yield piece


def _exactly(value: float, marks: list[float]) -> float:
    """The mark that ``value`` is up to rounding, which may be a fraction; or else ``value``."""
    return next((x for x in marks if abs(x - value) <= ROUNDING * abs(x)), float(value))

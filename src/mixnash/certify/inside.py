"""Proving that strategies keep to their actions' forms, so that holding them changes nothing.

Rivals can be integrated out of ``highest(b, others.b)``, but not if each ``others.b`` is clipped to
that rival's type. A proof may leave out the rivals' holding if it allows for the chance that any of
them strays. That chance is bounded here, for players who each pick one number.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from mixnash.certify.types.priors import ProvenPrior
from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.core.mixture import Mixture, Strategy
from mixnash.core.ranks import RankPieces
from mixnash.core.rationals import exact
from mixnash.expression import interval as iv
from mixnash.expression.enclosure import JumpWatch, enclose
from mixnash.expression.interval import Interval
from mixnash.expression.lists import substituted
from mixnash.expression.tape import Tape
from mixnash.model.actions import Action
from mixnash.model.holding import HALF, Limits
from mixnash.model.model import Model

HALVINGS = 44
"""A cell of ranks is halved this often, which leaves a chance of about 1e-13 beside a jump."""

MOST_CELLS = 20_000
"""With more open cells than this, the strategy lies along its end or beyond, and halving stops."""


@np.errstate(all="ignore")
def straying(
    model: Model, tape: Tape, limits: Limits, table: int, prior: ProvenPrior | None, own: Strategy
) -> float:
    """An upper bound on the chance that a player's number is not its own held action."""
    tape, types, chance = tape.copy(), model.roster.variables(table)[1:], 0.0
    free = types[prior.prior.index] if prior else None
    for values, mixture in zip(model.type_values[table], own, strict=True):
        known = {
            v: tape.constant(exact(x)) for v, x in zip(types, values, strict=True) if v != free
        }
        low, high = (substituted(tape, end, known) for end in (limits.low, limits.high))
        doubtful = _doubtful(tape, limits._replace(low=low, high=high), mixture)
        if doubtful is None or (doubtful.any() and not prior):
            return 1.0
        if prior and free is not None:
            ends = zip(_widened(tape, limits.form, low, high), (-1, 1), strict=True)
            signs = [(end, sign) for end, sign in ends if tape.number(end) is None]
            chance = max(chance, _open_ranks(tape, signs, free, prior, mixture, doubtful))
    return chance


def _widened(tape: Tape, form: Action, low: int, high: int) -> tuple[int, int]:
    """Ends that admit the same actions, with room for rounding beside an action at an end."""
    if form.integer:
        return tape.apply("sub", low, half := tape.constant(HALF)), tape.apply("add", high, half)
    if form.depends:
        return low, high
    # Only ``when`` moves this end, and no action of the space is above it where ``when`` holds.
    return low, tape.apply("add", high, tape.apply("sub", high, low))


def _doubtful(tape: Tape, limits: Limits, mixture: Mixture) -> Bools | None:
    """Which components exact numbers leave in doubt. None means that one of them surely strays."""
    low, high, listed = tape.number(limits.low), tape.number(limits.high), limits.form.listed
    values, doubtful = set(map(exact, listed)), []
    for (start,), (end,) in zip(*mixture.rows(), strict=True):
        least, most = sorted((exact(start), exact(end)))
        named = least in values if listed else least.denominator == 1
        if limits.form.is_discrete and not (least == most and named):
            return None
        if (low is not None and least < low) or (high is not None and most > high):
            return None
        # Holding ends with the low end, so that number is never moved.
        doubtful.append(most != low and None in (low, high))
    return np.array(doubtful)


def _open_ranks(
    tape: Tape,
    signs: Sequence[tuple[int, int]],
    variable: int,
    prior: ProvenPrior,
    mixture: Mixture,
    doubtful: Bools,
) -> float:
    """The length of the ranks at which some component is not proven to lie within the ends."""
    pieces = RankPieces.of(mixture.weights, mixture.spans)
    kept = doubtful[pieces.component]
    which, low, high = pieces.component[kept], pieces.low[kept], pieces.high[kept]
    for _ in range(HALVINGS):
        if not 0 < len(which) <= MOST_CELLS:
            break
        within = partial(_within, tape, variable, prior, mixture, which, _around(low, high))
        proven = np.all([within(end, sign) for end, sign in signs], 0)
        which, low, high = which[~proven], low[~proven], high[~proven]
        middle = (low + high) / 2
        which, low, high = np.tile(which, 2), np.append(low, middle), np.append(middle, high)
    return 2 * float((high - low + iv.ULP).sum())  # The factor covers all rounding.


def _within(
    tape: Tape,
    variable: int,
    prior: ProvenPrior,
    mixture: Mixture,
    which: Ints,
    ranks: Interval,
    end: int,
    sign: int,
) -> Bools:
    """Whether the actions in each cell of ranks are below an end (sign 1), or above it (-1)."""
    sides = mixture.points[which, 0], mixture.far_ends[which, 0], *mixture.spans[which].T
    start, stop, first, last = (_around(side, side) for side in sides)
    rise, run, steps = iv.sub(stop, start), iv.sub(last, first), tape.steps([end])

    def gap(cell: Interval) -> tuple[Floats, Interval, Bools]:
        """The least room up to the end, the end's slope in ranks, and whether it may jump."""
        shares = Interval(*(np.clip(x, 0, 1) for x in iv.div(iv.sub(cell, first), run)))
        types, watch = prior.quantile(cell), JumpWatch(tape)
        values, slopes = enclose(tape, steps, {variable: types}, {}, narrow=watch, derive=True)
        slope = iv.mul(slopes.get(end, {}).get(variable, iv.ZERO), prior.stretch(types))
        room = iv.sub(values[end], iv.add(start, iv.mul(shares, rise)))
        return room.lo if sign > 0 else -room.hi, slope, np.asarray(watch.jumps, bool)

    least, slope, jumps = gap(ranks)
    # An action that runs along its end needs the mean value theorem. The clipped shares make the
    # action flat beyond its own ranks, where its slope is therefore unknown.
    inner = (ranks.lo >= np.minimum(first.hi, last.hi)) & (
        ranks.hi <= np.maximum(first.lo, last.lo)
    )
    own = iv.div(rise, run)
    own = Interval(
        *(
            np.where(inner, x, pick(x, 0))
            for x, pick in zip(own, (np.minimum, np.maximum), strict=True)
        )
    )
    fall = iv.mul(iv.absolute(iv.sub(slope, own)), iv.sub(ranks, ranks)).hi
    middle = (ranks.lo + ranks.hi) / 2
    return np.asarray((least >= 0) | (~jumps & (gap(Interval(middle, middle))[0] >= fall)))


def _around(low: Floats, high: Floats) -> Interval:
    """An interval that holds the decimals or fractions which these floats stand for."""
    return Interval(np.nextafter(low, -np.inf), np.nextafter(high, np.inf))

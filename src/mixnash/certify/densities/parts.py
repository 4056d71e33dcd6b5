"""A strategy as atoms and segments, in exact numbers."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple

from mixnash.certify.densities.cells import Segment
from mixnash.core.mixture import Mixture, Strategy
from mixnash.core.ranks import RankPieces
from mixnash.core.rationals import exact, shares
from mixnash.model.players import PlayerKeys
from mixnash.model.region import Region

Pair = tuple[Fraction, Fraction]


class Parts(NamedTuple):
    """One player's strategy over all states, split into atoms and segments."""

    atoms: dict[tuple[Fraction, int], Fraction]
    """The probability of each action in each state."""
    segments: dict[int, list[Segment]]
    """The segments that are played in each state."""
    flats: dict[tuple[Fraction, int], list[Segment]]
    """For each atom, the ranges of a continuous type that play it, as segments of zero width."""


def exact_parts(strategy: Strategy, player: PlayerKeys) -> Parts:
    """Split a strategy into its parts, reading every number as the fraction that it stands for."""
    found, region = Parts({}, {}, {}), Region(player.space())
    columns: Sequence[Any] = strategy, player.exact_chances(), player.type_values()
    ranked = [name in player.continuous for name in player.types]
    for state, (mixture, chance, types) in enumerate(zip(*columns, strict=True)):
        values = list(map(exact, types))
        starts, ends = ([exact(region.fit(x)[0]) for x in side] for side in mixture.rows())
        lines = list(zip(starts, ends, strict=True))
        pieces = _ranked(mixture, lines) if any(ranked) else _plain(mixture, lines)
        for share, actions, ranks in pieces:
            (low, first), (high, last) = sorted(zip(actions, ranks, strict=True))
            others = tuple(first if r else value for r, value in zip(ranked, values, strict=True))
            if (segment := Segment(low, high, share * chance, others, last - first)).mass == 0:
                continue
            if low == high:
                found.atoms[low, state] = found.atoms.get((low, state), 0) + segment.mass
                found.flats.setdefault((low, state), []).append(segment)
            else:
                found.segments.setdefault(state, []).append(segment)
    return found


def along_ranks(segment: Segment, index: int) -> Segment:
    """Return the segment with rank as its leading variable, and the action as its first other."""
    start, end, mass, others, drift = segment
    (low, first), (high, last) = sorted([(others[index], start), (others[index] + drift, end)])
    return Segment(low, high, mass, (first, *others[:index], *others[index + 1 :]), last - first)


def _plain(mixture: Mixture, lines: list[Pair]) -> Iterator[tuple[Fraction, Pair, Pair]]:
    for share, line in zip(shares(mixture.weights.tolist()), lines, strict=True):
        yield share, line, (Fraction(0), Fraction(0))


def _ranked(mixture: Mixture, lines: list[Pair]) -> Iterator[tuple[Fraction, Pair, Pair]]:
    """Yield each piece of a mixture: its probability, and the actions and ranks at its ends."""
    spans = [tuple(map(exact, pair)) for pair in mixture.spans.tolist()]
    pieces = zip(
        *(each.tolist() for each in RankPieces.of(mixture.weights, mixture.spans)), strict=True
    )
    for floats, group in groupby(pieces, itemgetter(1, 2)):
        (low, high), components = map(exact, floats), [k for k, _, _ in group]
        densities = [exact(mixture.weights[k]) / abs(spans[k][1] - spans[k][0]) for k in components]
        unit = (high - low) / sum(densities)
        for k, density in zip(components, densities, strict=True):
            (first, last), (start, end) = spans[k], lines[k]
            if (first, last) != (low, high):
                ways = (min(max((rank - first) / (last - first), 0), 1) for rank in (low, high))
                start, end = [start + way * (end - start) for way in ways]
            yield unit * density, (start, end), (low, high)

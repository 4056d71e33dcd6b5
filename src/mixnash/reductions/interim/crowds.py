"""Integrating over the members of a group, who draw independently once chance is known.

A *crowd* is some members whose types lie in one region. A comparison divides a crowd in two, by the
binomial law. A highest or a kth action singles out one member, with the others above and below. A
polynomial in sums needs only as many members as its degree. So the work grows slowly with size.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial, reduce
from itertools import combinations_with_replacement, count
from typing import NamedTuple

from mixnash.expression.lists import REDUCTIONS, Ranking, group_of, merged
from mixnash.reductions.interim.regions import AXES, DomainCutter, Slab, Term
from mixnash.reductions.interim.setting import NotIntegrableError
from mixnash.reductions.stages.crowds import degree

MOST_ONE_BY_ONE = 3
"""The most members of a crowd that get an integral each."""

_RANKED = ("max_over", "min_over", "kth_over")


class AlikeRivals(NamedTuple):
    variable: int
    """The type of one member. It is also the number of the group in the crowd's reductions."""
    size: int
    region: Slab


class Subgroup(NamedTuple):
    """A crowd that is cut from another, and what to replace in the other's entries."""

    crowd: AlikeRivals
    nodes: dict[int, int]
    decision: tuple[int, int] | None = None
    """A switch, and the sign of its gap."""


class Crowds:
    def __init__(self, cutter: DomainCutter):
        self.cutter, self.board, self.tape, self.apply = (
            cutter,
            cutter.board,
            cutter.tape,
            cutter.apply,
        )
        self.amplification = 1.0
        """How many times over the terms may count a play, some of them with a negative sign."""
        self._numbers = count(2 * AXES)

    def new(self, size: int, region: Slab) -> AlikeRivals:
        self.board.sizes[variable := next(self._numbers)] = size
        self.board.ranges[self.tape.variable(variable)] = tuple(
            self.board.bounds(x)[k] for k, x in enumerate(region.span)
        )  # type: ignore[assignment]
        return AlikeRivals(variable, size, region)

    def mean(self, root: int, crowds: Sequence[AlikeRivals]) -> Iterator[Term]:
        """Integrate over all the crowds. Each region may read the single members before it."""
        tape, cutter = self.tape, self.cutter
        if root == self.board.zero or any(cutter.is_empty(crowd.region) for crowd in crowds):
            return
        cutter.count()
        if not (ready := self._ready(root)):
            terms = [Term(root)]
            for crowd in reversed(crowds):
                terms = [found for term in terms for found in self._over(term, crowd)]
            yield from terms
            return
        by_number = {crowd.variable: crowd for crowd in crowds}
        for place in ready:
            crowd, entry = by_number[group_of(tape, place) or 0], tape.nodes[place].args[0]
            for switch in self.board.switches(entry):
                if (parts := cutter.parts(switch, crowd.variable, crowd.region)) is not None:
                    sides = [(region, (switch, sign)) for region, sign in parts]
                    yield from self._shared(root, crowds, crowd, sides)
                    return
        place = min(ready, key=lambda place: tape.nodes[place].op not in _RANKED)
        yield from self._thinned(root, crowds, by_number[group_of(tape, place) or 0], place)

    def divided(
        self, root: int, group: int, parts: Sequence[Subgroup], ordered: int | None = None
    ) -> int:
        """A formula with a group's lists written as those of its parts.

        The parts are in falling order of the entry ``ordered``.
        """
        tape, board, sizes = self.tape, self.board, [part.crowd.size for part in parts]

        def entry_of(entry: int, part: Subgroup) -> int:
            return board.at(
                board.decided(entry, *part.decision) if part.decision else entry, part.nodes
            )

        def hook(op: str, args: list[int]) -> int | None:
            if op not in REDUCTIONS or tape.number(args[1]) != group:
                return None
            lists = [
                (entry_of(args[0], part), tape.constant(part.crowd.variable)) for part in parts
            ]
            if op not in _RANKED:
                nothing = [tape.constant(op == "prod_over")]
                return reduce(
                    partial(self.apply, REDUCTIONS[op]),
                    [self.apply(op, *x) for x in lists] or nothing,
                )
            place = _place(op, tape.number(args[-1]), sum(sizes))
            rankings = [
                Ranking(n, partial(self._kth, *x, n)) for x, n in zip(lists, sizes, strict=True)
            ]
            while args[0] == ordered and place > rankings[0].length:
                place -= rankings.pop(0).length
            return board.replaced(
                merged(tape, rankings[:1] if args[0] == ordered else rankings).entry(place), {}
            )

        return board.replaced(root, {}, hook)

    def _kth(self, entry: int, group: int, size: int, place: int) -> int:
        if place in (1, size):
            return self.apply("max_over" if place == 1 else "min_over", entry, group)
        return self.apply("kth_over", entry, group, self.tape.constant(place))

    def _ready(self, root: int) -> list[int]:
        """The reductions whose entries hold no other reduction."""
        listed, found = set[int](), []
        for place, node, _ in self.tape.steps([root]):
            is_inside = not listed.isdisjoint(node.args)
            if (is_reduction := node.op in REDUCTIONS) or is_inside:
                listed.add(place)
                found += [place] * (is_reduction and not is_inside)
        return found

    def _over(self, term: Term, crowd: AlikeRivals) -> Iterator[Term]:
        if crowd.size == 1:
            yield from self.cutter.integrated(term, crowd.variable, crowd.region)
        else:
            chance = self.apply(
                "pow", self.cutter.mass(crowd.region), self.tape.constant(crowd.size)
            )
            yield term._replace(root=self.apply("weighted", chance, term.root))

    def _part(
        self, crowd: AlikeRivals, size: int, region: Slab, decision: tuple[int, int] | None = None
    ) -> Subgroup:
        new = self.new(size, region)
        return Subgroup(new, {crowd.variable: self.tape.variable(new.variable)}, decision)

    def _after(
        self,
        root: int,
        ways: Fraction | int,
        crowds: Sequence[AlikeRivals],
        crowd: AlikeRivals,
        parts: Sequence[AlikeRivals],
    ) -> Iterator[Term]:
        rest = [each for each in crowds if each is not crowd]
        yield from self.mean(self.apply("mul", self.tape.constant(ways), root), [*rest, *parts])

    def _shared(
        self,
        root: int,
        crowds: Sequence[AlikeRivals],
        crowd: AlikeRivals,
        sides: Sequence[tuple[Slab, tuple[int, int] | None]],
    ) -> Iterator[Term]:
        """Sum over the ways in which the members can fall into some regions."""
        for sizes, ways in lineups(crowd.size, len(sides)):
            self.cutter.count()
            parts = [self._part(crowd, n, *side) for n, side in zip(sizes, sides, strict=True) if n]
            divided = self.divided(root, crowd.variable, parts)
            yield from self._after(divided, ways, crowds, crowd, [part.crowd for part in parts])

    def _thinned(
        self, root: int, crowds: Sequence[AlikeRivals], crowd: AlikeRivals, place: int
    ) -> Iterator[Term]:
        """Single out the members that a reduction needs."""
        cutter, (op, args, _, _), size = self.cutter, self.tape.nodes[place], crowd.size
        found = (
            cutter.separated(self.board.forms.of(args[0]), crowd.variable)
            if op in _RANKED
            else None
        )
        if found and (stretches := cutter.stretches(found.inner, crowd.region, slopes=True)):
            if len(stretches) > 1:
                yield from self._shared(
                    root, crowds, crowd, [(part, None) for part, _ in stretches]
                )
                return
            ((region, rise),), rank = stretches, _place(op, self.tape.number(args[-1]), size)
            one = self._part(crowd, 1, region)
            level = self.tape.variable(one.crowd.variable)
            region = region._replace(peers=(*region.peers, (level, region.span)))
            above, below = (
                [self._part(crowd, n, region.beyond(level, side * rise * found.way))] if n else []
                for n, side in ((rank - 1, 1), (size - rank, -1))
            )
            divided = self.divided(root, crowd.variable, [*above, one, *below], args[0])
            ways, parts = size * math.comb(size - 1, rank - 1), (one, *above, *below)
            yield from self._after(divided, ways, crowds, crowd, [part.crowd for part in parts])
            return
        # The mean of a polynomial in sums is one of the same degree in the number of members.
        most = min(degree(self.tape, root, crowd.variable), size)
        if most > MOST_ONE_BY_ONE:
            raise NotIntegrableError
        self.amplification *= 1 if most == size else (2 * size) ** most
        for taken in range(int(most) + 1):
            others = (k for k in range(int(most) + 1) if k != taken)
            share = math.prod((Fraction(size - k, taken - k) for k in others), start=Fraction(1))
            parts = tuple(self._part(crowd, 1, crowd.region) for _ in range(taken))
            rest = [self.new(size - taken, crowd.region)] if taken < size else []
            if share:
                divided = self.divided(root, crowd.variable, parts)
                yield from self._after(
                    divided, share, crowds, crowd, [*(p.crowd for p in parts), *rest]
                )


def lineups(members: int, places: int) -> Iterator[tuple[list[int], int]]:
    """How many members may be in each place, and in how many ways that comes about."""
    for chosen in combinations_with_replacement(range(places), members):
        sizes = list(map(chosen.count, range(places)))
        yield sizes, math.factorial(members) // math.prod(map(math.factorial, sizes))


def _place(op: str, last: Fraction | None, size: int) -> int:
    return {"max_over": 1, "min_over": size}.get(op) or int(last or 0)

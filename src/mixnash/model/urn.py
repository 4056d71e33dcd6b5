"""Drawing chance and types in floats, each given the draws before it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.overdue import poll
from mixnash.core.prior import Prior
from mixnash.expression import interval as iv
from mixnash.expression.floats import compute, tolerant
from mixnash.expression.tape import Step, Tape
from mixnash.model.laws import Law

HALVINGS = 40
"""The steps of bisection for a quantile that has no closed form."""

Play = dict[int, Floats]
Operations = Mapping[str, Callable[..., Floats]]


class Urn:
    """``tape`` has the nodes of the laws."""

    def __init__(self, tape: Tape):
        self.tape = tape.copy()
        self._programs: dict[int, list[Step]] = {}
        self._priors: dict[int, Prior] = {}

    def value(self, node: int, play: Play) -> Floats:
        return self._computed(node, play, self.tape.curves)

    def likelihood(self, law: Law, play: Play) -> Floats:
        """The chance or the density of a draw, given the earlier ones."""
        x, at = play[law.variable], partial(self.value, play=play)
        if law.values:
            return np.asarray(
                sum(at(p) * (x == v) for v, p in zip(law.values, law.chances, strict=True))
            )
        if not law.parents and not law.is_exact:
            return np.ones(np.shape(x))
        is_inside = (at(law.low) <= x) & (x <= at(law.high))
        return np.where(is_inside, np.nan_to_num(at(law.pdf), posinf=1e100), 0)

    @np.errstate(all="ignore")
    def ranks(self, law: Law, play: Play) -> Floats:
        """The CDF of a continuous draw, given the earlier ones."""
        inside = np.clip(play[law.variable], self.value(law.low, play), self.value(law.high, play))
        return np.asarray(np.nan_to_num(self.value(law.cdf, play | {law.variable: inside})))

    @np.errstate(all="ignore")
    def quantile(self, law: Law, ranks: Floats, play: Play) -> Floats:
        at = partial(self.value, play=play)
        if law.values:
            passed = np.zeros((), np.int64)
            total = np.zeros(())
            for chance in law.chances[:-1]:
                passed = passed + (ranks > (total := total + at(chance)))
            return np.array(law.values, np.float64)[passed + np.zeros(ranks.shape, np.int64)]
        if law.kind.data and not law.kind.smooth:
            return np.sort(law.kind.data).take(
                (ranks * len(law.kind.data)).astype(int), mode="clip"
            )
        low, high = at(law.low), at(law.high)
        if law.kind.uniform:
            return np.asarray(low + (high - low) * ranks)
        if law.kind.normal and law.kind.range and law.parents:
            scores = ((end - at(law.numbers[0])) / at(law.numbers[1]) for end in (low, high))
            first, last = (iv.special("ndtr", score) for score in scores)
            ranks = first + (last - first) * ranks
        if (law.kind.is_cut and law.kind.lognormal) or (
            law.kind.normal and (law.kind.is_cut or law.parents)
        ):
            found = at(law.numbers[0]) + at(law.numbers[1]) * iv.special("ndtri", ranks)
            return np.asarray(np.clip(np.exp(found) if law.kind.lognormal else found, low, high))
        if not law.parents:
            return self._prior(law).rough_quantile(ranks)
        for _ in range(HALVINGS):
            middle = (low + high) / 2
            is_short = self.value(law.cdf, play | {law.variable: middle}) < ranks
            low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
        return np.asarray(high)

    def drawn(
        self, laws: Sequence[Law], ranks: Iterator[Floats], play: Play
    ) -> tuple[Play, Floats]:
        """Draw those of the laws that are not in the play. Also give the others' likelihood."""
        play, weights = dict(play), np.ones(())
        for law in laws:
            if law.variable in play:
                weights = weights * self.likelihood(law, play)
            else:
                play[law.variable] = self.quantile(law, next(ranks), play)
        return play, weights

    def _computed(self, node: int, play: Play, further: Operations) -> Floats:
        if node not in self._programs:
            self._programs[node] = self.tape.steps([tolerant(self.tape, node)])
        poll()
        steps = self._programs[node]
        return np.asarray(compute(steps, play, further=further)[steps[-1].place])

    def _prior(self, law: Law) -> Prior:
        if law.variable not in self._priors:
            cdf = lambda x: self.value(law.cdf, {law.variable: x})  # noqa: E731
            self._priors[law.variable] = Prior(law.name, 0, law.lowest, law.highest, cdf)
        return self._priors[law.variable]

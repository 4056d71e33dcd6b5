"""Enclosures of the exact payoffs of actions against finitely many plays of the rivals."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from mixnash.certify.evaluation import Evaluator, sensitive
from mixnash.certify.plays import Column, Plays
from mixnash.core.arrays import Floats
from mixnash.expression import interval as iv
from mixnash.expression.interval import Interval
from mixnash.expression.tape import Split

BLOCK = 8192
"""Payoffs enclosed at once; arrays of this size stay in the processor's cache."""

Earner = Callable[[Sequence[Sequence[float]]], Interval]
"""A function from actions, read as exact rationals, to an enclosure of each one's payoff."""


class Earnings:
    """A player's payoffs against some rivals' plays.

    The own variables of ``formula`` are that player's actions and types. With ``exactly``, payoffs
    that intervals blur are worked out in fractions, which is slow.
    """

    def __init__(self, formula: Split, rivals: Plays, exactly: bool = False):
        self.formula, self.rivals, self._exactly = formula, rivals, exactly
        sharp = sensitive(formula.tape, formula.steps)
        with np.errstate(all="ignore"):
            self._inputs = Evaluator(formula.tape, rivals.columns).inputs(formula, sharp)

    def of_rows(self, own: Mapping[int, Column]) -> tuple[Interval, Floats]:
        """Enclose the expected payoff of each row of ``own``, and estimate its absolute size."""
        formula, (weights, weight_error, columns) = self.formula, self.rivals
        evaluator, parts = Evaluator(formula.tape, columns), []
        step = max(BLOCK // len(weights), 1)
        with np.errstate(all="ignore"):
            for start in range(0, len(own[formula.own.start].which), step):
                for variable, column in own.items():
                    block = column.which[start : start + step, None]
                    evaluator.columns[variable] = column._replace(which=block)
                value = evaluator.enclose(formula.steps, self._inputs)[formula.root]
                ends = evaluator.finite(formula.root, value)
                ends = evaluator.sharp(formula.root, ends) if self._exactly else ends
                value = Interval(*(np.broadcast_to(e, (len(block), len(weights))) for e in ends))
                size = np.einsum("kc,c->k", iv.absolute(value).lo, weights)
                parts.append([*iv.mean(value, weights, weight_error), size])
        lo, hi, size = np.hstack(parts)
        return Interval(lo, hi), size

    def of_plays(self, own: Plays) -> tuple[Interval, float]:
        """Do the same as ``of_rows`` for a whole strategy, averaging over its plays."""
        each, sizes = self.of_rows(own.columns)
        with np.errstate(all="ignore"):
            lo, hi = iv.mean(Interval(each.lo[None], each.hi[None]), own.weights, own.weight_error)
        return Interval(lo[0], hi[0]), float(sizes @ own.weights)

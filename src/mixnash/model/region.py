"""A player's action space in exact fractions, and moving a rounded action into it."""

from collections.abc import Sequence
from fractions import Fraction

from mixnash.core.rationals import Exact, exact, standing_for
from mixnash.core.space import Space

MOST_REMEMBERED = 50_000
"""The size of the cache of ``fit``. A solver asks about the same plans round after round."""


class Region:
    """The intervals and the budget of a space, as they were written."""

    def __init__(self, space: Space):
        self.lower, self.upper = space.exact_ends()
        self.integer = space.integer
        self.budget: Fraction | None = None
        """The budget. If rounding makes it unreachable, this is the nearest reachable sum."""
        if space.budget is not None:
            least, most = (sum(ends, Fraction(0)) for ends in (self.lower, self.upper))
            self.budget = min(max(exact(space.budget), least), most)
        ends = [*self.lower, *self.upper]
        self._decimal_ends = not any(isinstance(standing_for(end), Exact) for end in ends)
        self._fitted: dict[tuple[float | str, ...], list[float]] = {}

    def fit(self, plan: Sequence[float]) -> Sequence[float]:
        """Return the exactly feasible action as which a slightly rounded plan is scored.

        Its numbers are clipped to their intervals. What they have above their low ends is then
        shrunk or stretched in proportion, until they sum to the budget.
        """
        if self.budget is None and self._decimal_ends and Exact not in map(type, plan):
            return plan
        if (key := tuple(map(identity, plan))) not in self._fitted:
            if len(self._fitted) >= MOST_REMEMBERED:
                self._fitted.clear()
            ranges = zip(map(exact, plan), self.lower, self.upper, strict=True)
            inside = [min(max(x, low), high) for x, low, high in ranges]
            self._fitted[key] = list(map(standing_for, self._spending(inside)))
        return self._fitted[key]

    def _spending(self, plan: list[Fraction]) -> list[Fraction]:
        while self.budget is not None and (missing := self.budget - sum(plan)):
            ranges = list(zip(plan, self.lower, self.upper, strict=True))
            parts = [(x - low) * (missing < 0 or x < high) for x, low, high in ranges]
            parts = parts if any(parts) else [high - x for x, _, high in ranges]
            rate = missing / sum(parts)
            plan = [min(x + rate * p, high) for (x, _, high), p in zip(ranges, parts, strict=True)]
        return plan


def identity(number: float) -> float | str:
    """Return a dictionary key that two floats share only if they stand for the same rational."""
    return str(number.fraction) if isinstance(number, Exact) else number

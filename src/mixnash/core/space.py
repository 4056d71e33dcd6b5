"""Action spaces: boxes, with or without a budget."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from mixnash.core.arrays import Floats
from mixnash.core.mixture import Forms, Mixture
from mixnash.core.rationals import exact

ROUNDING = 1e-12
"""The share of a budget by which a sum of floats may miss it."""

MEAN_ROUNDING = 2.0**-48
"""The share of a budget by which a mixture's mean may pass it, if the budget holds on average."""

Spends = Literal["all", "at most", "on average"]

NARROWEST = 1e-200
"""The least that a number may vary along a segment. Below it a density could overflow."""


class Space:
    """The actions of one player. An action is a vector, and each entry lies in an interval.

    Parameters
    ----------
    names : sequence of str
        A name for each entry of an action.
    lower, upper : float or array_like
        The ends of the intervals. A single number applies to every entry.
    budget : float, optional
        If it is given, the entries of an action must sum to it.
    integer : bool
        Whether the entries must be whole numbers.
    spends : {"all", "at most", "on average"}
        Whether an action must sum to the budget, may sum to less, or may sum to anything as long
        as a mixture's mean keeps within the budget.
    choices : sequence of sequences of str, optional
        For each entry, the names of its choices, or none if it is a plain number. An action holds
        the position of a choice, counted from 0, and output shows its name.

    Examples
    --------
    >>> len(Space(["north", "south"], 0, 10, budget=10))
    2
    """

    def __init__(
        self,
        names: Sequence[str],
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        budget: float | None = None,
        integer: bool = False,
        choices: Sequence[Sequence[str]] = (),
        spends: Spends = "all",
    ):
        self.names = tuple(names)
        self.lower: Floats = np.full(len(names), lower, dtype=np.float64)
        self.upper: Floats = np.full(len(names), upper, dtype=np.float64)
        self._ends = lower, upper
        self.budget, self.spends = budget, spends
        self.integer = integer
        self.listed: Sequence[Sequence[float]] = ((),) * len(names)
        """For each entry, the only values that it takes, if the game lists them."""
        self.typed: Sequence[tuple[str, str]] = [(name, "") for name in names]
        """For each entry, the name that was typed and, in a list of actions, the entry's label."""
        self.choices = tuple(map(tuple, choices)) or ((),) * len(names)

    def __len__(self) -> int:
        return len(self.names)

    def label(self, column: int, value: float) -> str | None:
        """Return the name of the choice at position ``value``, or None for a plain number."""
        return self.choices[column][round(value)] if self.choices[column] else None

    def exact_ends(self) -> tuple[list[Fraction], list[Fraction]]:
        """Return the low and the high ends of the intervals, as exact fractions."""
        lower, upper = (np.full(len(self), np.array(end, dtype=object)) for end in self._ends)
        return list(map(exact, lower)), list(map(exact, upper))

    def random(self, rng: np.random.Generator) -> Floats:
        """Return a random action that can be played.

        It is not drawn uniformly if there is a budget.
        """
        room = self.upper - self.lower
        if self.budget is None:
            action = self.lower + rng.random(len(self)) * room
            return np.round(action) if self.integer else np.minimum(action, self.upper)
        spare = self.budget - self.lower.sum()
        extra = np.minimum(spare * rng.dirichlet(np.ones(len(self))), room)
        if self.integer:
            extra = np.floor(extra)
        for index in rng.permutation(len(self)):
            extra[index] = np.clip(extra[index] + spare - extra.sum(), 0, room[index])
            if 0 < extra[index] < room[index]:
                break
        inside: Floats = np.minimum(self.lower + extra, self.upper)
        return inside

    def fault(self, mixture: Mixture) -> str | None:
        """Return the reason why ``mixture`` cannot be played in this space, or None if it can."""
        if mixture.points.shape[1] != len(self):
            return f"an action has {mixture.points.shape[1]} numbers and needs {len(self)}"
        if mixture.weights.min() < 0:
            return f"weight {mixture.weights.argmin() + 1} is negative"
        if abs(mixture.weights.sum() - 1) > 1e-9:
            return f"the weights sum to {mixture.weights.sum():.12g}, not 1"
        if self.integer and mixture.has_segments:
            return "a game in whole numbers has no segments"
        widths = np.abs(mixture.far_ends - mixture.points)
        narrow = np.asarray(((widths > 0) & (widths < NARROWEST)).any(1))
        for row, column in mixture.exact_points.keys() | mixture.exact_ends.keys():
            point = mixture.exact_points.get((row, column)) or exact(mixture.points[row, column])
            end = mixture.exact_ends.get((row, column)) or exact(mixture.far_ends[row, column])
            narrow[row] |= 0 < abs(end - point) < NARROWEST
        if narrow.any():
            return f"segment {narrow.argmax() + 1} is narrower than {NARROWEST:g}; make it a point"
        if self.spends == "on average" and self.budget is not None:
            totals = map(math.fsum, np.hstack([mixture.points, mixture.far_ends]).tolist())
            spent = math.fsum(mixture.normalised().weights * list(totals)) / 2
            if spent > self.budget * (1 + MEAN_ROUNDING):
                return f"it spends {spent:.16g} on average, more than the budget {self.budget:.16g}"
        return self._stray("point", mixture.points, mixture.exact_points) or self._stray(
            "end", mixture.far_ends, mixture.exact_ends
        )

    def _stray(self, kind: str, actions: Floats, forms: Forms) -> str | None:
        """Describe the first of these actions that is not in the space, or return None."""
        # An upper end that equals the budget needs no test, since the sum is tested below.
        capped = (self.upper != self.budget) | self.lower.any() | (self.spends == "on average")
        outside = (actions < self.lower) | ((actions > self.upper) & capped)
        broken = actions != np.round(actions)
        lowest, highest = self.exact_ends() if forms else ([], [])
        for (row, column), form in forms.items():
            above = form > highest[column] and capped[column]
            outside[row, column] |= form < lowest[column] or above
            broken[row, column] |= form.denominator > 1
        faults = {"leaves its interval": outside.any(1)}
        if self.budget is not None:
            slack, excess = ROUNDING * np.abs(actions).sum(1), actions.sum(1) - self.budget
            if self.spends == "all":
                faults[f"does not sum to the budget {self.budget:g}"] = np.abs(excess) > slack
            elif self.spends == "at most":
                faults[f"spends more than the budget {self.budget:g}"] = excess > slack
        if self.integer:
            faults["is not in whole numbers"] = broken.any(1)
        for fault, rows in faults.items():
            if rows.any():
                return f"{kind} {rows.argmax() + 1} {fault}"
        return None

"""The forms of an action: an interval, listed values or choices, with or without ``when``."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mixnash.opinion import spans
from mixnash.opinion.language import Interpreter, NotCoveredError
from mixnash.opinion.spans import Span

ACTION_KEYS = {"range", "values", "choices", "integer", "when"}


class TypedAction:
    """One action as it was typed. ``integer`` is its player's key of that name."""

    def __init__(self, typed: Any, integer: bool):
        keys = typed if isinstance(typed, Mapping) else {"range": typed}
        if keys.keys() - ACTION_KEYS:
            raise NotCoveredError(keys)
        self.range, self.when, self.choices = (
            keys.get("range"),
            keys.get("when"),
            keys.get("choices"),
        )
        self.listed = keys.get("values") or list(map(float, range(len(self.choices or ()))))
        self.integer = bool(self.range and (integer or keys.get("integer")))

    def ends(self, known: Interpreter) -> tuple[Span, Span]:
        """The two ends, for the types that ``known`` holds."""
        if self.range:
            return known(self.range[0]), known(self.range[1])
        values = known.each(self.listed)
        return values.min(3, keepdims=True), values.max(3, keepdims=True)

    def is_open(self, known: Interpreter) -> Span:
        """Whether there is any action between the ends, or the move is not made."""
        low, high = self.ends(known)
        low, high = (np.ceil(low), np.floor(high)) if self.integer else (low, high)
        idle = 0 if self.when is None else known(f"not ({self.when})")
        return np.maximum(spans.at_least(high, low), idle)

    def allowed(self, action: Span, known: Interpreter) -> Span:
        """The action if it may be played, and else one that may."""
        low, high = self.ends(known)
        if self.integer:
            action, low, high = np.rint(action), np.ceil(low), np.floor(high)
        if self.listed:
            least, most = np.sort(known.each(self.listed).reshape(2, -1))
            nearest = np.searchsorted((least[1:] + least[:-1]) / 2, action)
            action = np.stack([least[nearest[0]], most[nearest[1]]])
        action = spans.clip(action, low, high)
        if self.when is None:
            return action
        return spans.choice(spans.unequal(known(self.when), spans.point(0)), action, low)

"""A short list of plans, and what it guarantees."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.game import Game
from mixnash.results.check import guarantee_in_words
from mixnash.wording.digits import counted, exactly, rounded_outward
from mixnash.wording.layout import Facts, Table, as_html, as_text


@dataclass(frozen=True)
class ShortList:
    """A few plans to draw from, for one player of a zero-sum game."""

    game: Game = field(repr=False)
    """The game that they are for."""
    player: int
    """Whose plans they are, counted from 0."""
    plans: Floats
    """One plan a row."""
    weights: Floats
    """The probability of each plan. Those of one state sum to 1."""
    states: tuple[int, ...]
    """The information state that each plan is for, counted from 0."""
    step: float
    """Every number of a plan is a multiple of this."""
    guarantee: float
    """What the player earns at worst, against a rival who knows the list and may play anything."""
    certified: bool
    """Whether the guarantee is proven. If not, it is an estimate."""
    value_bounds: tuple[float, float]
    """Bounds on the game's value to this player, as the solution states them."""

    def to_dict(self) -> dict[str, Any]:
        """Return the figures as ``--json`` prints them."""
        found = {key: x for key, x in vars(self).items() if key != "game"}
        found |= {"plans": self.plans.tolist(), "weights": self.weights.tolist()}
        return found | {"names": self.game.spaces[self.player].names}

    def __str__(self) -> str:
        return as_text(self.facts(), [self.table()])

    def _repr_html_(self) -> str:
        return as_html(self.facts(), [self.table()])

    def facts(self) -> Facts:
        """The guarantee and the value, as labelled sentences."""
        low, high = rounded_outward(*self.value_bounds)
        listed = f"{counted(len(self.plans), 'plan')} in steps of {self.step:.12g}"
        secured = guarantee_in_words(self.game, self.player, self.guarantee, self.certified)
        draw = "draw one in secret, by its chance, each time that you play"
        return [
            ("Plans", f"{listed}; {draw}" if (self.weights < 1).any() else listed),
            ("Secures", secured),
            ("Value", f"the best strategy of all secures between {low} and {high}"),
        ]

    def table(self) -> Table:
        """A row for each plan."""
        game, space = self.game, self.game.spaces[self.player]
        several, rows = len(game.states[self.player]) > 1, []
        for k, (state, weight, plan) in enumerate(
            zip(self.states, self.weights, self.plans, strict=True)
        ):
            name = f"{game.state_name(self.player, state)}: " * several
            name += str(k + 1 - int(np.searchsorted(self.states, state)))
            numbers = (space.label(column, x) or exactly(x) for column, x in enumerate(plan))
            rows.append([name, f"{100 * weight:.2f}".rstrip("0").rstrip(".") + "%", *numbers])
        return Table(["Plan", "Chance", *space.names], rows)

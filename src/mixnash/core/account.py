"""What happens in a game in stages, as plain data for summaries and plots."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.core.mixture import Mixture


class Dial(NamedTuple):
    """An action, a type, or a number such as ``x + y`` that sums up earlier actions."""

    name: str
    low: float
    high: float
    values: tuple[float, ...] = ()
    """Its values if it is discrete."""
    choices: tuple[str, ...] = ()
    """The names of those values, if they have names."""
    is_type: bool = False
    digits: int = 4
    """How many digits of a real value are worth telling."""


class Deed(NamedTuple):
    """A move that is made when the strategies are played."""

    player: int
    stage: int
    action: Dial
    chance: float
    """The chance that the move is made at all."""
    played: Mixture
    """What is played then."""


class Manner(IntEnum):
    """How a mover acts after a history."""

    PURE = 0
    MIXED = 1
    UNMADE = 2
    """The move's ``when`` is false."""
    STUCK = 3
    """No action is feasible."""
    UNREACHED = 4
    """The history breaks a budget or an end, or is one that the mover's own type avoids."""


class Mixes(NamedTuple):
    """The actions that a rule picks from, and their chances at each place, (values, places)."""

    values: Floats
    chances: Floats


class Trace(NamedTuple):
    """A number, against one other that runs through its range. The arrays have equal lengths."""

    player: int
    action: Dial
    """The move whose rule is traced. In the trace of a payoff, it is the same as ``along``."""
    along: Dial
    held: tuple[tuple[Dial, float], ...]
    """The types and other earlier actions that matter, with the values at which they are held."""
    places: Floats
    """The values of ``along``, rising. They crowd around jumps and corners."""
    low: Floats
    mean: Floats
    high: Floats
    """The number at each place. The three differ where the mover mixes."""
    manners: Ints
    breaks: Bools
    """Whether the number jumps, or the manner changes, between a place and the one before it."""
    play: tuple[float, float] | None
    """The place and the number in the likeliest play, if that lies on this trace."""
    mixes: Mixes | None = None
    """It is given if the mover mixes somewhere, and picks from a short list."""


class Chart(NamedTuple):
    """A rule over a type and a real move, such as a hand and a bet."""

    player: int
    action: Dial
    across: Dial
    up: Dial
    held: tuple[tuple[Dial, float], ...]
    layers: Floats
    """(layers, rows, columns), on even steps, and NaN where the move is not made. If ``up`` is the
    action, the one layer is its chance. Else they are the chances of its choices, or its mean."""


class Multiplier(NamedTuple):
    """What one more unit on the loose side of a constraint is worth to those whom it binds."""

    constraint: str
    player: int | None
    """Whose constraint it is. None means that it is shared."""
    binds: bool
    value: float | None
    """In payoff units. It is None if the first-order conditions do not give it."""


class Account(NamedTuple):
    deeds: list[Deed]
    """In the order of the stages."""
    traces: list[Trace]
    """The rules of the later movers, and of those who have a type."""
    dials: Sequence[Dial] = ()
    """With private information, all types and moves. Beliefs name them."""
    unlike: frozenset[int] = frozenset()
    """The groups whose members play differently, and so are told one by one."""
    is_at_once: bool = False
    """Whether all move at once, so that the rules read only types and chance."""

    @property
    def has_stages(self) -> bool:
        """Whether anything is played after the first stage, or would be."""
        return not self.is_at_once and (bool(self.traces) or any(deed.stage for deed in self.deeds))

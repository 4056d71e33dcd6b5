"""The names that a formula may use, and the numbers that are worked out from the parameters."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from copy import copy
from typing import Any, NamedTuple, Self

from mixnash.core.errors import MixnashError
from mixnash.core.rationals import exact, standing_for
from mixnash.core.schema import LARGEST, number
from mixnash.model.builder import FUNCTIONS, Builder, Listed
from mixnash.model.distributions import NUMERIC
from mixnash.model.entries import Term, WrittenList, nodes_in
from mixnash.model.parameters import MOST_PARAMETERS, Parameter
from mixnash.model.parser import Meaning, names_in, parse_constraint, parse_formula, parse_list


class Position(NamedTuple):
    """The place of one action in its list, counted from 0."""

    entry: int
    length: int


class Scope:
    """The names that a formula may use, each with its node. It begins with the parameters."""

    def __init__(self, builder: Builder, parameters: Mapping[str, Parameter]):
        self.builder, self.names = builder, dict[str, Meaning]()
        self.positions: Mapping[str, Position | None] = {}
        """For each action that is an entry of a list, where it stands."""
        self._lists: dict[str, Term] = {}
        """What ``read_list`` has read, since each entry of a list of actions asks for it."""
        for name, value in parameters.items():
            self.names[name] = self.constant(f"parameters.{name}", value)

    def extended(self, names: Mapping[str, Meaning]) -> Self:
        """A scope that has these names too."""
        other = copy(self)
        other.names, other._lists = {**self.names, **names}, {}
        return other

    def constant(self, place: str, value: Parameter) -> Term:
        """The node of a parameter, or its list."""
        tape = self.builder.tape
        if isinstance(value, dict | list):
            values, names = (value, ()) if isinstance(value, list) else value.values()
            items = [self._single(f"{place}.{k}", x) for k, x in enumerate(values, 1)]
            term: Term = WrittenList(tuple(items), tuple(names))
        else:
            term = (
                self.read_list(place, value) if isinstance(value, str) else self._single("", value)
            )
        if not all(abs(tape.estimates[node]) <= LARGEST for node in nodes_in(term)):
            raise MixnashError(f"{place}: is undefined or larger than {LARGEST:g}; change it")
        return term

    def read(self, place: str, text: str, position: Position | None = None) -> int:
        """Parse a formula and return its node. An error message starts with ``place``.

        With a ``position`` the formula may be a list, and the node is that entry's.
        """
        if position is None:
            with _placed(place):
                return parse_formula(text, self.builder, self.names)
        if isinstance(term := self.read_list(place, text), int):
            return term
        if len(term.items) != position.length or term.is_nested:
            raise MixnashError(
                f"{place}: has {len(term.items):,} entries, for a list of {position.length:,} "
                "actions; give one number, or one for each action"
            )
        return next(nodes_in(term.items[position.entry]))

    def read_list(self, place: str, text: str) -> Term:
        """Parse a formula that may be a list, but not that of a group with a count."""
        if text not in self._lists:
            with _placed(place):
                found = parse_list(text, self.builder, self.names)
            self._lists[text] = self.read(place, text) if isinstance(found, Listed) else found
        return self._lists[text]

    def read_constraint(self, place: str, text: str) -> list[tuple[int, bool]]:
        """Parse a constraint, as ``parse_constraint`` does. An error starts with ``place``."""
        with _placed(place):
            return parse_constraint(text, self.builder, self.names)

    def lacks_names_of(self, text: str) -> bool:
        """Whether a formula uses a name that is neither in this scope nor a function."""
        return not names_in(text) <= {*self.names, *FUNCTIONS, "pi"}

    def define(self, name: str, text: str) -> None:
        """Give a name to a formula or a list. An error in it is raised when the name is used."""
        try:
            self.names[name] = parse_list(text, self.builder, self.names)
        except MixnashError as error:
            self.names[name] = MixnashError(f"define.{name}: {error}")

    def number(self, node: int) -> float:
        """A constant's value. An irrational one, such as 2*pi, is the decimal of its float."""
        fraction, estimate = self.builder.tape.number(node), self.builder.tape.estimates[node]
        return estimate if fraction is None or math.isinf(estimate) else standing_for(fraction)

    def _single(self, place: str, value: float | str) -> int:
        if isinstance(value, str):
            return self.read(place, value)
        return self.builder.tape.constant(exact(value))


@contextmanager
def _placed(place: str) -> Iterator[None]:
    try:
        yield
    except MixnashError as error:
        raise MixnashError(f"{place}: {error}") from None


def worked_out(value: Any, place: str, constants: Scope, depth: int = 0) -> Any:
    """Return a player's table with each formula in parameters, such as "a/3", evaluated."""
    if isinstance(value, Mapping) and depth < 3 and len(value) <= MOST_PARAMETERS:
        return {
            key: worked_out(entry, f"{place}.{key}", constants, depth + 1)
            if (
                depth == 1 or key in NUMERIC
                if depth
                else key in ("actions", "budget", "count", "types")
            )
            else entry
            for key, entry in value.items()
        }
    if isinstance(value, list | tuple) and 1 < depth < 4 and len(value) <= MOST_PARAMETERS:
        return [worked_out(v, f"{place}.{i}", constants, 4) for i, v in enumerate(value, 1)]
    single = depth == 1 and place.endswith((".budget", ".count"))
    single |= depth == 3 and place.endswith(".exponential")
    if isinstance(value, str) and (depth == 4 or single):
        with suppress(ValueError):
            return number(value)
        is_fixed = depth == 1 or (".actions." in place and ".values." in place)
        if not is_fixed and constants.lacks_names_of(value):
            return value  # A number that depends on the play or on a draw is read later.
        return constants.number(constants.read(place, value))
    return value

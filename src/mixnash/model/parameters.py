"""The values under ``[parameters]`` and ``each``: numbers, formulas and lists."""

from collections import Counter
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from mixnash.core.errors import MixnashError
from mixnash.core.schema import Schema, as_list, parse
from mixnash.model.actions import Value, number_or_formula
from mixnash.model.entries import MOST_LENGTH

MOST_PARAMETERS = 1000


class NamedList(Schema):
    """A list whose entries may have names. A column of a table is stored in this form."""

    values: Annotated[list[Value], Field(min_length=1, max_length=MOST_LENGTH)]
    names: list[Annotated[str, Field(min_length=1, max_length=200)]] = Field([])

    @model_validator(mode="after")
    def _one_name_each(self) -> Self:
        if self.names and len(self.names) != len(self.values):
            raise ValueError(
                f"has {len(self.values):,} values and {len(self.names):,} names; "
                "give each value one name"
            )
        for name, count in Counter(self.names).items():
            if count > 1:
                raise ValueError(f"names {name!r:.40} twice; give each entry a name of its own")
        return self


def _parameter(value: Any) -> Any:
    if isinstance(value, Mapping) and "file" in value:
        raise ValueError("names a table, which only a game file can; give the list itself")
    if not isinstance(value := as_list(value), Mapping | list | tuple):
        return number_or_formula(value)
    is_bare = not isinstance(value, Mapping)
    try:
        listed = parse(NamedList, {"values": value} if is_bare else value)
    except MixnashError as error:
        text = str(error).replace("values.", "entry ", 1).removeprefix("values: ")
        raise ValueError(text if is_bare else str(error)) from None
    return {"values": listed.values, "names": listed.names} if listed.names else listed.values


Parameter = Annotated[
    float | str | list[float | str] | dict[str, Any],
    PlainValidator(_parameter),
    PlainSerializer(lambda kept: kept),
]
"""A number, a formula, a list, or a table with the keys of ``NamedList`` in that order."""

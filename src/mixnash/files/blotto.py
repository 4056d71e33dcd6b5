"""The tables that a Blotto game file may name in place of its lists."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mixnash.blotto.keys import BY_PLAYER
from mixnash.core.errors import MixnashError
from mixnash.core.schema import parse
from mixnash.files.reading import located


def with_values(data: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The keys, with the numbers in place of each table that they name in ``folder``."""

    def numbers(given: object, place: str) -> object:
        if not isinstance(given, Mapping):
            return given
        from mixnash.files.values import ValuesTable, read_values

        with located(place):
            listed = place.partition(".")[0]
            values, names = read_values(parse(ValuesTable, given), folder, listed)
        if names and place == "values" and "names" in data:
            raise MixnashError("names: values.names gives them too; remove one of the two")
        if names and data.setdefault("names", names) != names:
            raise MixnashError(
                f"{place}: the names differ from the game's; "
                "list the same battlefields in the same order"
            )
        return values

    for key in filter(data.__contains__, ("values", *BY_PLAYER, "head_starts")):
        if key in ("player_values", "costs") and isinstance(data[key], Mapping):
            raise MixnashError(f"{key}: needs a column for each player; give [{{...}}, {{...}}]")
        if key in BY_PLAYER and isinstance(data[key], list):
            data[key] = [numbers(own, f"{key}.{i}") for i, own in enumerate(data[key], 1)]
        data[key] = numbers(data[key], key)
    if isinstance(outcomes := data.get("outcomes"), list):
        data["outcomes"] = outcomes = list(outcomes)
        for index, outcome in enumerate(outcomes):
            if isinstance(outcome, Mapping) and "values" in outcome:
                values = numbers(outcome["values"], f"outcomes.{index + 1}.values")
                outcomes[index] = {**outcome, "values": values}
    return data

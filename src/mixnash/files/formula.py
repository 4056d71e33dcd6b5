"""The tables that a formula game file may name in place of a list or a distribution."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from mixnash.core.errors import MixnashError
from mixnash.core.schema import parse
from mixnash.files.reading import located


def with_data(data: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The keys, with the rows in place of each table that they name in ``folder``."""

    def rows(kind: Any, place: str) -> Any:
        if not isinstance(kind, Mapping) or not kind.keys() & {"file", "column"}:
            return kind
        from mixnash.files.values import ValuesTable, read_values

        with located(place):
            keys = {key: entry for key, entry in kind.items() if key != "smooth"}
            values, _ = read_values(table := parse(ValuesTable, keys), folder, "data")
            if min(values) == max(values):
                raise MixnashError(
                    f"the column {table.column!r} has only the value {values[0]:.15g}; name one "
                    "that varies, or make it a parameter"
                )
        return {"data": values} | {key: kind[key] for key in kind.keys() - keys.keys()}

    def listed(given: Any, place: str) -> Any:
        if not isinstance(given, Mapping) or not given.keys() & {"file", "column"}:
            return given
        from mixnash.files.values import ValuesTable, read_values

        with located(place):
            values, names = read_values(parse(ValuesTable, given), folder, "parameters")
        return {"values": values, "names": names} if names else values

    def of_table(table: Any, key: str, prefix: str, read: Callable[[Any, str], Any]) -> Any:
        if not (isinstance(table, Mapping) and isinstance(table.get(key), Mapping)):
            return table
        return {**table, key: {n: read(x, f"{prefix}{key}.{n}") for n, x in table[key].items()}}

    if isinstance(players := data.get("players"), list):
        data["players"] = [
            of_table(
                of_table(player, "types", f"players.{i}.", rows), "each", f"players.{i}.", listed
            )
            for i, player in enumerate(players, 1)
        ]
    return dict(of_table(of_table(data, "parameters", "", listed), "chance", "", rows))

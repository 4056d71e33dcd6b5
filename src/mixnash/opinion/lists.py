"""Lists of actions and ``each``, rewritten as plain actions and players with lists in brackets."""

import re
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

from mixnash.opinion.language import Interpreter, NotCoveredError
from mixnash.opinion.plays import Written

_WORD = re.compile(r"""'[^']*'|"[^"]*"|(?<![\w.])(?:others\s*\.\s*)?[^\W\d]\w*""")


def has_lists(keys: Mapping[str, Any]) -> bool:
    forms = (typed for table in keys["players"] for typed in table["actions"].values())
    is_listed = any(isinstance(x, Mapping) and x.keys() & {"like", "size"} for x in forms)
    return is_listed or any("each" in table for table in keys["players"])


def without_lists(
    keys: Mapping[str, Any], strategies: list[Written]
) -> tuple[Mapping[str, Any], list[Written]]:
    """The same game and strategies. The name of a list is a definition, such as "[x__1, x__2]"."""
    if not has_lists(keys):
        return keys, strategies
    plain, names = _plain_keys(keys), dict[str, str]()
    lists = [*keys.get("parameters", {}).values()]
    lists += [column for table in keys["players"] for column in table.get("each", {}).values()]
    labels = [column["names"] for column in lists if isinstance(column, Mapping)]
    for table in plain["players"]:
        for name in (*table["actions"], *table.get("types", ())):
            if (parts := name.rpartition("__"))[2].isdigit():
                k = int(parts[2])
                own = {str(k), *(each[k - 1] for each in labels if len(each) >= k)}
                if any(names.setdefault(f"{parts[0]}[{x}]", name) != name for x in own):
                    raise NotCoveredError(name)

    def renamed(text: str) -> str:
        return re.sub(r"\w+\[[^]]*]", lambda found: names.get(found[0], "unknown__"), text)

    def with_new_names(stored: Any) -> Any:
        rule = stored.to_dict()
        texts = {key: list(map(renamed, rule[key])) for key in ("actions", "reads")}
        if "unknown__" in str(texts):
            raise NotCoveredError(rule)
        return SimpleNamespace(to_dict=lambda: rule | texts)

    mixtures: list[Any] = [
        SimpleNamespace(
            **{key: getattr(own, key) for key in ("weights", "points", "ends", "ranks")},
            exact_points=own.exact_points,
            exact_ends=own.exact_ends,
            rules=list(map(with_new_names, own.rules)),
        )
        for own in strategies
    ]
    return plain, mixtures


def _plain_keys(keys: Mapping[str, Any]) -> Mapping[str, Any]:
    players, define, parts = list[Any](), dict(keys.get("define", {})), dict[str, list[str]]()
    parameters, lists = dict(keys.get("parameters", {})), dict[str, str]()
    for number, table in enumerate(keys["players"]):
        known = Interpreter(parameters)
        sizes = {name: _size(typed, known) for name, typed in table["actions"].items()}
        if any(sizes.values()):
            if table.get("count") or table.get("each"):
                raise NotCoveredError(table)
            actions: dict[str, Any] = {}
            for name, typed in table["actions"].items():
                parts[name] = [f"{name}__{k}" for k in range(1, sizes[name] + 1)] or [name]
                actions.update(zip(parts[name], _entries(typed, sizes[name]), strict=True))
                lists |= {name: _listed(parts[name])} if sizes[name] else {}
            table = {**table, "actions": actions}
        if each := table.get("each"):
            parameters |= {f"{name}__{number}": value for name, value in each.items()}
            count = known(next(iter(each.values()))).shape[3]
            terms = {n: [f"{n}__{number}[{k}]" for k in range(1, count + 1)] for n in each}
            for name in (*table["actions"], *table.get("types", {})):
                terms[name] = parts[name] = [f"{name}__{k}" for k in range(1, count + 1)]
            lists |= {name: _listed(x) for name, x in terms.items() if name not in parameters}
            players += [
                _member(table, k, terms, keys.get("define", {}), define) for k in range(count)
            ]
        else:
            players.append(table)

    def spelt_out(names: list[str]) -> list[str]:
        return [part for name in names for part in parts.get(name, [name])]

    found = {**keys, "parameters": parameters, "define": lists | define}
    found["players"] = [p | {"sees": spelt_out(p["sees"])} if p.get("sees") else p for p in players]
    return found | {"stages": list(map(spelt_out, keys["stages"]))} if keys.get("stages") else found


def _size(typed: Any, known: Interpreter) -> int:
    """The length of a list of actions, or 0 for a plain action."""
    if isinstance(typed, Mapping) and "like" in typed:
        return int(known(typed["like"]).shape[3])
    return (
        round(known(typed["size"]).mean()) if isinstance(typed, Mapping) and "size" in typed else 0
    )


def _entries(typed: Any, size: int) -> list[Any]:
    if not size:
        return [typed]
    keys = {key: entry for key, entry in typed.items() if key not in ("like", "size")}

    def picked(value: Any, k: int) -> Any:
        return f"entry({value}, {k})" if isinstance(value, str) else value

    return [
        keys
        | ({"range": [picked(end, k) for end in keys["range"]]} if "range" in keys else {})
        | ({"when": picked(keys["when"], k)} if "when" in keys else {})
        for k in range(1, size + 1)
    ]


def _member(
    table: Mapping[str, Any],
    k: int,
    terms: Mapping[str, list[str]],
    typed: Mapping[str, str],
    define: dict[str, str],
) -> dict[str, Any]:
    """One member's table. Its own versions of the definitions go into ``define``."""
    tag = f"{next(iter(table['actions']))}_{k}"
    names = {name: own[k] for name, own in terms.items()} | {n: f"{n}__{tag}" for n in typed}

    def word(match: re.Match[str]) -> str:
        if "." in match[0] and (name := match[0].partition(".")[2].strip()) in terms:
            return _listed(terms[name][:k] + terms[name][k + 1 :])
        return names.get(match[0], match[0])

    def renamed(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: x if key == "choices" else renamed(x) for key, x in value.items()}
        if isinstance(value, list):
            return list(map(renamed, value))
        return _WORD.sub(word, value) if isinstance(value, str) else value

    define |= {names[name]: renamed(text) for name, text in typed.items()}
    own = {key: x if key == "sees" else renamed(x) for key, x in table.items() if key != "each"}
    return own | {
        key: {names[n]: x for n, x in own[key].items()}
        for key in ("actions", "types")
        if key in own
    }


def _listed(names: list[str]) -> str:
    return f"[{', '.join(names)}]"

"""Solution files. A checkpoint is one of them, with a ``memory`` key."""

import json
import math
from typing import Annotated, Any

from pydantic import AfterValidator, Field, StrictBool
from pydantic_core import to_json

from mixnash.core.claims import MOST_EQUILIBRIA, Equilibrium, Record, Status
from mixnash.core.errors import MixnashError
from mixnash.core.game import Game
from mixnash.core.mixture import Mixture, Profile
from mixnash.core.rationals import UNIT_ROUNDOFF, written
from mixnash.core.schema import Count, Figure, Nonnegative, Schema, Whole, parse
from mixnash.files.atomic import write_atomically
from mixnash.files.games import game_from_dict
from mixnash.files.reading import (
    FilePath,
    decode,
    located,
    parse_document,
    read_bytes,
    read_document,
)
from mixnash.methods.options import Options
from mixnash.results.solution import Solution

FORMAT = "mixnash.solution"
VERSION = 3
"""The newest version. A file is written in the oldest version that can hold all of it."""
MOST_MEGABYTES = 500

_Figures = Annotated[list[Figure], AfterValidator(tuple)]


class _MixtureKeys(Schema):
    # Mixture checks these as arrays, far faster than pydantic does number by number.
    weights: Any
    points: Any
    ends: Any = None
    ranks: Any = None
    exact: Any = None
    rules: list[Any] | None = None


class _RecordKeys(Schema):
    iteration: Whole
    seconds: Nonnegative
    payoffs: _Figures
    regrets: _Figures


class _EquilibriumKeys(Schema):
    restarts: Whole
    payoffs: _Figures
    regrets: _Figures
    certified: StrictBool
    subgame_epsilon: Figure | None = None
    subgame_certified: StrictBool | None = None
    strategies: list[list[_MixtureKeys]]


class _Document(Schema):
    """The keys of a solution file, in the order in which they are written."""

    format: str
    version: Count
    game: dict[str, Any]
    method: str
    options: Options = Field(default_factory=Options)
    status: Status
    iterations: Whole
    seconds: Nonnegative
    payoffs: _Figures
    regrets: _Figures
    epsilon: Figure
    certified: StrictBool
    subgame_epsilon: Figure | None = None
    subgame_certified: StrictBool | None = None
    gains: list[Figure] | None = None
    targets: list[Nonnegative] | None = None
    objection: str | None = None
    value_bounds: Annotated[list[Figure], Field(min_length=2, max_length=2)] | None = None
    multipliers: list[dict[str, Any]] | None = None
    """They are written for other programs. A solution that is read works them out again."""
    strategies: list[list[_MixtureKeys]]
    equilibria: Annotated[list[_EquilibriumKeys], Field(max_length=MOST_EQUILIBRIA)] = Field([])
    history: list[_RecordKeys] = Field(default_factory=list)
    memory: dict[str, Any] | None = None


def solution_json(solution: Solution) -> str:
    """The text of a solution file: one key a line, with the long ones last."""
    game = written(keys := solution.game.to_dict())
    strategies = _keys_of(solution.strategies)
    met = [
        {key: value for key, value in each._asdict().items() if value is not None}
        | {"strategies": _keys_of(each.strategies)}
        for each in solution.equilibria
    ]
    forms = any("exact" in mixture for own in strategies for mixture in own)
    forms = forms or '"exact"' in json.dumps((solution.memory or {}).get("start"))
    newer = forms or met or solution.gains or json.dumps(game) != json.dumps(keys)
    # Version 2 has one target, always tries a proof, and gives gains only beside one.
    unproven = (solution.gains and not solution.certified) or "proof" in solution.options
    needs = [2 if newer else 1, 3 if solution.targets or solution.objection or unproven else 1]
    needs += [3 for each in solution.equilibria if not each.restarts]
    document = {key: getattr(solution, key, None) for key in _Document.model_fields} | {
        "format": FORMAT,
        "version": max(*needs, solution.game.version_for(solution.strategies)),
        "game": game,
        "multipliers": [each._asdict() for each in solution.multipliers],
        "strategies": strategies,
        "equilibria": met,
        "history": [record._asdict() for record in solution.history],
    }
    for key in ("gains", "targets", "objection", "multipliers", "equilibria"):
        if not document[key]:
            del document[key]
    for key in ("subgame_epsilon", "subgame_certified", "memory"):
        if document[key] is None:
            del document[key]
    lines = (f'  "{key}": {_text_of(key, value)}' for key, value in document.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _text_of(key: str, value: Any) -> str:
    """One value as JSON. Pydantic writes the long ones, since it is ten times as fast."""
    long = key in ("strategies", "memory")
    return to_json(value).decode() if long else json.dumps(value, allow_nan=False)


def write_solution(solution: Solution, path: FilePath) -> None:
    """Write a solution file, atomically."""
    write_atomically(path, solution_json(solution))


def read_solution(path: FilePath, game: Game | None = None) -> Solution:
    """The solution in a file, whose strategies can be played. ``game``, if given, must match."""
    with located(path):
        solution = solution_from_dict(read_document(path, MOST_MEGABYTES), game)
        check_playable(solution)
    return solution


def read_claims(path: FilePath) -> tuple[Solution, str]:
    """Read a solution for ``verify``, without checking its strategies. Also return its JSON."""
    with located(path):
        text = decode(read_bytes(path, MOST_MEGABYTES))
        solution = solution_from_dict(parse_document(text, path))
    return solution, text.content if text.content.lstrip()[0] == "{" else solution_json(solution)


def check_playable(solution: Solution) -> None:
    """Refuse a solution that does not fit its own game."""
    count = len(solution.game.players)
    met = {f"equilibria.{k}.": each.strategies for k, each in enumerate(solution.equilibria, 1)}
    for place, result in ({"": solution.strategies} | met).items():
        if fault := solution.game.fault(result):
            raise MixnashError(f"{place}strategies: {fault}; restore the file, or solve again")
    figures = [each for record in solution.history for each in (record.payoffs, record.regrets)]
    figures += solution.payoffs, solution.regrets, *filter(None, (solution.gains, solution.targets))
    if any(len(listed) != count for listed in figures):
        raise MixnashError(f"payoffs and regrets must list {count} players; solve again")


def solution_from_dict(data: dict[str, Any], game: Game | None = None) -> Solution:
    """The solution that these keys describe."""
    if data.get("format") != FORMAT:
        raise MixnashError("is not a solution file; make one with `mixnash solve GAME -o FILE`")
    if isinstance(version := data.get("version"), int | float) and version > VERSION:
        raise MixnashError(
            f"version: {version} is newer than this mixnash reads ({VERSION}); upgrade mixnash"
        )
    document = parse(_Document, data)
    fields = {key: value for key, value in document if key not in ("format", "version")}
    del fields["multipliers"]
    for key in ("value_bounds", "gains", "targets"):
        fields[key] = tuple(fields[key] or ()) or None
    fields.update(
        game=_game(document.game, game),
        options=document.options.model_dump(exclude_unset=True, exclude_none=True),
        strategies=_profile(document.strategies, "strategies"),
        history=tuple(Record(**dict(record)) for record in document.history),
        equilibria=tuple(
            _equilibrium(entry, f"equilibria.{number}", len(document.strategies))
            for number, entry in enumerate(document.equilibria, 1)
        ),
    )
    return Solution(**fields)


def check_same_game(stored: dict[str, Any], game: Game) -> None:
    """Refuse to go on from the solution of another game."""
    ours, theirs = (json.loads(json.dumps(keys)) for keys in (game.worked_out(), stored))
    for key in ours | theirs:
        if not _alike(ours.get(key), theirs.get(key)):
            raise MixnashError(
                f"belongs to another game ({key!r} differs); give the game it was made from, "
                "or solve afresh"
            )


def _alike(ours: Any, theirs: Any) -> bool:
    """Whether two values are equal up to rounding. Version 1 stored "0.1/0.3" as a float."""
    match ours, theirs:
        case dict(), dict():
            return ours.keys() == theirs.keys() and all(_alike(ours[k], theirs[k]) for k in ours)
        case list(), list():
            return len(ours) == len(theirs) and all(map(_alike, ours, theirs))
        case float(), float():
            return math.isclose(ours, theirs, rel_tol=8 * UNIT_ROUNDOFF)
    return bool(ours == theirs)


def _game(stored: dict[str, Any], given: Game | None) -> Game:
    if stored.get("game") == "python":
        if given is None:
            raise MixnashError(
                "game: is Python code, which no file holds; use mixnash.load(path, game=...)"
            )
        check_same_game(stored, given)
        return given
    with located("game"):
        game = game_from_dict(stored)
    if given is None:
        return game
    check_same_game(game.worked_out(), given)
    return given


def _keys_of(profile: Profile) -> list[list[dict[str, Any]]]:
    return [[mixture.to_dict() for mixture in strategy] for strategy in profile]


def _profile(entries: list[list[_MixtureKeys]], place: str) -> Profile:
    return tuple(
        tuple(_mixture(m, f"{place}.{i}.{s}") for s, m in enumerate(strategy, 1))
        for i, strategy in enumerate(entries, 1)
    )


def _equilibrium(entry: _EquilibriumKeys, place: str, players: int) -> Equilibrium:
    if not len(entry.payoffs) == len(entry.regrets) == players > 0:
        raise MixnashError(f"{place}: payoffs and regrets must list {players} players; solve again")
    equilibrium = Equilibrium(**dict(entry))
    return equilibrium._replace(strategies=_profile(entry.strategies, f"{place}.strategies"))


def _mixture(entry: _MixtureKeys, place: str) -> Mixture:
    with located(place):
        return Mixture.from_dict(dict(entry))

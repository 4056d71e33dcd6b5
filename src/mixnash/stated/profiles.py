"""The strategies that formulas state, in any kind of game that has named actions."""

from collections.abc import Mapping

import numpy as np

from mixnash.core.errors import MixnashError
from mixnash.core.game import Game
from mixnash.core.mixture import Strategy
from mixnash.expression.tape import Tape
from mixnash.games.pointwise import PointwiseGame
from mixnash.model.builder import Builder
from mixnash.model.formulas import ranges_of
from mixnash.model.tables import bare
from mixnash.stated.mixtures import WrittenOut, mixtures_of
from mixnash.stated.reading import left_side, statements

TOLERANCE = 2e-7
"""Straight pieces keep within this share of an action's size, or within this chance of a CDF. That
moves a regret by about the same share of the scale."""


@np.errstate(all="ignore")
def written(
    game: Game,
    given: Mapping[str, object],
    others: Mapping[int, Strategy] = {},
    tolerance: float = TOLERANCE,
) -> WrittenOut:
    """The stated strategies together with ``others``. A game in stages gets one for every table."""
    if game.is_interim:
        from mixnash.games.interim import InterimGame
        from mixnash.stated.interim import rules_after_draws

        assert isinstance(game, InterimGame)
        return rules_after_draws(game, given, others)
    if game.has_rules:
        from mixnash.games.scripted import ScriptedGame
        from mixnash.stated.plans import rules_of

        assert isinstance(game, ScriptedGame)
        return rules_of(game, given, others)
    if not given:
        return WrittenOut(dict(others), [])
    if not isinstance(game, PointwiseGame):
        raise MixnashError(
            "strategy: formulas are for formula and function games; give a table of plans instead"
        )
    builder = Builder(tape := Tape(), ranges_of(game.model))
    stated = statements(given, game.holder.keys, game.model, builder)
    found = mixtures_of(game, tape, stated, tolerance)
    return found._replace(strategies=found.strategies | dict(others))


def tables_of(game: Game, given: Mapping[str, object]) -> set[int]:
    """The tables whose actions are stated."""
    names = {left_side(left)[0] for left in given}
    stated = {table for table, space in enumerate(game.spaces) if names & set(space.names)}
    written = {name for table in stated for name in game.spaces[table].names}
    stems = set(map(bare, names - written))
    return stated | {t for t, s in enumerate(game.spaces) if stems & {name for name, _ in s.typed}}

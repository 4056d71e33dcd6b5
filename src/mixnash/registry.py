"""The names of the methods, and the table through which kinds of game plug in.

Entries name their code as "module:name", which is imported on first use. So this file imports
nothing, and the command line's help can read it without loading NumPy.
"""

from importlib import import_module
from typing import Any, NamedTuple

METHODS = {
    "backward-induction": "games with stages, constraints or one player, and nothing private",
    "mesh-refinement": "games with stages in which a type or a move is private",
    "collocation": "games in which all move at once, with chance, with two continuous types for "
    "a player, or with several actions beside a continuous type",
    "interior-point": "formula games with four or more actions for a player, or with over 20 "
    "players, and with at most 64 combinations of types",
    "pure": "formula and function games with jumps, groups, or four or more players",
    "segment-lp": "two-player winner-takes-all Blotto for the sum of values",
    "alternating-lp": "two-player winner-takes-all Blotto with player_values, on 2 to 16 "
    "battlefields and with up to 5 outcomes",
    "successive-lp": "winner-takes-all Blotto with three or more players, common values and real "
    "bids",
    "proportional-response": 'Blotto with contest = "lottery"',
    "multiplicative-weights": "winner-takes-all Blotto with three or more players, with "
    'player_values, or with objective = "majority"',
    "triangle": "Blotto for the majority in which any two of three battlefields win, with real "
    "bids and no caps or outcomes",
    "linear-oracle": 'Blotto with contest = "linear" and common values',
    "listed-oracle": 'small Blotto games in whole numbers with objective = "majority"',
    "double-oracle": "games whose types are finite, and have at most a million combinations",
    "differential-equation": "auctions among one group or two players, each with one continuous "
    "type or none",
    "best-reply": "games with continuous types, or with many types and real actions",
    "monotone": "games with continuous or many types, in which each player picks one number",
    "partition": "games with continuous types",
    "density": "formula and function games in which each player picks one number",
    "score-lines": "formula games with several actions and no budget, in which each player's "
    "score is linear in one action",
    "fictitious-play": "games whose types are finite, and have at most a million combinations",
}
"""Each name for ``--method``, with the games that it is for, in the words of an error message."""


class Kind(NamedTuple):
    """A kind of game that a file can describe."""

    game: str
    """The ``Game`` class, whose ``from_dict`` and ``to_dict`` read and write the file's keys."""
    tables: str | None = None
    """A function that takes the keys and the file's folder, and reads the tables that they name."""
    view: str | None = None
    """A ``View`` (report/view.py), if the report should differ from that of any game."""
    methods: str = "mixnash.methods.table:METHODS"
    """A list of ``Method``s (methods/method.py), in the order in which ``auto`` tries them."""


KINDS = {
    "blotto": Kind(
        "mixnash.blotto.game:Blotto",
        tables="mixnash.files.blotto:with_values",
        view="mixnash.report.blotto:BlottoView",
        methods="mixnash.blotto.methods.table:METHODS",
    ),
    "formula": Kind("mixnash.games.formula:FormulaGame", tables="mixnash.files.formula:with_data"),
    "clairvoyance-poker": Kind(
        "mixnash.games.poker:ClairvoyancePoker", view="mixnash.report.poker:PokerView"
    ),
}
"""Each key is a value of ``game`` in a file, and also the ``kind`` of the game's class."""


OWN_KIND = Kind("mixnash.core.game:Game")
"""Stands for a game that is made of Python code, and so has no file."""


def method_names() -> list[str]:
    """All that ``--method`` accepts."""
    return ["auto", *METHODS]


def load(code: str) -> Any:
    """Import the object that "module:name" refers to."""
    module, name = code.split(":")
    return vars(import_module(module))[name]

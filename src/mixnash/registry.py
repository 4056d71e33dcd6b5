"""The two tables through which methods and kinds of game plug in.

Entries name their code as "module:name", which is imported on first use. So this file imports
nothing, and the command line's help can read it without loading NumPy. Blotto's contests have a
table of the same sort, in blotto/game.py.
"""

from importlib import import_module
from typing import Any, NamedTuple


class Method(NamedTuple):
    """A way to look for an equilibrium."""

    name: str
    """For ``--method``, and in solutions. Of entries with one name, it picks the lowest rank."""
    code: str
    """A generator that takes a ``Run`` and yields ``Iterate``s (methods/run.py)."""
    rank: int
    """``auto`` begins with the lowest rank that suits the game, and the others take turns."""
    trait: str | None = None
    """It suits the games that have this among their ``traits``; by default, all."""
    games: str = "other games"
    """Those games, in the words of an error message."""
    enough: float = 0.0
    """If it ends with an epsilon below this share of the scale, ``auto`` tries no other."""
    patience: int | None = None
    """For a method that never ends by itself: the rounds without progress that end its turn."""
    once: bool = False
    """Whether it has a start of its own, so that a second turn would only repeat the first."""


METHODS = [
    Method(
        "pure",
        "mixnash.methods.pure.method:pure",
        rank=0,
        trait="pure",
        games="formula and function games with jumps, groups, or four or more players",
    ),
    # If segment-lp ends below 5% of the scale, no other method does better.
    Method(
        "segment-lp",
        "mixnash.blotto.methods.segment_lp.method:segment_lp",
        rank=1,
        trait="duel",
        games="two-player winner-takes-all Blotto for the sum of common values",
        enough=0.05,
    ),
    Method(
        "proportional-response",
        "mixnash.blotto.methods.contests.proportional:proportional_response",
        rank=1,
        trait="lottery",
        games='Blotto with contest = "lottery"',
    ),
    Method(
        "multiplicative-weights",
        "mixnash.blotto.methods.contests.population:multiplicative_weights",
        rank=1,
        trait="crowd",
        games="winner-takes-all Blotto with three or more players",
    ),
    Method(
        "double-oracle",
        "mixnash.blotto.methods.contests.marginal_oracle:marginal_oracle",
        rank=1,
        trait="linear",
        games='Blotto with contest = "linear"',
    ),
    Method(
        "segment-lp",
        "mixnash.blotto.methods.segment_lp.alternation:alternation",
        rank=1,
        trait="few own values",
        games="duels with player_values on 2 to 16 battlefields, with up to 5 outcomes",
        once=True,
    ),
    Method(
        "multiplicative-weights",
        "mixnash.blotto.methods.contests.own_values:own_values",
        rank=1,
        trait="own values",
        games="winner-takes-all Blotto with player_values",
    ),
    Method(
        "double-oracle",
        "mixnash.blotto.methods.contests.listed:listed_oracle",
        rank=1,
        trait="few plans",
        games='small Blotto games in whole numbers with objective = "majority"',
        enough=1e-6,
    ),
    Method(
        "multiplicative-weights",
        "mixnash.blotto.methods.contests.triangle:triangle",
        rank=1,
        trait="any two of three",
        games="the majority of three battlefields in real numbers, without caps or outcomes",
        enough=0.01,
        once=True,
    ),
    Method(
        "multiplicative-weights",
        "mixnash.blotto.methods.contests.majority:majority_weights",
        rank=1,
        trait="majority",
        games='winner-takes-all Blotto with objective = "majority"',
    ),
    Method(
        "best-reply",
        "mixnash.methods.types.best_reply:best_reply",
        rank=1,
        trait="types without ties",
        games="games with continuous types, or with many types and real actions",
        once=True,
    ),
    # Where payoffs jump at equal actions, replies turn on densities, and seldom settle.
    Method(
        "best-reply",
        "mixnash.methods.types.best_reply:quick_best_reply",
        rank=1,
        trait="types with ties",
        games="",
        once=True,
    ),
    Method(
        "monotone",
        "mixnash.methods.types.monotone:monotone",
        rank=1,
        trait="ordered types",
        games="games with continuous or many types, in which each player picks one number",
        once=True,
    ),
    # Where a few moves lead to a comparison of the types, players bluff, and follow no order.
    Method(
        "partition",
        "mixnash.methods.types.partition:partition",
        rank=0,
        trait="showdown",
        games="",
        once=True,
    ),
    Method(
        "partition",
        "mixnash.methods.types.partition:partition",
        rank=1,
        trait="no showdown",
        games="games with continuous types",
        once=True,
    ),
    Method(
        "best-reply",
        "mixnash.methods.types.best_reply:best_reply",
        rank=1,
        trait="unsettled replies",
        games="",
        once=True,
    ),
    Method(
        "density",
        "mixnash.methods.density.method:density",
        rank=1,
        trait="rough lines",
        games="formula games in which each player picks one number",
        once=True,
    ),
    Method("double-oracle", "mixnash.methods.double_oracle.rounds:double_oracle", rank=2),
    # Where payoffs are smooth, an equilibrium mostly has a few atoms.
    Method(
        "density",
        "mixnash.methods.density.method:density",
        rank=3,
        trait="smooth lines",
        games="such function games",
        once=True,
    ),
    Method(
        "fictitious-play", "mixnash.methods.fictitious_play:fictitious_play", rank=3, patience=100
    ),
]


class Kind(NamedTuple):
    """A kind of game that a file can describe. Its methods are those that its traits suit."""

    game: str
    """A ``Game`` whose ``from_dict`` and ``to_dict`` read and write the file's keys."""
    tables: str | None = None
    """Takes the keys and the file's folder, and puts numbers in place of tables that they name."""
    view: str | None = None
    """A ``View`` (report/view.py), if the report should differ from that of any game."""


KINDS = {
    "blotto": Kind(
        "mixnash.blotto.game:Blotto",
        tables="mixnash.files.blotto:with_values",
        view="mixnash.report.blotto:BlottoView",
    ),
    "formula": Kind("mixnash.games.formula:FormulaGame"),
    "clairvoyance-poker": Kind(
        "mixnash.games.poker:ClairvoyancePoker", view="mixnash.report.poker:PokerView"
    ),
}
"""By the value of ``game`` in a file, which is also the class's ``kind``."""


def method_names() -> list[str]:
    """All that ``--method`` accepts."""
    return list(dict.fromkeys(["auto", *(method.name for method in METHODS)]))


def load(code: str) -> Any:
    """What "module:name" stands for."""
    module, name = code.split(":")
    return vars(import_module(module))[name]

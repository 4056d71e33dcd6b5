"""Which formula and function games each method accepts, and the problem that it then gets.

Each public function takes a game, and returns that problem or None. They look at the payoffs only
roughly, because a wrong guess changes the order of the methods and never a certificate.
"""

from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mixnash.core.game import Game
from mixnash.evaluate.atoms import SLOPED
from mixnash.evaluate.field import has_field
from mixnash.evaluate.integrals.finder import DIAGONAL
from mixnash.evaluate.lines import LineEvaluator
from mixnash.evaluate.types import TypeEvaluator
from mixnash.games.formula import FormulaGame
from mixnash.games.pointwise import PointwiseGame
from mixnash.model.formulas import Formulas
from mixnash.model.model import MANY_STATES
from mixnash.model.players import MOST_PLAYERS
from mixnash.reductions.scores import Score, score_of

if TYPE_CHECKING:
    from mixnash.evaluate.interim.strategies import InterimEvaluator
    from mixnash.evaluate.stages.plans import PlanEvaluator
    from mixnash.evaluate.stages.private import PrivateEvaluator

MANY_PLAYERS = 4
"""With this many players a table of payoffs is too large, so a pure equilibrium is tried first."""

FEW_WHOLE = 12
"""``density`` accepts a player whose actions are whole numbers if there are fewer than this."""

MOST_WHOLE = 300
"""``monotone`` gives each whole action an atom, so it accepts fewer than this many."""

MOST_COST = 2000
"""``differential-equation`` tries millions of plays, so it accepts no costlier payoff."""

MOST_PROBED = 40
"""At most about this many pairs of players have their payoffs searched for ties."""


class ScoredGame(NamedTuple):
    """A game, with the score of each table."""

    game: FormulaGame
    formulas: Formulas
    """The payoffs, on a tape that holds the scores too."""
    scores: list[Score]


def in_stages(game: Game) -> "PlanEvaluator | None":
    """A game with stages, constraints or one player, in which nothing is private."""
    if not game.has_stages:
        return None
    from mixnash.games.staged import StagedGame  # Other games need none of its modules.

    return game.plans if isinstance(game, StagedGame) else None


def in_private_stages(game: Game) -> "PrivateEvaluator | None":
    """A game with stages, in which a type or a move is private."""
    if not game.has_stages:
        return None
    from mixnash.games.private import PrivateGame

    return game.plans if isinstance(game, PrivateGame) else None


def after_draws(game: Game) -> "InterimEvaluator | None":
    """All move at once, with chance, two continuous types, or several actions beside one."""
    if not game.is_interim:
        return None
    from mixnash.games.interim import InterimGame

    return game.plans if isinstance(game, InterimGame) else None


def with_plans(game: Game) -> Game | None:
    """A game with stages or one player, in which no move is ever ruled out by a constraint."""
    if not game.has_stages:
        return None
    from mixnash.games.scripted import ScriptedGame
    from mixnash.games.staged import StagedGame

    if not isinstance(game, ScriptedGame) or game.script.constraints:
        return None
    budgets = any(region.budget is not None for region in game.model.regions)
    if budgets or any(stage.conditions for stage in game.timeline.stages):
        return None
    return None if isinstance(game, StagedGame) and not game.can_be_in_full else game


def many_slopes(game: Game) -> FormulaGame | None:
    """A formula game with many actions or players, whose payoffs have slopes to follow."""
    if not (isinstance(game, FormulaGame) and game.summable and has_field(game.model)):
        return None
    is_large = max(map(len, game.spaces)) >= SLOPED or len(game.players) > MOST_PLAYERS
    forms = (form for player in game.model.keys for form in player.forms.values())
    return game if is_large and all(form.range for form in forms) else None


def may_be_pure(game: Game) -> PointwiseGame | None:
    """A game with groups, many players or jumps, where other methods find a pure profile slowly."""
    if not isinstance(game, PointwiseGame) or not game.summable:
        return None
    jumps = any(map(game.points.jumps, range(len(game.players))))
    return game if jumps or is_crowded(game) else None


def is_crowded(game: Game) -> bool:
    """Whether the game has a group, or too many players for a table of payoffs."""
    return max(game.counts) > 1 or len(game.players) >= MANY_PLAYERS


def rough_lines(game: Game) -> LineEvaluator | None:
    """Each player picks one number, and a payoff bends or jumps where two actions meet."""
    return lines if (lines := _lines(game)) and _is_rough(game, lines) else None


def smooth_lines(game: Game) -> LineEvaluator | None:
    """Each player picks one number, and no payoff bends or jumps where two actions meet."""
    return lines if (lines := _lines(game)) and not _is_rough(game, lines) else None


def scored(game: Game) -> ScoredGame | None:
    """Players choose several actions, and their payoffs jump where two scores meet."""
    if not isinstance(game, FormulaGame) or game.takes_segments or not game.summable:
        return None
    if max(map(len, game.states)) > MANY_STATES or any(s.budget is not None for s in game.spaces):
        return None
    formulas = game.formulas._replace(tape=game.formulas.tape.copy())
    found = (score_of(formulas.tape, root, game.model, t) for t, root in enumerate(formulas.roots))
    if len(scores := list(filter(None, found))) < len(game.players) or not game.segments:
        return None
    return ScoredGame(game, formulas, scores)


def replies_settle(game: Game) -> TypeEvaluator | None:
    """A game with types whose best replies move smoothly with the rivals, as Cournot's do."""
    types = _types(game)
    return types if types and not (_whole(types) or _is_linear(types) or _has_ties(types)) else None


def replies_may_not_settle(game: Game) -> TypeEvaluator | None:
    """Any other game that only the methods for types can solve."""
    return _types(game) if not game.summable and not replies_settle(game) else None


def auction(game: Game) -> TypeEvaluator | None:
    """A game with continuous types and real actions, whose payoffs jump where actions are equal."""
    types = _types(game)
    return types if types and not game.summable and not _whole(types) and _has_ties(types) else None


def rising_bids(game: Game) -> TypeEvaluator | None:
    """An auction among one group, or between two players, with no finite types.

    Only the data of a group may have atoms.
    """
    shaped = (len(game.counts) == 1 or game.counts == (1, 1)) and max(map(len, game.states)) == 1
    if not (shaped and any(game.priors) and not any(game.finite_types)):
        return None
    if not (types := auction(game)) or types.points.cost(0) > MOST_COST:
        return None
    if len(game.counts) == 1 and types.model.rows_of(0):
        return types
    return None if any(prior and len(prior.atoms[0]) for prior in game.priors) else types


def may_be_ordered(game: Game) -> TypeEvaluator | None:
    """A game with types in which higher types may well play higher actions, or lower ones."""
    if not (types := _types(game)):
        return None
    ordered = max(whole) < MOST_WHOLE if (whole := _whole(types)) else not _is_linear(types)
    return types if ordered else None


def showdown(game: Game) -> TypeEvaluator | None:
    """Whole moves lead to a comparison of continuous types, as in poker, so players bluff."""
    types = _types(game)
    compared = types and len(_whole(types)) == len(game.players) and types.lines.types_read
    return types if compared else None


def no_showdown(game: Game) -> TypeEvaluator | None:
    """Any other game with continuous types."""
    return _types(game) if any(game.priors) and not showdown(game) else None


def _lines(game: Game) -> LineEvaluator | None:
    if not (isinstance(game, PointwiseGame) and game.takes_segments) or not game.summable:
        return None
    widths = [float(space.upper[0] - space.lower[0]) for space in game.spaces]
    whole = [w for w, space in zip(widths, game.spaces, strict=True) if space.integer or not w]
    return game.lines if len(whole) < len(widths) and max(whole, default=0) < FEW_WHOLE else None


def _types(game: Game) -> TypeEvaluator | None:
    """The evaluator of a game with continuous types, or with many finite ones."""
    if not (isinstance(game, PointwiseGame) and game.takes_segments):
        return None
    many = any(map(game.model.has_many_types, range(len(game.players))))
    return game.types if many or not game.summable else None


def _whole(types: TypeEvaluator) -> list[float]:
    """The widths of the intervals in which only whole numbers are played."""
    return [float(s.upper[0] - s.lower[0]) for s in types.model.spaces if s.integer]


def _is_rough(game: Game, lines: LineEvaluator) -> bool:
    """Whether a payoff bends or jumps where actions meet. A Python function shows only its
    jumps."""
    roster, players = lines.model.roster, range(len(game.players))
    if isinstance(game, FormulaGame):
        tape = game.formulas.tape
        return any(
            node.op in ("compare", "min", "max", "abs")
            and own[0] in tape.reads[place]
            and tape.reads[place].difference(own)
            for own, root in zip(map(roster.variables, players), game.formulas.roots, strict=True)
            for place, node, _ in tape.steps([root])
        )
    pairs = product(players[: 1 if game.zero_sum else None], players)
    return any(lines.finder.probed(i, j).size for i, j in pairs if roster.members(j, i))


def _has_ties(types: TypeEvaluator) -> bool:
    """Whether a payoff jumps where two players' actions are equal."""
    players = range(len(types.model.players))
    pairs = [(i, j) for i in players for j in players if types.model.roster.members(j, i)]
    probed = (types.lines.finder.probed(*pair) for pair in pairs[:: len(pairs) // MOST_PROBED + 1])
    return any(np.isclose(own, rival, rtol=DIAGONAL, atol=0).any() for own, rival in probed)


def _is_linear(types: TypeEvaluator) -> bool:
    """Whether every payoff is linear in the player's own action, so that replies jump end to
    end."""
    columns = types.points.random_plays()
    for player, space in enumerate(types.model.spaces):
        own, changed = types.model.own(player).start, list(columns)
        changed[own] = np.linspace(space.lower, space.upper, 4)
        payoffs = types.points.signed(player, changed) + 0 * changed[own]
        if np.abs(np.diff(payoffs, 2, 0)).max() > 1e-12 * np.abs(payoffs).max():
            return False
    return True

"""Each player's best deviation: with which type or after which history, and what instead."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from mixnash.core.errors import MixnashError
from mixnash.core.game import Game
from mixnash.core.mixture import Mixture, Profile
from mixnash.core.response import Response, mixture_of
from mixnash.games.pointwise import PointwiseGame
from mixnash.wording.digits import exactly

if TYPE_CHECKING:
    from mixnash.games.interim import InterimGame
    from mixnash.games.private import PrivateGame
    from mixnash.games.staged import StagedGame

CELLS = 48
"""With private information, the deviator's types and moves are tried on this many cells."""

Named = dict[str, float | str]


class Deviation(NamedTuple):
    """Where a player gains most by deviating, as far as a search could tell."""

    player: int
    """Who deviates, counted from 0."""
    known: Named
    """The types, the state or the history with which that happens, by name."""
    action: Named
    """What the player does instead, by name."""
    gain: float
    """What that gains there. A regret is a mean over all types, and so may be less."""
    rules: tuple[str, ...] = ()
    """A whole reply in words, in place of ``action``, if it depends on a continuous type or on an
    earlier move."""


@np.errstate(all="ignore")
def deviation(game: Game, player: int, profile: Profile, replies: Sequence[Response]) -> Deviation:
    """``replies`` has the player's best response in each state."""
    if private := private_form(game, profile):
        return _on_a_mesh(private, player, profile)
    if game.is_interim:
        known, action, gain = cast("InterimGame", game).narrator(profile).deviation(player)
        return Deviation(player, dict(known), plan(game, player, action), gain)
    if game.has_rules:
        return _after_a_history(cast("StagedGame", game), player, profile)
    if isinstance(game, PointwiseGame) and game.priors[player]:
        state, rank, reply, gain = game.types.worst_of(player, profile)
        known, ranks = game.types.named(player, state, rank), np.array([rank])
        return Deviation(
            player,
            dict(known),
            plan(game, player, game.held(player, state, np.array([[reply]]), ranks)[0]),
            gain,
        )
    own, gains = profile[player], []
    for state, (chance, response) in enumerate(zip(game.states[player], replies, strict=True)):
        changed = (
            *own[:state],
            mixture_of(response) or Mixture.pure(response.action),
            *own[state + 1 :],
        )
        gain = 0.0
        with suppress(MixnashError):
            gain = game.payoff_alone(player, changed, profile) - game.payoffs(profile)[player]
        gains.append(gain / chance if chance else 0.0)
    state = int(np.argmax(gains))
    return in_state(game, player, state, replies[state], float(gains[state]))


def in_state(game: Game, player: int, state: int, reply: Response, gain: float) -> Deviation:
    """A response as a deviation. A mixture is told plan by plan."""
    known = state_of(game, player, state)
    if (mixture := mixture_of(reply)) and len(mixture) > 1:
        rules = (
            f"{100 * chance:.6g}% of the time ({', '.join(map(exactly, bids))})"
            for chance, bids in zip(mixture.weights, mixture.points, strict=True)
        )
        return Deviation(player, known, {}, gain, tuple(rules))
    action = game.held(player, state, reply.action[None])[0]
    return Deviation(player, known, plan(game, player, action), gain)


def private_form(game: Game, profile: Profile) -> "PrivateGame | None":
    """The game that scores these strategies, if their rules read all that each mover knows."""
    if not game.has_stages:
        return None
    from mixnash.games.staged import StagedGame

    if isinstance(game, StagedGame):
        return game.in_full if profile[0][0].rules[0].in_full else None
    return cast("PrivateGame", game)


def state_of(game: Game, player: int, state: int) -> Named:
    if types := game.finite_types[player]:
        return {name: float(values[state]) for name, values in types.items()}
    return {"state": game.state_name(player, state)} if len(game.states[player]) > 1 else {}


def plan(game: Game, player: int, action: Sequence[float] | np.ndarray) -> Named:
    space = game.spaces[player]
    return {
        name: space.label(k, action[k]) or float(action[k]) for k, name in enumerate(space.names)
    }


def _labelled(game: Game, values: Mapping[str, float]) -> Named:
    choices = {name: game.vocabulary.get(name.split("[")[0], ()) for name in values}
    return {n: choices[n][round(x)] if choices[n] else float(x) for n, x in values.items()}


def _after_a_history(game: "StagedGame", player: int, profile: Profile) -> Deviation:
    """A deviation from the play itself, if one gains a fair part of what any other does."""
    plans, rules, found = game.plans, game.plans.rules(profile), []
    for number, turn in game.timeline.turns_of(player):
        played = plans.gain(rules, number, turn, plans.played(rules, number)[0])
        found += [(each.gain * 1e3, each, turn) for each in played]
        found.append(((worst := plans.worst(profile, number, turn)).gain, worst, turn))
    _, best, turn = max(found, key=lambda each: each[0])
    stage = game.timeline.stages[best.stage]
    history = dict(zip((each.quantity.name for each in stage.features), best.history, strict=True))
    pairs = zip(stage.moves, best.actions, strict=True)
    action = {move.name: x for move, x in pairs if move in stage.turns[turn].moves}
    gain = best.gain * game.scales[player]
    return Deviation(player, _labelled(game, history), _labelled(game, action), float(gain))


def _on_a_mesh(game: "PrivateGame", player: int, profile: Profile) -> Deviation:
    """The best change of one turn, after a history that is played if any of those gains."""
    from mixnash.evaluate.stages.beliefs import Standpoint
    from mixnash.evaluate.stages.mesh import MeshGame
    from mixnash.reductions.stages.information import TooManyHistories

    info, plans, book, found = game.info, game.plans, game.plans.rules(profile), []
    for mover in plans.movers(player):
        mesh, policies = plans.on_mesh(book)
        with suppress(TooManyHistories):
            grids = {v: plans.grid(book, v, mover, CELLS, 1) for v in info.variables}
            mesh = MeshGame(info, plans.playout, grids)
            policies = list(map(mesh.policy, info.turns, book))
        for number in info.own(mover):
            view = Standpoint(mesh, policies, number, game.scales[player])
            gains = np.where(view.is_open, view.plain_shortfalls(view.played), 0)
            row = int((ranked := gains * np.where(view.is_reached, 1e3, 1)).argmax())
            column = np.where(view.allowed[row], view.worth[row], -np.inf).argmax()
            reads, actions = info.names(info.turns[number])
            known = dict(zip(reads, view.points(view.reads)[row], strict=True))
            action = dict(zip(actions, view.points(view.moves)[column], strict=True))
            named = _labelled(game, known), _labelled(game, action)
            found.append((ranked[row], Deviation(player, *named, float(gains[row]))))
    return max(found, key=lambda each: each[0])[1]

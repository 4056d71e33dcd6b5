"""The best reply to one side of a zero-sum game, as ``check`` tells it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from mixnash.core.game import Game
from mixnash.core.mixture import Mixture, Profile
from mixnash.core.response import Response
from mixnash.games.pointwise import PointwiseGame
from mixnash.stated.deviations import Deviation, deviation, in_state, private_form, state_of
from mixnash.wording.words import play_of

if TYPE_CHECKING:
    from mixnash.games.private import PrivateGame

RANKS = 1000
"""A reply that depends on a continuous type is found for this many types."""


@np.errstate(all="ignore")
def replies(game: Game, rival: int, profile: Profile, found: Sequence[Response]) -> list[Deviation]:
    """The rival's reply in each state, where ``found`` has the best responses."""
    if private := private_form(game, profile):
        return [Deviation(rival, {}, {}, found[0].payoff, _whole_plan(private, rival, profile))]
    if game.has_rules:
        return [deviation(game, rival, profile, found)._replace(gain=found[0].payoff)]
    told = []
    for state, best in enumerate(found):
        known = state_of(game, rival, state)
        if isinstance(game, PointwiseGame) and game.priors[rival]:
            rule = _by_type(game, rival, state, profile)
            told.append(Deviation(rival, known, {}, best.payoff, (rule,)))
        else:
            told.append(in_state(game, rival, state, best, best.payoff))
    return told


def _by_type(game: PointwiseGame, rival: int, state: int, profile: Profile) -> str:
    edges = np.linspace(0, 1, RANKS + 1)
    ranks = (edges[1:] + edges[:-1]) / 2
    best = game.types.by_type(rival, profile, np.full(RANKS, state), ranks).replies[:, None]
    actions = game.held(rival, state, best, ranks)
    reply = Mixture(np.diff(edges), actions, actions, np.column_stack([edges[:-1], edges[1:]]))
    return play_of(game.spaces[rival], reply, 1, game.priors[rival])


def _whole_plan(game: "PrivateGame", rival: int, profile: Profile) -> tuple[str, ...]:
    """The best plan on a mesh, found from the rival's last turn back."""
    from mixnash.methods.fictitious_play.plans import mesh_for
    from mixnash.methods.stages.extension import extended
    from mixnash.methods.stages.regret_matching import best_reply
    from mixnash.wording.rules import rule_in_words
    from mixnash.wording.stages import MOST_RULES, deed_in_words

    plans, book, mesh = game.plans, game.plans.rules(profile), mesh_for(game.plans)
    policies = [mesh.visible(number, rule) for number, rule in enumerate(book)]
    for number in reversed(game.info.own(plans.movers(rival)[0])):
        policies[number] = best_reply(mesh, number, policies)
        book[number] = extended(mesh, number, policies[number])
    account = game.account(plans.profile(book))
    traces = [trace for trace in account.traces if trace.player == rival]
    traced = {trace.action.name for trace in traces}
    deeds = (x for x in account.deeds if x.player == rival and x.action.name not in traced)
    return (*(deed_in_words(x, 1) for x in deeds), *map(rule_in_words, traces[:MOST_RULES]))

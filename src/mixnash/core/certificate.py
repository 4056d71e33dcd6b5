"""Certificates, which tie a proof to the strategies that it is about.

A method may pair responses with strategies in any way, as when it joins the safest strategy of each
player from different rounds. So each response remembers what it answered. regret.py issues a
``Certificate`` only if those are the strategies being judged, and is the only file that issues any.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mixnash.core.game import Game
from mixnash.core.mixture import Mixture, Profile, Strategy
from mixnash.core.response import PlanResponse, Response, SubgameRegrets

REWEIGHED = 1e-15
"""Dividing weights by their sum once more changes them by at most this share."""


class Answer(PlanResponse):
    """A response that records what the game was asked. A modified copy loses that record."""

    question: tuple[Game, int, int, Profile] | None = None
    """The game, the player, the state, and the strategies that were answered."""


def answer(response: Response, game: Game, player: int, state: int, profile: Profile) -> Answer:
    """Return the response with its question attached. Only regret.py calls this."""
    found = Answer(*response)
    if isinstance(response, PlanResponse):
        found.subgames, found.mixture = response.subgames, response.mixture
    found.question = game, player, state, profile
    return found


def all_answer(responses: list[list[Response]], game: Game, profile: Profile) -> bool:
    """Whether each response was computed by this game, against the rivals in ``profile``."""
    if list(map(len, responses)) != list(map(len, game.states)):
        return False
    for player, replies in enumerate(responses):
        # In a game in stages, a bound builds on the player's own later rules.
        alone = game.counts[player] == 1 and not game.has_rules
        faced = [i for i in range(len(profile)) if i != player or not alone]
        checked = profile
        for state, reply in enumerate(replies):
            if not (isinstance(reply, Answer) and reply.question):
                return False
            *asked, answered = reply.question
            if asked != [game, player, state]:
                return False
            if answered is not checked and not all(_same(answered[i], profile[i]) for i in faced):
                return False
            checked = answered
    return True


@dataclass(frozen=True)
class Certificate:
    """These strategies earn ``payoffs``, and no deviation gains more than ``regrets``."""

    game: Game
    strategies: Callable[[], Profile]
    """Builds the strategies on demand, since those of fictitious play hold millions of numbers."""
    payoffs: tuple[float, ...]
    regrets: tuple[float, ...]
    subgames: SubgameRegrets | None

    def is_about(self, game: Game, profile: Profile) -> bool:
        return game is self.game and all(map(_same, self.strategies(), profile))


def _same(first: Strategy, second: Strategy) -> bool:
    return first is second or (len(first) == len(second) and all(map(_same_mixture, first, second)))


def _same_mixture(first: Mixture, second: Mixture) -> bool:
    return first is second or (
        np.array_equal(first.points, second.points)
        and np.array_equal(first.far_ends, second.far_ends)
        and np.array_equal(first.spans, second.spans)
        and first.rules == second.rules
        and (first.exact_points, first.exact_ends) == (second.exact_points, second.exact_ends)
        and np.allclose(first.normalised().weights, second.normalised().weights, REWEIGHED, 0)
    )

"""The types whose action the equilibrium does not pin down."""

from typing import NamedTuple

import numpy as np

from mixnash.core.claims import GIVEN, Claims
from mixnash.wording.courses import courses
from mixnash.wording.layout import Facts
from mixnash.wording.words import type_in_words

RANKS = (np.arange(200) + 0.5) / 200
"""The ranks that are tried."""

FEWEST = 4
"""A shorter run of those ranks is not told."""

SLACK = 4
"""An action is not pinned down if a quite different one loses at most so many times what the best
deviation found gains. Bids from an equation are right for all types, and get no such allowance."""

EXACT = ("differential-equation", GIVEN)


class Unpinned(NamedTuple):
    """A range of a continuous type, in which a quite different action earns about the same."""

    player: int
    first: float
    last: float


def unpinned(solution: Claims) -> list[Unpinned]:
    game, found = solution.game, []
    for player, prior in enumerate(game.priors):
        if not prior:
            continue
        gain = solution.gains[player] if solution.gains and solution.method not in EXACT else 0.0
        slack = min(SLACK * gain, 1e-5 * game.scales[player])
        marked = game.unpinned(player, solution.strategies, RANKS, slack)
        ends = np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)
        breaks = np.array([x.last for x in courses(solution.strategies[player][0], prior)])
        for pair in ends[np.diff(ends)[:, 0] >= FEWEST] / len(RANKS):
            # An end that is next to a jump or a bend is that point.
            nearest = breaks[np.abs(prior.cdf(breaks) - pair[:, None]).argmin(1)]
            is_near = np.abs(prior.cdf(nearest) - pair) < 1.5 / len(RANKS)
            found.append(Unpinned(player, *np.where(is_near, nearest, prior.quantile(pair))))
    return found


def unpinned_in_words(solution: Claims) -> Facts:
    game, lines = solution.game, []
    for player, first, last in unpinned(solution):
        prior = game.priors[player]
        assert prior
        types = f"{prior.name} in [{type_in_words(prior, first)}, {type_in_words(prior, last)}]"
        lines.append(
            f"{game.players[player]}: {game.spaces[player].names[0]} is not pinned down "
            f"for {types}, where other actions earn the same"
        )
    return [("" if k else "Loose", line) for k, line in enumerate(lines)]

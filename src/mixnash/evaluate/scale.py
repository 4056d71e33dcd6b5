"""The size of the payoffs that matter, as far as it shows before a solve (see also stakes.py).

It starts as the spread of the payoffs at random points. That misleads where most of the spread
comes from actions that nobody would take: a penalty, or an interval far wider than needed. So a
short fictitious play on sampled actions shows where best replies lie and what is really paid, and
the spread is measured again there.
"""

from collections.abc import Sequence
from itertools import cycle, pairwise, product
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.errors import MixnashError
from mixnash.core.schema import LARGEST
from mixnash.core.space import Space
from mixnash.evaluate.points import PointEvaluator
from mixnash.evaluate.search.geometry import project, scatter, widths
from mixnash.model.players import MOST_PLAYERS

Random = np.random.Generator

ROUNDS = 12
"""The rounds of fictitious play. The second half of them counts as near a solution."""

MOST_REHEARSED = 50
"""With more actions, or with over 20 players, sampled replies say nothing and take too long."""

MEMORY = 0.25
"""Each round, past payoffs are multiplied by this. Replies then settle fast, yet avoid
penalties."""

DECADES = 9
"""Sampled actions also crowd towards the ends and zero, down to 1e-9 of an interval."""

HALVINGS = 20
"""The steps of the bisection for a group's action, which find it to a millionth of its interval."""

MISLEADING = 100.0
"""The spread near the solution becomes the scale if the overall spread is off by this factor."""

LEVELS = np.array([1 / 64, 1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 3 / 4, 0.95])
"""The quantiles at which losses are compared. Those of a smooth loss grow by a steady factor."""

ORDINARY = 4
"""A player's figure replaces the game's scale only if it is at least so many times smaller."""

NOISE = 1e-9
"""The scale is at least this share of the payoffs' size, since a finer target is lost in
rounding."""


class Scale(NamedTuple):
    """How large a game's payoffs are."""

    overall: float
    spreads: Floats
    """For each player, the spread of the payoffs near the solution; infinite if none showed."""
    ranges: Floats
    """For each player, the highest payoff met less the lowest."""
    largest: float
    """The size of the largest payoff met."""

    def of_players(self, sizes: Floats) -> Floats:
        """Each player's own size, rounded, where it is far below the overall scale."""
        rounded = [float(f"{size:.1g}") for size in sizes]
        return np.where(ORDINARY * sizes < self.overall, rounded, self.overall)


class _Rehearsal(NamedTuple):
    """One player's replies and payoffs in the short fictitious play that measures the scale."""

    replies: Floats
    """The best replies, (rounds, runs, d)."""
    paid: Floats
    """The payoffs of the later rounds."""


def probe(evaluator: PointEvaluator, count: int) -> Scale:
    """Try the payoffs at corners, ties and about ``count`` random points."""
    rng = np.random.default_rng(0)
    points = [probes_of(space, count, rng) for space in evaluator.spaces]
    columns = evaluator.random_columns(points, rng)
    payoffs = [np.broadcast_to(x, len(columns[0])) for x in evaluator.evaluate_all(columns)]
    for player in np.flatnonzero(~(np.abs(payoffs) <= LARGEST).all(1)).tolist():
        evaluator.checked(player, columns)
    spreads = [_spread(values[-count:]) for values in payoffs]
    spread, size = max(spreads), np.abs(payoffs).max()
    if evaluator.model.zero_sum and evaluator.given == 2:
        total = np.abs(payoffs[0] + payoffs[1])
        if (wrong := total > NOISE * (spread + np.abs(payoffs[0]))).any():
            where = evaluator.model.roster.describe([column[wrong.argmax()] for column in columns])
            raise MixnashError(
                f"players.2.payoff: is not minus player 1's at {where}; remove it, or zero_sum"
            )
    is_large = len(payoffs) > MOST_PLAYERS or max(map(len, evaluator.spaces)) > MOST_REHEARSED
    nearby = [0.0] * len(evaluator.model.players)
    if not is_large:
        nearby = _near_the_solution(evaluator, columns, count, rng)
    own = np.maximum(spreads, nearby)
    ranges = np.broadcast_to(np.ptp(payoffs, axis=1), len(own))
    if (near := max(nearby)) and (not spread / MISLEADING < near < spread * MISLEADING):
        spread = near
    overall = float(f"{spread or size or 1:.2g}")
    return Scale(overall, np.where(own > 0, own, np.inf), ranges, float(size))


def _near_the_solution(
    evaluator: PointEvaluator, probes: list[Floats], count: int, rng: Random
) -> list[float]:
    """Each player's spread of payoffs around the best replies, without penalties that all avoid."""
    players = range(len(evaluator.model.players))
    menus = [_menu(evaluator, player, probes, count // 8, rng) for player in players]
    plays = _fictitious_play(evaluator, menus, count // 64 + 1, rng)
    boxes = cycle(map(_around, evaluator.model.spaces, (play.replies for play in plays)))
    points = [project(space, scatter(next(boxes), count, rng)) for space in evaluator.spaces]
    columns, spreads = evaluator.random_columns(points, rng), []
    for player, play in enumerate(plays):
        payoffs = _payoffs(evaluator, player, columns, (count,))
        low, high = np.quantile(play.paid, [0.05, 0.95])
        beyond = np.maximum(np.maximum(low - payoffs, payoffs - high), 0)
        distances = high - low + np.quantile(beyond, LEVELS, method="lower")
        kept = beyond <= _before_a_cliff(distances, NOISE * max(-low, high))
        middle = np.median(payoffs[kept])
        spread = max(_spread(payoffs[kept]), _spread(np.array([low, high, middle])))
        # A term in the rivals' actions alone is no part of any regret.
        own, replied = evaluator.model.own(player), list(columns)
        replied[own.start : own.stop] = play.replies[-1, 0][:, None]
        losses = np.abs(_payoffs(evaluator, player, replied, (count,)) - payoffs)[kept].max()
        spreads.append(min(spread, losses) if losses > NOISE * spread else spread)
    return spreads


def _before_a_cliff(distances: Floats, noise: float) -> float:
    """The last of the rising distances before a sudden leap, which marks a penalty."""
    steady = np.inf if distances[0] > noise else 1.0
    for near, far in pairwise(distances[distances > noise].tolist()):
        if far > near * MISLEADING * max(steady / 4, 1):
            return float(near)
        steady = far / near
    return np.inf


def _fictitious_play(
    evaluator: PointEvaluator, menus: list[Floats], runs: int, rng: Random
) -> list[_Rehearsal]:
    """Play several runs side by side, each with its own start and its own draw of the types."""
    size = len(menus[0])
    chosen, totals = rng.integers(size, size=(len(menus), runs)), np.zeros((len(menus), runs, size))
    starts = [menu[picks] for menu, picks in zip(menus, chosen, strict=True)]
    starts *= len(evaluator.spaces) // len(starts)
    columns = [column[:, None] for column in evaluator.random_columns(starts, rng)]
    replies: list[list[Floats]] = [[] for _ in menus]
    paid: list[list[Floats]] = [[] for _ in menus]
    for _, (player, menu) in product(range(ROUNDS), enumerate(menus)):
        own, before = evaluator.model.own(player), chosen[player].copy()
        if player in evaluator.model.roster.groups and not evaluator.jumps(player):
            replies[player].append(_settle(evaluator, player, menu, columns))
            paid[player].append(_payoffs(evaluator, player, columns, (runs, 1)))
            continue
        columns[own.start : own.stop] = menu.T[:, None]
        payoffs = _payoffs(evaluator, player, columns, (runs, size))
        totals[player] = MEMORY * totals[player] + payoffs
        chosen[player] = totals[player].argmax(1)
        columns[own.start : own.stop] = menu[chosen[player]].T[:, :, None]
        if player in evaluator.model.roster.groups:
            first = evaluator.model.roster.typical(player).start
            columns[first : first + len(own)] = columns[own.start : own.stop]
        replies[player].append(menu[payoffs.argmax(1)])
        paid[player].append(payoffs[np.arange(runs), [before, chosen[player]]])
    pairs = zip(replies, paid, strict=True)
    return [_Rehearsal(np.array(made), np.ravel(earned[ROUNDS // 2 :])) for made, earned in pairs]


def _settle(evaluator: PointEvaluator, group: int, menu: Floats, columns: list[Floats]) -> Floats:
    """Find by bisection an action that is a group's best reply to itself, and put it in
    ``columns``.

    If a whole large group took up each reply instead, it would swing from one end to the other.
    """
    space, own = evaluator.model.spaces[group], evaluator.model.own(group)
    first = evaluator.model.roster.typical(group).start
    middle = np.tile((space.lower + space.upper) / 2, (len(columns[first]), 1))
    columns[own.start : own.stop] = menu.T[:, None]
    for halving in range(HALVINGS):
        actions = project(space, middle)
        columns[first : first + len(own)] = actions.T[:, :, None]
        replies = menu[_payoffs(evaluator, group, columns, (len(middle), len(menu))).argmax(1)]
        middle += np.sign(replies - actions) * (space.upper - space.lower) / 4 / 2**halving
    columns[own.start : own.stop] = actions.T[:, :, None]
    return actions


def _menu(
    evaluator: PointEvaluator, player: int, probes: list[Floats], size: int, rng: Random
) -> Floats:
    """Draw the actions that a player may pick from. Half of them lie near an end or near zero."""
    space, own = evaluator.model.spaces[player], evaluator.model.own(player)
    anchors = np.array([space.lower, space.upper, np.clip(0, space.lower, space.upper)])
    near = _towards(space, anchors[rng.integers(3, size=size // 2)], DECADES, rng)

    # A climb from the best probe finds a narrow spike by its tails, however faint those are.
    best = _payoffs(evaluator, player, probes, (len(probes[0]),)).argmax()
    columns = [column[[best]] for column in probes]
    peak, marks = np.hstack(columns[own.start : own.stop]), evaluator.landmarks(player)
    marked = rng.choice(np.append(marks[np.isfinite(marks)], peak), (size, len(space)))
    trials = np.vstack([peak, project(space, marked)])
    for _ in range(ROUNDS):
        columns[own.start : own.stop] = trials.T
        peak = trials[_payoffs(evaluator, player, columns, (len(trials),)).argmax()]
        trials = np.vstack([peak, _towards(space, np.tile(peak, (size, 1)), DECADES / 3, rng)])
    return np.vstack([scatter(space, size // 2, rng), near, peak])


def _towards(space: Space, anchors: Floats, decades: float, rng: Random) -> Floats:
    """Draw random actions, and move each towards its anchor by a random power of ten."""
    shares = 0.1 ** (decades * rng.random((len(anchors), 1)))
    return project(space, anchors + shares * (scatter(space, len(anchors), rng) - anchors))


def _around(space: Space, replies: Floats) -> Space:
    """Return a box around the best replies, widened by its width or the way to an end.

    Where the last replies have settled away from those, the earlier ones do not count.
    """
    for rounds in replies[-ROUNDS // 4 :], replies:
        low, high = rounds.min((0, 1)), rounds.max((0, 1))
        way = np.min([low - space.lower, space.upper - high, np.maximum(low, -high).clip(0)], 0)
        if (high - low < way).all():
            break
    margin = np.maximum(high - low, way)
    margin = np.where(margin > 0, margin, np.inf)
    ends = np.maximum(low - margin, space.lower), np.minimum(high + margin, space.upper)
    return Space(space.names, *ends, budget=space.budget)


def probes_of(space: Space, count: int, rng: Random) -> Floats:
    """Actions at ends, at ties and at 0, followed by ``count`` random ones."""
    shares = np.array([[0], [1], [0.5], [1 / 4], [3 / 4]])
    special = np.vstack([space.lower + shares * widths(space), np.zeros(len(space))])
    mixed = special[rng.integers(6, size=(count // 2, len(space))), range(len(space))]
    return np.vstack([project(space, np.vstack([special, mixed])), scatter(space, count, rng)])


def _payoffs(
    evaluator: PointEvaluator, player: int, columns: Sequence[Floats], shape: tuple[int, ...]
) -> Floats:
    return np.broadcast_to(evaluator.gained(player, columns), shape)


def _spread(payoffs: Floats) -> float:
    """The size of the differences between payoffs, ignoring rare extremes unless they are all."""
    least, low, high, most = np.quantile(payoffs, [0, 0.05, 0.95, 1]).tolist()
    usual = high - low if high - low > 1e-6 * (most - least) else most - least
    size = max(-least, most)
    return float(max(usual, NOISE * size)) if usual > 1e-14 * size else 0.0

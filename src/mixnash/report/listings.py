"""The tables of the page."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from mixnash.core.solution import Solution
from mixnash.core.summary import rounded_up
from mixnash.games.blotto.game import Blotto
from mixnash.report import markup
from mixnash.report.series import overall

MOST_CELLS = 16_000
MOST_PLANS = 12
MOST_MIXTURES = 24
MOST_NUMBERS = 60
"""The longest action that is spelled out."""


def battlefields(solution: Solution, game: Blotto) -> str:
    """Each battlefield's worth, bids and chances, averaged over the outcomes."""
    count, players = game.worth.shape[1], range(len(game.players))
    worth = game.chances @ game.worth
    winning = np.einsum("poq,o->pq", game.battle.shares(solution.strategies), game.chances)
    listed = np.arange(count)
    note = "Averaged over the outcomes. " * (len(game.chances) > 1)
    note += "A bid lies in its usual range nine times in ten."
    if count > (most := MOST_CELLS // (2 + 3 * len(players))):
        listed = np.argsort(-worth, kind="stable")[:most]
        note += f" These are the {most:,} most valuable of {count:,} battlefields."

    header = ["Battlefield", "Worth"]
    columns = [[game.spaces[0].names[q] for q in listed], [f"{worth[q]:.6g}" for q in listed]]
    for player in players:
        play = overall(solution, player)
        means = play.chances @ np.array([mixture.mean() for mixture in play.mixtures])
        unit = min(game.rules.budgets) / count or 1
        ranges = (play.curve(q).quantiles([0.05, 0.95]) for q in listed.tolist())
        header += [f"{game.players[player]}: mean bid", "usual range", "wins"]
        columns += [
            [_amount(means[q], unit) for q in listed],
            [f"{_amount(low, unit)} to {_amount(high, unit)}" for low, high in ranges],
            [f"{winning[player, q]:.1%}" for q in listed],
        ]
    table = markup.table(header, zip(*columns, strict=True))
    if len(listed) > MOST_NUMBERS:
        table = markup.folded(f"Show {len(listed):,} rows", table)
    return markup.section("Battlefields in figures", note, table)


def players(solution: Solution) -> str:
    """Each player's payoff and regret."""
    figures = zip(solution.game.players, solution.payoffs, solution.regrets, strict=True)
    rows = [(name, f"{payoff:z.8g}", rounded_up(regret)) for name, payoff, regret in figures]
    regret = "Regret, at most" if solution.certified else "Regret, estimated"
    note = "A regret is what a player could gain by the best deviation. Epsilon is the largest."
    return markup.section("Players", note, markup.table(["Player", "Payoff", regret], rows))


def plans(solution: Solution) -> str:
    """The likeliest components of each mixture."""
    note = (
        "Where a strategy is random, always playing its likeliest plan can be exploited. "
        "Draw plans with mixnash sample."
    )
    tables = list(islice(_plan_tables(solution), MOST_MIXTURES))
    return markup.section("What to play", note, *tables)


def _plan_tables(solution: Solution) -> Iterator[str]:
    game = solution.game
    for player, (space, strategy) in enumerate(zip(game.spaces, solution.strategies, strict=True)):
        for state, mixture in enumerate(strategy if len(space) <= MOST_NUMBERS else ()):
            played = int(np.count_nonzero(mixture.weights))
            top = np.argsort(-mixture.weights, kind="stable")[: min(played, MOST_PLANS)]
            units = (space.upper - space.lower) / 10
            rows = [
                [
                    f"{mixture.weights[k]:.2%}",
                    *map(_span, mixture.points[k], mixture.far_ends[k], units),
                ]
                for k in top
            ]
            label = game.players[player][:80]
            label += f", {game.state_name(player, state)[:80]}" * (len(strategy) > 1)
            if played > len(top):
                label += f": the {len(top)} likeliest of {played:,} plans"
            sliding = "Numbers with an arrow move together, to a uniformly random point."
            caption = sliding * (mixture.ends is not None)
            table = markup.table(["Chance", *space.names], rows, caption)
            yield markup.folded(label, table, is_open=played <= 3)


def _span(start: float, end: float, unit: float) -> str:
    ends = dict.fromkeys([_amount(start, unit, 5), _amount(end, unit, 5)])
    return " \N{RIGHTWARDS ARROW} ".join(ends)


def _amount(number: float, unit: float, digits: int = 3) -> str:
    """``number`` with the decimals that give ``digits`` digits of a typical one."""
    if not 1e-5 <= unit < 1e12:
        return f"{number:z.{digits}g}"
    return f"{number:z,.{max(digits - 1 - math.floor(math.log10(unit)), 0)}f}"

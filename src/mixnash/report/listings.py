"""The tables of the page."""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from mixnash.core.errors import MixnashError
from mixnash.methods.short_list import short_list, unsuited
from mixnash.report import markup
from mixnash.results.solution import Solution
from mixnash.wording.beliefs import creeds
from mixnash.wording.by_type import type_lines, type_table
from mixnash.wording.digits import rounded_up
from mixnash.wording.layout import Table
from mixnash.wording.lists import MANY_PLAYERS
from mixnash.wording.means import mean_tables
from mixnash.wording.words import is_mixed, is_pure

MOST_PLANS = 12
MOST_MIXTURES = 24
MOST_BELIEFS = 500
MOST_NUMBERS = 60
"""An action with more numbers than this is not listed."""

SHORT, MOST_LISTED_STATES, LIST_SECONDS = 10, 4, 0.8
"""A short list has so many plans for each of up to so many states, and is sought this long."""

RANKS, MOST_OPEN = np.r_[0, 0.05, np.arange(1, 10) / 10, 0.95, 1], 2
"""The ranks at which a continuous type is listed. More such tables than this start folded."""


def players(solution: Solution) -> str:
    """Each player's payoff and regret."""
    figures = zip(solution.game.players, solution.payoffs, solution.regrets, strict=True)
    rows = [(name, f"{payoff:z.8g}", rounded_up(regret)) for name, payoff, regret in figures]
    regret = "Regret, at most" if solution.certified else "Regret, estimated"
    note = "A regret is what a player could gain by the best deviation. Epsilon is the largest."
    return markup.section("Players", note, markup.table(["Player", "Payoff", regret], rows))


def beliefs(solution: Solution) -> str:
    """What justifies each answer to a move that never happens, or nothing if there is none."""
    if not (found := creeds(solution)):
        return ""
    rows = [
        (
            f"{solution.game.players[each.player][:60]}: {', '.join(each.actions)}",
            each.histories,
            each.belief or "what is seen, since nothing is hidden",
            f"{round(each.shortfall / solution.game.scale, 9) * solution.game.scale:.2g}",
        )
        for each in found[:MOST_BELIEFS]
    ]
    note = (
        "Bayes' rule says nothing after a move that never happens. These beliefs justify the "
        "replies there: under each, the last column estimates what a better reply would gain. "
        "That gain is no part of epsilon."
    )
    note += f" Shown are the first {MOST_BELIEFS} of {len(found):,}." * (len(found) > len(rows))
    table = markup.table(["Who moves", "After", "Believes", "Could gain"], rows, most=200)
    if len(rows) > MOST_PLANS:
        table = markup.folded(f"Show {len(rows)} beliefs", table)
    return markup.section("Beliefs off the path", note, table)


def _of_means(table: Table) -> str:
    return markup.folded(
        table.header[0].replace("Player", "All players"),
        markup.table(*table),
        is_open=len(table.rows) <= MOST_PLANS,
    )


def plans(solution: Solution) -> str:
    """What each player plays: a short list with a guarantee, or else the likeliest plans."""
    game, tables, listed = solution.game, [], set[int]()
    for player, (space, strategy) in enumerate(zip(game.spaces, solution.strategies, strict=True)):
        is_long = any(len(m) > MOST_PLANS or m.has_segments for m in strategy)
        fits = 1 < len(space) <= MOST_NUMBERS and len(strategy) <= MOST_LISTED_STATES
        if is_long and fits and not unsuited(game):
            with suppress(MixnashError):  # No round step may fit the player's caps.
                tables.append(_short_list(solution, player))
                listed.add(player)
    has_lists = any(label for space in game.spaces for _, label in space.typed)
    has_lists |= len(game.players) > MANY_PLAYERS
    note = "Each player always plays as listed."
    pairs = zip(solution.strategies, game.priors, strict=True)
    if any(is_mixed(mixture, prior) for own, prior in pairs for mixture in own):
        note = "Where a strategy is random, always playing its likeliest plan can be exploited. "
        note += "Draw plans with mixnash sample."
        note += " For a longer or a better list, use mixnash plans." * bool(listed)
    tables += map(_of_means, mean_tables(solution, in_full=True) if has_lists else ())
    listed |= {
        i
        for i, own in enumerate(solution.strategies)
        if all(map(is_pure, own))
        and has_lists
        and not (game.priors[i] or any(game.spaces[i].choices))
    }
    tables += islice(_plan_tables(solution, listed), MOST_MIXTURES)
    return markup.section("What to play", note, *tables)


def _short_list(solution: Solution, player: int) -> str:
    """A few round plans with their guarantee, since the likeliest of many guarantee little."""
    found = short_list(solution, player, SHORT, None, LIST_SECONDS)
    told = " ".join(f"{markup.text(line[0].upper() + line[1:], 300)}." for _, line in found.facts())
    label = f"{solution.game.players[player][:80]}: a short list"
    return markup.folded(
        label, f"<p>{told}</p>{markup.table(*found.table())}", is_open=len(found.plans) <= SHORT
    )


def _plan_tables(solution: Solution, listed: set[int]) -> Iterator[str]:
    game, few = solution.game, sum(map(len, solution.strategies)) <= MOST_OPEN
    for player, (space, strategy) in enumerate(zip(game.spaces, solution.strategies, strict=True)):
        if game.priors[player]:
            for line in type_lines(game, player, RANKS):
                header, cells = type_table(solution, line)
                (label, *names), *by_rank = zip(header, *cells, strict=True)
                table = markup.table(["Quantile", *names], by_rank)
                yield markup.folded(label.replace(": quantile", ", by type"), table, is_open=few)
            continue
        for state, mixture in enumerate(
            strategy if len(space) <= MOST_NUMBERS and player not in listed else ()
        ):
            played = int(np.count_nonzero(mixture.weights))
            top = np.argsort(-mixture.weights, kind="stable")[: min(played, MOST_PLANS)]
            units = (space.upper - space.lower) / 10
            rows = [
                [
                    f"{mixture.weights[k]:.2%}",
                    *map(_span, mixture.points[k], mixture.far_ends[k], units, space.choices),
                ]
                for k in top
            ]
            label = game.players[player][:80]
            label += f", {game.state_name(player, state)[:80]}" * (len(strategy) > 1)
            if played > len(top):
                label += f": the {len(top)} likeliest of {played:,} plans, which are played only "
                label += f"{mixture.weights[top].sum():.0%} of the time, "
                label += "and are no strategy by themselves"
            sliding = "Numbers with an arrow move together, to a uniformly random point."
            caption = sliding * (mixture.ends is not None)
            table = markup.table(["Chance", *space.names], rows, caption)
            yield markup.folded(label, table, is_open=played <= 3)


def _span(start: float, end: float, unit: float, choices: tuple[str, ...]) -> str:
    if choices:
        return choices[round(start)]
    ends = dict.fromkeys([amount(start, unit, 5), amount(end, unit, 5)])
    return " \N{RIGHTWARDS ARROW} ".join(ends)


def amount(number: float, unit: float, digits: int = 3) -> str:
    """Format ``number`` with as many decimals as give ``unit`` that many ``digits``."""
    if not 1e-5 <= unit < 1e12:
        return f"{number:z.{digits}g}"
    return f"{number:z,.{max(digits - 1 - math.floor(math.log10(unit)), 0)}f}"

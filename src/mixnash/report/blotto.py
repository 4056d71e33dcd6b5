"""The report on a Blotto game: its battlefields, in plots and in figures."""

import numpy as np

from mixnash.blotto.game import Blotto
from mixnash.core.arrays import Floats
from mixnash.report import markup
from mixnash.report.battlefields import (
    bids,
    by_worth,
    chances,
    shown_battlefields,
    worth_of,
)
from mixnash.report.listings import MOST_NUMBERS, amount
from mixnash.report.series import READING_STEPS, overall
from mixnash.report.view import View
from mixnash.results.solution import Solution
from mixnash.wording.digits import counted
from mixnash.wording.words import is_pure

MOST_CELLS = 16_000
"""The most cells in the table of battlefields, which keeps the page under a megabyte."""


class BlottoView(View):
    """Shows bids and chances of winning by battlefield, in place of the general plots."""

    game: Blotto

    def title(self) -> str:
        game = self.game
        outcomes, count = game.worth.shape
        ranges = (
            sorted({min(x), max(x)}) for x in map(game.rules.budgets_of, range(len(game.players)))
        )
        *others, last = (" to ".join(f"{budget:,.10g}" for budget in own) for own in ranges)
        last += " on average" * game.rules.on_average
        kind = "Blotto for the majority" if game.majority else "Blotto"
        title = f"{kind}: budgets {', '.join(others)} and {last}, {counted(count, 'battlefield')}"
        title += f", {outcomes:,} outcomes" * (outcomes > 1)
        return f"{self.names()}. {title}" if self.names() else title

    def sections(self) -> list[str]:
        solution, game = self.solution, self.game
        shown, count = len(shown_battlefields(game)), game.worth.shape[1]
        few = f" Shown are {shown} of {count:,} battlefields, from the most valuable to the least."
        few *= shown < count
        note = f"The percentages are for {game.players[0]}. A shared battlefield counts in part."
        if game.rules.has_signals:
            note += " Before bidding, each player sees only their own signal."
        elif len(game.chances) > 1:
            note += f" {game.players[1]} sees the outcome before bidding."
        if game.rules.player_values:
            note += " Each battlefield's worth is listed for the players in order."
        if game.majority:
            note += (
                " Whoever wins more value wins the war. "
                "A payoff is the chance of winning the war less that of losing it."
            )
        reading = f"The distribution of each bid. {READING_STEPS}"
        reading += " Head starts are not included." * bool(game.rules.head_starts)
        reading += " Bids are shown before their effectiveness." * bool(game.rules.effectiveness)
        found = [markup.plotted("Chance of winning", note + few, chances(solution))]
        if all(is_pure(mixture) for own in solution.strategies for mixture in own):
            return found  # The bars show the bids.
        return [markup.plotted("Bids", reading + few, bids(solution)), *found]

    def listings(self) -> list[str]:
        return [_battlefields(self.solution, self.game)]


def _given(game: Blotto) -> dict[str, Floats]:
    """What the game says of each battlefield, by the heading of its column."""
    rules, given = game.rules, {}
    lists = {"Worth": game.chances @ worth_of(game)}
    for heading, typed in ("Floor", rules.floors), ("Cap", rules.caps):
        lists |= {heading: np.atleast_2d(np.array(typed, np.float64))} if typed else {}
    if rules.effectiveness:
        players = range(len(game.players))
        lists["Effectiveness"] = np.array(list(map(rules.effectiveness_of, players)), np.float64)
    if rules.costs:
        lists["Cost"] = game.contest.costs
    for heading, rows in lists.items():
        for player, row in zip(game.players, rows, strict=False):
            given[f"{heading} for {player}" if len(rows) > 1 else heading] = row
    if rules.head_starts:
        given[f"Head start of {game.players[0]}"] = np.array(rules.head_starts)
    return given


def _battlefields(solution: Solution, game: Blotto) -> str:
    """Each battlefield's worth, bids and chances, averaged over the outcomes."""
    count, players = game.worth.shape[1], range(len(game.players))
    given = _given(game)
    winning = np.einsum("poq,o->pq", game.contest.shares(solution.strategies), game.chances)
    listed = np.arange(count)
    note = "Averaged over the outcomes. " * (len(game.chances) > 1)
    note += "A bid lies in its usual range nine times in ten. "
    note += "Where bids are random, their means are no plan to play: a rival can exploit them."
    if count > (most := MOST_CELLS // (1 + len(given) + 3 * len(players))):
        listed = by_worth(game)[:most]
        note += f" These are the {most:,} most valuable of {count:,} battlefields."

    header, columns = ["Battlefield", *given], [[game.spaces[0].names[q] for q in listed]]
    columns += [[f"{numbers[q]:z.6g}" for q in listed] for numbers in given.values()]
    for player in players:
        play = overall(solution, player)
        means = play.chances @ np.array([mixture.mean() for mixture in play.mixtures])
        unit = min(game.rules.budgets) / count or 1
        ranges = (play.curve(q).quantiles([0.05, 0.95]) for q in listed.tolist())
        header += [f"{game.players[player]}: mean bid", "usual range", "wins"]
        columns += [
            [amount(means[q], unit) for q in listed],
            [f"{amount(low, unit)} to {amount(high, unit)}" for low, high in ranges],
            [f"{winning[player, q]:.1%}" for q in listed],
        ]
    table = markup.table(header, zip(*columns, strict=True))
    if len(listed) > MOST_NUMBERS:
        table = markup.folded(f"Show {len(listed):,} rows", table)
    return markup.section("Battlefields in figures", note, table)

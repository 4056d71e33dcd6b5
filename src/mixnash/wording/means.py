"""The tables of mean actions, by battlefield, by entry of a list or by player."""

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.claims import Claims
from mixnash.wording.digits import aligned
from mixnash.wording.layout import Table
from mixnash.wording.lists import MANY_PLAYERS, ActionGroup, groups_of

MOST_ROWS = 60
"""Up to this many battlefields are all listed."""
FEW_ROWS = 15
"""The number of rows that are shown of a longer list."""
MOST_COLUMNS = 6
"""With more columns than this, each player's information states are averaged."""


def mean_tables(solution: Claims, *, in_full: bool = False) -> list[Table]:
    """One table for each set of lists, or of players, that name their actions alike.

    Long lists are shortened, unless they are wanted ``in_full``.
    """
    game, tables = solution.game, _players_table(solution)
    alike: dict[tuple[tuple[str, ...], bool], list[tuple[int, ActionGroup]]] = {}
    for player, space in enumerate(game.spaces):
        # A single number is described in words instead: its mean may lie where nobody plays.
        for group in groups_of(space) if len(space) > 1 else ():
            if group.name or not tables:
                alike.setdefault((group.labels, space.budget is not None), []).append(
                    (player, group)
                )
    for (names, spending), members in alike.items():
        by_state = sum(len(game.states[player]) for player, _ in members) <= MOST_COLUMNS
        columns = [
            (f"{who}: {group.name}" if group.name else who, mean[group.columns])
            for player, group in members
            for who, mean in _means(solution, player, by_state)
        ]
        title = "Mean spending" if spending else "Mean action"
        if members[0][1].name and len(columns) > MOST_COLUMNS:
            rest = np.mean([mean for _, mean in columns[MOST_COLUMNS - 1 :]], axis=0)
            columns[MOST_COLUMNS - 1 :] = [
                (f"Mean of {len(columns) - MOST_COLUMNS + 1} more", rest)
            ]
        labels, means = zip(*columns, strict=True)
        most = MOST_ROWS if spending or members[0][1].name else FEW_ROWS
        tables.append(
            Table(
                [title, *labels],
                _rows(
                    list(names), np.column_stack(means), spending, len(names) if in_full else most
                ),
            )
        )
    return tables


def _players_table(solution: Claims) -> list[Table]:
    """With many players, a row for each: their mean actions that are in no list, and payoff."""
    game, means = solution.game, dict[str, dict[int, float]]()
    if len(game.players) <= MANY_PLAYERS:
        return []
    for player, space in enumerate(game.spaces):
        ((_, mean),) = _means(solution, player, by_state=False)
        for _, labels, columns in (group for group in groups_of(space) if not group.name):
            for label, column in zip(labels, columns, strict=True):
                means.setdefault(label, {})[player] = mean[column]
    shown = {
        name: dict(zip(own, aligned(np.array(list(own.values()))), strict=True))
        for name, own in list(means.items())[:MOST_COLUMNS]
    }
    payoffs = aligned(np.array(solution.payoffs))
    rows = [
        [name, *(own.get(player, "") for own in shown.values()), payoffs[player]]
        for player, name in enumerate(game.players)
    ]
    return [Table(["Player", *shown, "Payoff"], rows)]


def _means(solution: Claims, player: int, by_state: bool) -> list[tuple[str, Floats]]:
    game, name = solution.game, solution.game.players[player]
    means = np.array([mixture.mean() for mixture in solution.strategies[player]])
    if len(means) == 1:
        return [(name, means[0])]
    if not by_state:
        return [(f"{name}, overall", game.states[player] @ means)]
    return [(f"{name}, {game.state_name(player, s)}", mean) for s, mean in enumerate(means)]


def _rows(names: list[str], means: Floats, spending: bool, most: int) -> list[list[str]]:
    if spending and len(names) > most:
        order = np.argsort(-means.sum(1), kind="stable")
        top, rest = order[:FEW_ROWS], order[FEW_ROWS:]
        names = [*(names[i] for i in top), f"the other {len(rest):,} together"]
        means = np.vstack([means[top], means[rest].sum(0)])
    elif not spending and len(names) > most:
        shown = np.linspace(0, len(names) - 1, FEW_ROWS).round().astype(int)
        names, means = [names[i] for i in shown], means[shown]
    columns = [aligned(column, np.abs(means).max() / 100) for column in means.T]
    return [list(row) for row in zip(names, *columns, strict=True)]

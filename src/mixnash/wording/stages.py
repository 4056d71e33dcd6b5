"""A game in stages in words: the play stage by stage, the rules, and the multipliers."""

from itertools import groupby

from mixnash.core.account import Account, Deed, Manner, Multiplier
from mixnash.core.claims import Claims
from mixnash.core.space import Space
from mixnash.wording.beliefs import creeds
from mixnash.wording.layout import Facts
from mixnash.wording.rules import rule_in_words, value_of
from mixnash.wording.words import DIGITS, FAINT, coarseness_of, name_of, percent, play_of

MOST_RULES = 12
"""The most lines on rules in a summary."""

MOST_CREEDS = 3
"""The most lines on one turn's beliefs in a summary."""

UNJUSTIFIED = 1e-3
"""A belief does not justify a reply if a better one gains this share of the scale."""


def play_in_words(solution: Claims, account: Account) -> Facts:
    """Whether the play is pure, and each move that is made."""
    lines, staged = [], account.has_stages
    # Where all move at once, a real action's rule says more than its distribution does.
    traced = {(trace.player, trace.action) for trace in account.traces if account.is_at_once}
    deeds = (
        deed
        for deed in account.deeds
        if deed.chance >= FAINT and (deed.action.values or (deed.player, deed.action) not in traced)
    )
    for (stage, player), own in groupby(deeds, lambda deed: (deed.stage, deed.player)):
        told = [deed_in_words(deed, coarseness_of(solution)) for deed in own]
        who = f"Stage {stage + 1}, " * staged + _name(solution, account, player)
        lines += [f"{who}: {x}" for x in (told if "%" in "".join(told) else [", ".join(told)])]
    mixing = [not all(rule.is_pure for rule in own[0].rules) for own in solution.strategies]
    manner = "mixed" if all(mixing) else "partly mixed" if any(mixing) else "pure"
    if manner != "pure" and (account.dials or account.is_at_once) and not _tells_mixing(account):
        manner = "nearly pure"
    what = "a subgame-perfect" if staged and solution.subgame_epsilon is not None else "an"
    what = f"{what} epsilon-equilibrium in " if solution.status == "converged" else ""
    is_sure = all(len(deed.played) == 1 and not deed.played.has_segments for deed in account.deeds)
    aside = ", which mix only off the path" * (is_sure and manner.endswith("mixed"))
    return [("Answer", f"{what}{manner} strategies{aside}"), *(("", line) for line in lines)]


def _tells_mixing(account: Account) -> bool:
    """Whether anyone mixes by more than a mesh makes them, between its knots and at thresholds."""
    traced = {(trace.player, trace.action.name) for trace in account.traces}
    return any(Manner.MIXED in trace.manners for trace in account.traces) or any(
        len(deed.played) > 1 and (deed.player, deed.action.name) not in traced
        for deed in account.deeds
    )


def rules_in_words(solution: Claims, account: Account) -> Facts:
    """A line for each trace of a rule."""
    shown = account.traces[:MOST_RULES]
    lines = [f"{_name(solution, account, t.player)}: {rule_in_words(t)}" for t in shown]
    if rest := len(account.traces) - len(shown):
        lines.append(f"and {rest} more, which mixnash report plots")
    return _labelled("Rules", lines)


def beliefs_in_words(solution: Claims) -> Facts:
    """A line for each belief that is held after moves that never happen."""
    game, lines = solution.game, []
    for creed in creeds(solution, MOST_CREEDS):
        told = [f"believes {creed.belief}"] * bool(creed.belief)
        if creed.shortfall > UNJUSTIFIED * game.scales[creed.player]:
            told.append(f"a better reply would gain {creed.shortfall:.2g}")
        if told:
            where = f"off the path, after {creed.histories}"
            lines.append(f"{game.players[creed.player]}: {where}, {'; even so, '.join(told)}")
    return _labelled("Beliefs", lines[:MOST_RULES])


def multipliers_in_words(solution: Claims) -> Facts:
    """A line for each constraint."""

    def line(each: Multiplier) -> str:
        whose = "shared" if each.player is None else solution.game.players[each.player]
        told = "binds, but has no single multiplier at this kink or corner"
        if each.value is not None:
            told = f"{'binds' if each.binds else 'is slack'}, with multiplier {each.value:z.5g}"
        return f"{each.constraint} ({whose}) {told}"

    return _labelled("Limits", list(map(line, solution.multipliers)))


def _name(solution: Claims, account: Account, player: int) -> str:
    game = solution.game
    return game.players[player] if player in account.unlike else name_of(game, player)


def deed_in_words(deed: Deed, coarseness: int) -> str:
    action, played = deed.action, deed.played
    if action.values:
        at = "at " * (not action.choices)
        pairs = zip(played.weights, played.points[:, 0], strict=True)
        parts = [
            (chance, value_of(action, x, digits=DIGITS)) for chance, x in pairs if chance >= FAINT
        ]
        listed = "; ".join(f"{percent(chance)} {at}{value}" for chance, value in parts)
        told = f"{action.name} = {parts[0][1]}" if len(parts) == 1 else f"{action.name} is {listed}"
    else:
        space = Space([action.name], action.low, action.high)
        told = play_of(space, played, coarseness)
        told = told.replace(" is 100% at ", " = ").replace(" is 100% ", " is spread ")
    return told + f" (made in {percent(deed.chance)} of plays)" * (deed.chance < 1 - FAINT)


def _labelled(label: str, lines: list[str]) -> Facts:
    return [("" if index else label, line) for index, line in enumerate(lines)]

"""A game in stages in words: the play stage by stage, the rules, and the multipliers."""

from itertools import groupby

from mixnash.core.account import Account, Deed, Multiplier
from mixnash.core.claims import Claims
from mixnash.core.space import Space
from mixnash.wording.layout import Facts
from mixnash.wording.rules import rule_in_words, value_of
from mixnash.wording.words import DIGITS, FAINT, coarseness_of, name_of, percent, play_of

MOST_RULES = 12
"""The most lines on rules in a summary."""


def play_in_words(solution: Claims, account: Account) -> Facts:
    """Whether the play is pure, and each move that is made."""
    game, lines = solution.game, []
    staged = account.has_stages
    deeds = (deed for deed in account.deeds if deed.chance >= FAINT)
    for (stage, player), own in groupby(deeds, lambda deed: (deed.stage, deed.player)):
        told = ", ".join(_deed(deed, coarseness_of(solution)) for deed in own)
        lines.append(f"{f'Stage {stage + 1}, ' * staged}{name_of(game, player)}: {told}")
    mixing = [not all(rule.is_pure for rule in own[0].rules) for own in solution.strategies]
    manner = "mixed" if all(mixing) else "partly mixed" if any(mixing) else "pure"
    what = "a subgame-perfect" if staged and solution.subgame_epsilon is not None else "an"
    what = f"{what} epsilon-equilibrium in " if solution.status == "converged" else ""
    return [("Answer", f"{what}{manner} strategies"), *(("", line) for line in lines)]


def rules_in_words(solution: Claims, account: Account) -> Facts:
    """A line for each trace of a rule."""
    shown, game = account.traces[:MOST_RULES], solution.game
    lines = [f"{name_of(game, trace.player)}: {rule_in_words(trace)}" for trace in shown]
    if rest := len(account.traces) - len(shown):
        lines.append(f"and {rest} more, which mixnash report plots")
    return _labelled("Rules", lines)


def multipliers_in_words(solution: Claims, account: Account) -> Facts:
    """A line for each constraint."""

    def line(each: Multiplier) -> str:
        whose = "shared" if each.player is None else solution.game.players[each.player]
        told = "binds, and the slopes there give no multiplier"
        if each.value is not None:
            told = f"{'binds' if each.binds else 'is slack'}, with multiplier {each.value:z.5g}"
        return f"{each.constraint} ({whose}) {told}"

    return _labelled("Limits", list(map(line, account.multipliers)))


def _deed(deed: Deed, coarseness: int) -> str:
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
    return told + f" (in {percent(deed.chance)} of plays)" * (deed.chance < 1 - FAINT)


def _labelled(label: str, lines: list[str]) -> Facts:
    return [("" if index else label, line) for index, line in enumerate(lines)]

"""A solution in a few lines, for a terminal or a notebook."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

import numpy as np

from mixnash.core.claims import CUT_SHORT, GIVEN, MOST_EQUILIBRIA, Claims
from mixnash.core.mean import Mean
from mixnash.core.overdue import Overdue, abandoned_when
from mixnash.core.response import never
from mixnash.core.second_opinion import OUR_FAULT
from mixnash.wording.by_type import QUANTILES, type_lines, type_table
from mixnash.wording.digits import (
    counted,
    held,
    rounded_outward,
    rounded_up,
    rounded_within,
    without_noise,
)
from mixnash.wording.layout import Facts, Table
from mixnash.wording.lists import MANY_PLAYERS
from mixnash.wording.means import mean_tables
from mixnash.wording.stages import (
    beliefs_in_words,
    multipliers_in_words,
    play_in_words,
    rules_in_words,
)
from mixnash.wording.unpinned import unpinned_in_words
from mixnash.wording.words import in_words, is_pooled, is_pure

MOST_TYPE_TABLES = 6
"""The most tables of types in a summary. The HTML report has them all."""
SHORT = 17
"""Closed forms with fewer characters than this share a line."""
MOST_DESCRIBED = 6
"""The most equilibria that a summary describes."""


_ENDINGS = {
    "iteration_limit": ("the iterations ran out", "raise --iterations"),
    "time_limit": ("the time ran out", "raise --time-limit, or go on with --resume"),
    "stalled": ("progress stalled", "try another --method or --seed, or a larger --epsilon"),
    "interrupted": ("interrupted", "go on with --resume"),
}


def figures(
    payoffs: tuple[float, ...],
    regrets: tuple[float, ...],
    certified: bool,
    value_bounds: tuple[float, float] | None,
    caveat: str = "the best deviation found gains that much",
    size: float = 0,
) -> Facts:
    """The value or the payoffs, and epsilon, each marked as certified or estimated."""
    trust = "certified" if certified else "estimated"
    if value_bounds is None:
        facts = [("Payoffs", _listed(payoffs, without_noise(payoffs, regrets, size)))]
    else:
        low, high = rounded_outward(*value_bounds)
        value = rounded_within(payoffs[0], value_bounds[1] - value_bounds[0])
        facts = [("Value", f"{value} to player 1, between {low} and {high} ({trust})")]
    meaning = "no player can gain more by deviating" if certified else caveat
    return [*facts, ("Epsilon", f"{rounded_up(max(regrets))} ({trust}: {meaning})")]


def size_of(solution: Claims) -> float:
    """The size beside which a payoff may be noise. Fitted rules err by a share of the scale."""
    return float(solution.game.scales.min()) if solution.game.has_rules else 0


def looseness(gains: tuple[float, ...] | None) -> Facts:
    """Return the line that gives the best gain found, a lower bound beside a proven epsilon."""
    if gains is None:
        return []
    found = f"the best deviation found gains {max(gains):.3g}"
    return [("", f"{found}; the true epsilon lies between the two")]


def evidence(solution: Claims) -> str:
    """Say why epsilon is not certified, and what it rests on instead."""
    if solution.objection:
        return f"in a second opinion on the proof, {solution.objection}"
    if solution.gains is None and solution.status in CUT_SHORT and not solution.history:
        return "no search finished, so this is only about the most that anyone could gain"
    if solution.options.get("proof") is False:
        reason = "the proof was skipped"
    else:
        reason = "nothing is proven" if solution.game.kind == "python" else "no proof finished"
    if solution.gains is None:
        return reason
    return f"{reason}; the best deviation found gains {rounded_up(max(solution.gains))}"


def singular(solution: Claims) -> Facts:
    """Return the line on what epsilon means if a payoff is not finite at some ends."""
    meaning = "a payoff is minus infinity or undefined at some ends; epsilon covers every deviation"
    return [("", f"{meaning} whose payoff is defined")] * solution.game.is_singular


def tails(solution: Claims) -> Facts:
    """Return the line on the unbounded distributions, whose tails are left out of the game."""
    names = ", ".join(solution.game.cut_draws)
    return [("", f"each tail of {names:.200} is cut where it holds a chance of 1e-12")] * bool(
        names
    )


def worst_type(solution: Claims) -> Facts:
    """Return the line on the type that gains most by deviating, if epsilon is a mean over types."""
    if (worst := solution.worst_type) is None:
        return []
    if worst.regret < np.spacing(solution.game.scale):
        return [("", "that is a mean over types; no single type was seen to gain anything")]
    types = ", ".join(f"{name} = {value:.4g}" for name, value in worst.types.items())
    gain = f"the worst single type gains {worst.regret:.2g} (estimated)"
    return [
        ("", f"that is a mean over types; {gain}: {solution.game.players[worst.player]}, {types}")
    ]


def strategies_in_words(solution: Claims) -> Facts:
    """The answer and what each player plays, followed by any rules and multipliers."""
    if (account := solution.account) is None:
        return in_words(solution)
    told = play_in_words(solution, account) + rules_in_words(solution, account)
    return told + multipliers_in_words(solution)


def subgames(solution: Claims) -> Facts:
    """Return the line on the subgame epsilon, if the game has subgames."""
    if solution.subgame_epsilon is None or not _has_subgames(solution):
        return []
    trust = "estimated: the best deviation found after any history gains that much"
    if solution.subgame_certified:
        trust = "certified: no mover can gain more after any history"
    return [("Subgames", f"epsilon {rounded_up(solution.subgame_epsilon)} ({trust})")]


def _has_subgames(solution: Claims) -> bool:
    return solution.subgame_epsilon is not None and (
        solution.account is None or solution.account.has_stages
    )


def expected(means: dict[str, Mean]) -> Facts:
    """Return a summary line for each named mean, with only the digits that its error allows."""
    return [("Expected", f"{name} = {held(mean)}") for name, mean in means.items()]


def status(solution: Claims) -> str:
    """Return a sentence on how the solve ended and, if it fell short, on what to do."""
    if solution.objection:
        return f"not certified: a second opinion contradicts the proof; {OUR_FAULT}"
    target = solution.options.get("epsilon")
    ending, remedy = _ENDINGS.get(solution.status, ("", ""))
    if target is None:
        ended = {"converged": "converged", "iteration_limit": "ran the iterations asked for"}
        return ended.get(solution.status) or f"stopped early: {ending}; {remedy}"
    targets = solution.targets or (target,) * len(solution.regrets)
    several = len(set(targets)) > 1
    goal = f"targets {_listed(targets, [f'{t:g}' for t in targets])}"
    goal = goal if several else f"target {target:g}"
    meets = "the regrets meet" if several else "epsilon meets"
    if solution.status == "converged":
        return f"converged: {meets} the {goal}{', in every subgame too' * _has_subgames(solution)}"
    if _only_subgames_miss(solution, targets):
        if solution.subgame_certified and solution.status not in CUT_SHORT:
            remedy += ", or --no-proof for an estimate"
        return f"{meets} the {goal}, but the subgame epsilon does not: {ending}; {remedy}"
    if solution.gains is None or np.greater(solution.gains, targets).any():
        return f"{goal} not reached: {ending}; {remedy}"
    if solution.status not in CUT_SHORT:
        ending, remedy = "the proof is the limit", "--no-proof settles for the estimate"
    return f"{goal} not proven, though no deviation found gains more: {ending}; {remedy}"


def _only_subgames_miss(solution: Claims, targets: tuple[float, ...]) -> bool:
    met = bool(np.less_equal(solution.regrets, targets).all())
    return met and (solution.subgame_epsilon or 0) > min(targets)


def own_regrets(solution: Claims) -> Facts:
    """Return a line of all the regrets if the players' targets differ, and else nothing."""
    if len(set(solution.targets or ())) <= 1:
        return []
    return [("Regrets", _listed(solution.regrets, list(map(rounded_up, solution.regrets))))]


def equilibria_met(solution: Claims) -> Facts:
    """Return the lines that describe the distinct equilibria that were met."""
    met, asked = solution.equilibria, solution.options.get("restarts", 1)
    if len(met) <= 1:
        alike = "converged, all to this equilibrium; the game may have others"
        return [("Restarts", f"{each.restarts:,} of {asked:,} {alike}") for each in met]
    many = ", and there may be a whole range of them" * (len(met) > MOST_DESCRIBED - 1)
    if asked == 1:
        met = tuple(each for each in met if each.strategies != solution.strategies)
        others = "another equilibrium" if len(met) == 1 else f"{len(met)} other equilibria"
        heading = "Others", f"a short search met {others}{many}; --restarts searches longer"
    else:
        more = " or more" * (len(met) == MOST_EQUILIBRIA)
        heading = "Restarts", f"{asked:,} met {len(met)}{more} distinct equilibria{many}"
    lines = []
    for number, each in enumerate(met[:MOST_DESCRIBED], 1):
        payoffs = _listed(each.payoffs, without_noise(each.payoffs, each.regrets))
        found = counted(each.restarts, "restart") if each.restarts else "by a search"
        lines.append(f"{number}. payoffs {payoffs}" + f" ({found})" * (asked > 1))
        lines += [f"   {line}" for _, line in strategies_in_words(solution.at(each))[1:]]
    if len(met) > MOST_DESCRIBED:
        lines.append('the rest are under "equilibria" in the solution')
    return [heading, *(("", line) for line in lines)]


def formulas_in_words(formulas: Mapping[str, str]) -> Facts:
    """Return a line for each closed form, unless all are decimals that the answer shows anyway."""
    if all(
        re.fullmatch(r'-?[\d.]+|".*"', text) and "(" not in name for name, text in formulas.items()
    ):
        return []
    lines = [f"{name} = {text}" for name, text in formulas.items()]
    if max(map(len, lines)) < SHORT:
        lines = [", ".join(lines[k : k + 5]) for k in range(0, len(lines), 5)]
    return [("" if k else "Formula", line) for k, line in enumerate(lines)]


def of_solution(
    solution: Claims, formulas: Callable[[], Mapping[str, str]] = dict
) -> tuple[Facts, list[Table]]:
    """Return the lines and tables of a solution's summary. ``formulas`` gives its closed forms."""
    tables, worst, further = [] if solution.game.has_rules else mean_tables(solution), [], []
    with suppress(Overdue):  # In a large game these take seconds, which a command may not have.
        tables = [*_type_tables(solution), *tables]
        worst = worst_type(solution)
        further = beliefs_in_words(solution)
        further = unpinned_in_words(solution) + further
        further = formulas_in_words(formulas()) + further
    with abandoned_when(never):  # These are quick, and a summary cannot do without them.
        words, met = strategies_in_words(solution), equilibria_met(solution)
        ending, later = status(solution), subgames(solution)
    chosen = " (chosen by auto)" * (
        solution.options.get("method") == "auto" and solution.method != GIVEN
    )
    rounds = counted(solution.iterations, "iteration")
    claimed = solution.payoffs, solution.regrets, solution.certified, solution.value_bounds
    facts = [
        *words,
        *further,
        ("Method", f"{solution.method}{chosen}, {rounds}, {solution.seconds:.1f} s"),
        ("Status", ending),
        *figures(*claimed, evidence(solution), size_of(solution)),
        *singular(solution),
        *tails(solution),
        *worst,
        *looseness(solution.gains if solution.certified else None),
        *own_regrets(solution),
        *later,
        *met,
        *_warning(solution, tables),
    ]
    return facts, tables


def _warning(solution: Claims, tables: list[Table]) -> Facts:
    """Return the warning that a table of means needs if a player in it mixes."""
    pairs = zip(solution.game.spaces, solution.strategies, strict=True)
    mixes = any(len(space) > 1 and not all(map(is_pure, own)) for space, own in pairs)
    if not (mixes and any(table.header[0].startswith("Mean ") for table in tables)):
        return []
    return [
        (
            "Warning",
            "a rival can exploit the means below; draw plans with mixnash sample",
        )
    ]


def _type_tables(solution: Claims) -> list[Table]:
    """Return tables for the players with a continuous type, or too many types to describe."""
    game = solution.game
    lines = [
        line
        for player, space in enumerate(game.spaces)
        if game.priors[player] or (len(space) == 1 and is_pooled(solution, player))
        for line in type_lines(game, player, QUANTILES)
    ]
    return [type_table(solution, line) for line in lines[:MOST_TYPE_TABLES]]


def _listed(figures: Sequence[float], shown: Sequence[str]) -> str:
    """Each player's figure or, with many players, the least and the greatest."""
    if len(figures) <= MANY_PLAYERS:
        return ", ".join(shown)
    return f"from {shown[int(np.argmin(figures))]} to {shown[int(np.argmax(figures))]}"

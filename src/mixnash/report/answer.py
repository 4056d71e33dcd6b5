"""The opening of the page: the answer in plain words."""

from mixnash.report.markup import text
from mixnash.results.solution import Solution
from mixnash.wording.digits import (
    counted,
    rounded_outward,
    rounded_up,
    rounded_within,
    without_noise,
)
from mixnash.wording.lists import MANY_PLAYERS
from mixnash.wording.summary import (
    equilibria_met,
    evidence,
    formulas_in_words,
    looseness,
    own_regrets,
    singular,
    size_of,
    status,
    strategies_in_words,
    subgames,
    worst_type,
)
from mixnash.wording.unpinned import unpinned_in_words


def answer(solution: Solution) -> str:
    """What the game is worth, how sure that is, and how the solve ended."""
    rounds = counted(solution.iterations, "iteration")
    effort = f"Method: {solution.method}, {rounds} in {solution.seconds:.1f} s."
    ending, gains = status(solution), solution.gains if solution.certified else None
    loose = [text(f"{line[0].upper()}{line[1:]}.", 400) for _, line in worst_type(solution)]
    loose += [f"{line.capitalize()}." for _, line in looseness(gains) + singular(solution)]
    loose += [f"The players' regrets are {line}." for _, line in own_regrets(solution)]
    loose += [f"In the subgames: {line}." for _, line in subgames(solution)]
    (_, manner), *plays = strategies_in_words(solution)
    plays += formulas_in_words(solution.formulas) + unpinned_in_words(solution)
    blocks = [f"<b>{manner.capitalize()}.</b>"]
    for label, line in plays:
        blocks += [f"<b>{label}</b>"] * bool(label)
        blocks[-1] += f"<br>{text(line, 600)}"
    lines = [
        *blocks,
        *_worth(solution),
        _trust(solution),
        *loose,
        text(f"{ending.capitalize()}. {effort}"),
    ]
    if met := equilibria_met(solution):
        lines.append(f"{met[0][0]}: " + "<br>".join(text(line, 400) for _, line in met))
    missed = "epsilon" in solution.options and solution.status != "converged"
    mood = (
        "caution" if missed or False in (solution.certified, solution.subgame_certified) else "sure"
    )
    paragraphs = "".join(f"<p>{line}</p>\n" for line in lines)
    return f'<section id="answer" class="{mood}">\n{paragraphs}</section>'


def _worth(solution: Solution) -> list[str]:
    names = [text(name, 80) for name in solution.game.players]
    if solution.value_bounds is None:
        shown = without_noise(solution.payoffs, solution.regrets, size_of(solution))
        if len(names) > MANY_PLAYERS:
            low, high = (shown[solution.payoffs.index(end(solution.payoffs))] for end in (min, max))
            return [f"The expected payoffs range from <b>{low}</b> to <b>{high}</b>."]
        payoffs = zip(names, shown, strict=True)
        listed = ", ".join(f"{name} <b>{payoff}</b>" for name, payoff in payoffs)
        return [f"With these strategies the expected payoffs are: {listed}."]
    low, high = rounded_outward(*solution.value_bounds)
    value = rounded_within(solution.payoffs[0], solution.value_bounds[1] - solution.value_bounds[0])
    trust, hedge = ("certified", "") if solution.certified else ("estimated", "seems to ")
    verb = "" if hedge else "s"
    return [
        f"The value to {names[0]} is about <b>{value}</b>, "
        f"with {trust} bounds <b>{low}</b> and <b>{high}</b>.",
        f"{names[0]}'s strategy {hedge}earn{verb} at least {low} on average, whatever {names[1]} "
        f"does. {names[1]}'s strategy {hedge}concede{verb} at most {high}.",
    ]


def _trust(solution: Solution) -> str:
    epsilon = f"<b>epsilon = {rounded_up(solution.epsilon)}</b>"
    if solution.certified:
        return (
            f"<b>Certified:</b> no player can gain more than {epsilon} by changing strategy. "
            "This is proven for every action, not only for those that were tried."
        )
    return (
        f"<b>Estimated:</b> {epsilon}: {evidence(solution)}. "
        "This is no proof, and a better deviation may exist."
    )

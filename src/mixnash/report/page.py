"""The report: one HTML page that needs no other file and no network."""

import json
from collections.abc import Iterator
from contextlib import suppress
from importlib.resources import files

from mixnash.core.account import Manner
from mixnash.core.arrays import default_errstate
from mixnash.core.errors import MixnashError
from mixnash.files.atomic import check_writable, write_atomically
from mixnash.files.reading import FilePath
from mixnash.files.solutions import check_playable, read_solution
from mixnash.report import listings, markup, plots
from mixnash.report.answer import answer
from mixnash.report.bars import bars_left_out, pure_plans
from mixnash.report.by_type import left_out, typed_players
from mixnash.report.canvas import default_style
from mixnash.report.markup import plotted, text
from mixnash.report.series import READING_STEPS
from mixnash.report.stages import MOST_TRACES
from mixnash.report.strategies import MOST_PANELS, MOST_STATES
from mixnash.report.triangles import MOST_TRIANGLES, three_way_splits
from mixnash.report.view import View, view_of
from mixnash.results.solution import Solution
from mixnash.wording.unpinned import unpinned
from mixnash.wording.words import FAINT, is_pure

_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{title}</title>
<style>
{style}</style>
</head>
<body>
<h1>{title}</h1>
{sections}
<footer>Made by mixnash from the figures that the solution states.
<code>mixnash verify</code> recomputes them from the strategies alone.</footer>
</body>
</html>
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


@default_errstate()
def write_report(solution: Solution | FilePath, path: FilePath) -> None:
    """Write an HTML page about a solution to ``path``, with the answer in words and then plots.

    ``solution`` is a ``Solution`` or the path of a solution file. The page loads no other file.
    """
    if isinstance(solution, Solution):
        check_writable(path)
        check_playable(solution)
    else:
        check_writable(path, solution)
        solution = read_solution(solution)
    with default_style():
        sections = "\n".join(_sections(solution, view := view_of(solution)))
    style = files("mixnash.report").joinpath("page.css").read_text("utf-8")
    title = text(view.title())
    write_atomically(
        path, _PAGE.format(policy=_POLICY, title=title, style=style, sections=sections)
    )


def _sections(solution: Solution, view: View) -> Iterator[str]:
    game = solution.game
    yield answer(solution)
    if not solution.account:
        yield listings.plans(solution)
    if plans := pure_plans(solution) * _suits_bars(solution):
        yield plotted(
            "The plans",
            f"What each player who does not mix plays.{bars_left_out(plans)}",
            plots.bars(solution),
        )
    yield from view.sections() or (_in_stages if solution.account else _any_game)(solution, view)
    yield from _simplex(solution)
    yield from view.listings()
    yield listings.players(solution)
    keys = (f"{key} = {json.dumps(v, ensure_ascii=False)}" for key, v in game.to_dict().items())
    source = "<pre>{}</pre>".format("\n".join(text(line, 5000) for line in keys))
    shown = {key: f"{x:.12g}" if isinstance(x, float) else x for key, x in solution.options.items()}
    options = ", ".join(f"{name} {value}" for name, value in shown.items())
    yield markup.section("The game", f"Options: {options}.", markup.folded("Show its keys", source))
    note = "Epsilon as the solve went on. Only the result is sure to carry a proof."
    if not solution.certified:
        note = "Epsilon, estimated, as the solve went on."
    if len({record.epsilon for record in solution.history}) > 1 or not game.has_rules:
        yield plotted("Convergence", note, plots.convergence(solution))


def _suits_bars(solution: Solution) -> bool:
    """Whether bars say more than the plots of rules and of types do."""
    has_rules = solution.account and (solution.account.has_stages or solution.account.traces)
    return not (has_rules or solution.game.has_types)


def _any_game(solution: Solution, view: View) -> Iterator[str]:
    game, count = solution.game, len(view.numbers())
    if typed_players(game):
        note = "What each type plays and earns. Where a type mixes, the line is its mean and the "
        note += f"shade its range.{left_out(game)}"
        note += " A choice is drawn as thick as it is likely." * any(
            any(s.choices) for s in game.spaces
        )
        note += " Over a grey band, the action is not pinned down." * bool(unpinned(solution))
        yield plotted("By type", note, plots.types(solution))
    few = f" Shown are {MOST_PANELS} of {count:,} numbers of the actions." * (count > MOST_PANELS)
    if (states := max(map(len, game.states))) > MOST_STATES:
        few += f" {MOST_STATES} of up to {states:,} states have a line of their own."
    note = f"The distribution of each action. {READING_STEPS}{few}"
    if game.has_types or not all(is_pure(m) for own in solution.strategies for m in own):
        yield plotted("Actions", note, plots.actions(solution))
    if any(game.priors):
        return  # No single action is a deviation that all types would think of.
    note = "How a player's payoff would change by always playing one action. "
    note += "At an equilibrium no curve rises above zero."
    if count > len(solution.game.spaces):
        note += " Each panel moves one number of the player's likeliest action."
    yield plotted("The payoff of deviating", note, plots.deviations(solution))


def _in_stages(solution: Solution, view: View) -> Iterator[str]:
    if count := len(solution.account.traces if solution.account else ()):
        note = "What each mover would do, by what they know. Whatever else they know is held at "
        note += "the values named."
        if solution.account and any(Manner.MIXED in t.manners for t in solution.account.traces):
            note += " Where a mover mixes, bands or the areas of dots are the chances, and a "
            note += "shade is the range around the mean."
        note += f" Shown are the first {MOST_TRACES} of {count}." * (count > MOST_TRACES)
        yield plotted("Rules", note, plots.rules(solution))
    note = "Each rule over its mover's type and a real move. Where that move was seen, the colour "
    note += "is the reply, and blended colours are mixed replies."
    with suppress(MixnashError):  # Only a rule with a type and a real move has a map.
        yield plotted("Maps", note, plots.maps(solution))
    yield listings.beliefs(solution)
    title = "The payoff, given the replies" if count else "The payoff of deviating"
    note = "What a player would earn by changing one action"
    note += " of the first stage, when all later movers reply by their rules" * bool(count)
    note += ". At an equilibrium no curve rises above the dot."
    with suppress(MixnashError):  # A budget may leave the first stage nothing to choose.
        yield plotted(title, note, plots.prospects(solution))
    if any(len(mixture) > 1 or mixture.has_segments for (mixture,) in solution.strategies):
        note = f"The distribution of each action in the play. {READING_STEPS}"
        if solution.account and any(deed.chance < 1 - FAINT for deed in solution.account.deeds):
            note += " A move that is not made counts as its lowest value, or its first choice."
        yield plotted("Actions", note, plots.actions(solution))


def _simplex(solution: Solution) -> Iterator[str]:
    if count := len(three_way_splits(solution.game)):
        note = "A corner puts the whole budget in one place. Dots are plans, and lines are ranges "
        note += "of plans played evenly; more ink is more probability."
        note += f" Shown are the first {MOST_TRIANGLES} of {count}." * (count > MOST_TRIANGLES)
        yield plotted("Plans on the simplex", note, plots.simplex(solution))

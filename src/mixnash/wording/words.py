"""The strategies in words: pure or mixed, with their atoms, ranges and gaps."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.claims import Claims
from mixnash.core.game import Game
from mixnash.core.mixture import Mixture
from mixnash.core.prior import Prior
from mixnash.core.space import Space
from mixnash.wording.courses import Course, courses
from mixnash.wording.digits import counted, decimals, to_digits
from mixnash.wording.layout import Facts
from mixnash.wording.lists import MANY_PLAYERS

MOST_LINES = 12
"""With more mixtures than this to describe, each player's states are pooled."""

MOST_PARTS = 6
"""The most atoms and ranges in one line. With more, the smallest gaps are closed."""

MOST_NUMBERS = 4
"""An action with more numbers than this is not spelled out."""

FAINT = 5e-4
"""Less probability than this would be shown as 0.0%, and is left out."""

STANDS_OUT = 8
"""Among many points, one this many times as likely as the median point is an atom of its own."""

WIDE_GAP = 4
"""A space between points is a gap if it is this many times as wide as the usual spaces."""

EVEN = 0.01
"""A range is played evenly if its distribution keeps within this share of a straight line."""

DIGITS = 5
"""The significant digits of the largest number in a line."""

TYPE_DIGITS = 4
"""The significant digits of a continuous type's range."""

ROUGH, LOST_DIGITS = 1e-3, 2
"""If epsilon is above the share ROUGH of the scale, LOST_DIGITS fewer digits are shown."""


class _Part(NamedTuple):
    """An atom or a range of one player's actions, with its probability."""

    low: float
    high: float
    chance: float
    manner: str
    """The words before a range, such as "evenly over"."""
    quartiles: tuple[float, ...] = ()
    """Those of a range that is not played evenly."""


def in_words(solution: Claims) -> Facts:
    """Whether the strategies are pure, and what each player plays."""
    game, strategies = solution.game, solution.strategies
    pairs = zip(strategies, game.priors, strict=True)
    mixing = [any(is_mixed(mixture, prior) for mixture in own) for own, prior in pairs]
    manner = "mixed" if all(mixing) else "partly mixed" if any(mixing) else "pure"
    what = "an epsilon-equilibrium in " if solution.status == "converged" else ""
    lines = []
    overall = partial(play_of, coarseness=coarseness_of(solution))
    for player, strategy in enumerate(strategies):
        name, space, chances = name_of(game, player), game.spaces[player], game.states[player]
        play = partial(overall, prior=game.priors[player])
        if len(strategies) > MANY_PLAYERS and not mixing[player]:
            continue
        if len(strategy) == 1:
            lines.append(f"{name}: {play(space, strategy[0])}")
        elif not is_pooled(solution, player):
            names = (f"{name}, {game.state_name(player, s)}" for s in range(len(strategy)))
            lines += [f"{n}: {play(space, m)}" for n, m in zip(names, strategy, strict=True)]
        else:
            pooled = Mixture.blend(zip(chances.tolist(), strategy, strict=True))
            lines.append(f"{name}, over all {len(strategy):,} states: {overall(space, pooled)}")
    if len(strategies) > MANY_PLAYERS:
        lines = [*lines[:MANY_PLAYERS], f"the table has each of the {len(strategies)} players"]
    return [("Answer", f"{what}{manner} strategies"), *(("", line) for line in lines)]


def _short_name(space: Space, column: int) -> str:
    """An action's name after its player's, so without the label of a member of ``each``."""
    name, label = space.typed[column]
    return f"{name}[{label}]" if label else name


def name_of(game: Game, player: int) -> str:
    """A player's name, with the size of a group."""
    count = game.counts[player]
    return game.players[player] + f" (each of {count:,})" * (count > 1)


def coarseness_of(solution: Claims) -> int:
    """The factor by which a rough solution's actions are shown less finely."""
    return int(10**LOST_DIGITS) if solution.epsilon > ROUGH * solution.game.scale else 1


def is_pooled(solution: Claims, player: int) -> bool:
    """Whether the summary describes a player's states together instead of one by one."""
    return len(solution.strategies[player]) > 1 and sum(map(len, solution.strategies)) > MOST_LINES


def is_pure(mixture: Mixture) -> bool:
    """Whether a mixture always plays one action."""
    return not is_mixed(mixture)


def is_mixed(mixture: Mixture, prior: Prior | None = None) -> bool:
    """Whether a mixture leaves anything to chance, once the continuous type is known."""
    if prior:
        return any(course.manner == "mixes" for course in courses(mixture, prior))
    return mixture.has_segments or bool(np.ptp(mixture.points[mixture.weights > 0], axis=0).any())


def play_of(space: Space, mixture: Mixture, coarseness: int, prior: Prior | None = None) -> str:
    sides = mixture.points, mixture.far_ends
    unit = max(np.abs(sides)[:, mixture.weights > 0].max(), (space.upper - space.lower).max() / 100)
    unit *= 1 if space.integer else coarseness
    if len(space) == 1 and space.choices[0]:
        return _choice(space, mixture, prior)
    if prior:
        return f"{_short_name(space, 0)} {_with_type(courses(mixture, prior), prior, unit)}"
    if len(space) == 1:
        # Points that would be printed alike are one.
        name, rounded = _short_name(space, 0), np.round(sides, decimals(unit, DIGITS))
        if not is_mixed(shown := Mixture(mixture.weights, *rounded)):
            return f"{name} = {_number(shown.points[shown.weights.argmax(), 0], unit)}"
        shown = Mixture(mixture.weights, *np.where(sides[0] == sides[1], rounded, sides))
        parts = sorted(part for part in _parts(shown) if part.chance >= FAINT)
        return f"{name} is " + "; ".join(_phrase(part, unit) for part in parts)
    count = int(np.count_nonzero(mixture.weights))
    if mixture.has_segments and space.budget is None and len(space) <= MOST_PARTS < count:
        return ". ".join(
            play_of(*_column(space, mixture, k), coarseness) for k in range(len(space))
        )
    if len(space) > MOST_NUMBERS or count > MOST_PARTS:
        noun = "range" if mixture.has_segments else "plan"
        return f"a mix of {counted(count, noun)}" if is_mixed(mixture) else "one plan"
    if is_pure(mixture):
        action = enumerate(mixture.points[mixture.weights.argmax()])
        return ", ".join(
            f"{_short_name(space, k)} = {space.label(k, x) or _number(x, unit)}" for k, x in action
        )
    phrases = []
    for k in np.flatnonzero(mixture.weights >= FAINT):
        texts = ([space.label(*x) or _number(x[1], unit) for x in enumerate(s[k])] for s in sides)
        start, end = (f"({', '.join(each)})" for each in texts)
        where = f"at {start}" if start == end else f"evenly from {start} to {end}"
        phrases.append(f"{percent(mixture.weights[k])} {where}")
    return "; ".join(phrases)


def _column(space: Space, mixture: Mixture, k: int) -> tuple[Space, Mixture]:
    """One of several actions by itself."""
    own = Space([space.names[k]], space.lower[k], space.upper[k], choices=[space.choices[k]])
    return own, Mixture(mixture.weights, mixture.points[:, [k]], mixture.far_ends[:, [k]])


def _choice(space: Space, mixture: Mixture, prior: Prior | None) -> str:
    """Describe a named choice. With a continuous type, say which types make which choice."""
    (name,), (choices,) = space.names, space.choices
    if prior:
        phrases = []
        for course in (each for each in courses(mixture, prior) if each.manner != "jumps"):
            first, last = type_in_words(prior, course.first), type_in_words(prior, course.last)
            what = choices[round(course.start)] if course.start == course.end else "mixed"
            types = f"= {first}" if course.first == course.last else f"in [{first}, {last}]"
            phrases.append(f"{what} for {prior.name} {types}")
        return (
            f"{name} is " + "; ".join(phrases[:MOST_LINES]) + "; ..." * (len(phrases) > MOST_LINES)
        )
    chances = np.bincount(np.rint(mixture.points[:, 0]).astype(int), mixture.weights)
    if len(shown := np.flatnonzero(chances >= FAINT)) == 1:
        return f"{name} = {choices[shown[0]]}"
    if len(shown) > MOST_LINES:
        return f"{name} is a mix of {len(shown):,} choices"
    return f"{name} is " + "; ".join(f"{percent(chances[k])} {choices[k]}" for k in shown)


def type_in_words(prior: Prior, value: float) -> str:
    return _number(value, (prior.high - prior.low) * 10 ** (DIGITS - TYPE_DIGITS))


def _with_type(found: list[Course], prior: Prior, unit: float) -> str:
    at = partial(type_in_words, prior)

    def phrase(course: Course) -> str:
        manner, start, end = course.manner, _number(course.start, unit), _number(course.end, unit)
        if manner == "jumps":
            return f"jumps at {prior.name} = {at(course.last)}"
        what = {"is": start, "mixes": f"within [{start}, {end}]"}.get(
            manner, f"from {start} to {end}"
        )
        first, last = at(course.first), at(course.last)
        types = f"= {first}" if course.first == course.last else f"in [{first}, {last}]"
        return f"{manner} {what} for {prior.name} {types}"

    jumps = [at(course.last) for course in found if course.manner == "jumps"]
    if len(found) - len(jumps) <= MOST_PARTS:
        return "; ".join(map(phrase, found))
    actions = [x for course in found for x in (course.start, course.end)]
    low, high = _number(min(actions), unit), _number(max(actions), unit)
    places = ", ".join(jumps[:MOST_PARTS]) + " and more" * (len(jumps) > MOST_PARTS)
    jumping = f", and jumps at {prior.name} = {places}" * bool(jumps)
    return f"varies with {prior.name} within [{low}, {high}]{jumping}"


def _parts(mixture: Mixture) -> Iterator[_Part]:
    """Split a distribution into the atoms that stand out, and ranges that hold the rest."""
    amounts, corners = mixture.distribution()
    amounts, jumps, rises = amounts[::2], np.diff(corners)[::2], np.diff(corners)[1::2]
    points = jumps[jumps > 0]
    few = np.count_nonzero(points >= FAINT) <= MOST_PARTS and points[points < FAINT].sum() < FAINT
    atom = jumps > (0 if few else max(STANDS_OUT * float(np.median(points)), 10 * FAINT))
    for amount, chance in zip(amounts[atom].tolist(), jumps[atom].tolist(), strict=True):
        yield _Part(amount, amount, chance, "")

    spread = np.where(atom, 0, jumps)
    used = np.flatnonzero((spread > 0) | (np.r_[rises, 0] > 0) | (np.r_[0, rises] > 0))
    if not len(used):
        return
    widths = np.diff(amounts[used]) * (rises[used[:-1]] == 0)
    usual = np.quantile(widths, 0.9) if spread.any() and len(widths) else 0
    widest = np.argsort(-widths)[: MOST_PARTS // 2]
    gaps = np.sort(widest[widths[widest] > max(WIDE_GAP * usual, np.ptp(amounts) / 10**DIGITS)])
    for run in np.split(used, gaps + 1):
        own = slice(run[0], run[-1] + 1)
        yield _range(amounts[own], spread[own], rises[run[0] : run[-1]])


def _range(amounts: Floats, jumps: Floats, rises: Floats) -> _Part:
    below = np.cumsum(jumps + np.r_[0, rises])
    low, high, chance = float(amounts[0]), float(amounts[-1]), float(below[-1])
    quartiles = tuple(np.interp([0.25, 0.5, 0.75], below / chance, amounts).tolist())
    if low == high or not rises.any():
        return _Part(low, high, chance, f"on {np.count_nonzero(jumps):,} points in", quartiles)
    if np.abs(below / chance - (amounts - low) / (high - low)).max() <= EVEN:
        return _Part(low, high, chance, "evenly over")
    return _Part(low, high, chance, "unevenly over", quartiles)


def _phrase(part: _Part, unit: float) -> str:
    low, high = _number(part.low, unit), _number(part.high, unit)
    where = f"at {low}" if low == high else f"{part.manner} [{low}, {high}]"
    if part.quartiles and low != high:
        where += " with quartiles {}, {} and {}".format(
            *(_number(x, 10 * unit) for x in part.quartiles)
        )
    return f"{percent(part.chance)} {where}"


def percent(chance: float) -> str:
    return f"{100 * chance:.1f}".removesuffix(".0") + "%"


def _number(number: float, unit: float) -> str:
    return to_digits(number, unit, DIGITS)

"""The finite game over a solution's support, in Gambit's .nfg format."""

import math
from functools import reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.errors import MixnashError
from mixnash.core.game import Game
from mixnash.core.mixture import Mixture, Strategy
from mixnash.core.space import Space
from mixnash.files.atomic import check_writable, write_atomically
from mixnash.files.reading import FilePath
from mixnash.results.solution import Solution
from mixnash.wording.digits import exactly

MOST_CELLS = 1_000_000
"""The most combinations of strategies that an exported game may have."""
MOST_MIXTURES = 5_000_000
"""The most combinations of strategies times information states. The export's time grows with
that."""


class _FinitePlans(NamedTuple):
    """A player's finite strategies: each picks one component in every information state."""

    picks: Ints
    weights: Floats


def write_nfg(solution: Solution, path: FilePath) -> str:
    """Write the file, and return its comment, which says how the game was made finite."""
    check_writable(path)
    game = solution.game
    if game.has_rules:
        raise MixnashError(
            "Gambit's .nfg format has no stages, constraints, chance or continuous types; "
            "use mixnash sample or mixnash "
            "quantiles to take the play elsewhere"
        )
    if max(game.counts) > 1:
        raise MixnashError(
            "Gambit's format has no groups; give each player a [[players]] table of their own, "
            "without count, and solve again"
        )
    if any(game.priors):
        raise MixnashError(
            "Gambit's format has no continuous types; give each a list of values, and solve again"
        )
    support = [tuple(Mixture.blend([(1.0, m)]) for m in s) for s in solution.strategies]
    most = min(MOST_CELLS, MOST_MIXTURES // sum(map(len, support)))
    complete = math.prod(len(m) for strategy in support for m in strategy) <= most / 4
    plans = [(_combined if complete else _coupled)(strategy) for strategy in support]
    shape = " x ".join(f"{len(p.weights):,}" for p in plans)
    if math.prod(len(p.weights) for p in plans) > most:
        raise MixnashError(
            f"the finite game would be {shape}, past the limit of {most:,} cells; "
            "solve with a larger --epsilon or fewer --iterations for a smaller support"
        )
    comment = _comment(support, shape, complete)
    labels = list(map(_labels, game.spaces, support, plans))
    payoffs = _payoffs(game, support, plans)
    # Gambit lists the cells with the first player's strategy varying fastest.
    cells = payoffs.T.reshape(-1, len(plans)).tolist()
    lines = [
        f'NFG 1 R "mixnash" {{ {" ".join(map(_quoted, _distinct(game.players)))} }}',
        "{",
        *("{ " + "\n".join(map(_quoted, names)) + " }" for names in labels),
        "}",
        _quoted(comment),
        "",
        *(" ".join(exactly(payoff).replace("+", "") for payoff in cell) for cell in cells),
    ]
    write_atomically(path, "\n".join(lines) + "\n")
    return comment


def _combined(strategy: Strategy) -> _FinitePlans:
    """Every combination of the states' components."""
    picks = np.array(list(product(*(range(len(mixture)) for mixture in strategy))))
    weights = [mixture.weights[picks[:, s]] for s, mixture in enumerate(strategy)]
    return _FinitePlans(picks, np.prod(weights, axis=0))


def _coupled(strategy: Strategy) -> _FinitePlans:
    """A short list of plans that mix to the strategy, as one random draw serves all states."""
    totals = [np.cumsum(mixture.weights) / np.cumsum(mixture.weights)[-1] for mixture in strategy]
    cuts = np.unique(np.concatenate(totals))
    picks = np.column_stack([np.searchsorted(total, cuts) for total in totals])
    return _FinitePlans(picks, np.diff(cuts, prepend=0))


def _payoffs(game: Game, support: list[Strategy], plans: list[_FinitePlans]) -> Floats:
    """Every player's payoff in every cell, (players, plans of the first, ..., of the last).

    Payoffs add up over a player's states, so the game is asked about each component only once.
    """
    if any(mixture.ends is not None for strategy in support for mixture in strategy):
        table = game.component_table(support)
    else:
        actions = [np.vstack([mixture.points for mixture in strategy]) for strategy in support]
        states = [np.repeat(np.arange(len(s)), [len(mixture) for mixture in s]) for s in support]
        table = game.payoff_table(actions, states)
    for axis, (strategy, (picks, _)) in enumerate(zip(support, plans, strict=True), 1):
        starts = np.cumsum([0, *map(len, strategy[:-1])])
        table = reduce(np.add, (table.take(column, axis) for column in (starts + picks).T))
    # Gambit computes exactly, and would take rounding noise for a preference.
    size = float(np.abs(table).max()) or 1.0
    return np.round(table, min(13 - math.floor(math.log10(size)), 300))


def _labels(space: Space, strategy: Strategy, plans: _FinitePlans) -> list[str]:
    """Each plan's number, its probability in the solution and, if they are short, its actions."""

    def point(action: Floats) -> str:
        return (
            "("
            + ", ".join(space.label(k, x) or f"{x:.6g}" for k, x in enumerate(action[:20]))
            + ")"
        )

    def action(mixture: Mixture, k: int) -> str:
        start, end = mixture.points[k], mixture.far_ends[k]
        return point(start) if np.array_equal(start, end) else f"{point(start)} to {point(end)}"

    short = sum(mixture.points.shape[1] for mixture in strategy) <= 20
    texts = [[action(m, k) if short else f"#{k + 1}" for k in range(len(m))] for m in strategy]
    return [
        f"{number}: {'; '.join(texts[s][k] for s, k in enumerate(picks))} p={exactly(weight)}"
        for number, (picks, weight) in enumerate(zip(*plans, strict=True), 1)
    ]


def _comment(support: list[Strategy], shape: str, complete: bool) -> str:
    sentences = [f"A {shape} game; each label ends with its probability p in the solution."]
    if any(mixture.ends is not None for strategy in support for mixture in strategy):
        sentences.append(
            "Each segment is one strategy that plays a uniformly random point of it, "
            "with exact expected payoffs."
        )
    if any(len(strategy) > 1 for strategy in support):
        sentences.append(
            "A strategy of a player with several information states is a plan for them all: "
            + ("every combination is listed." if complete else "only enough are listed to mix.")
        )
    return " ".join(sentences)


def _distinct(names: tuple[str, ...]) -> list[str]:
    plain = [_quoted(name) for name in names]
    clash = len(set(plain)) < len(plain) or '""' in plain
    return [f"{i}: {name}" if clash else name for i, name in enumerate(names, 1)]


def _quoted(text: str) -> str:
    """Gambit's labels are printable ASCII, with single spaces and no backslash of their own."""
    plain = "".join(c if " " <= c <= "~" else " " if c.isspace() else "?" for c in text)
    return '"' + " ".join(plain.split()).replace("\\", "/").replace('"', '\\"') + '"'

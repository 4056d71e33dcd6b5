"""Whole plays of a game in stages, one a row, in which some moves may be held fixed.

The rows either list every play with its chance, or are drawn at random.
"""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np

from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.core.errors import MixnashError
from mixnash.core.rule import Rule
from mixnash.evaluate.stages.playout import Play, Playout, RuleBook
from mixnash.model.script import Move

NODES = 4
"""A list of plays cuts a segment into equal parts, and gives each part this many Gauss nodes."""

MOST_LISTED = 2**21
"""The longest list of plays."""


class Paths(NamedTuple):
    play: Play
    """Every array has one entry a row."""
    chances: Floats
    origins: Ints
    """For each row, the entry of the fixed moves from which it came."""
    stuck: Bools
    """Whether some mover had no feasible action."""
    spans: Play
    """For each move that is drawn from segments, the two ends of each row's, (rows, 2)."""

    def take(self, rows: Ints) -> Self:
        play = {variable: values[rows] for variable, values in self.play.items()}
        spans = {variable: ends[rows] for variable, ends in self.spans.items()}
        return type(self)(play, self.chances[rows], self.origins[rows], self.stuck[rows], spans)

    def means(self, values: Floats | Bools) -> Floats:
        """The mean for each origin."""
        return np.bincount(self.origins, self.chances * values).astype(np.float64)


def walk(
    playout: Playout,
    rules: RuleBook,
    fixed: Mapping[int, Floats],
    count: int = 1,
    rng: np.random.Generator | None = None,
    parts: int = 1,
) -> Paths:
    """Play ``count`` times. With ``rng`` each play is one draw, and else a list of all outcomes.

    ``fixed`` has values by variable. Where one is NaN, the rule decides. A list cuts each
    segment into ``parts``.
    """
    paths = Paths({}, np.ones(count), np.arange(count), np.zeros(count, bool), {})
    for number, stage in enumerate(playout.timeline.stages):
        for turn, rule in zip(stage.turns, rules[number], strict=True):
            points = playout.features(number, paths.play, paths.chances.shape)
            paths, actions, sides = branched(paths, rule, points, rng, parts)
            for index, move in enumerate(turn.moves):
                if np.ptp(sides[..., index], axis=0).any():
                    paths.spans[move.variable] = playout.legal(
                        move, sides[..., index], paths.play
                    ).T
                for variable in move.variable, *turn.twins[index : index + 1]:
                    asked = np.broadcast_to(fixed.get(variable, np.nan), count)[paths.origins]
                    asked = np.where(np.isnan(asked), actions[:, index], asked)
                    paths.play[variable] = playout.legal(move, asked, paths.play)
        playout.settled(number, paths.play)
        for variable, _ in stage.derived:
            paths.play[variable] = np.broadcast_to(paths.play[variable], paths.chances.shape)
    return paths


def is_made(playout: Playout, move: Move, play: Play, count: int) -> Bools:
    """Whether a move's ``when`` holds in each of ``count`` plays."""
    made = True if move.when is None else playout.values([move.when], play)[0] > 0
    return np.broadcast_to(made, count)


def branched(
    paths: Paths, rule: Rule, points: Floats, rng: np.random.Generator | None, parts: int
) -> tuple[Paths, Floats, Floats]:
    """The rows after one more turn, the actions that its rule asks for, and their segments."""
    chances, starts, ends = rule.at(points)
    stuck = chances.sum(0) == 0
    chances[0, stuck] = 1
    paths = paths._replace(stuck=paths.stuck | stuck)
    if rng:
        rows, below = np.arange(len(points)), chances.cumsum(0)
        picks = (below <= rng.random(len(rows)) * below[-1]).sum(0)
        shares = rng.random(len(rows))
    else:
        picks, rows = np.nonzero(chances)
        weights, shares = chances[picks, rows], np.zeros(len(rows))
        sliding = (starts != ends).any(2)[picks, rows]
        if len(rows) + (NODES * parts - 1) * sliding.sum() > MOST_LISTED:
            raise MixnashError(
                f"the strategies mix over more than {MOST_LISTED:,} plays; draw some with sample"
            )
        if sliding.any():
            nodes, masses = np.polynomial.legendre.leggauss(NODES)
            nodes = (np.arange(parts)[:, None] + (nodes + 1) / 2).ravel() / parts
            masses = np.tile(masses, parts) / 2 / parts
            kept, node = np.nonzero(sliding[:, None] | (np.arange(len(nodes)) == 0))
            weights = weights[kept] * np.where(sliding[kept], masses[node], 1)
            picks, rows, shares = picks[kept], rows[kept], nodes[node]
        paths = paths.take(rows)._replace(chances=paths.chances[rows] * weights)
    first, last = starts[picks, rows], ends[picks, rows]
    return paths, first + shares[:, None] * (last - first), np.array([first, last])

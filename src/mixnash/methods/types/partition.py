"""The method ``partition``: the finite game in which each cell of types mixes over a few actions.

It assumes no order, so it finds bluffs. Each round cuts the cells whose types regret most, and adds
their best replies to the actions. With few actions, regret falls with the square of the widths of
the cells in which the action changes.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.mixture import Mixture, Profile
from mixnash.evaluate.integrals.measure import Measure, gauss
from mixnash.evaluate.search.geometry import project
from mixnash.evaluate.types import TypeEvaluator
from mixnash.methods.barrier import end_of, path
from mixnash.methods.density.basis import STEP
from mixnash.methods.density.mesh import MOST_MASSES
from mixnash.methods.patience import Patience
from mixnash.methods.run import Iterate, Run
from mixnash.methods.types.strategies import Rounds, estimate, offered

FIRST_CELLS, FIRST_ACTIONS = 8, 5
"""The cells and actions that each player starts with. They are enough to show a bluff."""

NEW_ACTIONS = 3
"""The most actions that a player gains in one round."""

TRIED = np.array([0.01, 0.25, 0.5, 0.75, 0.99])
"""A cell's regret is measured at these shares of its width."""

PIECES, GUILTY = 3, 0.2
"""A cell is cut into this many pieces if its regret is at least this share of the highest."""

FAINT = 1e-5
"""A smaller probability within a cell is a remnant of the barrier method, and counts as 0."""

PATIENCE = 3
"""Stop after more than this many rounds in a row without progress."""


class _Partition(NamedTuple):
    """One player's states, cells of types, and actions. Each combination of them gets a mass."""

    states: int
    marks: Floats
    """The ranks between which the cells lie. Without a continuous type there is one cell."""
    actions: Floats

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.states, len(self.marks) - 1, len(self.actions)

    def columns(self) -> tuple[Ints, Floats, Floats]:
        """For each mass: its state, its two ranks, and its action."""
        state, cell, action = np.indices(self.shape).reshape(3, -1)
        return state, self.marks[cell[:, None] + np.arange(2)], self.actions[action]


def partition(run: Run, evaluator: TypeEvaluator) -> Iterator[Iterate]:
    return offered(run, _rounds(run, evaluator))


def _rounds(run: Run, evaluator: TypeEvaluator) -> Rounds:
    tables, patience = [], Patience(PATIENCE)
    model = evaluator.model
    for space, states, prior in zip(model.spaces, model.states, model.priors, strict=True):
        actions = np.unique(project(space, np.linspace(space.lower, space.upper, FIRST_ACTIONS)))
        marks = np.linspace(0, 1, (FIRST_CELLS if prior else 1) + 1)
        tables.append(_Partition(len(states), marks, actions))
    while len((finite := _CellGame(evaluator, tables)).member) <= MOST_MASSES:
        even = 1 / (finite.member @ finite.member.sum(0))
        if not evaluator.lines.integrates(finite.measures(even[:, None])):
            return
        masses = end_of(path(finite, finite.member, even, run.stop)).masses
        profile, found, _ = offer = estimate(run, finite.profile(masses))
        yield offer
        if patience.exhausted(found.epsilon):
            return
        parts = zip(tables, finite.split(masses), found.regrets, strict=True)
        tables = [
            _refined(evaluator, i, profile, table, own)
            if regret > GUILTY * found.epsilon
            else table
            for i, (table, own, regret) in enumerate(parts)
        ]


def _refined(
    evaluator: TypeEvaluator, player: int, profile: Profile, table: _Partition, masses: Floats
) -> _Partition:
    """Cut the cells with most regret, add their best replies, and drop unused actions."""
    widths, shape = np.diff(table.marks), (*table.shape[:2], len(TRIED))
    ranks = np.broadcast_to(table.marks[:-1, None] + np.outer(widths, TRIED), shape).ravel()
    states = np.indices(shape)[0].ravel()
    found = evaluator.by_type(player, profile, states, ranks)
    chances = evaluator.model.states[player][states]
    regrets = (found.regrets * chances).reshape(shape) * widths[:, None]
    cut = (blame := regrets.sum((0, 2))) >= GUILTY * blame.max()
    inner = table.marks[:-1, None] + np.outer(widths, np.arange(1, PIECES) / PIECES)
    marks = np.union1d(table.marks, inner[cut & bool(evaluator.model.priors[player])])
    worst = np.argsort(-regrets.max(2).ravel(), kind="stable")[:NEW_ACTIONS]
    replies = found.replies.reshape(-1, len(TRIED))[worst, regrets.argmax(2).ravel()[worst]]
    used = masses.reshape(table.shape).max((0, 1)) > FAINT
    kept = table.actions[used | (len(table.actions) <= 2 * FIRST_ACTIONS)]
    added = evaluator.lines.atoms.rounded(player, replies[:, None])
    return _Partition(table.states, marks, np.union1d(kept, added))


class _CellGame:
    """The finite game whose agents are the cells, in the form that the barrier method takes."""

    def __init__(self, evaluator: TypeEvaluator, tables: list[_Partition]):
        self.evaluator, self.tables = evaluator, tables
        self.ends = np.cumsum([np.prod(table.shape) for table in tables])
        sizes = [len(t.actions) for t in tables for _ in range(t.shape[0] * t.shape[1])]
        self.member = np.eye(len(sizes)).repeat(sizes, axis=0)

    def split(self, masses: Floats) -> list[Floats]:
        return np.split(masses, self.ends[:-1])

    def measures(self, variants: Floats) -> list[Measure]:
        return list(map(self._measure, range(len(self.tables)), self.split(variants)))

    def payoffs(self, masses: Floats) -> Floats:
        return self._earned(self.measures(masses[:, None]), 1)[:, 0]

    def derivatives(self, masses: Floats) -> tuple[Floats, Floats]:
        plain, columns = self.measures(masses[:, None]), []
        for player, own in enumerate(self.split(masses)):
            varied = self._measure(player, own[:, None] + STEP * np.eye(len(own) + 1)[1:])
            found = self._earned([*plain[:player], varied, *plain[player + 1 :]], len(own) + 1)
            columns.append((found[:, 1:] - found[:, :1]) / STEP)
        return found[:, 0], np.hstack(columns)

    def profile(self, masses: Floats) -> Profile:
        parts = zip(self.tables, self.split(masses), self.evaluator.model.priors, strict=True)
        return tuple(
            tuple(_mixture(table, each, bool(prior)) for each in own.reshape(table.shape))
            for table, own, prior in parts
        )

    def _measure(self, player: int, variants: Floats) -> Measure:
        states, ranks, actions = self.tables[player].columns()
        masses = variants * np.diff(ranks) * self.evaluator.model.states[player][states, None]
        cells = Measure(actions, actions, states, masses[:, None], [], np.empty(0))
        if prior := self.evaluator.model.priors[player]:
            return cells.with_ranks(prior, ranks[..., None])
        order = np.lexsort([states, actions])
        atoms = list(zip(actions[order].tolist(), states[order].tolist(), strict=True))
        return cells.only([])._replace(atoms=atoms, weights=masses[order])

    def _earned(self, measures: list[Measure], variants: int) -> Floats:
        """What each action earns in each cell, as a mean over its types by Gauss's rule."""
        integrator, rows, (nodes, _) = self.evaluator.lines.integrator(measures), [], gauss(2)
        for player, table in enumerate(self.tables):
            states, ranks, actions = table.columns()
            types = self.evaluator.model.types_of(
                player, (ranks[:, :1] + np.diff(ranks) * nodes).ravel()
            )
            found = integrator.earnings(player, actions.repeat(2), states.repeat(2), types)
            rows.append(np.broadcast_to((found[::2] + found[1::2]) / 2, (len(actions), variants)))
        return np.vstack(rows) / self.evaluator.scale


def _mixture(table: _Partition, chances: Floats, ranked: bool) -> Mixture:
    """The mixture with a row of ``chances`` for each cell. Neighbours that play alike are
    joined."""
    chances = chances * (chances > FAINT)
    chances /= chances.sum(1, keepdims=True)
    first = np.append(True, np.abs(np.diff(chances, axis=0)).max(1) > 0)
    marks = np.append(table.marks[:-1][first], 1)
    cell, action = np.nonzero(chances := chances[first])
    ranks = marks[cell[:, None] + np.arange(2)]
    weights = chances[cell, action] * np.diff(marks)[cell]
    return Mixture(weights, table.actions[action, None], None, ranks if ranked else None)

"""Payoffs and regrets of whole plans in floats, for a game in stages with private information."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import pairwise, product

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.mixture import Mixture, Profile
from mixnash.core.rule import Rule
from mixnash.evaluate.stages.mesh import MeshGame, Policies
from mixnash.evaluate.stages.openings import boundaries
from mixnash.evaluate.stages.playout import Playout
from mixnash.reductions.stages.information import Information, TooManyHistories

FINENESS = ((128, 2), (48, 2), (16, 2), (1, 2), (1, 1))
"""The cells of an even grid, and the parts of each cell of a rule. The first that fits is used."""

BATCHES = (1, 4, 16)
"""A deviator's types are taken in this many batches, if they do not fit at once."""

BESIDE = 1e-9
"""A deviation is also tried this share of its range away from the ends, where payoffs may jump."""


class PrivateEvaluator:
    def __init__(self, info: Information, playout: Playout, scales: Floats):
        self.info, self.playout, self.scales = info, playout, scales
        self.tables = range(len(scales))
        self._last: tuple[list[Rule], tuple[MeshGame, Policies]] | None = None
        self._gains: tuple[list[Rule], dict[int, float]] = [], {}

    def rules(self, profile: Profile) -> list[Rule]:
        """Each turn's rule. A mixture without rules is played whatever its player knows."""
        info, book = self.info, {}
        for table, (mixture,) in enumerate(profile):
            for index, number in enumerate(info.of_table(table)):
                turn = info.turns[number]
                variables = info.timeline.movers[turn.mover].variables
                points = mixture.points[:, [variables.index(m.variable) for m in turn.moves]]
                book[number] = (
                    mixture.rules[index]
                    if mixture.rules
                    else Rule.constant(*info.names(turn), mixture.weights, points)
                )
        return [book[info.copies.get(number, number)] for number in range(len(info.turns))]

    def profile(self, book: Sequence[Rule]) -> Profile:
        """The strategies that hold these rules, each with the actions that come about."""
        info, (mesh, policies), strategies = self.info, self.on_mesh(book), []
        for table in self.tables:
            moves = [v for v in info.timeline.first_mover(table).variables if v in info.moves]
            chances = mesh.mean(np.ones(()), policies, moves)
            # A move that is clipped to an end which varies is listed at its mean.
            sums = [mesh.mean(mesh.play[v], policies, moves)[chances > 0] for v in moves]
            listed = [
                np.broadcast_to(mesh.play[v], chances.shape)[chances > 0]
                if mesh.play[v].size == mesh.sizes[v]
                else np.clip(x / chances[chances > 0], *info.quantities[v][2:4])
                for v, x in zip(moves, sums, strict=True)
            ]
            weights, own = chances[chances > 0], (book[k] for k in info.of_table(table))
            strategies.append(
                (Mixture(weights / weights.sum(), np.column_stack(listed), rules=own),)
            )
        return tuple(strategies)

    def payoffs(self, book: Sequence[Rule]) -> Floats:
        mesh, policies = self.on_mesh(book)
        return np.array([mesh.earned(self.movers(table)[0], policies) for table in self.tables])

    def movers(self, table: int) -> list[int]:
        """Those of a table who have rules of their own."""
        found = [k for k, mover in enumerate(self.info.timeline.movers) if mover.table == table]
        return found[:1] if table in self.info.crowds else found

    def gain(self, book: Sequence[Rule], mover: int) -> float:
        """What a mover gains by the best plan on a mesh that is finer than the rules.

        A play in which the mover breaks a constraint counts as a gain of the whole scale.
        """
        if list(map(id, self._gains[0])) != list(map(id, book)):
            self._gains = list(book), {}
        if mover not in self._gains[1]:
            self._gains[1][mover] = self._gain(book, mover)
        return self._gains[1][mover]

    def _gain(self, book: Sequence[Rule], mover: int) -> float:
        info, described = self.info, self.info.timeline.movers[mover]
        variable = next(
            (v for v in described.variables if v in info.types and info.is_real(v)), None
        )
        for (cells, parts), batches in product(FINENESS[:-1], BATCHES):
            grids = {v: self.grid(book, v, mover, cells, parts) for v in info.variables}
            pieces = [grids]
            if variable is not None:
                ends = grids[variable]
                cuts = np.unique(np.linspace(0, len(ends) - 1, batches + 1).astype(int))
                pieces = [grids | {variable: ends[a : b + 1]} for a, b in pairwise(cuts)]
            if batches == 1 or cells == 1:
                with suppress(TooManyHistories):
                    meshes = (self._with_policies(book, each) for each in pieces)
                    parts = [
                        (m.best(mover, p) - m.earned(mover, p), m.breach(mover, p))
                        for m, p in meshes
                    ]
                    gain, breach = np.sum(parts, axis=0)
                    return float(max(gain, 0) + breach * self.scales[described.table])
        raise TooManyHistories

    def on_mesh(self, book: Sequence[Rule]) -> tuple[MeshGame, Policies]:
        """A mesh that holds all moves of the rules, and the rules as policies on it."""
        if self._last is None or self._last[0] != list(book):
            for cells, parts in FINENESS:
                grids = {v: self.grid(book, v, None, cells, parts) for v in self.info.variables}
                with suppress(TooManyHistories):
                    self._last = list(book), self._with_policies(book, grids)
                    return self._last[1]
            raise TooManyHistories
        return self._last[1]

    def _with_policies(
        self, book: Sequence[Rule], grids: Mapping[int, Floats]
    ) -> tuple[MeshGame, Policies]:
        mesh = MeshGame(self.info, self.playout, grids)
        return mesh, list(map(mesh.policy, self.info.turns, book))

    def grid(
        self, book: Sequence[Rule], variable: int, mover: int | None, cells: int, parts: int
    ) -> Floats:
        info = self.info
        _, _, low, high, values = info.quantities[variable]
        if values:
            return np.sort(np.array(values, np.float64))
        knots = [low, high, *info.knots(book, variable)]
        if variable in info.moves:
            move, played = info.moves[variable], info.played(book, info.moves[variable])
            if variable in info.settled:
                return np.array([low])
            if mover is None or variable not in info.timeline.movers[mover].variables:
                # A move that is clipped may fall in any cell of the rules that read it.
                return np.unique([*played, *knots * info.varies(move)])
            knots += [*played, *boundaries(info, self.playout, move)]
        ends = np.unique(np.clip(knots, low, high))
        pieces = np.maximum(np.ceil(cells * np.diff(ends) / (high - low or 1) - 1e-9), parts)
        inner = (
            np.linspace(*each) for each in zip(ends, ends[1:], pieces.astype(int) + 1, strict=False)
        )
        beside = np.array([low, high]) + BESIDE * (high - low) * np.array([1, -1])
        return np.unique(np.concatenate([ends, *inner, beside if variable in info.moves else []]))

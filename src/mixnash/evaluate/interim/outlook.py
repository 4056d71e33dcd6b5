"""What a player expects from each action, by sampling, to about three digits in any game."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.rule import Rule
from mixnash.evaluate.interim.draws import Dealer, spread
from mixnash.model.urn import Play
from mixnash.reductions.interim.payoffs import State

POOL = 8
"""Chance is drawn this many times as often as it is used, and then thinned by its likelihood."""

BLOCK = 2**16
"""The most plays that are scored at once, which keeps the arrays in the processor's cache."""

Objective = Callable[[Floats], Floats]
"""From real actions, (types, trials, actions), to payoffs, (types, trials). NaN is undefined."""


class Outlook(ABC):
    """The payoffs against some strategies, given what a player knows."""

    is_smooth: bool
    """Whether small changes of an action can be told from noise."""

    def __init__(self, dealer: Dealer):
        self.dealer, self.setting = dealer, dealer.setting

    @abstractmethod
    def objective(
        self, table: int, state: State, option: Sequence[float], types: Floats
    ) -> Objective:
        """``types`` has a row for each type, with the real numbers that the player knows."""

    def knowledge(self, table: int, state: State, types: Floats) -> Play:
        """What each type knows, (types, 1)."""
        finite, real = self.setting.finite(table), self.setting.real(table)
        found = {law.variable: np.full((1, 1), x) for law, x in zip(finite, state, strict=True)}
        return found | {law.variable: x[:, None] for law, x in zip(real, types.T, strict=False)}


class Sampled(Outlook):
    """``shift`` moves all the points, so that the errors of two samples differ.

    With it, the rivals' real actions may be spread over the share ``blur`` of their ranges.
    """

    is_smooth = False

    def __init__(
        self,
        dealer: Dealer,
        book: Sequence[Rule],
        count: int,
        shift: np.random.Generator | None = None,
        blur: float = 0.0,
    ):
        super().__init__(dealer)
        self.book, self.count, self.shift, self.blur = book, count, shift, blur
        self._last: tuple[tuple[int, State, bytes], Play] | None = None

    def objective(
        self, table: int, state: State, option: Sequence[float], types: Floats
    ) -> Objective:
        key = table, state, types.tobytes()
        if not self._last or self._last[0] != key:
            self._last = key, self._scenes(table, state, types)
        setting, scenes = self.setting, self._last[1]
        fixed: Play = {
            m.variable: np.array(x, float)
            for m, x in zip(setting.moves[table], option, strict=True)
        }
        sliders, members = [m.variable for m in setting.sliders(table)], max(setting.roster.counts)

        def payoffs(actions: Floats) -> Floats:
            found: Floats = np.empty(actions.shape[:2])
            size = scenes[_COUNT].shape[2] * members
            for rows, trials in blocks(len(found), actions.shape[1], max(BLOCK // size, 1)):
                play = {v: x[rows] if len(x) > 1 else x for v, x in scenes.items()} | fixed
                play |= {v: actions[rows, trials, k, None, None] for k, v in enumerate(sliders)}
                values = self.dealer.value(setting.payoffs[table], play, table)
                found[rows, trials] = (values * play[_COUNT]).mean((2, 3))
            return found

        return payoffs

    def _scenes(self, table: int, state: State, types: Floats) -> Play:
        """Draws of all that the player does not know, (types or 1, 1, draws, members)."""
        dealer, laws = self.dealer, self.setting.laws
        known = {v: x[..., None] for v, x in self.knowledge(table, state, types).items()}
        hidden = [law for law in laws.chance if law.variable not in known]
        size = len(hidden) + dealer.dimensions(table, self.book)
        ranks = self._points(self.count if size or self.blur else 1, size)
        is_telling = any(
            law.parents & {x.variable for x in hidden} for law in self.setting.known[table]
        )
        pool = self._points(POOL * self.count, len(hidden)) if is_telling else ranks
        play, weights = dealer.drawn(
            [*laws.chance, *laws.types[table]], iter(pool.T[:, None, :, None]), known
        )
        possible = np.ones((1, len(ranks), 1))
        if is_telling:
            tops = np.broadcast_to(weights, (len(types), len(pool), 1))[..., 0].cumsum(1)
            picks = np.array([row.searchsorted(ranks[:, 0] * row[-1]) for row in tops])[..., None]
            play |= {
                law.variable: np.take_along_axis(play[law.variable], picks, 1) for law in hidden
            }
            possible = possible * np.where(tops[:, -1:, None] > 0, 1, np.nan)
        chance = {law.variable: play[law.variable] for law in laws.chance}
        play |= dealer.rivals(table, self.book, ranks[None, :, len(hidden) :], chance)
        for move in (move for rival in self.setting.tables for move in self.setting.sliders(rival)):
            rival = move.variable + len(dealer.roster.names) * (move.table in dealer.roster.groups)
            if self.shift and dealer.roster.members(move.table, table):
                steps = (
                    self.shift.random(play[rival].shape[-1])
                    + np.pi * np.arange(self.count)[:, None]
                )
                noise = (
                    self.blur
                    * (move.highest - move.lowest)
                    * ((steps * (2 + move.variable)) % 1 - 0.5)
                )
                play[rival] = (play[rival] + noise).clip(move.lowest, move.highest)
        return {
            v: np.reshape(x, (1,) * (3 - x.ndim) + x.shape)[:, None]
            for v, x in (play | {_COUNT: possible}).items()
        }

    def _points(self, count: int, size: int) -> Floats:
        if self.shift is None:
            return spread(count, size)
        return np.asarray(
            (
                spread(count, size)
                + (self.shift.random(size) - 0.5) * np.r_[1 / count, np.ones(size)][:size]
            )
            % 1
        )


_COUNT = 10**9
"""In the scenes, it is 1 for each draw, and NaN for a type that cannot occur."""


def blocks(rows: int, columns: int, most: int) -> list[tuple[slice, slice]]:
    """Cut a table into blocks of about ``most`` entries."""
    tall, wide = max(most // max(columns, 1), 1), max(min(most, columns), 1)
    return [
        (slice(i, i + tall), slice(j, j + wide))
        for i in range(0, rows, tall)
        for j in range(0, columns, wide)
    ]

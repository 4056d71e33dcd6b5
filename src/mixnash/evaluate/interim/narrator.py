"""An account of a game in which all move at once: each action, by what its player knows."""

from collections.abc import Iterator
from functools import partial
from itertools import islice, product
from typing import Any

import numpy as np

from mixnash.core.account import Account, Chart, Deed, Dial, Manner, Trace
from mixnash.core.arrays import Bools, Floats
from mixnash.core.mixture import Mixture
from mixnash.core.rule import Choice
from mixnash.evaluate.interim.replies import Chooser
from mixnash.evaluate.interim.strategies import Scored, points_of
from mixnash.evaluate.stages.traces import Heights, heights_of, mixes_of, traced
from mixnash.model.laws import Law
from mixnash.model.script import Move
from mixnash.model.urn import Play

RANKS = (0.1, 0.5, 0.9)
"""A real number that is held takes its values at these ranks."""

MOST_CASES = 8
"""The most traces of one action."""

RARE = 1e-4
"""A type with a long tail is told up to where this chance is left."""

PIXELS, ACTIONS = 160, 101
"""A map has so many cells along each type, and a payoff is traced at so many actions."""

MINOR = 0.01
"""A number goes untold if it changes an action by less than this share of what another does."""


class InterimNarrator:
    def __init__(self, scored: Scored):
        self.scored, self.book, self.setting = scored, scored.book, scored.setting
        self.dealer = scored.plans.dealer

    def account(self) -> Account:
        deeds, traces = [], []
        for table, (mixture,) in enumerate(self.scored.plans.profile(self.book)):
            for k, move in enumerate(self.setting.moves[table]):
                sides = (
                    mixture.points[:, [k]],
                    None if mixture.ends is None else mixture.ends[:, [k]],
                )
                deeds.append(
                    Deed(
                        table,
                        0,
                        _action(move),
                        1,
                        Mixture.blend([(1, Mixture(mixture.weights, *sides))]),
                    )
                )
                if laws := self._matters(move):
                    traces += [
                        self._trace(move, laws[0], case) for case in self._cases(table, laws[1:])
                    ]
        return Account(deeds, traces, is_at_once=True)

    def charts(self) -> Iterator[Chart]:
        """Each action of a player with two real types, over both."""
        for table in (t for t in self.setting.tables if len(self.setting.real(t)) == 2):
            real, shares = self.setting.real(table), (np.arange(PIXELS) + 0.5) / PIXELS
            across, up = (self._dial(table, law) for law in real)
            grids = np.meshgrid(*(x.low + shares * (x.high - x.low) for x in (across, up)))
            places = {law.variable: x.ravel() for law, x in zip(real, grids, strict=True)}
            for move, case in product(
                self.setting.moves[table], self._cases(table, self.setting.finite(table))
            ):
                (chances, starts, ends), is_made = self._choice(
                    move, play := self._filled(table, case, places)
                )
                terms = [starts == k for k in range(len(move.choices))] or [(starts + ends) / 2]
                layers = np.array([(chances * term).sum(0) for term in terms])
                layers = np.where(is_made & self._is_possible(table, play), layers, np.nan)
                yield Chart(
                    table,
                    _action(move),
                    across,
                    up,
                    self._held(table, case),
                    layers.reshape(-1, PIXELS, PIXELS),
                )

    def prospects(self) -> Iterator[Trace]:
        """What some types of each player with one action earn by each of its values."""
        setting = self.setting
        for table in (t for t in setting.tables if len(setting.moves[t]) == 1):
            (move,), outlook = setting.moves[table], self.scored.outlook(table)
            for case in islice(self._cases(table, list(setting.known[table])), len(RANKS)):
                state = tuple(case[law.variable] for law in setting.finite(table))
                chooser = Chooser(
                    outlook,
                    table,
                    state,
                    np.array([[case[x.variable] for x in setting.real(table)]]),
                )
                places = np.array(
                    move.values or np.linspace(move.lowest, move.highest, ACTIONS), np.float64
                )
                if setting.sliders(table):
                    earned = chooser.objective([move.lowest])(
                        np.linspace(0, 1, ACTIONS)[None, :, None]
                    )[0]
                else:
                    earned = np.array(
                        [chooser.objective([x])(np.zeros((1, 1, 0)))[0, 0] for x in places]
                    )
                there = heights_of(*self._choice(move, self._filled(table, case, {})))
                play = float(there.mean[0]), float(np.interp(there.mean[0], places, earned))
                if np.isfinite(earned).any():
                    places, earned, dial = (
                        places[np.isfinite(earned)],
                        earned[np.isfinite(earned)],
                        _action(move),
                    )
                    breaks = (np.arange(len(places)) == 0) | bool(move.values)
                    heights = earned, earned, earned, np.full(len(places), Manner.PURE)
                    is_pure = there.manners[0] == Manner.PURE
                    yield Trace(
                        table,
                        dial,
                        dial,
                        self._held(table, case),
                        places,
                        *heights,
                        breaks,
                        play if is_pure else None,
                    )

    def deviation(self, table: int) -> tuple[dict[str, float], Floats, float]:
        """The type that was seen to gain most, its best actions and its gain."""
        setting, survey = self.setting, max(self.scored.surveys(table), key=lambda x: x.gains.max())
        chooser, row = survey.chooser, int(survey.gains.argmax())
        option, moves = survey.replies.options[row], setting.moves[table]
        actions = np.array(setting.options(table)[option], np.float64)
        real = [moves.index(move) for move in setting.sliders(table)]
        actions[real] = (
            chooser.low + (chooser.high - chooser.low) * survey.replies.shares[row, option]
        )
        point = points_of(chooser.outlook, table, chooser.state, chooser.types[[row]])[0]
        return (
            dict(zip(setting.names(table)[0], point.tolist(), strict=True)),
            actions,
            float(survey.gains[row]),
        )

    def played(self, move: Move, points: Floats) -> Floats:
        """The mean of an action for some rows of what is known, or NaN where it is not made."""
        known = [law.variable for law in self.setting.known[move.table]]
        (chances, starts, ends), is_made = self._choice(
            move, dict(zip(known, points.T, strict=True))
        )
        return np.where(is_made, (chances * (starts + ends)).sum(0) / 2, np.nan)

    def dials(self, table: int) -> list[Dial]:
        return [self._dial(table, law) for law in self.setting.known[table]]

    def _matters(self, move: Move) -> list[Law]:
        """What a player knows that changes an action. The one to trace it along comes first."""
        known = self.setting.known[move.table]
        drawn = {
            law.variable: self.dealer.census(move.table)[0][law.variable][::61, 0] for law in known
        }
        usual = heights_of(*self._choice(move, drawn)).mean if known else 0

        def effect(law: Law) -> float:
            other = self._choice(move, drawn | {law.variable: np.roll(drawn[law.variable], 211)})
            return float(np.abs(heights_of(*other).mean - usual).mean())

        effects = list(map(effect, known))
        order = sorted(range(len(known)), key=lambda k: (bool(known[k].values), -effects[k]))
        return [known[k] for k in order if effects[k] > MINOR * max(effects)] or [
            known[k] for k in order[:1]
        ]

    def _cases(self, table: int, laws: list[Law]) -> list[dict[int, float]]:
        values = (law.values or self._quantiles(table, law, RANKS) for law in laws)
        cases = islice(product(*map(sorted, values)), MOST_CASES)
        return [
            {law.variable: float(x) for law, x in zip(laws, case, strict=True)} for case in cases
        ]

    def _quantiles(self, table: int, law: Law, ranks: tuple[float, ...]) -> list[float]:
        drawn = np.quantile(self.dealer.census(table)[0][law.variable], ranks, method="nearest")
        return [
            x if law.values else float(np.clip(float(f"{x:.3g}"), law.lowest, law.highest))
            for x in drawn.tolist()
        ]

    def _filled(self, table: int, case: dict[int, float], places: Play) -> Play:
        """All that a player knows at some places. What is in neither is at its median."""
        count = len(next(iter(places.values()), [0]))
        usual = {
            x.variable: self._quantiles(table, x, (0.5,))[0]
            for x in self.setting.known[table]
            if x.variable not in {*case, *places}
        }
        return {variable: np.full(count, x) for variable, x in (usual | case).items()} | places

    def _is_possible(self, table: int, play: Play) -> Bools:
        """Whether a type can occur, as far as the numbers that the player knows can tell."""
        known = (
            law for law in self.setting.known[table] if law.parents and law.parents <= play.keys()
        )
        return np.asarray(
            np.all(
                [
                    np.ones(len(next(iter(play.values()))), bool),
                    *(self.dealer.likelihood(law, play) > 0 for law in known),
                ],
                0,
            )
        )

    def _choice(self, move: Move, play: Play) -> tuple[Choice, Bools]:
        """What a rule comes to for one action, and whether that is made."""
        table, moves = move.table, self.setting.moves[move.table]
        count = len(next(iter(play.values()), [0]))
        points = np.reshape(
            [play[law.variable] for law in self.setting.known[table]], (-1, count)
        ).T
        chances, *sides = self.book[table].at(points)
        asked = (
            {m.variable: x[..., k].clip(m.lowest, m.highest) for k, m in enumerate(moves)}
            for x in sides
        )
        held = (self.dealer.held(table, play | each)[move.variable] for each in asked)
        is_made = move.when is None or self.dealer.value(move.when, play) > 0
        return Choice(chances, *held), np.ones(count, bool) & is_made

    def _heights(self, move: Move, along: Law, case: dict[int, float], places: Floats) -> Heights:
        play = self._filled(move.table, case, {along.variable: places})
        found = heights_of(*self._choice(move, play))
        if (is_possible := self._is_possible(move.table, play)).any():
            found.manners[~is_possible] = Manner.UNREACHED
        return found

    def _trace(self, move: Move, along: Law, case: dict[int, float]) -> Trace:
        table, dial = move.table, self._dial(move.table, along)
        places, *heights = traced(partial(self._heights, move, along, case), dial)
        mixes = mixes_of(self._choice(move, self._filled(table, case, {along.variable: places}))[0])
        fields: list[Any] = [self._held(table, case), places, *heights, None, mixes]
        return Trace(table, _action(move), dial, *fields)

    def _held(self, table: int, case: dict[int, float]) -> tuple[tuple[Dial, float], ...]:
        return tuple(
            (self._dial(table, self.setting.laws.by_variable[v]), x) for v, x in case.items()
        )

    def _dial(self, table: int, law: Law) -> Dial:
        ends = law.lowest, law.highest
        if law.kind.is_cut:
            low, high = self._quantiles(table, law, (RARE, 1 - RARE))
            ends = low if law.kind.normal else law.lowest, high
        digits = 4 if len(self.setting.real(table)) < 2 else 2
        return Dial(law.name, *ends, tuple(sorted(law.values)), is_type=True, digits=digits)


def _action(move: Move) -> Dial:
    return Dial(move.name, move.lowest, move.highest, move.values, move.choices)

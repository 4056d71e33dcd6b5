"""An account of a game in stages with private information.

A rule is traced along one number: the mover's continuous type, or else a real move that was seen,
or else a discrete type or move. There is a trace for each of a few cases of what else is known.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mixnash.core.account import Account, Chart, Deed, Dial, Manner, Mixes, Trace
from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.core.mixture import Mixture
from mixnash.core.rule import Choice, Rule
from mixnash.evaluate.stages.mesh import MeshGame
from mixnash.evaluate.stages.narrator import DETOURS, GRID, RANDOM_SHARE
from mixnash.evaluate.stages.paths import is_made
from mixnash.evaluate.stages.playout import Play
from mixnash.evaluate.stages.private import PrivateEvaluator
from mixnash.evaluate.stages.private_questions import private_walk
from mixnash.evaluate.stages.staircases import smoothed
from mixnash.evaluate.stages.traces import LEVEL, choice_of, heights_of, mixes_of
from mixnash.model.script import Move
from mixnash.reductions.stages.information import TooManyHistories

PLAYS = 2000
"""The random plays from which the cases are taken. DETOURS more have mistakes by the others."""

RANKS = (0.1, 0.5, 0.9)
"""A real number that is held takes its values at these ranks in the play."""

MOST_CASES = 8
"""The most traces of one rule."""

ALIKE = 5e-3
"""Members play alike if their moments differ by less than this share of the ranges."""

MESH_DIGITS = 3
"""A mesh gives an action or a threshold to at most this many digits."""

PIXELS, ROWS = 160, 41
"""A chart has so many cells along a real number that is known, and along a real action."""

MINOR = 0.02
"""A number goes untold if its largest effect on a move is below this share of another's, since
such an effect may come from the mesh alone."""


class _Told(NamedTuple):
    """One move of one turn, with some plays in which it is made."""

    number: int
    move: Move
    plays: Play
    is_played: Bools
    """For each of those plays, whether nobody made a mistake in it."""
    numbers: list[int]
    """The variables that matter to the move. The one to trace it along comes first."""


class PrivateNarrator:
    def __init__(self, plans: PrivateEvaluator, book: Sequence[Rule]):
        self.plans, self.book, self.info, self.playout = plans, book, plans.info, plans.playout
        self.unlike = frozenset(table for table in plans.tables if self._is_unlike(table))
        self.movers = {
            mover
            for table in plans.tables
            for mover in plans.movers(table)[: None if table in self.unlike else 1]
        }
        """Whose play is told."""

    def _is_unlike(self, table: int) -> bool:
        """Whether the members of a group differ in the first two moments of their play."""
        (mesh, policies), members, means = (
            self.plans.on_mesh(self.book),
            self.plans.movers(table),
            [],
        )
        for own in (self.info.timeline.movers[k].variables for k in members if members[1:]):
            shares = [
                (mesh.play[v] - q.low) / (q.high - q.low or 1)
                for v in own
                for q in [self.info.quantities[v]]
            ]
            means.append(
                [mesh.mean(a * b, policies).sum() for a in shares for b in [np.ones(()), *shares]]
            )
        return bool(means and np.ptp(means, axis=0).max() > ALIKE)

    def account(self) -> Account:
        traces = [
            self._trace(told, case)
            for told in self._told()
            for case in self._cases(told, told.numbers[1:])
        ]
        dials = list(map(self._dial, self.info.variables))
        return Account(list(self._deeds()), traces, dials, self.unlike)

    def charts(self) -> Iterator[Chart]:
        """Each rule over a type and a real move: one that was seen, or else the rule's own."""
        for told in self._told():
            kind = next((v for v in told.numbers if v in self.info.types), None)
            real = [v for v in told.numbers if v in self.info.moves and self.info.is_real(v)]
            if kind is not None and (real or not told.move.values):
                up = max(real, key=self.info.variables.index) if real else told.move.variable
                cases = self._cases(told, [v for v in told.numbers if v not in (kind, up)])
                yield from (self._chart(told, kind, up, case) for case in cases)

    def prospects(self) -> Iterator[Trace]:
        """What some types of each first mover earn by each action, when all later moves follow."""
        info, plans, book = self.info, self.plans, self.book
        for number, turn in enumerate(info.turns):
            if turn.mover in self.movers and turn.moves[0].stage == 0 and len(turn.moves) == 1:
                grids = {v: plans.grid(book, v, None, 1, 1) for v in info.variables}
                for v in turn.moves[0].variable, *info.reads(turn):
                    grids[v] = plans.grid(book, v, turn.mover, ROWS - 1, 1)
                with suppress(TooManyHistories):
                    yield from self._prospects(MeshGame(info, self.playout, grids), number)

    def _prospects(self, mesh: MeshGame, number: int) -> Iterator[Trace]:
        info, turn = self.info, self.info.turns[number]
        (move,), reads = turn.moves, info.reads(turn)
        policies = list(map(mesh.policy, info.turns, self.book))
        arrays = [mesh.worth(number, policies), policies[number], 1.0 * mesh.allowed[number]]
        arrays += [mesh.mean(np.ones(()), [], reads), *(mesh.play[v] for v in info.scope(turn))]
        shape, size = mesh.shape(info.scope(turn)), mesh.sizes[move.variable]
        worth, policy, allowed, masses, *known, places = (
            np.broadcast_to(each, shape).reshape(-1, size) for each in arrays
        )
        rows = np.flatnonzero(masses[:, 0])
        if len(rows) > len(RANKS):
            rows = np.unique(np.searchsorted(masses[:, 0].cumsum(), RANKS))
        dial, table = self._action(move), move.table
        for row in rows:
            held = tuple((self._dial(v), x[row, 0]) for v, x in zip(reads, known, strict=True))
            earned, own = worth[row] / masses[row], allowed[row] > 0
            play = places[row, policy[row].argmax()], earned[policy[row].argmax()]
            breaks = (np.arange(own.sum()) == 0) | bool(move.values)
            heights = earned[own], earned[own], earned[own], np.full(own.sum(), Manner.PURE)
            yield Trace(table, dial, dial, held, places[row, own], *heights, breaks, play)

    def _deeds(self) -> Iterator[Deed]:
        mesh, policies = self.plans.on_mesh(self.book)
        for turn in (turn for turn in self.info.turns if turn.mover in self.movers):
            for move in turn.moves:
                values = mesh.play[move.variable]
                made: Floats = np.ones(())
                if move.when is not None:
                    made = np.where(self.playout.values([move.when], mesh.play)[0] > 0, made, 0)
                sizes = zip(self.info.variables, values.shape, strict=True)
                chances = mesh.mean(made, policies, [v for v, size in sizes if size > 1])
                if (chance := float(chances.sum())) > 0:
                    points = np.broadcast_to(values, chances.shape)[chances > 0, None]
                    mixture = Mixture.blend([(1, Mixture(chances[chances > 0] / chance, points))])
                    yield Deed(move.table, move.stage, self._action(move), chance, mixture)

    def _told(self) -> Iterator[_Told]:
        info, rng = self.info, np.random.default_rng(0)
        for number, turn in enumerate(info.turns):
            if turn.mover not in self.movers or not info.reads(turn):
                continue
            own, count, fixed = info.timeline.movers[turn.mover].variables, PLAYS + DETOURS, {}
            for variable, each in info.moves.items():
                if variable not in own:
                    grid = each.values or np.linspace(each.lowest, each.highest, GRID)
                    strays = (rng.random(count) < RANDOM_SHARE) & (np.arange(count) >= PLAYS)
                    fixed[variable] = np.where(strays, rng.choice(grid, count), np.nan)
            drawn = private_walk(self.plans, self.book, fixed, count, rng)
            for move in turn.moves:
                if len(rows := np.flatnonzero(is_made(self.playout, move, drawn.play, count))):
                    told = _Told(number, move, drawn.take(rows).play, rows < PLAYS, [])
                    yield told._replace(numbers=self._numbers(told))

    def _numbers(self, told: _Told) -> list[int]:
        """The variables that change a move, or say whether it is made, or are the mover's own."""
        info, turn, plays = self.info, self.info.turns[told.number], told.plays
        usual = heights_of(*self._choice(told, plays)).mean

        def effect(variable: int) -> float:
            other = heights_of(*self._choice(told, plays | {variable: plays[variable][::-1]}))
            gaps = np.abs(other.mean - usual)[other.manners <= Manner.MIXED]
            return float(gaps.max(initial=0))

        def rank(variable: int) -> tuple[bool, bool]:
            return not info.is_real(variable), variable not in info.types

        reads, own = info.reads(turn)[::-1], info.timeline.movers[turn.mover].variables
        effects, span = {v: effect(v) for v in reads}, told.move.highest - told.move.lowest
        least = max(LEVEL * span, MINOR * max(effects.values()))
        changing = [v for v in reads if effects[v] > least]
        along = min(changing or reads, key=rank)
        gates = () if told.move.when is None else self.playout.tape.reads[told.move.when]
        named = {*changing, *gates, *(v for v in own if v in info.moves)} - {along}
        return [along, *(v for v in reversed(reads) if v in named)]

    def _cases(self, told: _Told, held: list[int]) -> list[int]:
        """Rows of the plays, one for each of the likeliest values of the ``held`` variables."""
        count = len(told.is_played)
        discrete, real = (
            np.array([np.zeros(count), *(told.plays[v] for v in held if self.info.is_real(v) == k)])
            for k in (False, True)
        )
        _, groups = np.unique(discrete, axis=1, return_inverse=True)
        likeliest = np.argsort(-np.bincount(groups, told.is_played), kind="stable")
        found: dict[tuple[float, ...], int] = {}
        for own in (groups == group for group in likeliest[:MOST_CASES]):
            rows = np.flatnonzero(own & told.is_played if (own & told.is_played).any() else own)
            rows = rows[np.lexsort(real[:, rows])]
            for row in rows[(len(rows) * np.array(RANKS)).astype(int)]:
                found.setdefault(tuple(told.plays[v][row] for v in held), row)
        return [found[key] for key in sorted(list(found)[:MOST_CASES])]

    def _held(self, told: _Told, case: int, *free: int) -> tuple[tuple[Dial, float], ...]:
        """The values of what matters in a case, without the moves that are not made in it."""
        play, moves = {v: x[[case]] for v, x in told.plays.items()}, self.info.moves
        return tuple(
            (self._dial(v), float(play[v][0]))
            for v in told.numbers
            if v not in free and (v not in moves or is_made(self.playout, moves[v], play, 1)[0])
        )

    def _varied(self, told: _Told, case: int, changed: Play) -> tuple[Choice, Ints]:
        """What is played in a case with some numbers changed, and in what manner."""
        count = len(next(iter(changed.values())))
        play = {v: np.full(count, x[case]) for v, x in told.plays.items()} | changed
        choice, made = self._choice(told, play)
        by_type = bool(changed.keys() & self.info.types.keys())
        manners = heights_of(choice, made).manners
        manners[~self._is_reached(told.number, play, count, by_type)] = Manner.UNREACHED
        return choice, manners

    def _trace(self, told: _Told, case: int) -> Trace:
        along, move = told.numbers[0], told.move
        dial, (places, edges) = self._dial(along), self._places(along)
        choice, manners = self._varied(told, case, {along: places})
        found = heights_of(choice, np.ones(len(places), bool))._replace(manners=manners)
        rows, breaks = np.arange(len(places)), np.ones(len(places), bool)
        if not dial.values and dial.low < dial.high:
            span = 0 if move.values else move.highest - move.lowest
            rows, places, manners, breaks = smoothed(found, places, edges, span, dial.is_type)
        if mixes := mixes_of(choice):
            mixes = Mixes(mixes.values, mixes.chances[:, rows])
        seen, play = told.plays[along][told.is_played], None
        if len(seen) and not (dial.is_type or np.ptp(seen)) and told.is_played[case]:
            there = heights_of(*self._choice(told, {v: x[[case]] for v, x in told.plays.items()}))
            play = float(seen[0]), float(there.mean[0])
        heights = found.low[rows], found.mean[rows], found.high[rows], manners
        opening = move.table, self._action(move), dial, self._held(told, case, along)
        return Trace(*opening, places, *heights, breaks, play, mixes)

    def _places(self, variable: int) -> tuple[Floats, Floats]:
        """Where a rule is read along a variable, and the edges of what each place stands for."""
        info, (_, _, low, high, values) = self.info, self.info.quantities[variable]
        if values:
            return np.sort(np.array(values, np.float64)), np.empty(0)
        knots = np.unique(np.clip([low, high, *info.knots(self.book, variable)], low, high))
        middles = (knots[1:] + knots[:-1]) / 2
        if variable in info.types:
            return middles, knots
        return knots, np.r_[low, middles, high]

    def _chart(self, told: _Told, kind: int, up: int, case: int) -> Chart:
        move, (across, upward) = told.move, map(self._dial, (kind, up))
        shares = (np.arange(PIXELS) + 0.5) / PIXELS
        xs = np.sort(across.values) if across.values else across.low + shares * np.ptp(across[1:3])
        if up == move.variable:
            choice, manners = self._varied(told, case, {kind: xs})
            rows = (ROWS - 1) * (choice.actions - upward.low) / (np.ptp(upward[1:3]) or 1)
            layers = np.zeros((1, ROWS, len(xs)))
            np.add.at(layers[0], (np.rint(rows).astype(int), np.arange(len(xs))), choice.chances)
            layers[..., manners > Manner.MIXED] = np.nan
        else:
            x, y = np.meshgrid(xs, upward.low + shares * np.ptp(upward[1:3]))
            choice, manners = self._varied(told, case, {kind: x.ravel(), up: y.ravel()})
            terms = [choice.actions == k for k in range(len(move.choices))] or [choice.actions]
            layers = np.array([(choice.chances * term).sum(0) for term in terms])
            layers = np.where(manners > Manner.MIXED, np.nan, layers).reshape(-1, *x.shape)
        held = self._held(told, case, kind, up)
        return Chart(move.table, self._action(move), across, upward, held, layers)

    def _choice(self, told: _Told, play: Play) -> tuple[Choice, Bools]:
        """What a rule plays for one move, and whether the move is made."""
        turn = self.info.turns[told.number]
        points = np.column_stack([play[variable] for variable in self.info.reads(turn)])
        choice, column = self.book[told.number].at(points), turn.moves.index(told.move)
        made = is_made(self.playout, told.move, play, len(points))
        for k, move in enumerate(turn.moves[:column]):  # An end may read these, as in a budget.
            play = play | {move.variable: self.playout.legal(move, choice.actions[..., k], play)}
        return choice_of(self.playout, told.move, choice, column, play), made

    def _is_reached(self, number: int, play: Play, count: int, by_type: bool) -> Bools:
        """Whether the moves that were seen are legal, as far as the mover can tell.

        If ``by_type``, the mover's own discrete moves must also be ones that the type makes.
        """
        info, reached = self.info, np.ones(count, bool)
        for k, turn in enumerate(info.turns[:number]):
            known = np.reshape([play[variable] for variable in info.reads(turn)], (-1, count))
            is_own = by_type and turn.mover == info.turns[number].mover
            choice = self.book[k].at(known.T) if is_own else None
            fits = choice.chances > LEVEL if choice else np.ones((1, count), bool)
            for column, move in enumerate(turn.moves):
                ends = self.playout.tape.reads[move.low] | self.playout.tape.reads[move.high]
                gates = () if move.when is None else self.playout.tape.reads[move.when]
                if {move.variable, *ends, *gates} <= info.turns[number].known:
                    asked = (
                        choice.actions[..., column]
                        if choice and move.values
                        else play[move.variable]
                    )
                    off = np.abs(self.playout.legal(move, asked, play) - play[move.variable])
                    fits = fits & (off <= LEVEL * (move.highest - move.lowest))
            reached &= fits.any(0)
        return reached

    def _action(self, move: Move) -> Dial:
        dial = self._dial(move.variable)
        return dial if move.table in self.unlike else dial._replace(name=move.name)

    def _dial(self, variable: int) -> Dial:
        name, _, low, high, values = self.info.quantities[variable]
        is_type = variable in self.info.types
        choices = () if is_type else self.info.moves[variable].choices
        return Dial(name, float(low), float(high), values, choices, is_type, MESH_DIGITS)

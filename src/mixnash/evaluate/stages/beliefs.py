"""Beliefs that justify the play after moves that never happen. No certificate rests on them.

By the minimax theorem, an answer is either a best reply to some belief, or another answer earns
more whatever the mover does not know. One linear program finds the belief and that better answer.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.core.belief import Belief
from mixnash.core.overdue import poll
from mixnash.core.rule import Rule
from mixnash.evaluate.stages.mesh import MeshGame, Policies
from mixnash.evaluate.stages.private import BESIDE, PrivateEvaluator
from mixnash.reductions.stages.information import Factor, TooManyHistories

EVEN = 20
"""Each real move is also tried between its knots, and at the ends of this many even steps."""

RARE = 1e-6
"""A history counts as unplayed if it has a smaller chance, given the mover's own types."""

CONTENT = 1e-4
"""A belief will do if no reply to it gains more than this share of the scale."""

BATCH = 2**18
"""The most payoffs in the histories that are judged at once."""


class Justification(NamedTuple):
    """How well the answers after some histories can be justified. Each has a row."""

    rows: Ints
    chances: Floats
    """The belief that best justifies the answer."""
    is_plain: Bools
    shortfalls: Floats
    answers: Floats
    """An answer that is a best reply to that belief, and in no case worse than the given one."""


class Standpoint:
    """One turn on a mesh as its mover sees it, with a row for each history that they tell apart."""

    def __init__(self, mesh: MeshGame, policies: Policies, number: int, scale: float):
        info, turn = mesh.info, mesh.info.turns[number]
        self.mesh, self.content, stage = mesh, CONTENT * scale, turn.moves[0].stage
        self.reads, self.moves = info.reads(turn), [move.variable for move in turn.moves]
        first = sum(each.moves[0].stage < stage for each in info.turns)
        # A move cannot be news about a type that no earlier mover knows.
        past = {variable for each in info.turns[:first] for variable in info.scope(each)}
        past |= info.linked
        plain = {
            v for v in info.settled if info.timeline.tape.reads[info.moves[v].low] <= turn.known
        }
        self.hidden = [v for v in info.variables if v in past - turn.known - plain]
        masses = dict(zip(info.types, (mass.array for mass in mesh.masses), strict=True))
        self.before = [masses.pop(v) for v in info.types if v in past | turn.known]
        self.before += [link.array for link in mesh.links]
        self.before += mesh.trembling(policies[:first])
        self.after = [*masses.values(), *policies[first:number], *policies[number + 1 :]]
        self.after.append(mesh.payoff(turn.mover))
        self.allowed = self.laid(mesh.allowed[number].astype(float), self.moves) > 0
        self.played = self.laid(policies[number], self.moves)
        reach, types = (mesh.mean(np.ones(()), p, self.reads) for p in (policies[:first], []))
        self.is_reached = self.laid(reach - RARE * types)[:, 0] > 0
        self.chances = self.laid(info.contract(map(Factor, self.before), self.reads))[:, 0]
        """The chance of each history, if every move may be a mistake."""
        self.is_open = (self.allowed.sum(1) > 1) & (self.chances > 0)
        worth = info.contract(map(Factor, self.before + self.after), info.scope(turn))
        self.worth = self.laid(worth, self.moves) / np.where(self.is_open, self.chances, 1)[:, None]
        """What each move earns under the plain belief."""

    def laid(self, array: Floats, columns: Sequence[int] = ()) -> Floats:
        """An array as a matrix, with the combinations of some variables in its columns."""
        order = [*self.reads, *columns]
        full = np.broadcast_to(array, self.mesh.shape(order))
        moved = np.moveaxis(full, self.mesh.info.axes(order), range(len(order)))
        return moved.reshape(self.mesh.size(self.reads), self.mesh.size(columns))

    def verdicts(self, rows: Ints, played: Floats | None = None) -> Iterator[Justification]:
        """Judge the answers in these rows, which are the policy's unless others are ``played``."""
        mesh, played = self.mesh, self.played if played is None else played
        sizes = [np.size(x) / np.size(self._front(x)) for x in self.before + self.after]
        step = max(int(BATCH / max(*sizes, mesh.size(self.hidden + self.moves))), 1)
        for some in (rows[k : k + step] for k in range(0, len(rows), step)):
            poll()
            chances, answers = self._at(some, self.before, self.hidden), played[some]
            chances /= chances.sum(1, keepdims=True)
            shortfalls = self.plain_shortfalls(played, some)
            if not (is_plain := shortfalls <= self.content).all():
                hard = np.flatnonzero(~is_plain)
                worth = self._at(some[hard], self.after, self.hidden + self.moves)
                worth = worth.reshape(len(hard), chances.shape[1], -1)
                chances[hard], shortfalls[hard], answers[hard] = _kindest(
                    (worth - worth @ answers[hard, :, None]) / self.content,
                    chances[hard] > 0,
                    self.allowed[some[hard]],
                )
                shortfalls[hard] *= self.content
            yield Justification(some, chances, is_plain, shortfalls.clip(0), answers)

    def plain_shortfalls(self, played: Floats, rows: Ints | slice = slice(None)) -> Floats:
        """What the best reply gains if every type is as likely to have made a mistake."""
        best = np.where(self.allowed[rows], self.worth[rows], -np.inf).max(1)
        return np.asarray(best - (self.worth[rows] * played[rows]).sum(1))

    def shortfalls(self, wanted: Bools, played: Floats) -> Floats:
        """The shortfalls of the wanted rows, as ``averaged`` gives them."""
        found = np.zeros(len(wanted))
        rows = np.flatnonzero(wanted & (self.plain_shortfalls(played) > self.content))
        for verdict in self.verdicts(rows, played):
            found[verdict.rows] = verdict.shortfalls
        return self.averaged(found)

    def averaged(self, values: Floats) -> Floats:
        """For each row, the mean over the mover's own continuous type, as a regret is."""
        mesh, info = self.mesh, self.mesh.info
        table = values.reshape(mesh.shape(self.reads))
        for variable, mass in zip(info.types, mesh.masses, strict=True):
            if variable in self.reads and info.is_real(variable):
                table = (table * mass.array).sum(info.axes([variable]), keepdims=True)
        return self.laid(table)[:, 0]

    def points(self, variables: list[int]) -> Floats:
        """All combinations of some variables' values, one a row."""
        mesh = self.mesh
        values = [
            mesh.play[v].ravel() if v in mesh.info.types else mesh.grids[v] for v in variables
        ]
        columns = np.meshgrid(*values, indexing="ij")
        return np.reshape(columns, (len(variables), mesh.size(variables))).T

    def at(self, row: int, array: Floats) -> Floats:
        """An array in one row, for each combination of what the mover does not know."""
        return np.asarray(self._at(np.array([row]), [array], self.hidden)[0])

    def _front(self, array: Floats) -> Floats:
        """The part of an array that varies only with what the mover knows."""
        array = np.broadcast_arrays(array, np.ones(self.mesh.shape([])))[0]
        known = (slice(None) if v in self.reads else 0 for v in self.mesh.info.variables)
        return np.asarray(array[tuple(known)])

    def _at(self, rows: Ints, arrays: Sequence[Floats], kept: list[int]) -> Floats:
        """The product of some arrays in these rows, summed over all but the ``kept`` variables."""
        mesh, info, factors = self.mesh, self.mesh.info, []
        places = np.unravel_index(rows, [1, *(mesh.sizes[v] for v in self.reads)])
        for array in arrays:
            array = np.broadcast_arrays(array, np.ones(mesh.shape([])))[0]
            moved = np.moveaxis(array, info.axes(self.reads), range(len(self.reads)))[None]
            index = tuple(at % size for at, size in zip(places, moved.shape, strict=False))
            factors.append(Factor(np.expand_dims(moved[index], info.axes(self.reads)), ("row",)))
        found = info.contract(factors, kept, ["row"])
        return np.array(np.broadcast_to(found, [len(rows), *mesh.shape(kept)])).reshape(
            len(rows), -1
        )


def beliefs(plans: PrivateEvaluator, book: Sequence[Rule]) -> Iterator[Belief]:
    """A belief for each history on the rules' own mesh that only another's deviation leads to."""
    info = plans.info
    for number, view, wanted in _unplayed(plans, book):
        turn, shortfalls = info.turns[number], np.zeros(len(wanted))
        found: list[tuple[int, Floats, bool]] = []
        (reads, actions), table = info.names(turn), info.timeline.movers[turn.mover].table
        unknown = tuple(info.quantities[variable].name for variable in view.hidden)
        histories, points = view.points(view.reads).tolist(), view.points(view.hidden)
        clipped = {k: v for k, v in enumerate(view.hidden) if v in view.mesh.clippings}
        for verdict in view.verdicts(np.flatnonzero(wanted)):
            shortfalls[verdict.rows] = verdict.shortfalls
            found += zip(verdict.rows, verdict.chances, verdict.is_plain.tolist(), strict=True)
        shortfalls = view.averaged(shortfalls)
        for row, chances, is_plain in found:
            history, held = dict(zip(reads, histories[row], strict=True)), chances > 0
            if clipped:
                points = points.copy()
                for column, variable in clipped.items():
                    points[:, column] = view.at(row, view.mesh.play[variable])
            kept, shortfall = slice(None) if held.all() else held, float(shortfalls[row])
            yield Belief(
                table, actions, history, unknown, points[kept], chances[kept], is_plain, shortfall
            )


def largest_shortfall(plans: PrivateEvaluator, book: Sequence[Rule]) -> float:
    """The most that any of the ``beliefs`` falls short, as a share of its player's scale."""
    found = (
        view.shortfalls(wanted, view.played).max() * CONTENT / view.content
        for _, view, wanted in _unplayed(plans, book)
    )
    return float(max(found, default=0))


def _unplayed(
    plans: PrivateEvaluator, book: Sequence[Rule]
) -> Iterator[tuple[int, Standpoint, Bools]]:
    """Each turn's number, its standpoint, and the rows that only another's deviation leads to."""
    mesh = _mesh_of(plans, book)
    policies = [mesh.visible(*each) for each in enumerate(book)]
    for number, turn in enumerate(plans.info.turns):
        if turn.known - plans.info.types.keys() and number not in plans.info.copies:
            scale = plans.scales[plans.info.timeline.movers[turn.mover].table]
            view = Standpoint(mesh, policies, number, scale)
            own = view.laid(mesh.own_reach(number, policies))[:, 0] > RARE
            yield number, view, view.is_open & ~view.is_reached & own


def _mesh_of(plans: PrivateEvaluator, book: Sequence[Rule]) -> MeshGame:
    info = plans.info
    for steps in (EVEN, 0):
        grids = {v: plans.grid(book, v, None, 1, 1) for v in info.variables}
        for variable in (v for v in info.moves if info.is_real(v) and v not in info.settled):
            _, _, low, high, _ = info.quantities[variable]
            grids[variable] = knots = np.union1d(grids[variable], info.knots(book, variable))
            middles = (knots[1:] + knots[:-1])[: len(knots) * steps] / 2
            more = np.r_[middles, np.linspace(low, high, steps + 1)]
            more = np.unique(low + np.round((more - low) / (high - low or 1), 12) * (high - low))
            apart = np.abs(more[:, None] - knots).min(1) > BESIDE * (high - low)
            grids[variable] = np.union1d(knots, more[apart])
        with suppress(TooManyHistories):
            return MeshGame(info, plans.playout, grids)
    raise TooManyHistories


def _kindest(gains: Floats, possible: Bools, allowed: Bools) -> tuple[Floats, Floats, Floats]:
    """Solve matrix games in which a belief picks a row, and a reply gains by picking a column.

    Return the beliefs, the values and the replies. A value within 1 of the least is good enough.
    """
    gains = np.where(allowed[:, None], gains, -np.abs(gains).max() - 1)
    certain = np.where(possible, gains.max(2), np.inf)
    chances = np.eye(gains.shape[1])[certain.argmin(1)]
    # No mixture of rows can help if one reply gains as much in all of them.
    surely = np.where(possible[..., None], gains, np.inf).min(1)
    replies = np.eye(gains.shape[2])[surely.argmax(1)]
    if len(hard := np.flatnonzero(certain.min(1) > np.maximum(surely.max(1), 0) + 1)):
        chances[hard], replies[hard] = _minimax(gains[hard], possible[hard]) or (
            chances[hard],
            replies[hard],
        )
    return chances, (chances[:, None] @ gains)[:, 0].max(1), replies


def _minimax(gains: Floats, possible: Bools) -> tuple[Floats, Floats] | None:
    """Both sides' strategies in all the games, from one linear program."""
    # These are slow to load, and most games never need them.
    from scipy import sparse
    from scipy.optimize import linprog

    count, rows, columns = gains.shape
    each, unit = sparse.eye_array(count), np.abs(gains).max()
    blocks = np.concatenate([gains / unit, -np.ones((count, 1, columns))], 1).swapaxes(1, 2)
    lower, upper = np.c_[0 * possible, -np.ones(count)], np.c_[possible, np.ones(count)]
    found = linprog(  # type: ignore[call-overload]  # The stubs leave out sparse matrices.
        np.tile(np.r_[np.zeros(rows), 1], count),
        sparse.bsr_array((blocks, np.arange(count), np.arange(count + 1))),
        np.zeros(count * columns),
        sparse.kron(each, np.r_[np.ones(rows), 0][None]),
        np.ones(count),
        np.c_[lower.ravel(), upper.ravel()],
    )
    if found.x is None:
        return None
    replies = (-found.ineqlin.marginals).reshape(count, columns).clip(0)
    return found.x.reshape(count, -1)[:, :rows].clip(0), replies

"""Beliefs that justify the play after moves that never happen. No certificate rests on them."""

from collections.abc import Iterator, Sequence

import numpy as np

from mixnash.core.arrays import Floats, Ints
from mixnash.core.belief import Belief
from mixnash.core.rule import Rule
from mixnash.evaluate.stages.mesh import UNREACHED, MeshGame, Policies
from mixnash.evaluate.stages.private import BESIDE, PrivateEvaluator
from mixnash.reductions.stages.information import Factor

EVEN = 20
"""Each real move is also tried at the ends of this many even steps."""

CONTENT = 1e-4
"""The plain belief is kept if no reply to it gains more than this share of the scale."""


def beliefs(plans: PrivateEvaluator, book: Sequence[Rule]) -> Iterator[Belief]:
    """A belief for each history on the rules' own mesh that only another's deviation leads to."""
    info = plans.info
    grids = {v: plans.grid(book, v, None, 1, 1) for v in info.variables}
    for variable in filter(info.is_real, info.moves):
        _, _, low, high, _ = info.quantities[variable]
        knots = np.r_[grids[variable], info.knots(book, variable)].clip(low, high)
        even = np.linspace(low, high, EVEN + 1)
        apart = np.abs(even[:, None] - knots).min(1) > BESIDE * (high - low)
        grids[variable] = np.unique(np.r_[knots, even[apart]])
    mesh = MeshGame(info, plans.playout, grids)
    policies = [mesh.visible(*each) for each in enumerate(book)]
    for number, turn in enumerate(info.turns):
        table = info.timeline.movers[turn.mover].table
        yield from _of_turn(mesh, policies, number, CONTENT * plans.scales[table])


def _of_turn(mesh: MeshGame, policies: Policies, number: int, content: float) -> Iterator[Belief]:
    info, turn = mesh.info, mesh.info.turns[number]
    reads, moves = info.reads(turn), [move.variable for move in turn.moves]
    past = [v for v in info.variables if info.quantities[v].stage < turn.moves[0].stage]
    hidden = [variable for variable in past if variable not in reads]
    first = next(
        k for k, each in enumerate(info.turns) if each.moves[0].stage == turn.moves[0].stage
    )

    def laid(array: Floats, *groups: list[int]) -> Floats:
        """An array with one axis for each group of variables."""
        order = [variable for group in groups for variable in group]
        full = np.broadcast_to(array, mesh.shape(order))
        return np.moveaxis(full, info.axes(order), range(len(order))).reshape(
            list(map(mesh.size, groups))
        )

    reached = laid(mesh.mean(np.ones(()), policies[:first], reads), reads) > UNREACHED
    allowed = laid(mesh.allowed[number].astype(np.float64), reads, moves) > 0
    mistaken = laid(mesh.mean(np.ones(()), mesh.trembling(policies[:first]), past), reads, hidden)
    own = laid(mesh.own_reach(number, policies), reads) > UNREACHED
    if not len(rows := np.flatnonzero(~reached & own & (allowed.sum(1) > 1) & mistaken.any(1))):
        return
    later = [Factor(policy) for k, policy in enumerate(policies) if k >= first and k != number]
    worth = laid(
        info.contract([Factor(mesh.payoff(turn.mover)), *later], past + moves), reads, hidden, moves
    )
    played, names = laid(policies[number], reads, moves), info.names(turn)
    for row in rows:
        possible = np.flatnonzero(mistaken[row])
        values = worth[row, possible]
        gains = values[:, allowed[row]] - (values @ played[row])[:, None]
        chances = mistaken[row, possible] / mistaken[row].sum()
        if not (is_plain := bool((chances @ gains).max() <= content)):
            chances = _kindest(gains)
        yield Belief(
            info.timeline.movers[turn.mover].table,
            names[1],
            dict(zip(names[0], _points(mesh, reads, np.array([row]))[0].tolist(), strict=True)),
            tuple(info.quantities[variable].name for variable in hidden),
            _points(mesh, hidden, possible[chances > 0]),
            chances[chances > 0],
            is_plain,
            max(float((chances @ gains).max()), 0.0),
        )


def _kindest(gains: Floats) -> Floats:
    """The chances of the rows under which the best column gains least."""
    from scipy.optimize import linprog  # It is slow to load, and most games never need it.

    rows, columns = gains.shape
    found = linprog(
        np.r_[np.zeros(rows), 1],
        np.c_[gains.T, -np.ones(columns)],
        np.zeros(columns),
        [np.r_[np.ones(rows), 0]],
        [1],
        [*[(0, 1)] * rows, (None, None)],
    )
    return np.full(rows, 1 / rows) if found.x is None else found.x[:rows].clip(0)


def _points(mesh: MeshGame, variables: list[int], rows: Ints) -> Floats:
    """The values of some variables, in these rows of the list of all their combinations."""
    places = np.unravel_index(rows, [1, *(mesh.sizes[variable] for variable in variables)])[1:]
    columns = [
        (mesh.play[v].ravel() if v in mesh.info.types else mesh.grids[v])[place]
        for v, place in zip(variables, places, strict=True)
    ]
    return np.reshape(columns, (len(variables), len(rows))).T

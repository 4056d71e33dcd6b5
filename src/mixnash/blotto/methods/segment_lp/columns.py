"""New columns for the LP: boxes that concede little, found by local search.

A move takes two battlefields of a box. The first tries another atom, or other nodes for its ends.
The second then gets the best of a few intervals with which the box spends the whole budget
(boxes.py). Its ends may lie anywhere, and are valued by the bound of mesh.py.
"""

from typing import NamedTuple

import numpy as np

from mixnash.blotto.methods.segment_lp.mesh import Mesh
from mixnash.blotto.methods.segment_lp.plans import Found, Mix
from mixnash.blotto.methods.segment_lp.starts import starts
from mixnash.blotto.search.rounding import SNAP
from mixnash.core.arrays import Floats, Ints
from mixnash.core.jit import kernel

MOVES = (2, 1, 3)
"""The moves for each battlefield, by the kind of start (starts.py). With more, the boxes end up too
much alike."""

TRIES = 6
"""How many intervals the first battlefield tries in one move."""

NODE, AREA, VALUE, RISE, PRICE = range(5)
"""The columns of a mesh's table, which has a row for each node: its bid, the integral of the values
up to it, the value of the next cell, the absolute change of value at the node, and the cost of a
unit. The table of atoms has only a bid and its net value in each row."""

_Interval = tuple[float, float, float]
"""A low, a high, and the value of a bid that is uniform between them."""


class Market(NamedTuple):
    """What a player may bid, and pays for it, in each state."""

    meshes: list[Mesh]
    budgets: Floats
    prices: Floats
    """(states, battlefields)"""
    sweep: bool
    """If it is false, boxes hold atoms and no intervals."""


def boxes(
    market: Market, values: list[Floats], mix: Mix, payoffs: Floats, rng: np.random.Generator
) -> Found:
    """Boxes near those of ``mix`` that earn much.

    ``values`` has what a unit of mass earns in each bin, (states, bins) for each battlefield.
    """
    (meshes, budgets, prices, sweep), tables, atoms, options = market, [], [], []
    for mesh, value, price in zip(meshes, values, prices.T[:, :, None], strict=True):
        nodes = mesh.nodes if sweep else mesh.nodes[:1]
        cells, table = (
            value[:, mesh.cell_bins[: len(nodes) - 1]],
            np.zeros((len(value), len(nodes), 5)),
        )
        table[..., NODE], table[..., PRICE], table[:, :-1, VALUE] = nodes, price, cells
        table[:, 1:, AREA] = np.cumsum(cells * np.diff(nodes), axis=1)
        table[:, :-1, RISE] = np.abs(np.diff(cells, prepend=value[:, :1]))
        tables.append(table)
        net = value[:, mesh.atom_bins] - price * mesh.atoms
        atoms.append(np.stack(np.broadcast_arrays(mesh.atoms, net), axis=2))
        ends = np.column_stack([mesh.bottoms, mesh.tops])
        ends[mesh.cell_bins] = np.column_stack([mesh.nodes[:-1], mesh.nodes[1:]])
        options.append(ends if sweep else ends[mesh.atom_bins])
    count = sum(mesh.size for mesh in meshes)
    plans, kinds, pins = starts(mix, payoffs, options, count, count, rng)
    sizes = [(table.shape[1], own.shape[1]) for table, own in zip(tables, atoms, strict=True)]
    menu = np.cumsum([(0, 0), *sizes], axis=0), np.hstack(tables), np.hstack(atoms), meshes[0].near
    moves, seed = np.multiply(MOVES, len(tables))[kinds], int(rng.integers(2**31))
    limits = budgets, bool(prices.any())
    found, room = Found(plans, np.full(len(plans), -np.inf)), np.empty(len(meshes))
    climb(
        plans.lows,
        plans.highs,
        found.payoffs,
        room,
        plans.states,
        pins,
        moves,
        *menu,
        *limits,
        seed,
    )
    return found


@kernel
def climb(
    lows: Floats,
    highs: Floats,
    payoffs: Floats,
    value: Floats,
    states: Ints,
    pins: Ints,
    moves: Ints,
    firsts: Ints,
    all_tables: Floats,
    all_atoms: Floats,
    near: float,
    budgets: Floats,
    saves: bool,
    seed: int,
) -> None:
    """Improve the boxes in place, and note what they earn. ``value`` is room to work in."""
    np.random.seed(seed)  # noqa: NPY002 (in a kernel this is the thread's own generator)
    fields = lows.shape[1]
    for k in range(len(lows)):
        low, high, budget, fits = lows[k], highs[k], budgets[states[k]], False
        tables, atoms, slack = all_tables[states[k]], all_atoms[states[k]], SNAP * budget
        for q in range(fields):
            if high[q] > low[q]:
                value[q] = _value(tables[firsts[q, 0] : firsts[q + 1, 0]], low[q], high[q], near)
            else:
                own = atoms[firsts[q, 1] : firsts[q + 1, 1]]
                value[q] = own[_below(own, low[q]), 1]
        for move in range(moves[k] + 3 * fields):
            if fits and move >= moves[k]:
                break
            p, q = _pair(low, high, pins[k])
            left, widths, widest = budget, 0.0, 0.0
            for r in range(fields):
                if r != p and r != q:
                    width = high[r] - low[r]
                    left, widths, widest = left - low[r], widths + width, max(widest, width)
            first = tables[firsts[p, 0] : firsts[p + 1, 0]], atoms[firsts[p, 1] : firsts[p + 1, 1]]
            second = tables[firsts[q, 0] : firsts[q + 1, 0]], atoms[firsts[q, 1] : firsts[q + 1, 1]]
            best = value[p] + value[q] if fits else -np.inf
            for attempt in range(TRIES):
                a, b, mine = low[p], high[p], value[p]
                if attempt and p != pins[k]:
                    a, b, mine = _varied(first[0], first[1], a, b, near)
                most = widths + (b - a)
                least, centre = max(2 * max(widest, b - a) - most, 0.0), left - a - most / 2
                if mine == -np.inf or centre - least / 2 < -slack:
                    continue
                wish = _width(low[q], high[q], (b - a) - (high[p] - low[p]), centre, least, most)
                c, d, other = _fitted(second[0], second[1], centre, least, wish, most, near, slack)
                # Where money costs something, the second bid may also stay as it is.
                width = high[q] - low[q]
                room = centre - low[q] - max(width / 2, least / 2, width - most / 2)
                if saves and room >= -slack and value[q] >= other:
                    c, d, other = low[q], high[q], value[q]
                if mine + other > best:
                    best, fits = mine + other, True
                    low[p], high[p], value[p], low[q], high[q], value[q] = a, b, mine, c, d, other
            if not fits:
                low[q], high[q], value[q] = 0.0, 0.0, second[1][0, 1]
        for q in range(fields if fits else 0):
            payoffs[k] = value[q] + (payoffs[k] if q else 0.0)


@kernel
def _varied(table: Floats, atoms: Floats, low: float, high: float, near: float) -> _Interval:
    """A random change of an interval: to an atom, at one end or both, or to a short one nearby."""
    way, last = _pick(6), len(table) - 1
    if way == 0 or last == 0:
        atom = _pick(len(atoms))
        return atoms[atom, 0], atoms[atom, 0], atoms[atom, 1]
    # Most steps are of a node or two, and a few cross the whole mesh.
    step = (1 + int(last * _random() ** 3)) * (2 * _pick(2) - 1)
    i, j = _below(table, low + near / 2), _below(table, high + near / 2)
    if way >= 4:
        i = min(max(i + _pick(j - i + 1) + step * (way - 4), 0), last - 1)
        low, high = table[i, NODE], table[min(i + 1 + _pick(2), last), NODE]
    if way in (1, 3):
        low = table[min(max(i + step, 0), last), NODE]
    if way in (2, 3):
        high = table[min(max(j + step, 0), last), NODE]
    low, high = min(low, high), min(max(low, high), table[last, NODE])
    return low, high, _value(table, low, high, near) if high - low >= near else -np.inf


@kernel
def _width(
    low: float, high: float, growth: float, centre: float, least: float, most: float
) -> float:
    """A random width for the second interval of a move.

    It grows as much as the first did, or keeps its low, or keeps its high, or is drawn anew.
    """
    way = _pick(4)
    if way == 0:
        return high - low + growth
    if way == 3:
        return least + (most - least) * _random() ** 2
    return 2 * (centre - low if way == 1 else high - centre)


@kernel
def _fitted(
    table: Floats,
    atoms: Floats,
    centre: float,
    least: float,
    wish: float,
    most: float,
    near: float,
    slack: float,
) -> _Interval:
    """The best bid for the second battlefield: an atom, or an interval around ``centre``.

    Only the highest atom that fits the budget is tried. An interval's width must lie between
    ``least`` and ``most``. The widths tried are ``wish``, and those that put an end on a node.
    """
    atom, top = _below(atoms, centre - least / 2 + slack), table[-1, NODE]
    low, high, best = atoms[atom, 0], atoms[atom, 0], atoms[atom, 1]
    centre = min(centre, top - least / 2)
    least, most = max(least - slack, near), min(most + slack, 2 * centre, 2 * (top - centre))
    if most >= least:
        half = min(max(wish, least + slack), most - slack) / 2
        i = _below(table[:-1], centre - half + slack)
        j = _below(table[:-1], centre + half - slack)
        for end in (table[i, NODE], table[j + 1, NODE], table[j, NODE], centre + half):
            a, b = max(min(end, 2 * centre - end), 0.0), min(max(end, 2 * centre - end), top)
            if least <= 2 * abs(end - centre) <= most + slack:
                value = _value(table, a, b, near)
                if value > best:
                    low, high, best = a, b, value
    return low, high, best


@kernel
def _value(table: Floats, low: float, high: float, near: float) -> float:
    """What a uniform bid on this interval earns, with the masses that ``Mesh.masses`` gives it."""
    i, j = _below(table[:-1], low), _below(table[:-1], high)
    parts = table[j, VALUE] * (high - table[j, NODE]) - table[i, VALUE] * (low - table[i, NODE])
    area = (table[j, AREA] - table[i, AREA]) + parts
    if high < table[-1, NODE] - near:
        j += 2 * high > table[j, NODE] + table[j + 1, NODE] and j + 2 < len(table)
        area -= table[j, RISE] * abs(high - table[j, NODE])
    value: float = area / (high - low) - table[0, PRICE] * (low + high) / 2
    return value


@kernel
def _below(rows: Floats, bid: float) -> int:
    """Find by bisection the last row whose first entry is at most ``bid``, or else row 0."""
    first, size = 0, len(rows)
    while size > 1:
        half = size >> 1
        first, size = first + half * (rows[first + half, 0] <= bid), size - half
    return first


@kernel
def _pair(low: Floats, high: Floats, pin: int) -> tuple[int, int]:
    """Pick two battlefields at random, avoiding ``pin``. The second tends to be the wider."""
    free = len(low) - (pin >= 0)
    if free == 1:
        return pin, 1 - pin
    p = _pick(free)
    q, r = (p + 1 + _pick(free - 1)) % free, (p + 1 + _pick(free - 1)) % free
    p, q, r = p + (0 <= pin <= p), q + (0 <= pin <= q), r + (0 <= pin <= r)
    return p, r if high[r] - low[r] > high[q] - low[q] and _pick(2) else q


@kernel
def _pick(count: int) -> int:
    return int(count * _random())


@kernel
def _random() -> float:
    return np.random.random()  # noqa: NPY002

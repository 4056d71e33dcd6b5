"""Blotto in whole numbers, solved at once: every plan is a path through the amounts spent.

An arc is a battlefield, the amount spent before it, and a bid. A mixed strategy is a flow, so one
LP holds all plans of both players, and nothing has to be generated.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import block_diag, coo_array, csr_array, vstack

from mixnash.blotto.methods.segment_lp.interior import PlayerBlock, predictor_corrector
from mixnash.blotto.methods.segment_lp.plans import Mix, Plans, Terms
from mixnash.blotto.methods.segment_lp.scaled import ScaledDuel
from mixnash.core.arrays import Floats, Ints

MOST_NODES = 6000
"""The most nodes in one player's networks, over all states."""
MOST_BIDS = 1500
"""The most different bids of player 1, summed over the battlefields. They are the LP's bins."""
MOST_ARCS = 500_000
"""The most arcs in one player's networks, over all states."""


class _Network(NamedTuple):
    """One player's plans as paths in a network. An arc is a bid after a given amount is spent."""

    fields: Ints
    spent: Ints
    bids: Ints
    flow: Floats
    """A flow of 1 that uses every arc."""
    balances: coo_array
    """+1 where an arc leaves a node, and -1 where it enters one that is not the last."""


def equilibrium(
    duel: ScaledDuel, limits: Ints, accuracy: float, stop: Callable[[], bool]
) -> list[Mix] | None:
    """Both players' strategies, where no bid exceeds that player's limit. None if too large."""
    budgets, sizes = list(map(int, duel.budgets)), limits[0] + 1
    chances = np.maximum(duel.chances, 1e-12)
    layers = list(map(_layers, budgets, limits))
    nodes = np.array([[len(layer) for layer in own[:-1]] for own in layers]) * [[1], [len(chances)]]
    if (
        nodes.sum(1).max() > MOST_NODES
        or sizes.sum() > MOST_BIDS
        or (nodes * (limits + 1)).sum(1).max() > MOST_ARCS
    ):
        return None
    first, second = networks = list(map(_network, layers, limits))
    starts, shape = np.cumsum(sizes) - sizes, int(sizes.sum())

    def entries(network: _Network, bids: Ints, values: Floats) -> coo_array:
        places = (
            np.arange(len(bids)),
            starts[network.fields] + np.clip(bids, 0, limits[0, network.fields]),
        )
        return coo_array((values * (bids >= 0), places), shape=(len(bids), shape))

    # The highest bid of player 1 that each of player 2's passes, at either edge.
    reached = [(second.bids - shifts[second.fields], strict) for shifts, strict in duel.edges[1]]
    passed = [
        (np.ceil(bids) - 1 if strict else np.floor(bids)).clip(-1, shape).astype(int)
        for bids, strict in reached
    ]
    takings = [
        entries(second, passed[0], worth[second.fields])
        + entries(second, passed[1], worth[second.fields])
        for worth in duel.worth
    ]
    players = (
        PlayerBlock(
            entries(first, first.bids, np.ones(len(first.bids))).tocsr(),
            first.balances.tocsr(),
            first.flow,
        ),
        PlayerBlock(
            vstack(takings, format="csr"),
            block_diag([second.balances] * len(chances), format="csr"),
            np.outer(chances, second.flow).ravel(),
        ),
    )
    predictor_corrector(players, sizes.tolist(), accuracy, stop)
    return [
        _paths(network, player.weights.reshape(-1, len(network.bids)))
        for network, player in zip(networks, players, strict=True)
    ]


def masses(duel: ScaledDuel, player: int, plans: Plans) -> csr_array:
    """Return a matrix with each plan's stake at each bid of each battlefield, (plans, bids)."""
    bids = plans.lows.astype(np.int64)
    sizes, stakes = bids.max(0) + 1, Terms.of(duel, player).stakes[plans.states]
    starts = duel.fields * np.arange(len(plans) + 1)
    return csr_array((stakes.ravel(), (bids + np.cumsum(sizes) - sizes).ravel(), starts))


def _layers(budget: int, limits: Ints) -> list[range]:
    """The amounts that can have been spent before each battlefield, and after the last."""
    before = np.append(0, np.cumsum(limits)).tolist()
    return [range(max(budget - before[-1] + most, 0), min(most, budget) + 1) for most in before]


def _network(layers: list[range], limits: Ints) -> _Network:
    firsts, parts = np.cumsum([0, *map(len, layers)]), []
    for q, limit in enumerate(limits):
        steps = np.subtract.outer(layers[q + 1], layers[q]).T
        tail, head = np.nonzero((steps >= 0) & (steps <= limit))
        spent, bids = tail + layers[q].start, steps[tail, head]
        parts.append([np.full(len(tail), q), spent, bids, tail + firsts[q], head + firsts[q + 1]])
    fields, spent, bids, tails, heads = map(np.concatenate, zip(*parts, strict=True))
    # One unit goes through every arc, so that none starts far from the central path.
    flow = 1 + _onward(fields, tails, heads) + _onward(fields[-1] - fields, heads, tails)
    signs, arcs = np.repeat([1.0, -1.0], len(bids)), np.tile(np.arange(len(bids)), 2)
    balances = coo_array((signs, (arcs, np.append(tails, heads)))).tocsc()[:, :-1].tocoo()
    return _Network(fields, spent, bids, flow / len(flow), balances)


def _onward(layers: Ints, tails: Ints, heads: Ints) -> Floats:
    """Return the flow on each arc if one unit leaves every arc, and splits evenly at each node."""
    flow, ways = np.zeros(len(layers)), np.bincount(tails)
    for layer in range(1, layers.max() + 1):
        before, here = layers == layer - 1, layers == layer
        arriving = np.bincount(heads[before], flow[before] + 1)
        flow[here] = arriving[tails[here]] / ways[tails[here]]
    return flow


def _paths(network: _Network, flows: Floats) -> Mix:
    """Decompose each state's flow into paths, which are the plans.

    At each node the arriving paths and the leaving arcs are both laid along a unit interval,
    which is cut wherever either changes.
    """
    found = []
    for state, flow in enumerate(flows):
        paths, weights = np.zeros((1, 0), dtype=np.int64), np.ones(1)
        for q in range(network.fields[-1] + 1):
            arcs, order = np.flatnonzero(network.fields == q), np.argsort(paths.sum(1))
            nodes = paths.sum(1)[order]
            arrive, leave = _laid(nodes, weights[order]), _laid(network.spent[arcs], flow[arcs])
            cuts = np.union1d(np.append(arrive, leave), nodes)
            middles = (cuts[1:] + cuts[:-1]) / 2
            path = np.searchsorted(arrive[:-1], middles)
            arc = arcs[np.searchsorted(leave[:-1], middles)]
            weights = (
                np.diff(cuts)
                * np.bincount(nodes - nodes[0], weights[order])[nodes[path] - nodes[0]]
            )
            joined = (
                (nodes[path] == network.spent[arc])
                & (nodes[path] < middles)
                & (middles < nodes[path] + 1)
                & (weights > 1e-15)
            )
            paths = np.column_stack([paths[order[path]], network.bids[arc]])[joined]
            weights = weights[joined]
        found.append((np.full(len(weights), state), paths.astype(float), weights))
    states, plans, weights = map(np.concatenate, zip(*found, strict=True))
    return Mix(Plans(states, plans, plans), weights)


def _laid(nodes: Ints, weights: Floats) -> Floats:
    """Lay each node's weights end to end from that node to the next, and return their ends."""
    shares = np.cumsum(weights / np.bincount(nodes - nodes[0], weights)[nodes - nodes[0]])
    return np.asarray(nodes + shares - np.cumsum(np.diff(nodes, prepend=nodes[0]) > 0))

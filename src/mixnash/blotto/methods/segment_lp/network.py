"""Blotto in whole numbers, solved at once: every plan is a path through the amounts spent.

An arc is a battlefield, the amount spent before it, and a bid. A mixed strategy is a flow, so one
LP holds all plans of both players, and nothing has to be generated.
"""

from collections.abc import Callable
from itertools import repeat
from typing import NamedTuple

import numpy as np
from scipy.sparse import block_diag, coo_array, csr_array, hstack, vstack

from mixnash.blotto.methods.segment_lp.interior import PlayerBlock, predictor_corrector
from mixnash.blotto.methods.segment_lp.plans import Mix, Plans, Terms
from mixnash.blotto.methods.segment_lp.scaled import ScaledDuel, matching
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
    # What is saved goes to one more battlefield, on which nothing is at stake.
    tops = [
        np.append(x, [int(most)] * duel.saves).astype(int)
        for x, most in zip(limits, duel.budgets, strict=True)
    ]
    layers = [
        [_layers(int(x), top) for x in own] for own, top in zip(duel.purses, tops, strict=True)
    ]
    nodes = np.array([np.sum([list(map(len, x[:-1])) for x in own], axis=0) for own in layers])
    sizes = (limits[0] + 1).repeat(duel.layers)
    if (
        nodes.sum(1).max() > MOST_NODES
        or sizes.sum() > MOST_BIDS
        or (nodes[:, : duel.fields] * (limits + 1)).sum(1).max() > MOST_ARCS
    ):
        return None
    networks = [[_network(x, top) for x in own] for own, top in zip(layers, tops, strict=True)]
    players = [_block(duel, player, networks[player], limits[0]) for player in (0, 1)]
    predictor_corrector(players, sizes.tolist(), accuracy, stop)
    return [_paths(*each, duel.fields) for each in zip(networks, players, strict=True)]


def _block(duel: ScaledDuel, player: int, networks: list[_Network], limits: Ints) -> PlayerBlock:
    """A player's part of the LP. The bins are player 1's bids up to ``limits``, on each layer."""
    terms, sizes = Terms.of(duel, 0), (limits + 1).repeat(duel.layers)
    starts = (sizes.cumsum() - sizes).reshape(duel.fields, duel.layers)
    entries, paid = [], []
    for state, network in enumerate(networks):
        arcs = np.flatnonzero(network.fields < duel.fields)
        fields, bids = network.fields[arcs], network.bids[arcs]
        stakes, reached = (terms.factors if player else terms.stakes)[state][:, fields].T, [bids]
        if player:
            # The highest bid of player 1 that each of player 2's passes, at either edge.
            ratios = 1 / duel.ratios[1, fields]
            levels = [(matching(bids, ratios, -x[fields] * ratios), y) for x, y in duel.edges[1]]
            reached = [np.ceil(x) - 1 if strict else np.floor(x) for x, strict in levels]
        columns = np.array(
            [starts[fields] + x.clip(0, limits[fields])[:, None] for x in reached], int
        )
        values = np.array([stakes * (x >= 0)[:, None] for x in reached])
        places = np.broadcast_to(arcs[:, None], values.shape).ravel(), columns.ravel()
        entries.append(coo_array((values.ravel(), places), shape=(len(network.bids), sizes.sum())))
        paid.append(
            np.append(terms.costs if player else terms.prices[state], 0)[network.fields]
            * network.bids
        )
    flows = map(np.multiply, (x.flow for x in networks), terms.chances if player else repeat(1))
    matrix = vstack(entries, format="csr")
    matrix.eliminate_zeros()
    balances = block_diag([network.balances for network in networks], format="csr")
    block = PlayerBlock(matrix, balances, np.concatenate(list(flows)))
    block.bonuses = -np.concatenate(paid)
    return block


def effects(duel: ScaledDuel, player: int, plans: Plans) -> csr_array:
    """Return each plan's stake at each bid of each battlefield, by layer, and then its cost."""
    bids, terms = plans.lows.astype(np.int64), Terms.of(duel, player)
    sizes, starts = bids.max(0) + 1, duel.fields * np.arange(len(plans) + 1)
    places = (bids + np.cumsum(sizes) - sizes).ravel()
    layers = [
        csr_array((x[plans.states].ravel(), places, starts)) for x in terms.stakes.swapaxes(0, 1)
    ]
    return hstack([*layers, csr_array(terms.paid(plans)[:, None])], "csr")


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


def _paths(networks: list[_Network], player: PlayerBlock, fields: int) -> Mix:
    """Decompose each state's flow into paths, which are the plans.

    At each node the arriving paths and the leaving arcs are both laid along a unit interval,
    which is cut wherever either changes.
    """
    found = []
    flows = np.split(
        player.weights, np.cumsum([len(network.bids) for network in networks[:-1]], dtype=int)
    )
    for state, (network, flow) in enumerate(zip(networks, flows, strict=True)):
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
        found.append((np.full(len(weights), state), paths[:, :fields].astype(float), weights))
    states, plans, weights = map(np.concatenate, zip(*found, strict=True))
    return Mix(Plans(states, plans, plans), weights)


def _laid(nodes: Ints, weights: Floats) -> Floats:
    """Lay each node's weights end to end from that node to the next, and return their ends."""
    shares = np.cumsum(weights / np.bincount(nodes - nodes[0], weights)[nodes - nodes[0]])
    return np.asarray(nodes + shares - np.cumsum(np.diff(nodes, prepend=nodes[0]) > 0))

"""What each player has at stake near some strategies. The default targets follow from it.

Everybody's actions tremble a little. One player's action then moves part of the way to an end of
its interval, with all else held fixed, and the stake follows the mean change in payoff.

- A change does not depend on a constant in the payoff, nor on a term in the others' actions alone.
- The trembles keep it above 0 where the equilibrium's payoffs are flat, as in Bertrand's game.
- Of the two directions the cheaper one counts, since the other may run into a penalty. It may also
  win a prize at a loss, which one of 1,000 bidders otherwise almost never meets.
- At an end of the interval the cheaper move is next to none. So the dearer one counts as far as the
  player usually earns that much.
"""

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.mixture import Profile, Strategy
from mixnash.core.space import Space
from mixnash.evaluate.points import PointEvaluator
from mixnash.evaluate.rivals import Rivals
from mixnash.evaluate.search.geometry import project, scatter, widths
from mixnash.model.players import MOST_PLAYERS

Random = np.random.Generator

FEWEST_PLAYS, MOST_PLAYS, WORK = 128, 1024, 3e6
"""Each player gets as many random plays as ``WORK`` operations allow, within these limits."""

POOL = 16
"""A group's strategy is drawn this often for each member, so that its rare actions turn up."""

IN_A_SCALE = 20
"""The spread of an ordinary game's payoffs is about so many times the mean change."""

CLIFF = 100.0
"""A change of so many times the lower quartile of the losses is taken for a penalty."""

NOISE = 1e-13
"""The share of a payoff within which a change is rounding."""

LEAST = 2e-9
"""The least stake, as a share of a usual payoff. A target far below it drowns in rounding."""


def stakes(evaluator: PointEvaluator, profile: Profile) -> Floats:
    """Each player's stake. It is infinite, meaning unknown, if no move makes the player lose."""
    rng = np.random.default_rng(0)
    pools = [_pool(evaluator, player, strategy, rng) for player, strategy in enumerate(profile)]
    with np.errstate(all="ignore"):
        found = np.array([_stake(evaluator, player, pools, rng) for player in range(len(profile))])
    # Among many players, one who stays out has only the ruin of a long step to measure.
    return (
        np.fmin(found, CLIFF * np.quantile(found, 1 / 8, method="lower"))
        if len(found) > MOST_PLAYERS
        else found
    )


def _stake(evaluator: PointEvaluator, player: int, pools: list[Floats], rng: Random) -> float:
    space = evaluator.model.spaces[player]
    count = int(np.clip(WORK / evaluator.cost(player), FEWEST_PLAYS, MOST_PLAYS))
    # The player's own draws crowd towards the lowest and highest actions, which win rare prizes.
    even = (np.arange(count) + 0.5) / count
    total = even**3 + (1 - even) ** 3
    own, weights = _at(pools[player], even**3 / total), (even * (1 - even) / total) ** 2
    rivals = _rivals(evaluator, player, pools, count, rng)
    rivals.columns.update(
        zip(evaluator.model.roster.variables(player), own.T[:, :, None], strict=True)
    )
    payoffs, actions = evaluator.conditional(player, rivals), own[:, : len(space)]
    ends = [space.lower, space.upper] if space.budget is None else [scatter(space, count, rng)]
    moved = [project(space, actions + rng.random((count, 1)) * (end - actions)) for end in ends]
    before, *after = (np.broadcast_to(payoffs(x), (count, 1))[:, 0] for x in (actions, *moved))
    changes = [IN_A_SCALE * mean_change(before, each, weights) for each in after]
    usual = np.quantile(np.abs(before), 1 / 4)
    return float(max(np.clip(usual, min(changes), max(changes)), LEAST * usual))


def mean_change(before: Floats, after: Floats, weights: Floats) -> float:
    """The mean size of the changes, without the losses to a penalty and the escapes from one."""
    changes = before - after
    losses = changes[changes > NOISE * np.abs(before)]
    if not len(losses):
        return np.inf
    sizes, cliff = np.abs(changes), CLIFF * np.quantile(losses, 1 / 4, method="lower")
    return float(np.average(np.where(sizes <= cliff, sizes, 0), weights=weights))


def _pool(evaluator: PointEvaluator, player: int, strategy: Strategy, rng: Random) -> Floats:
    """Draws of a player's trembling actions and types, a row each, in order of the first action."""
    space = evaluator.model.spaces[player]
    count = max(POOL * evaluator.model.counts[player], MOST_PLAYS)
    states = rng.choice(len(strategy), count, p=evaluator.model.states[player])
    ranks, types = rng.random(count), evaluator.model.types[player][states]
    actions = np.empty((count, len(space)))
    for state in np.unique(states):
        rows, mixture = states == state, strategy[state]
        ranked = mixture.ranks is not None
        actions[rows] = (
            mixture.sample_at(ranks[rows], rng) if ranked else mixture.sample(rows.sum(), rng)
        )
    if prior := evaluator.model.priors[player]:
        types[:, prior.index] = prior.quantile(ranks)
    # Most of many unequal players may sit at an end, where their trembles all push one way.
    crowding = (
        sum(evaluator.model.counts) * max(len(evaluator.model.counts) // MOST_PLAYERS, 1) ** 2
    )
    order = np.argsort(actions[:, 0], kind="stable")
    return np.hstack([_trembling(space, actions[order], crowding, rng), types[order]])


def _trembling(space: Space, actions: Floats, players: int, rng: Random) -> Floats:
    """Add noise to sorted actions. It is smaller among more players, whose actions lie closer.

    The actions keep their order and are reflected at the ends, so the same types still win.
    """
    reach = widths(space) / (2 * players) + space.integer / 2  # Rounding takes half a step back.
    moved = actions + reach * rng.uniform(-1, 1, actions.shape)
    moved = 2 * np.clip(moved, space.lower, space.upper) - moved
    moved[:, 0].sort()
    return project(space, moved)


def _rivals(
    evaluator: PointEvaluator, player: int, pools: list[Floats], count: int, rng: Random
) -> Rivals:
    """What the others do in ``count`` plays. Each column is (count, 1), to pair with an action.

    A group's members are drawn in the order of their actions. The lowest and the highest have a
    slot each, and towards the middle the slots double in size, so 1,000 members need 19.
    """
    roster, slots = evaluator.model.roster, [0] * len(pools)
    columns: dict[int, Floats] = {}
    for table, pool in enumerate(pools):
        if table not in roster.groups:
            rows = _at(pool, rng.random(count))
            columns.update(zip(roster.variables(table), rows.T[:, :, None], strict=True))
            continue
        members = roster.members(table, player)
        lower = np.append(0, 2 ** np.arange((members // 2).bit_length()))
        edges = np.union1d(lower, members - lower)
        places = np.r_[0, (edges[:-1] + edges[1:] + 1) / 2, members + 1]
        # Uniform order statistics are running sums of gamma variates, divided by their total.
        sums = rng.gamma(np.diff(places), size=(count, len(places) - 1)).cumsum(1)
        slots[table] = len(edges) - 1
        for slot, size in enumerate(np.diff(edges)):
            rows = _at(pool, sums[:, slot] / sums[:, -1])
            variables = roster.slot(table, slot, slots[table])
            columns.update(zip(variables, rows.T[:, :, None], strict=True))
            columns[roster.count_variable(table, slot)] = np.full((count, 1), float(size))
    return Rivals(np.full(count, 1 / count), columns, tuple(slots))


def _at(pool: Floats, ranks: Floats) -> Floats:
    return pool.take((ranks * len(pool)).astype(np.int64), axis=0, mode="clip")

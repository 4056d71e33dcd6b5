"""What each player of a game in stages has at stake along the path of play.

It is measured as in evaluate/stakes.py: a mover goes part of the way to an end of their intervals,
and later movers reply. A player who moves several times has the stake of the weightiest turn.
"""

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.evaluate.scale import ORDINARY
from mixnash.evaluate.stages.plans import PlanEvaluator
from mixnash.evaluate.stages.playout import RuleBook
from mixnash.evaluate.stages.subgames import FEASIBLE, Subgames
from mixnash.evaluate.stakes import IN_A_SCALE, mean_change

SHARES = (np.arange(32)[:, None] + 0.5) / 32
"""How far a mover goes towards an end."""

LEAST = 1e-4
"""The least stake, as a share of the scale. The target holds after every history too, where the
payoffs are as large as the scale."""


@np.errstate(all="ignore")
def stakes(plans: PlanEvaluator, rules: RuleBook) -> Floats:
    """Each table's stake, or its scale unless the stake is far smaller."""
    found, usual = np.zeros(len(plans.scales)), np.abs(plans.payoffs(rules)) / plans.scales
    for number in range(len(rules)):
        points, actions, _ = plans.played(rules, number)
        games = Subgames(plans.playout, number, points[:1], rules, plans.scales)
        actions = games.legal(actions[:, :1])[:, None]
        for turn in range(len(games.columns)):
            changes = [_change(games, turn, actions, end) for end in (games.low, games.high)]
            if min(changes) < np.inf:
                table = games.table(turn)
                found[table] = max(found[table], np.clip(usual[table], min(changes), max(changes)))
    rounded = [float(f"{stake:.1g}") for stake in np.maximum(found, LEAST) * plans.scales]
    return np.where((found > 0) & (ORDINARY * found < 1), rounded, plans.scales)


def _change(games: Subgames, turn: int, actions: Floats, end: Floats) -> float:
    """The stake on the way to one end, as a share of the scale. It is infinite if nothing is lost
    on that way."""
    tried = np.hstack([actions, games.legal(actions + SHARES * (end[:, None] - actions))])
    merits = games.merit(turn, tried[games.columns[turn]], actions, strict=False)[:, 0]
    after = merits[1:][merits[1:] > FEASIBLE]
    if merits[0] < FEASIBLE:
        return np.inf
    return IN_A_SCALE * mean_change(np.full(len(after), merits[0]), after, np.ones(len(after)))

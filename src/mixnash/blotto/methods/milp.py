"""The paper's two mixed-integer programs for a best response, on HiGHS.

There is a binary for each stored bid of the opponent, which may be 1 only if our bid wins against
it. The programs do not see that a bid inside the margin draws, so they only propose actions; every
regret still comes from the knapsack.
"""

import highspy
import numpy as np

from mixnash.blotto.game import Blotto
from mixnash.blotto.methods.battle import Battle
from mixnash.blotto.proof.allocation import as_action, spend
from mixnash.blotto.proof.duel import Duel
from mixnash.blotto.proof.marginal import Edge
from mixnash.blotto.proof.ticks import Budget
from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.core.errors import MixnashError
from mixnash.core.mixture import Profile
from mixnash.core.regret import Responder
from mixnash.core.response import Effort, Response
from mixnash.methods.highs import FAILURES, new_model

CLEARANCE = 1e-6
"""A bid beats a tie by this share of the budget. HiGHS would not see a much smaller margin."""


def milp_responder(game: Blotto, profile: Profile) -> Responder:
    """Best responses to ``profile`` from the paper's programs."""
    duel = Battle[Duel](game).contest  # The choice of method has refused every other game.
    bids = [duel.opposition(player, strategy) for player, strategy in enumerate(profile)]
    if any(opposition.upper.densities.any() for opposition in bids):
        raise MixnashError(
            "oracle: milp cannot answer segments; start from points, or leave it out"
        )

    def respond(player: int, state: int, effort: Effort) -> Response:
        rival, budget = bids[1 - player].upper, duel.budgets[player]
        fields, rows = np.nonzero(rival.masses)
        at = rival.bids[fields, rows]
        prizes = rival.masses[fields, rows] * duel.factors(player, state)[fields]
        # With a margin only the winning edge counts, as in the paper. A split tie needs both.
        plain = dict(zip(duel.edges[player], duel.upper_edges[player], strict=True))
        edges = [plain[edge] for edge in sorted(plain) if edge.shift == max(plain).shift]
        needs = np.concatenate([_needs(at, fields, edge, budget) for edge in edges])
        fields, prizes = np.tile(fields, len(edges)), np.tile(prizes, len(edges))
        within = needs <= budget.playable_caps[fields]
        fields, needs, prizes = fields[within], needs[within], prizes[within]

        won = _solve(fields, needs / (budget.spendable or 1), prizes / (game.scale or 1), effort)
        # HiGHS accepts bids that fall short by its tolerance, so they are rebuilt exactly.
        while True:
            costs = np.zeros(len(rival.sizes), dtype=np.int64)
            np.maximum.at(costs, fields[won], needs[won])
            if (plan := spend(costs, None, budget, effort.seed)) is not None:
                break
            decisive = np.flatnonzero(won & (needs == costs[fields]) & (needs > 0))
            won[decisive[prizes[decisive].argmin()]] = False
        gain = duel.gained(player, state, bids[1 - player], plan)
        return Response(as_action(plan, budget), gain - duel.totals[player][state])

    return respond


def _needs(bids: Ints, fields: Ints, edge: Edge, budget: Budget) -> Ints:
    """Return the least bids that draw or win, as ``edge`` says, against the rival's ``bids``."""
    clearance = 1 if budget.integer else int(CLEARANCE * budget.spendable) + 1
    passing = bids + edge.shift[fields] + edge.strict[fields] * clearance
    needs: Ints = np.clip(passing, 0, budget.spendable + 1)
    return -(-needs // budget.increment) * budget.increment


def _solve(fields: Ints, needs: Floats, prizes: Floats, effort: Effort) -> Bools:
    """Choose the prizes of greatest total value whose required bids fit in a budget of 1."""
    count, width = len(needs), int(fields.max(initial=0)) + 1
    model = new_model(mip_rel_gap=0.0, mip_abs_gap=1e-9, mip_feasibility_tolerance=1e-9)
    binaries = np.arange(width, width + count, dtype=np.int32)
    model.addVars(width + count, np.zeros(width + count), np.ones(width + count))
    model.changeColsCost(count, binaries, -prizes)
    model.changeColsIntegrality(count, binaries, np.full(count, highspy.HighsVarType.kInteger))
    model.addRow(1, 1, width, np.arange(width, dtype=np.int32), np.ones(width))
    # HiGHS has no indicator constraints; bid >= need * binary says the same.
    model.addRows(
        count,
        np.zeros(count),
        np.full(count, highspy.kHighsInf),
        2 * count,
        np.arange(0, 2 * count, 2, dtype=np.int32),
        np.column_stack([fields, binaries]).ravel().astype(np.int32),
        np.column_stack([np.ones(count), -needs]).ravel(),
    )
    model.cbMipInterrupt.subscribe(lambda event: event.interrupt(effort.stop()))
    failed = model.outcome() in FAILURES
    solution = model.getSolution()
    if failed or not solution.value_valid:
        return np.zeros(count, dtype=bool)
    return np.array(solution.col_value[width:]) > 0.5

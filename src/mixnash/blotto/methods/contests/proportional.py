"""Lottery contests, by proportional response.

Payoffs are concave, so the equilibrium is pure. Each round moves every budget towards the
battlefields where it has the greatest effect: bid times slope. Where that changes nothing, all
slopes are equal. Under the majority payoffs are not concave, and such plans are only a first try.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np

from mixnash.blotto.game import Blotto
from mixnash.blotto.keys import INFORMED
from mixnash.blotto.methods.battle import Battle
from mixnash.blotto.methods.contests.pool import assessed
from mixnash.blotto.proof.contest import whole_numbers
from mixnash.blotto.proof.lottery import LEAST, Lottery
from mixnash.core.arrays import Floats
from mixnash.core.mixture import Mixture, Profile
from mixnash.methods.patience import Patience
from mixnash.methods.run import Iterate, Run

STEPS = 25
"""The moves in a round. A move costs far less than the round's certificate."""


def proportional_response(run: Run, battle: Battle[Lottery]) -> Iterator[Iterate]:
    """Let all players repeatedly divide their budgets in proportion to what each bid earns.

    In a game of whole numbers, the rounded result is only a start for other methods.
    """
    game = battle.game
    if run.start:
        yield assessed(run, run.iteration, run.start)
    budgets = np.array(game.rules.budgets)[:, None, None]
    parts = np.full((len(budgets), *game.worth.shape), 1 / game.worth.shape[1])
    patience = Patience(3 if game.rules.integer else 30)
    for t in count(run.iteration + bool(run.start)):
        for _ in range(STEPS):
            parts = _move(battle.contest, budgets, parts)
            if run.stop():
                break
        iterate = assessed(run, t, _profile(game, parts))
        yield iterate
        if patience.exhausted(iterate.assessment.epsilon):
            return


def _move(lottery: Lottery, budgets: Floats, parts: Floats) -> Floats:
    """Take one step, and return the new shares of the budgets, (players, outcomes, slots)."""
    bids = budgets * parts
    pot = bids.sum(0)
    # Not the pot less the own bid, which would lose small rivals to rounding.
    rivals = np.tensordot(1 - np.eye(len(bids)), bids, 1)
    pot[pot == 0] = 1
    pulls = lottery.marginal_worth(bids) * (bids / pot) * (rivals / pot)
    blind = np.arange(len(bids)) != INFORMED
    pulls[blind] = (lottery.chances @ pulls[blind])[:, None]
    # Half a step, in logarithms: a whole one can swing back and forth for ever.
    moved = np.sqrt(parts * pulls)
    totals = moved.sum(2, keepdims=True)
    return np.where(totals > 0, moved / np.where(totals > 0, totals, 1), parts).clip(LEAST)


def _profile(game: Blotto, parts: Floats) -> Profile:
    profile = []
    for shares, states, budget in zip(parts, game.states, game.rules.budgets, strict=True):
        plans = shares[: len(states)] * budget
        if game.rules.integer:
            plans = whole_numbers(plans, budget)
        profile.append(tuple(map(Mixture.pure, plans)))
    return tuple(profile)

"""Blotto with costs, floors, effectiveness, signals and budgets that vary or hold on average.

Games in whole numbers are small enough to list every plan. In real duels, the exact checker is the
reference.
"""

import json
import math
from fractions import Fraction
from functools import cache, partial
from itertools import product
from unittest.mock import patch

import numpy as np
from scipy.optimize import linprog

import mixnash
from mixnash import Blotto, Effort, Mixture, exact
from mixnash.blotto.proof import allocation, spending
from mixnash.blotto.proof.ticks import Budget
from mixnash.core.regret import assess
from mixnash.files.solutions import solution_json

HIGHEST = 4
"""The most that a strategy bids where budgets hold on average."""


def draw(rng, *, integer, count=2):
    """The keys of a small game with a few of the rules."""
    fields, budgets = int(rng.integers(1, 4)), rng.integers(3, 6, count).tolist()
    keys = {"budgets": budgets, "integer": integer}

    def some(*numbers):
        return [numbers[k] for k in rng.integers(len(numbers), size=fields)]

    def one_or_each(*numbers):
        return some(*numbers) if rng.random() < 0.5 else [some(*numbers) for _ in budgets]

    is_own = rng.random() < 0.15
    values = [some(1, 2, 3, 7) for _ in budgets]
    keys |= {"player_values": values} if is_own else {"values": values[0]}
    costs = [some(0, 0.5, 1, "1/3") for _ in budgets]
    rules = {
        "costs": costs if rng.random() < 0.5 else [own[0] for own in costs],
        "floors": one_or_each(0, 0, 1, "1/3"),
        "effectiveness": one_or_each(1, 2, 1.5, 0.7, "2/3"),
        "ties": f"player{rng.integers(1, 3)}",
    }
    if fields > 1:
        rules["caps"] = one_or_each(3, 3.5, 4)
    if count == 2:
        rules["head_starts"] = some(0, 1, -1, 0.5)
        rules["budget_holds"] = "always" if is_own else "on average"
    keys |= {key: entry for key, entry in rules.items() if rng.random() < 0.4}
    if count == 2 and "ties" not in keys and rng.random() < 0.2:
        keys["delta"] = some(0.5, 1)[0]
    if rng.random() < 0.5:
        purses = rng.integers(3, 6, (count, 2)) if rng.random() < 0.6 else np.c_[budgets, budgets]
        keys["outcomes"] = [
            {
                "probability": chance,
                "order": (rng.permutation(fields) + 1).tolist(),
                "signals": ["ab"[k] for k in told],
                "budgets": purses[np.arange(count), told].tolist(),
            }
            for chance in (0.5, 0.3, 0.2)
            for told in [rng.integers(2, size=count)]
        ]
    return keys


class Listing:
    """A game in whole numbers, scored plan by plan from its keys."""

    def __init__(self, keys):
        self.keys, self.count = keys, len(keys["budgets"])
        self.outcomes = keys.get("outcomes") or [{"probability": 1, "signals": "a" * self.count}]
        self.values = keys.get("player_values") or [keys["values"]] * self.count
        self.fields, self.on_average = len(self.values[0]), keys.get("budget_holds") == "on average"
        self.share = cache(self.share)

    def own(self, key, player, default):
        given = self.keys.get(key)
        if given and isinstance(given[0], list):
            given = given[player]
        elif given and key == "costs":
            given = [given[player]] * self.fields
        elif not given or (key == "effectiveness" and player):
            given = [default] * self.fields
        return [Fraction(str(x)) for x in given]

    def signals(self, player):
        return list(dict.fromkeys(outcome["signals"][player] for outcome in self.outcomes))

    def budget(self, player, signal):
        outcome = next(each for each in self.outcomes if each["signals"][player] == signal)
        return outcome.get("budgets", self.keys["budgets"])[player]

    def plans(self, player, signal, highest):
        budget = self.budget(player, signal)
        ends = zip(self.own("floors", player, 0), self.own("caps", player, highest), strict=True)
        every = product(*(range(math.ceil(low), min(int(top), highest) + 1) for low, top in ends))
        if self.on_average:
            return list(every)
        return [x for x in every if sum(x) == budget or (sum(x) < budget and "costs" in self.keys)]

    def share(self, player, q, bids):
        rates = [self.own("effectiveness", i, 1)[q] for i in range(self.count)]
        bids = [rate * bid for rate, bid in zip(rates, bids, strict=True)]
        bids[0] += self.own("head_starts", 0, 0)[q]
        if delta := self.keys.get("delta"):
            first = ((bids[0] > bids[1]) + (bids[0] - bids[1] >= Fraction(str(delta)))) / 2
            return 1 - first if player else first
        leaders = [i for i, bid in enumerate(bids) if bid == max(bids)]
        leaders = [i for i in leaders if self.keys.get("ties") == f"player{i + 1}"] or leaders
        return (player in leaders) / len(leaders)

    def earned(self, player, signal, plan, profile):
        """What a plan adds to the payoff, if it is played after a signal."""
        total, paid = 0.0, float(np.dot(self.own("costs", player, 0), plan))
        for outcome in (each for each in self.outcomes if each["signals"][player] == signal):
            met = [profile[i][self.signals(i).index(x)] for i, x in enumerate(outcome["signals"])]
            plays = [list(zip(m.weights, m.points.astype(int).tolist(), strict=True)) for m in met]
            plays[player] = [(1.0, plan)]
            worth = [self.values[player][q - 1] for q in outcome.get("order", ())]
            for play in product(*plays):
                chances, plans = zip(*play, strict=True)
                shares = map(
                    partial(self.share, player), range(self.fields), zip(*plans, strict=True)
                )
                signed = (self.count * np.array(list(shares)) - 1) / (self.count - 1)
                won = signed @ (worth or self.values[player]) - paid
                total += outcome["probability"] * math.prod(chances) * won
        return total

    def figures(self, player, profile):
        """A player's payoff, and the most that any strategy earns."""
        payoff = best = 0.0
        highest = 4 * int(max(m.points.max() for own in profile for m in own) + 2)
        for signal, mixture in zip(self.signals(player), profile[player], strict=True):
            earned = partial(self.earned, player, signal, profile=profile)
            payoff += mixture.weights @ list(map(earned, mixture.points.astype(int).tolist()))
            if not self.on_average:
                best += max(map(earned, self.plans(player, signal, 5)))
            else:
                best += self._best_on_average(player, signal, earned, highest)
        return payoff, best

    def _best_on_average(self, player, signal, earned, highest):
        """An LP over each battlefield's distribution of bids."""
        floors = [math.ceil(low) for low in self.own("floors", player, 0)]
        caps, base = self.own("caps", player, highest), earned(floors)
        bids = [(q, x) for q, low in enumerate(floors) for x in range(low, int(caps[q]) + 1)]
        gains = [earned([*floors[:q], x, *floors[q + 1 :]]) - base for q, x in bids]
        owners, amounts = np.transpose(bids)
        sums = np.eye(self.fields)[:, owners], np.ones(self.fields)
        return (
            base - linprog(np.negative(gains), [amounts], [self.budget(player, signal)], *sums).fun
        )

    def random_profile(self, rng):
        def mixture(player, signal):
            plans = np.array(self.plans(player, signal, HIGHEST if self.on_average else 5))
            picked = plans[rng.integers(len(plans), size=3)]
            while self.on_average and picked.sum() > 3 * self.budget(player, signal):
                picked[picked.sum(1).argmax()] = plans[0]
            return Mixture(np.full(3, 1 / 3) if self.on_average else [0.5, 0.3, 0.2], picked)

        players = range(self.count)
        return tuple(tuple(mixture(i, signal) for signal in self.signals(i)) for i in players)


def agrees(keys, profile, payoffs, regrets, loose=1e-7):
    """The claims must be the listing's own figures, but a regret may be ``loose``."""
    for player, (payoff, regret) in enumerate(zip(payoffs, regrets, strict=True)):
        earned, best = Listing(keys).figures(player, profile)
        assert abs(payoff - earned) < 1e-9, (keys, player, payoff, earned)
        assert -1e-9 < regret - (best - earned) < loose, (keys, player, regret, best - earned)


def whole_campaigns(rng):
    keys = draw(rng, integer=True, count=3 if rng.random() < 0.3 else 2)
    profile = Listing(keys).random_profile(rng)
    game = Blotto(**keys)
    assert game.fault(profile) is None, keys
    found = assess(game, profile, Effort())
    assert found.certified, keys
    agrees(keys, profile, found.payoffs, found.regrets)
    return 1


def solved_campaigns(rng):
    """A few rounds of a solve. Its claims are true, and the exact checker refutes smaller ones."""
    keys = draw(rng, integer=bool(rng.random() < 0.3))
    solution = mixnash.solve(Blotto(**keys), epsilon=1e-3, iterations=int(rng.integers(4)))
    assert solution.certified and solution.objection is None, keys
    file = json.loads(solution_json(solution))
    verdict = exact.check(json.dumps(file))
    assert verdict.result == "confirmed", (keys, verdict.reason)
    if (gain := max(solution.gains)) > 1e-6:
        assert exact.check(json.dumps(file | {"epsilon": 0.99 * gain})).result == "refuted", keys
    return 1


def _on_first_plan(gains, capacity):
    found = spending.best_on_average(gains, capacity)
    return found._replace(bound=found.bound * (1 - found.chance / 4), chance=0.0)


CHECKS = {"whole campaigns": whole_campaigns, "solved campaigns": solved_campaigns}

FAULTS = {
    "a rival's bids are not converted": (
        partial(patch.object, Budget, "matching", lambda budget, bids, ratios: bids),
        "whole campaigns",
    ),
    "saving is worth nothing": (
        partial(
            patch.object,
            allocation,
            "with_savings",
            lambda x, most, _: spending.with_savings(x, most, 0.0),
        ),
        "whole campaigns",
    ),
    "a deviation does not mix to meet its budget": (
        partial(patch.object, allocation, "best_on_average", _on_first_plan),
        "whole campaigns",
    ),
}

"""An exact check of a solution file of two-player winner-takes-all Blotto. It stands alone.

``python -I -S exact.py FILE`` exits with 0 (confirmed), 1 (refuted), 2 (unreadable), 3 (undecided).

The game. Two players divide their ``budgets`` among battlefields. Chance picks one of the
``outcomes``, which gives the battlefields their values, and only player 2 sees it. Where they bid a
and b on a value v, player 1 gets v if a > b and -v if a < b; ``ties`` says who gets a = b, and a
split pays 0. With a margin ``delta`` > 0, player 1 gets -v if a <= b, v if a >= b + delta, and else
0. Player 2 gets the opposite, but with ``player_values`` each counts their own v. ``head_starts``
are added to a, and no bid may pass its ``caps``. A strategy draws a component by its weight, and
plays a uniform point of the segment from its ``points`` to its ``ends``, or else just the point.

Further rules. If outcomes have ``signals``, each player sees only their own, and has a mixture for
each, in order of first mention. An outcome may have its own ``budgets``. No bid may be below its
``floors``. Bids are multiplied by their ``effectiveness`` before head starts are added; a single
list is player 1's. With ``costs`` each player pays for each unit bid, and may spend less than the
budget. If ``budget_holds`` is "on average", only a mixture's mean must keep within the budget.

The claim. A number is the decimal or fraction written. Weights and probabilities, which must sum to
1 within 1e-9, are divided by their sum. A plan must meet its budget within 1e-12 (and a hundredth
of that, as mixnash tests it in floats), and one that overspends is shrunk in proportion towards
its floors. A bid may pass its cap or floor by as much, and is moved to it. A mean may pass its
budget by 2**-47 of it. Then the payoffs are as stated; no deviation over the
reals (in an integer game, the whole numbers) gains more than the stated regret or epsilon; each
strategy secures its value bound; and "converged" means that epsilon meets its target, and
each regret its entry in ``targets``. The same holds of each of the ``equilibria``. The figures were
summed in floats, so each may be off by (64 + battlefields + components) * 2**-50 of the scale,
which is the expected sum of that player's values and of their budget at its highest cost. Other
claims are named as unchecked. Regrets that are not ``certified`` are estimates, so a better
deviation leaves them undecided.

The argument.

1. Against a fixed rival, a plan earns a sum of rising curves, one for each battlefield. A rival's
   point puts steps into a curve, and a segment puts ramps, so it is linear between its knots.
   A player has such a sum, and a best plan, for each signal. A curve is level from its cap on.
   That changes no supremum: the caps hold the budget, so what passes one can be spent elsewhere.
   Bids and budgets are counted from the floors. If the highest cost is c, one more curve gains c
   for each unit that is saved, and each battlefield gains c less its own cost for each unit bid.
   That adds the same constant to the payoffs of all plans.
2. Two bids between knots can trade budget without loss until one meets a knot. So the supremum
   has every bid at or just above a knot but for one, the filler, which takes the rest.
3. Amounts are counted exactly, in ticks so small that each amount in the file is a multiple of
   (battlefields + 2) * 2**112 of them. "Just above" is one tick above. A plan needs fewer such
   ticks than that multiple, so it fits if and only if its knots leave some budget over, as with
   reals. In an integer game a tick is 1.
4. Gains are counted in units of 2**-112 of the scale. For each step or ramp, rounding its height,
   its slope and its mean, and moving a bid those few ticks along it, cost under 16 units. A bid of
   the file makes two, and there are under 2**33 bids. So all errors together stay below the 2**40
   units by which every result is widened.
5. For any price p >= 0 of the whole budget B, a plan with bids x and curves g earns at most
   p + the sum of max(g(x) - p x / B). This also bounds every completion of a partial plan,
   and every mixture that keeps the budget on average. Two plans, mixed, come as close as is needed.
6. For each filler, the partial plans on the other battlefields are listed, except those that
   another beats in cost and gain, or that by 5 cannot pass the figure at issue. Plans whose gains
   lie within a grain merge into the least cost with the most gain, which gives an upper bound.
   The cheapest one's own gain gives an actual deviation. The grain shrinks until these decide.
   The choice of the price and of the grains affects only the speed.
"""

import argparse
import json
import math
import re
import time
from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from fractions import Fraction
from itertools import accumulate, chain, pairwise
from operator import mul
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeVar

UNITS, BLUR = 2**112, 2**40  # the units in the scale, and those that widen every result
MOST_BITS = 2**33  # in one collection of amounts; a check that needs more is undecided
DECIMAL = r"\s*([+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?0*[0-3]?\d\d?)?)\s*"  # exponents to 399
NUMBER = re.compile(f"{DECIMAL}(?:/{DECIMAL})?")
GAME_KEYS = """game players budgets values names outcomes delta ties integer contest
caps head_starts player_values objective costs floors effectiveness budget_holds"""
CHECKED = """format version game strategies payoffs regrets epsilon certified value_bounds status
options targets equilibria"""
RECORD = "method iterations seconds history memory objection"  # these are no claims
ROUNDING = Fraction(101, 10**14)  # the share by which a plan may miss its budget, or pass a cap
DEADLINE: ContextVar[float] = ContextVar("deadline")
T = TypeVar("T")
Bounds = tuple[Fraction, Fraction]
Mixture = list[tuple[Fraction, list[T], list[T]]]  # each component's weight and two ends
Plan = tuple[int, int, int]  # a partial plan's cost, merged gain and own gain


class Verdict(NamedTuple):
    """The result, with proven bounds on player 1's payoff, the regrets and the game's value."""

    result: Literal["confirmed", "refuted", "undecided"]
    reason: str
    payoff: Bounds | None = None
    regrets: tuple[Bounds, Bounds] | None = None
    value_bounds: Bounds | None = None


class _Stop(Exception):
    """Ends a check, with a result and a reason."""


def _need(condition: object, message: str, result: str | None = None) -> None:
    """End the check with ``result`` unless the condition holds; without one, as unreadable."""
    if not condition:
        raise _Stop(result, message) if result else ValueError(message)


def _timed(item: T) -> T:
    """Return the item, or end the check if time has run out. Long loops call this."""
    _need(time.monotonic() < DEADLINE.get(), "Time ran out; allow more.", "undecided")
    return item


def _number(text: object, name: str) -> Fraction:
    match = NUMBER.fullmatch(_timed(text)) if isinstance(text, str) and len(text) < 1000 else None
    if not match or (match[2] and not Fraction(match[2])):
        raise ValueError(f"{name}: {text!r:.40} is not a number of ordinary size")
    number = Fraction(match[1]) / Fraction(match[2]) if match[2] else Fraction(match[1])
    _need(abs(number) <= 10**200, f"{name}: a number is larger than 1e200")
    return number


def _list(items: Any, name: str, size: int = 0) -> list[Any]:
    fits = isinstance(items, list) and items and size in (0, len(items))
    _need(fits, f"{name}: must be a list of length {size or '1 or more'}")
    return list(items)


def _numbers(items: Any, name: str, size: int = 0) -> list[Fraction]:
    return [_number(item, name) for item in _list(items, name, size)]


def _table(table: Any, name: str, keys: str = "") -> dict[str, Any]:
    _need(isinstance(_timed(table), dict), f"{name} must be a table of keys")
    for key in table if keys else ():
        _need(key in keys.split(), f"The key {key!r:.40} of {name} is not covered.", "undecided")
    return {key: value for key, value in table.items() if value is not None}


def _shares(items: Any, name: str) -> list[Fraction]:
    total = sum(map(_timed, weights := _numbers(items, name)), Fraction())
    fits = min(map(_timed, weights)) >= 0 and abs(total - 1) * 10**9 <= 1
    _need(fits, f"The {name} are negative or do not sum to 1.", "refuted")
    return [_timed(weight / total) for weight in weights]


class _Profile:
    """The game and the strategies of a file, in fractions."""

    def __init__(self, file: dict[str, Any]):
        _need(file.get("format") == "mixnash.solution", "format: this is not a solution file")
        version, game = _number(file.get("version"), "version"), _table(file.get("game"), "game")
        _need(version <= 3, "Versions above 3 are not covered.", "undecided")
        _need(version in (1, 2, 3) and "game" in game, "give a version of 1 to 3, and a game")
        duel = game["game"] == "blotto" and game.get("contest", "winner") == "winner"
        duel = duel and len(_list(game.get("budgets"), "budgets")) == 2
        _need(duel, "Only two-player winner-takes-all Blotto is covered.", "undecided")
        _need(game.get("objective", "sum") == "sum", "Only the sum is covered.", "undecided")
        _table(game, "the game", GAME_KEYS)
        listed = _list(game.get("outcomes") or [{}], "outcomes")
        keys = "probability order values signals budgets"
        outcomes = [_table(outcome, "an outcome", keys) for outcome in listed]
        self.told, self.budgets = zip(*(_states(game, outcomes, i) for i in (0, 1)), strict=True)
        self.delta, self.whole = _number(game.get("delta", "0"), "delta"), game.get("integer")
        rules = ["player2"] if self.delta else ["split", "player1", "player2"]
        self.ties = game.get("ties", rules[0])
        _need(self.ties in rules, f"ties: must be one of {rules}")
        budgets = self.budgets[0] + self.budgets[1]
        _need(min(self.delta, *budgets) >= 0, "budgets and delta must be 0 or more")
        fits = not self.whole or (self.whole is True and not any(b % 1 for b in budgets))
        _need(fits, "integer: must be false, or true with whole budgets")
        _need(
            game.get("budget_holds") in (None, "always", "on average"), "budget_holds: is unknown"
        )
        self.on_average = game.get("budget_holds") == "on average"
        self.saves = self.on_average or "costs" in game
        self.zero_sum = "player_values" not in game and "costs" not in game
        shared = any("values" in table for table in (game, *outcomes))
        _need(shared != ("player_values" in game), "give either values or player_values")
        bases = _list(game.get("player_values", [game.get("values")] * 2), "player_values", 2)
        self.fields = size = len(_list(bases[0] or outcomes[0].get("values"), "values"))
        given = [outcome.get("probability") for outcome in outcomes]
        chances = [f"1/{len(given)}"] * len(given) if given.count(None) == len(given) else given
        self.chances = _shares(chances, "probabilities")
        self.stakes = [self.own_stakes(base, outcomes) for base in bases]
        self.head_starts = _numbers(game.get("head_starts", ["0"] * size), "head_starts", size)
        self.floors = self.pair(game.get("floors", ["0"] * size), "floors")
        self.rates = self.pair(game.get("effectiveness", ["1"] * size), "effectiveness", "1")
        costs = _list(game.get("costs", ["0", "0"]), "costs", 2)
        self.costs = self.pair([x if isinstance(x, list) else [x] * size for x in costs], "costs")
        _need(min(self.rates[0] + self.rates[1]) > 0, "effectiveness: must be above 0")
        self.caps = self.pair(game["caps"], "caps") if "caps" in game else None
        if self.whole:
            self.floors = [[low + -low % 1 for low in own] for own in self.floors]
            self.caps = self.caps and [[cap - cap % 1 for cap in own] for own in self.caps]
        keys = "weights points ends exact" if version > 1 else "weights points ends"
        self.mixtures: list[list[Mixture[Fraction]]] = [[], []]
        for player, own in enumerate(_list(file.get("strategies"), "strategies", 2)):
            budgets, floors = self.budgets[player], self.floors[player]
            caps = self.caps[player] if self.caps else [max(budgets)] * size
            _need(self.saves or sum(caps) >= max(budgets), "caps: must hold the budget")
            fits = sum(floors) <= min(budgets) and all(map(Fraction.__le__, floors, caps))
            _need(fits, "floors: must fit the budget and the caps")
            for state, table in enumerate(_list(own, f"strategies.{player + 1}", len(budgets))):
                self.mixtures[player].append(
                    self.mixture(player, state, _table(table, "a mixture", keys))
                )

    def pair(self, given: Any, name: str, second: str | None = None) -> list[list[Fraction]]:
        """Each player's list. A single one serves both, unless player 2's are all ``second``."""
        if not isinstance(_list(given, name)[0], list):
            given = [given, [second] * self.fields if second else given]
        rows = [_numbers(row, name, self.fields) for row in _list(given, name, 2)]
        _need(min(rows[0] + rows[1]) >= 0, f"{name}: must be 0 or more")
        return rows

    def own_stakes(self, base: Any, outcomes: list[dict[str, Any]]) -> list[list[Fraction]]:
        """Return the stake of each slot in each outcome, which is probability times value."""
        stakes = []
        for chance, outcome in zip(self.chances, outcomes, strict=True):
            _need(not {"order", "values"} <= outcome.keys(), "outcomes: give order or values")
            row = _numbers(outcome.get("values", base), "values", self.fields)
            if "order" in outcome:
                order = _numbers(outcome["order"], "order", self.fields)
                _need(set(order) == set(range(1, self.fields + 1)), "order: is no permutation")
                row = [row[int(place) - 1] for place in order]
            _need(min(row) >= 0, "values: must be 0 or more")
            stakes.append([_timed(chance * value) for value in row])
        return stakes

    def mixture(self, player: int, state: int, table: dict[str, Any]) -> Mixture[Fraction]:
        who = f"player {player + 1}"
        if len(self.budgets[player]) > 1:
            who += f" in outcome {self.told[player].index(state) + 1}"
        exact, budget = (
            _table(table.get("exact", {}), "an exact form", "points ends"),
            self.budgets[player][state],
        )
        size, sides = len(weights := _list(table.get("weights"), "weights")), []
        for key in ["points", "ends"] if "ends" in table or "ends" in exact else ["points"]:
            forms = _list(exact.get(key, [[None] * self.fields] * size), "exact", size)
            rows = zip(_list(table.get(key), key, size), forms, strict=True)
            sides.append([self.plan(row, form, player, budget, who) for row, form in rows])
        fits = not self.whole or sides[0] == sides[-1]
        _need(fits, f"The game is in whole numbers, but {who} plays a segment.", "refuted")
        mixture = list(zip(_shares(weights, f"weights of {who}"), sides[0], sides[-1], strict=True))
        if self.on_average:
            mean = sum(_timed(weight * sum(a + b)) for weight, a, b in mixture) / 2
            _need(mean - budget <= budget / 2**47, f"On average {who} overspends.", "refuted")
        return mixture

    def plan(self, row: Any, forms: Any, player: int, budget: Fraction, who: str) -> list[Fraction]:
        shown, floors = _numbers(row, "a plan", self.fields), self.floors[player]
        pairs = zip(shown, _list(forms, "exact", self.fields), strict=True)
        bids = [bid if form is None else _number(form, "exact") for bid, form in pairs]
        # The only floats: an exact form must be the number that the file shows beside it.
        _need([*map(float, bids)] == [*map(float, shown)], "exact: differs from its decimal")
        excess: Any = sum(map(_timed, bids)) - budget
        excess = 0 if self.on_average else max(excess, 0) if self.saves else abs(excess)
        fits = min(bids) >= 0 and excess <= budget * ROUNDING
        _need(fits, f"A plan of {who} has a negative bid or misses the budget.", "refuted")
        if any(floors):
            fits = all(x >= low * (1 - ROUNDING) for x, low in zip(bids, floors, strict=True))
            _need(fits, f"A plan of {who} is below a floor.", "refuted")
            bids = list(map(max, bids, floors))
        if (total := sum(bids)) > budget and not self.on_average:
            share = (budget - sum(floors)) / (total - sum(floors))
            bids = [_timed(low + share * (x - low)) for x, low in zip(bids, floors, strict=True)]
        fits = not self.whole or all(bid.denominator == 1 for bid in bids)
        _need(fits, f"A plan of {who} is not in whole numbers.", "refuted")
        caps = self.caps[player] if self.caps else bids
        over = [(x, cap) for x, cap in zip(bids, caps, strict=True) if x > cap]
        fits = all(x <= cap * (1 + ROUNDING) for x, cap in map(_timed, over))
        _need(fits, f"A plan of {who} passes a cap.", "refuted")
        return list(map(min, bids, caps)) if over else bids

    def scale(self, player: int) -> Fraction:
        """All values, and the most that can be paid. It is what step 1 adds to a payoff."""
        costs, floors = self.costs[player], self.floors[player]
        free = (self.budgets[player][state] - sum(floors) for state in self.told[player])
        paid = max(costs) * sum(map(mul, self.chances, free)) + sum(map(mul, costs, floors))
        return Fraction(sum(_timed(x) for row in self.stakes[player] for x in row) + paid)


def _states(
    game: dict[str, Any], outcomes: list[dict[str, Any]], player: int
) -> tuple[list[int], list[Fraction]]:
    """A player's state in each outcome, and their budget in each state."""
    states, told, budgets = dict[Any, int](), [], dict[int, Fraction]()
    for number, outcome in enumerate(outcomes):
        signal = number * player
        if any("signals" in each for each in (outcome, outcomes[0])):
            _need("signals" in outcomes[0], "signals: give them in every outcome")
            signal = _list(outcome.get("signals"), "signals", 2)[player]
            _need(isinstance(signal, str), "signals: must be text")
        told.append(states.setdefault(signal, len(states)))
        budget = _numbers(outcome.get("budgets", game["budgets"]), "budgets", 2)[player]
        _need(budgets.setdefault(told[-1], budget) == budget, "signals: must tell the budgets")
    return told, list(budgets.values())


class _Curve:
    """What a bid wins on one battlefield (step 1), built from rises of (height, start, end)."""

    def __init__(self, rises: Iterable[tuple[int, int, int]], cap: int, shift: int):
        # With ``shift`` more bits, a rounded slope is off by less than a unit over any ramp.
        changes = {0: [0, 0], cap: [0, 0]}  # the jump and the change of slope at each knot
        for height, start, end in map(_timed, rises):
            slope = (height << shift) // (end - start) if end > start else 0
            changes.setdefault(start, [0, 0])[1] += slope
            changes.setdefault(end, [0, 0])[1] -= slope
            changes[start][0] += height << shift if end == start else 0
        self.knots, self.lines, self.shift = [], [], shift
        level = slope = last = 0
        for knot in map(_timed, sorted(knot for knot in changes if knot <= cap)):
            jump, bend = changes[knot]
            level, slope, last = level + slope * (knot - last) + jump, slope + bend, knot
            if knot >= 0:
                self.knots.append(knot)
                self.lines.append((level, slope if knot < cap else 0))

    def __call__(self, bid: int) -> int:
        level, slope = self.lines[piece := bisect_right(self.knots, _timed(bid)) - 1]
        return (level + slope * (bid - self.knots[piece])) >> self.shift

    def earns(self, bids: list[tuple[Fraction, int, int]]) -> int:
        """The expected gain of weighted ranges of bids. A line's mean is at its midpoint."""
        cuts = sorted({*self.knots, *(_timed(end) for _, a, b in bids for end in (a, b))})
        strips = ((b - a) * self((a + b) // 2) for a, b in pairwise(cuts))
        area = dict(zip(cuts, accumulate(strips, initial=0), strict=True))
        means = ((w, self(a) if a == b else (area[b] - area[a]) // (b - a)) for w, a, b in bids)
        return sum(int(weight * mean) for weight, mean in map(_timed, means))


class _Search:
    """The search for a best plan (steps 5 and 6). One earns ``low``, and none over ``high``."""

    def __init__(self, curves: list[_Curve], budget: int, on_average: bool):
        self.on_average, dearer = on_average, None
        self.curves, self.budget, self.price, plan = curves, budget, 0, [0] * len(curves)
        knots = [[(c(x), x * UNITS // (budget or 1), x) for x in c.knots] for c in curves]
        for step in (2 * UNITS >> k for k in range(65)):  # bisect for the price; any would be valid
            price = self.price + step
            bids = [max((g * UNITS - price * s, x) for g, s, x in _timed(row))[1] for row in knots]
            self.price, plan = (price, plan) if sum(bids) > budget else (self.price, bids)
            dearer = bids if sum(bids) > budget else dearer
        rest, chosen = budget - sum(plan), list(zip(curves, plan, strict=True))
        self.low = sum(c(x) for c, x in chosen) + max(c(x + rest) - c(x) for c, x in chosen)
        if on_average and dearer:
            cheap, dear = (sum(map(_Curve.__call__, curves, bids)) for bids in (plan, dearer))
            self.low = max(self.low, cheap + (dear - cheap) * rest // (sum(dearer) - sum(plan)))
        self.tops, self.menus = [], []  # a menu has each knot's shortfall from the top, least first
        for row in knots:
            nets = [(gain - self.price * s // UNITS, x, gain) for gain, s, x in _timed(row)]
            self.tops.append(top := max(nets)[0])
            self.menus.append(sorted((top - net, x, gain) for net, x, gain in nets))
        self.high = max(self.low, self.price + sum(self.tops))
        self.grain = self.high // 256 + 1

    def refine(self, aim: int) -> None:
        """Try to prove that no plan earns more than ``aim``, or to find one that does."""
        _need(not self.on_average, "A claim is too close to call.", "undecided")
        # A curve without ramps gains nothing between its knots, and need not be the filler.
        fillers = [q for q, c in enumerate(self.curves) if any(s for _, s in c.lines)] or [0]
        fixed = sorted({*range(len(self.curves))} - {*fillers})
        self.high = max(min(self.high, self.bound([(0, 0, 0)], fixed, fillers, aim)), self.low)
        self.grain = self.grain // 4 + 1 if self.high > aim else self.grain

    def bound(self, front: list[Plan], fixed: list[int], fillers: list[int], aim: int) -> int:
        """Bound all completions of the partial plans. Only one of ``fillers`` may be off a knot."""
        ahead, most = sum(self.tops[field] for field in fixed + fillers), aim
        for field in fixed:
            front, ahead = self.extend(front, field, aim - ahead), ahead - self.tops[field]
        if front and len(fillers) > 1:
            # The filler is in one half, so the other half is on knots, and is listed only once.
            a, b = fillers[::2], fillers[1::2]
            return max(self.bound(front, a, b, aim), self.bound(front, b, a, aim))
        for cost, merged, own in front:
            last = self.curves[fillers[0]](self.budget - cost)
            most, self.low = max(most, merged + last), max(self.low, own + last)
        return most

    def extend(self, front: list[Plan], field: int, needed: int) -> list[Plan]:
        """The partial plans with one more battlefield that may yet pass the aim, merged."""
        menu, grain = self.menus[field], self.grain
        room = MOST_BITS // (self.budget.bit_length() + 2**14)  # few enough to sort within a second
        groups: dict[int, Plan] = {}
        for cost, merged, own in map(_timed, front):
            rest = self.budget - cost
            spare = merged + self.price * rest // (self.budget or 1) - needed
            for _, x, gain in menu[: bisect_left(menu, (spare,))]:
                if x <= rest:
                    spent, most = cost + x, merged + gain
                    old = groups.get(key := most // grain)
                    if old is None or spent < old[0]:
                        groups[key] = spent, max(most, old[1]) if old else most, own + gain
                    elif most > old[1]:
                        groups[key] = old[0], most, old[2]
            if len(groups) > room:
                groups = {plan[1] // grain: plan for plan in _unbeaten(groups)}
                _need(len(groups) < room - room // 8, "There are too many plans.", "undecided")
        return list(_unbeaten(groups))


def _unbeaten(groups: dict[int, Plan]) -> Iterator[Plan]:
    """The plans that cost less than all those that gain more."""
    least = None
    for key in map(_timed, sorted(groups, reverse=True)):
        if least is None or groups[key][0] < least[0]:
            yield (least := groups[key])


class _Ticks:
    """The game and the strategies in ticks and units (steps 1, 3 and 4)."""

    def __init__(self, profile: _Profile, units: list[Fraction]):
        self.profile, self.units = profile, [unit or Fraction(1) for unit in units]
        mixtures = profile.mixtures[0] + profile.mixtures[1]
        bids = [bid for mixture in mixtures for _, a, b in mixture for bid in _timed(a + b)]
        lists = [*(profile.caps or ()), *profile.floors, *profile.budgets, profile.head_starts]
        common = 1
        for amount in [] if profile.whole else chain([profile.delta], *lists, bids):
            common *= _timed(amount).denominator // math.gcd(common, amount.denominator)
            _need(
                common.bit_length() * len(bids) < MOST_BITS, "There are too many bids.", "undecided"
            )
        # An amount stays a multiple of "just above" when a rate multiplies or divides it.
        rates = profile.rates[0] + profile.rates[1]
        common *= math.lcm(*(x.numerator for x in rates)) * math.lcm(
            *(x.denominator for x in rates)
        )
        self.common = 1 if profile.whole else common * (profile.fields + 2) * UNITS
        self.floors = list(map(self.ticks, profile.floors))
        self.mixtures = [
            [[(w, self.ticks(a), self.ticks(b)) for w, a, b in mixture] for mixture in own]
            for own in profile.mixtures
        ]

    def ticks(self, row: list[Fraction]) -> list[int]:
        return [self.common // x.denominator * x.numerator for x in map(_timed, row)]

    def rises(self, player: int, state: int, q: int) -> Iterator[tuple[int, int, int]]:
        """What the rival's bids on a battlefield put into a player's curve."""
        profile, delta, rival = self.profile, self.profile.delta, 1 - player
        # A bid gains the stake twice: on ceasing to lose, and on winning. For each player, these
        # are the leads over the rival's bid at which that happens, with a 1 if only just above it.
        leads: dict[str, tuple[list[tuple[Fraction | int, int]], ...]] = {
            "split": ([(0, 0), (0, 1)], [(0, 0), (0, 1)]),
            "player1": ([(0, 0), (0, 0)], [(0, 1), (0, 1)]),
            "player2": (
                [(0, 1), (delta, 0 if delta else 1)],
                [(-delta, 1 if delta else 0), (0, 0)],
            ),
        }
        behind, rate = profile.head_starts[q] * (1 if player else -1), profile.rates[player][q]
        for lead, up in leads[profile.ties][player]:
            # To pass a bid y takes (above * y + shift) / below ticks.
            ratio = profile.rates[rival][q] / rate
            offset = (lead + behind) * self.common / rate - self.floors[player][q]
            below = math.lcm(ratio.denominator, offset.denominator)
            above, shift = int(ratio * below), int(offset * below)
            for outcome in (k for k, told in enumerate(profile.told[player]) if told == state):
                stake = profile.stakes[player][outcome][q] / self.units[player]
                for weight, a, b in self.mixtures[rival][profile.told[rival][outcome]]:
                    start, end = sorted((above * a[q] + shift, above * b[q] + shift))
                    if start == end:  # a ramp has no ties
                        start = end = start + up + below - 1
                    yield int(weight * stake), start // below, end // below

    def search(self, player: int, state: int) -> tuple[int, _Search]:
        """What a player earns in a state, and the search for the best plan there."""
        profile, floors, mixture = self.profile, self.floors[player], self.mixtures[player][state]
        budget = self.ticks(profile.budgets[player])[state] - sum(floors)
        chance = sum(
            p
            for p, told in zip(profile.chances, profile.told[player], strict=True)
            if told == state
        )
        prices = [
            chance * cost / self.common / self.units[player] for cost in profile.costs[player]
        ]
        caps, dearest, curves, earned = (
            profile.caps and self.ticks(profile.caps[player]),
            max(prices),
            [],
            0,
        )
        for q, floor in enumerate(floors):
            rises, bids = (
                list(self.rises(player, state, q)),
                [(w, a[q] - floor, b[q] - floor) for w, a, b in mixture],
            )
            cap = max(0, *(max(x[1:]) for x in (*rises, *bids))) if profile.on_average else budget
            cap = min(cap, caps[q] - floor) if caps else cap
            rises += [(int((dearest - prices[q]) * cap), 0, cap)] * (dearest > prices[q])
            curves.append(
                _Curve(
                    rises, cap, max(cap, *(end - start for _, start, end in rises), 1).bit_length()
                )
            )
            earned += curves[-1].earns(bids)
        if dearest:
            curves.append(_Curve([(int(dearest * budget), 0, budget)], budget, budget.bit_length()))
            spent = sum(_timed(weight * sum(a + b)) for weight, a, b in mixture) / 2 - sum(floors)
            earned += int(dearest * (budget - spent))
        return earned, _Search(curves, budget, profile.on_average)


def _searches(profile: _Profile, units: list[Fraction]) -> tuple[list[int], list[list[_Search]]]:
    """Compute each player's payoff, and set up a search for each of their states."""
    ticks = _Ticks(profile, units)
    found = [[ticks.search(i, s) for s in range(len(profile.budgets[i]))] for i in (0, 1)]
    return [sum(x for x, _ in own) for own in found], [[x for _, x in own] for own in found]


def _prove(file: dict[str, Any]) -> Iterator[tuple[Bounds, tuple[Bounds, Bounds], Bounds | None]]:
    """Ever tighter bounds on the payoff, the regrets and the value, until all claims are proven."""
    profile, epsilon = _Profile(file), _number(file.get("epsilon"), "epsilon")
    payoffs, regrets = (_numbers(file.get(key), key, 2) for key in ("payoffs", "regrets"))
    value = _numbers(file["value_bounds"], "value_bounds", 2) if "value_bounds" in file else None
    target = _table(file.get("options", {}), "options").get("epsilon")
    if file.get("status") == "converged" and target is not None:
        _need(epsilon <= _number(target, "options"), "Epsilon misses its target.", "refuted")
    if file.get("status") == "converged" and "targets" in file:
        pairs = zip(regrets, _numbers(file["targets"], "targets", 2), strict=True)
        _need(all(regret <= most for regret, most in pairs), "A target is missed.", "refuted")
    _need(
        profile.zero_sum or not value, "With player_values or costs there is no value.", "refuted"
    )
    scales = list(map(profile.scale, (0, 1)))
    terms = 64 + profile.fields + sum(map(len, profile.mixtures[0] + profile.mixtures[1]))
    units = [scale / UNITS for scale in scales]
    slack, blur = [terms * scale / 2**50 for scale in scales], [BLUR * unit for unit in units]
    earned, searches = _searches(profile, units)
    own = [earned[i] * units[i] - scales[i] for i in (0, 1)]
    # Each claim limits what a player's best deviation earns, which lies in lows to highs.
    claims = [{"regret": own[i] + regrets[i], "epsilon": own[i] + epsilon} for i in (0, 1)]
    if value:
        claims[0]["upper value bound"], claims[1]["lower value bound"] = value[1], -value[0]
    limits = [min(claims[i].values()) + slack[i] - blur[i] for i in (0, 1)]
    while True:
        lows = [sum(search.low for search in searches[i]) * units[i] - scales[i] for i in (0, 1)]
        highs = [sum(search.high for search in searches[i]) * units[i] - scales[i] for i in (0, 1)]
        gains = [(lows[i] - own[i] - blur[i], highs[i] - own[i] + blur[i]) for i in (0, 1)]
        a, b = ((max(low, Fraction()), high) for low, high in gains)
        bounds = (-highs[1] - blur[1], highs[0] + blur[0]) if profile.zero_sum else None
        yield (own[0] - blur[0], own[0] + blur[0]), (a, b), bounds
        errors = [(i, "'s payoff is not as claimed", abs(payoffs[i] - own[i])) for i in (0, 1)]
        for i in (0, 1):
            errors += [(i, f" can beat the claimed {k}", lows[i] - c) for k, c in claims[i].items()]
        for k, (i, fault, error) in enumerate(errors):
            result = "undecided" if k > 1 and file.get("certified") is False else "refuted"
            fault += ", which is an estimate" * (result == "undecided")
            _need(error - blur[i] <= slack[i], f"Player {i + 1}{fault}.", result)
        clear = all(error + blur[i] <= slack[i] for i, _, error in errors)
        _need(clear, "A claim is too close to call.", "undecided")
        if highs[0] <= limits[0] and highs[1] <= limits[1]:
            return
        for i in (i for i in (0, 1) if highs[i] > limits[i]):
            share = (limits[i] - lows[i]) / (highs[i] - lows[i])  # of its gap, for each state
            for search in (search for search in searches[i] if search.low < search.high):
                search.refine(search.low + int(share * (search.high - search.low)))


def _equilibria(file: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Each of the equilibria that restarts met, as a file of its own."""
    for entry in _list(file["equilibria"], "equilibria") if file.get("equilibria") else ():
        own = _table(entry, "an equilibrium", "restarts payoffs regrets certified strategies")
        worst = max(_list(own.get("regrets"), "regrets"), key=lambda x: _number(x, "regrets"))
        # Default targets follow the strategies, so the result's do not bind another equilibrium.
        kept = ["format", "version", "game", *(["options"] * ("targets" not in file))]
        yield (
            {k: file[k] for k in kept if k in file}
            | own
            | {"epsilon": worst, "status": "converged"}
        )


def check(text: str, time_limit: float = 120.0) -> Verdict:
    """Check the text of a solution file within so many seconds. Raise ValueError if malformed."""
    DEADLINE.set(time.monotonic() + time_limit)
    verdict, place = Verdict("confirmed", "Every claim is proven."), ""
    try:
        # Numbers stay text.
        file = _table(json.loads(text, parse_float=_timed, parse_int=_timed), "the file")
        for bounds in _prove(file):
            verdict = Verdict(verdict.result, verdict.reason, *bounds)
        for number, equilibrium in enumerate(_equilibria(file), 1):
            place = f"In equilibria.{number}: "
            deque(_prove(equilibrium), 0)
        if others := sorted(file.keys() - {*CHECKED.split(), *RECORD.split()}):
            named = ", ".join(f"{key!r:.40}" for key in others[:5])
            verdict = verdict._replace(reason=f"The certificate is proven. Unchecked: {named}.")
    except _Stop as stop:
        return verdict._replace(result=stop.args[0], reason=place + stop.args[1])
    except MemoryError:
        return verdict._replace(result="undecided", reason="Memory ran out.")
    except RecursionError:
        raise ValueError("the file is nested too deeply") from None
    return verdict


def describe(verdict: Verdict) -> list[str]:
    """The verdict as lines of text, with its bounds rounded outward."""
    names = "Player 1's payoff", "Player 1's regret", "Player 2's regret", "The value"
    figures = verdict.payoff, *(verdict.regrets or (None, None)), verdict.value_bounds
    lines = [f"{verdict.result.capitalize()}. {verdict.reason}"]
    down, up = Context(12, ROUND_FLOOR), Context(12, ROUND_CEILING)
    for name, bounds in zip(names, figures, strict=True):
        if bounds:
            low, high = (bound.as_integer_ratio() for bound in bounds)
            lines.append(f"{name} is in [{down.divide(*low):g}, {up.divide(*high):g}]")
    return lines


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Check a Blotto solution in exact arithmetic.")
    parser.add_argument("solution", type=Path)
    parser.add_argument("--time-limit", type=float, default=120.0, metavar="SECONDS")
    arguments = parser.parse_args()
    try:
        found = check(arguments.solution.read_text("utf-8-sig"), arguments.time_limit)
    except (OSError, ValueError) as error:
        parser.exit(2, f"Unreadable. {error}\n")
    print(*describe(found), sep="\n")
    parser.exit({"confirmed": 0, "refuted": 1, "undecided": 3}[found.result])

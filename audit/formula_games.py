"""Random formula games with planted bumps, jumps and knife edges, in any unit of amounts."""

import re
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

import numpy as np

from audit.formula_reference import Reference
from mixnash import FormulaGame, Mixture

# In a term, x and z are actions of the player, y and w are a rival's actions or anyone's types,
# [3] is an amount of 3 units, j and k are random amounts, and a and b are terms.
SMOOTH = [
    "x*y/[10]/[10]", "(x - k)*(y - j)/[5]/[5]", "-((x - y)/[10])**2", "((z - w)/[7])**3",
    "sin(3*x/[10] - y/[3])", "cos(0.7*(x + z)/[1] + pi*y/[5])", "exp((y - x)/[10])",
    "tanh((x - y)/[2])", "sqrt(abs(x - y)/[10])", "log(0.1 + x/[10])", "(x/[10])**0.7",
    "(0.5 + x/[10])**(y/[3])", "[1]/([0.3] + abs(x - k))", "abs(x + z - y - k)/[10]",
    "min(x, y, k)/[10]", "clip((x - y)/[4], -0.3, 0.7)", "x/max(x + y, [0.000000000001])",
    "(a)*(b)", "(a) - (b)", "max(a, b)", "sin(a)", "(a)**2", "(a)/(0.3 + (b)**2)",
]  # fmt: skip
ILL_CONDITIONED = [
    "sin(1e17*y/[10])*x/[10]", "(1e9 + x/[10]) - 1e9", "exp(-760 + x/[10])*1e100*1e100*1e100*1e30",
    "(x/[1]*1e-200)*1e-123*1e100*1e100*1e100*1e22", "1/(1 + exp(800*(y - x)/[1]))",
]  # fmt: skip
JUMPY = [
    "(x > y) + (x == y)/2", "x >= y + k", "x + y <= k + j", "x + y == k", "sign(x - y)*w/[10]",
    "(x > 2*y) + (x/2 == y)/2", "3*x == y", "x == k", "k - x - y >= 0", "x + z > y + w",
    "abs(x - k) < abs(y - k)", "abs(x - y) <= k", "(x - k)**2 < (y - k)**2", "y < x < y + k",
    "x == max(x, y, w)", "min(x + j, z) > y - k", "x*y > k*j", "(x - y)*(z - k) >= 0",
    "0.1*(x > y) + 0.2*(z >= w) == 0.3", "(x > y)/3 + (x > k)/3 + (x < j)/3 >= 2/3",
    "1/(1 + (x == y) + (x == w))", "y + k == w + j", "sqrt(x) > sqrt(y)", "pi*x >= y*pi",
    "exp(x/[10]) > 1 + y/[7]", "x > y + k*(x > j)", "(x if x > k else j) < y",
    "abs(x - (x + y + w)/3) <= abs(y - (x + y + w)/3)", "(a) > 0.3", "(a) if x > y else (b)",
    "(a) if x + y <= [10] else -1e9", "not x < y and (a)", "x == y or (a)",
    "x/(x + y) if x + y > 0 else 0.5", "(x - z)/(x + z) if x + z > 0 else 1.5",
    "x**2/(x + y)/[10] if x + y > 0 else 1", "x/max(x, y) if x + y > 0 else 2",
    "(x - x**2/[10])/(2*(x + y)) if x + y > 0 else 0", "(x - y)/abs(x - y) if x != y else 2",
    "x/sqrt(x**2 + y**2) if x > 0 else 0", "(x - k)/max(x - k, y - j) if x > k else 0.3",
    "min(0.5, x/(x + y)) if x + y > 0 else 0", "-x/[10]*log(x/[5]) if x > 0 else 0.2",
    "(x - k)/[1]*log((x - k)/[10]) > -2 if x > k else 2", "sqrt((x - y)/[10]) if x >= y else 0.4",
    "((x - y)/[10])**1.5 if x > y else -0.1", "y/(x - k) > 2 if x != k else 3",
    "(log((x - y)/[1]) > 0.5) - 1 if x > y else 1", "((x - k)/[5])**(2 if y > j else 3)",
    "(x - k)/max(x - k, -j) if x != k else 0", "(k - x)/sqrt((x - k)**2 + y**2) if x != k else 0",
    "(x - k)/(abs(x - k) + y) if x != k else 0", "x/[3] or y/[3]", "(x - k)/[1] and y/[3]",
]  # fmt: skip
INFINITE_STEPS = [
    "x/(1 + [1]/y) > 0", "y/(1 + [1]/x) == 0", "(x - k)/(1 - log(y/[20])) >= 0", "exp(-[1]/x)",
    "exp((x - k)/[5] - [1]/y) > exp(-[1]/y)", "tanh(x/[5] + [1]/y) == tanh([1]/y)", "[1]/(-y) < 0",
    "tanh([1]/(-x)) + x/[10]", "x/[10]/(1 + [1]/abs(y - k)) > 0", "1/(1 + exp([1]/y - x/[5]))",
    "(x + k)/y > 2", "(x + k)/(-abs(y - j)) < -2", "1/(1 + [1]/x + [1]/y)",
]  # fmt: skip
BUMPS = [
    "3*exp(-((x - c)/d)**2)", "3*(abs(x - c) < d)", "3*(x == c)", "max(0, 3 - abs(x - c)/d)",
    "3/(1 + ((x - c)/d)**2)", "1e90*exp(-206 - ((x - c)/d)**2)",
]  # fmt: skip

UNITS = [Fraction(10) ** e for e in (-30, -7, -2, -1, -1, -1, 0, 3, 20)]
UNITS += [Fraction(1, 3), Fraction(1, 30), Fraction(7, 100)]

CROWD = 64
"""Points from which a proof folds."""

HAIR = Fraction(1, 10**25)
"""Far less than a float can tell."""


@dataclass(frozen=True)
class Case:
    """A game and a profile, with amounts in units."""

    players: list
    """Each has ``terms``, ``actions`` with their ends, ``types`` and perhaps a ``budget``."""
    strategies: list
    centre: Fraction
    """Where any bump is."""
    unit: Fraction
    constant: str = "0"
    """Added to every payoff."""

    def keys(self):
        """The players as a game file has them."""
        tables = []
        for player in self.players:
            text = " + ".join([*(f"({term})" for term in player["terms"]), self.constant])
            table = {
                "actions": {x: self._written(ends) for x, ends in player["actions"].items()},
                "types": {
                    name: {"values": self._written(values), "probabilities": chances}
                    for name, (values, chances) in player["types"].items()
                },
                "payoff": re.sub(r"\[(.*?)\]", lambda found: self._literal(found[1]), text),
            }
            if "budget" in player:
                [table["budget"]] = self._written([player["budget"]])
            tables.append(table)
        return tables

    def game(self):
        return FormulaGame(self.keys())

    def reference(self):
        return Reference(self.keys(), self._amounts())

    def profile(self):
        return tuple(
            tuple(
                Mixture([float(w) for w, _ in pairs], [x for _, x in pairs]) for pairs in strategy
            )
            for strategy in self._amounts()
        )

    def reordered(self):
        """With the players, their terms and their points in the opposite order."""
        players = [player | {"terms": player["terms"][::-1]} for player in self.players[::-1]]
        strategies = [[pairs[::-1] for pairs in strategy] for strategy in self.strategies[::-1]]
        return replace(self, players=players, strategies=strategies)

    def crowded(self, rng):
        """With so many points for the second player that a proof folds them into planes."""
        keys, strategies = self.players[1], list(self.strategies)
        strategies[1] = [
            [(Fraction(1, CROWD), _point(rng, keys, self.unit)) for _ in range(CROWD)]
            for _ in strategies[1]
        ]
        return replace(self, strategies=strategies)

    def deviations(self, player, rng, count):
        """Actions on and beside the knife edges, and on the bump."""
        keys, found = self.players[player], []
        played = [x for s in self.strategies for pairs in s for _, point in pairs for x in point]
        for k in range(count):
            point = []
            for low, high in keys["actions"].values():
                edge = _pick(rng, [*played, *range(11)]) + _pick(rng, [0, 0, 0, HAIR, -HAIR])
                x = _pick(rng, [edge, edge, edge, edge / 3, Fraction(int(rng.integers(1000)), 100)])
                point.append(Fraction(min(max(x if k else self.centre, low), high)))
            if "budget" in keys:
                point[-1] = keys["budget"] - sum(point[:-1])
            if low <= point[-1] <= high:
                found.append([x * self.unit for x in point])
        return found

    def __str__(self):
        points = [[mixture.to_dict() for mixture in strategy] for strategy in self.profile()]
        return f"players = {self.keys()}\nstrategies = {points}"

    def _amounts(self):
        return [
            [[(w, [x * self.unit for x in point]) for w, point in pairs] for pairs in strategy]
            for strategy in self.strategies
        ]

    def _written(self, amounts):
        return [str(amount * self.unit) for amount in amounts]

    def _literal(self, amount):
        fraction = Fraction(amount) * self.unit
        decimal = str(Decimal(fraction.numerator) / fraction.denominator)
        return decimal if Fraction(decimal) == fraction else f"({fraction})"


def random_case(rng, simple=False, kinds=(SMOOTH, JUMPY, JUMPY)):
    """Two or three players. A simple case has one action each, and no narrow bump."""
    players = [_player(rng, letter, simple) for letter in "pqr"[: 2 + (rng.random() < 0.15)]]
    centre, forms = Fraction(int(rng.integers(1, 10**4)), 1000), _pick(rng, kinds)
    for player in players:
        others = [name for each in players for name in (*each["actions"], *each["types"])]
        names = list(player["actions"]), [name for name in others if name not in player["actions"]]
        terms = [_term(rng, each, *names) for each in (forms, forms, SMOOTH)[: rng.integers(1, 4)]]
        terms += [_term(rng, ILL_CONDITIONED, *names)] * (rng.random() < 0.03)
        player["terms"] = [f"{_pick(rng, ['1', '-1', '0.3', '2'])}*({term})" for term in terms]
        if not simple and rng.random() < 0.3:
            words = {"x": names[0][0], "c": f"[{centre}]", "d": f"[1e-{rng.integers(1, 20)}]"}
            player["terms"].append(_filled(_pick(rng, BUMPS), words.get))
    unit = _pick(rng, UNITS)
    return Case(players, [_strategy(rng, player, unit) for player in players], centre, unit)


def _player(rng, letter, simple):
    size = 1 if simple else _pick(rng, [1, 1, 1, 2, 3])
    ends = [_pick(rng, [(0, 10), (0, 10), (0, 7), (1, 9), (0, 3)]) for _ in range(size)]
    player = {"actions": {f"{letter}{k}": pair for k, pair in enumerate(ends)}, "types": {}}
    if size == 3 or (size == 2 and rng.random() < 0.5):
        least, most = map(sum, zip(*ends, strict=True))
        player["budget"] = int(rng.integers(least + 1, most + 1))
    if rng.random() < 0.2:
        chances = _pick(rng, [["1/3", "2/3"], ["0.3", "0.7000000009"], ["0.1", "0.9"]])
        player["types"][f"{letter}t"] = rng.integers(0, 11, 2).tolist(), chances
    return player


def _term(rng, forms, own, others, depth=0):
    def word(letter):
        if letter in "ab":
            flat = [form for form in forms if not re.search(r"\b[ab]\b", form)]
            return _term(rng, flat if depth else forms, own, others, depth + 1)
        if letter in "jk":
            return f"[{rng.integers(1, 8)}]"
        return _pick(rng, own) if letter in "xz" else _pick(rng, others)

    words = {}
    return _filled(_pick(rng, forms), lambda c: words.get(c) or words.setdefault(c, word(c)))


def _filled(form, word):
    return re.sub(r"\b[a-z]\b", lambda found: word(found[0]), form)


def _strategy(rng, player, unit):
    mixtures = []
    for _ in range(2 if player["types"] else 1):
        weights = rng.dirichlet(np.ones(rng.integers(1, 4))) * _pick(rng, [1, 1, 1 + 9e-10])
        mixtures.append([(Fraction(repr(w)), _point(rng, player, unit)) for w in weights.tolist()])
    return mixtures


def _point(rng, player, unit):
    """Whole units, mostly; but some numbers are off in their last digit, and some anywhere."""
    lows, highs = np.array(list(player["actions"].values())).T
    whole = np.where(rng.random(len(lows)) < 0.2, lows, rng.integers(lows, highs + 1))
    while miss := player.get("budget", whole.sum()) - whole.sum():
        k = rng.integers(len(whole))
        whole[k] = np.clip(whole[k] + miss, lows[k], highs[k])
    point = []
    for x, low, high in zip(whole.tolist(), lows.tolist(), highs.tolist(), strict=True):
        if low < x < high and rng.random() < 0.3:
            moves = [2e-16, -2e-16, 1e-13, -1e-13] + [rng.random() / 10] * ("budget" not in player)
            x = Fraction(repr(float(x * unit) * (1 + _pick(rng, moves)))) / unit
        point.append(Fraction(x))
    return point


def _pick(rng, choices):
    return choices[rng.integers(len(choices))]

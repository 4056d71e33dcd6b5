"""Games in stages with private information, and their known values."""

from math import sqrt

UNIT, HAND = [0, 1], {"uniform": [0, 1]}


def game(stages, *players, **keys):
    """``stages`` is written as "x; y z"."""
    stages = [stage.split() for stage in stages.split(";")]
    return {"game": "formula", "stages": stages, "players": list(players), **keys}


def answer(when):
    return {"choices": ["fold", "call"], "when": when}


def poker(stack, first=HAND, second=HAND, showdown="(1 if u > v else -1)", weight="1"):
    """The first player checks to a showdown, or bets up to the stack."""
    payoff = f'{weight}*(1 if bet > 0 and r == "fold" else (1 + bet)*{showdown})'
    return game(
        "bet; r",
        {"types": {"u": first}, "actions": {"bet": [0, stack]}, "payoff": payoff},
        {"types": {"v": second}, "actions": {"r": answer("bet > 0")}},
        zero_sum=True,
    )


def clairvoyance(stack):
    payoff = '0.5 if bet > 0 and r == "fold" else (0.5 + bet)*u'
    return game(
        "bet; r",
        {"types": {"u": {"values": [-1, 1]}}, "actions": {"bet": [0, stack]}, "payoff": payoff},
        {"actions": {"r": answer("bet > 0")}},
        zero_sum=True,
    )


TWO_ROUNDS = game(
    "a; r b; s",
    {
        "types": {"u": HAND},
        "actions": {"a": {"values": [0, 1]}, "s": answer("b == 1")},
        "payoff": '1 if a == 1 and r == "fold" else -1 if b == 1 and s == "fold" '
        "else (1 + a + b)*(1 if u > v else -1)",
    },
    {
        "types": {"v": HAND},
        "actions": {"r": answer("a == 1"), "b": {"values": [0, 1], "when": "a == 0"}},
    },
    zero_sum=True,
)

CARDS = {"values": [1, 2, 3]}

VALUES = {
    "poker to 1": (poker(1), 19 / 181),
    "poker to 2": (poker(2), 7 / 55),
    "two rounds": (TWO_ROUNDS, -1 / 18),
    "clairvoyance": (clairvoyance(1), 1 / 4),
    "three cards": (poker(2, CARDS, CARDS, weight="1.5*(u != v)"), (3 - 2 * sqrt(2)) / 3),
}
"""Zero-sum games, each with the first player's value."""

SIGNALLING = game(
    "e; w",
    {"types": {"t": {"values": [1, 2]}}, "actions": {"e": [0, 3]}, "payoff": "w - e/t"},
    {"actions": {"w": [1, 2]}, "payoff": "-(w - t)**2"},
)

CHEAP_TALK = game(
    "m; a",
    {
        "types": {"s": HAND},
        "actions": {"m": {"choices": ["low", "high"]}},
        "payoff": "-(a - s - 0.1)**2",
    },
    {"actions": {"a": UNIT}, "payoff": "-(a - s)**2"},
)

PRIVATE_COST = game(
    "p; q",
    {
        "types": {"c": {"cdf": "(c + c**2)/2", "range": UNIT}},
        "actions": {"p": UNIT},
        "payoff": "(p - c)*(10 - p)*(p < q)",
    },
    {
        "types": {"d": {"cdf": "(d + d**2)/2", "range": UNIT}},
        "actions": {"q": UNIT},
        "payoff": "(q - d)*(10 - q)*(q <= p)",
    },
)

HIDDEN_PENNY = game(
    "x; y",
    {"actions": {"x": UNIT}, "payoff": "(x - y)**2"},
    {"actions": {"y": UNIT}, "sees": []},
    zero_sum=True,
)

BEER_OR_QUICHE = game(
    "m; d",
    {
        "types": {"t": {"values": [0, 1], "probabilities": [0.8, 0.2]}},
        "actions": {"m": {"values": [0, 1]}},
        "payoff": "(m == t) + 2*(1 - d)",
    },
    {"actions": {"d": {"values": [0, 1]}}, "payoff": "d*(1 - 2*t)"},
)
"""Most senders are weak, so the weak drink beer a quarter of the time, and half of all beers are
met by a duel."""

RAISE = game(
    "bet; r up; s",
    {
        "types": {"u": CARDS},
        "actions": {"bet": UNIT, "s": answer("up > 0")},
        "payoff": '1 if r == "fold" and bet > 0 and up == 0 else -1 - bet '
        'if up > 0 and s == "fold" else (1 + bet + up)*((u > v) - (u < v))',
    },
    {"types": {"v": CARDS}, "actions": {"r": answer("bet > 0"), "up": UNIT}},
    zero_sum=True,
)

BINARY = {"values": [0, 1]}


def player(actions, payoff, types=None, **keys):
    return {"actions": actions, "payoff": payoff, **({"types": types} if types else {}), **keys}


LEAST_RAISE = game(
    "bet; r; up; s",
    player(
        {"bet": UNIT, "s": answer('r == "raise"')},
        '1 if r == "fold" and bet > 0 else (1 + bet)*((u > v) - (u < v)) if r != "raise" '
        'else -1 - bet if s == "fold" else (1 + up)*((u > v) - (u < v))',
        {"u": CARDS},
    ),
    {
        "types": {"v": CARDS},
        "actions": {
            "r": {"choices": ["fold", "call", "raise"], "when": "bet > 0"},
            "up": {"range": ["2*bet", 2], "when": 'r == "raise"'},
        },
    },
    zero_sum=True,
)
"""A raise must at least double the bet."""

REAL_MESSAGE = game(
    "m; a",
    player({"m": UNIT}, "-(a - s - 0.05)**2", {"s": HAND}),
    player({"a": UNIT}, "-(a - s)**2"),
)

TWO_OFFERS = game(
    "p; b; q; c",
    player({"p": UNIT, "q": {"range": UNIT, "when": "b == 0"}}, "p*b + 0.8*q*c"),
    player(
        {"b": BINARY, "c": BINARY | {"when": "b == 0"}}, "(v - p)*b + 0.8*(v - q)*c", {"v": HAND}
    ),
)
"""The seller asks 0.45. Values above 0.75 buy, and the others are then offered 0.375."""


def market(count, seller="p*sum(b)", buyer="(v - p)*b"):
    """A seller posts a price, and each buyer knows their own value."""
    return game(
        "p; b", player({"p": UNIT}, seller), player({"b": BINARY}, buyer, {"v": HAND}, count=count)
    )

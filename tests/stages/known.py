"""Games in stages with nothing private, and their known equilibria."""

from math import sqrt
from random import Random
from typing import NamedTuple


class Known(NamedTuple):
    keys: dict
    play: dict
    """The actions that are played in equilibrium, by name."""
    payoffs: tuple = ()


def player(payoff, constraints=(), count=None, budget=None, **actions):
    keys = {"actions": actions, "payoff": payoff, "constraints": list(constraints)}
    return {
        key: value for key, value in (keys | {"count": count, "budget": budget}).items() if value
    }


def game(stages, *players, **keys):
    """``stages`` is written as "x; y z"."""
    order = {"stages": [stage.split() for stage in stages.split(";")]} if stages else {}
    return {"game": "formula", "players": list(players), **order, **keys}


def share(own, total, even):
    return f"({own}/({total}) if {total} > 0 else {even})"


def bilevel(x, y, leader, follower, value, *, own=(), theirs=()):
    """Both minimise, as in BASBLib."""
    players = player(f"-({leader})", own, x=x), player(f"-({follower})", theirs, y=y)
    return Known(game("x; y", *players), {}, (-value,))


UNIT, SIGNED, PRICE = [0, 1], [-1, 1], [0, 3]

SMOOTH = {
    "stackelberg": Known(
        game("x; y", player("x*(1 - x - y)", x=UNIT), player("y*(1 - x - y)", y=UNIT)),
        {"x": 1 / 2, "y": 1 / 4},
        (1 / 8, 1 / 16),
    ),
    "three firms": Known(
        game("x; y; z", *(player(f"{q}*(1 - x - y - z)", **{q: UNIT}) for q in "xyz")),
        {"x": 1 / 2, "y": 1 / 4, "z": 1 / 8},
        (1 / 16, 1 / 32, 1 / 64),
    ),
    "leader and group": Known(
        game(
            "x; q",
            player("x*(1 - x - sum(q))", x=UNIT),
            player("q*(1 - x - q - sum(others.q))", count=5, q=UNIT),
        ),
        {"x": 1 / 2, "q": 1 / 12},
        (1 / 24, 1 / 144),
    ),
    "maker and shop": Known(
        game("w; p", player("w*(1 - p)", w=UNIT), player("(p - w)*(1 - p)", p=UNIT)),
        {"w": 1 / 2, "p": 3 / 4},
        (1 / 8, 1 / 16),
    ),
    "managers": Known(
        game(
            "a b; x y",
            player("x*(1 - x - y)", a=SIGNED),
            player("y*(1 - x - y)", b=SIGNED),
            player("x*(1 + a - x - y)", x=UNIT),
            player("y*(1 + b - x - y)", y=UNIT),
        ),
        {"a": 1 / 5, "b": 1 / 5, "x": 2 / 5, "y": 2 / 5},
        (2 / 25, 2 / 25),
    ),
    "research": Known(
        game(
            "a b; x y",
            player("x*(1 + a + b/4 - x - y) - a^2", a=UNIT, x=UNIT),
            player("y*(1 + b + a/4 - x - y) - b^2", b=UNIT, y=UNIT),
        ),
        {"a": 28 / 109, "b": 28 / 109, "x": 48 / 109, "y": 48 / 109},
        (1520 / 11881,) * 2,
    ),
    "qualities": Known(
        game(
            "h l; p q",
            player("p*(1 - clip(max((p - q)/(h - l), p/h), 0, 1))", h=[0.8, 1], p=UNIT),
            player("q*max(min((p - q)/(h - l), 1) - q/l, 0)", l=[0.2, 0.7], q=UNIT),
        ),
        {"h": 1, "l": 4 / 7, "p": 1 / 4, "q": 1 / 14},
        (7 / 48, 1 / 48),
    ),
    "prizes": Known(
        game(
            "a b; e f",
            player(f"a*{share('e', 'e + f', 0.5)} - e - 0.17*a^2", a=[1, 2], e=UNIT),
            player(f"b*{share('f', 'e + f', 0.5)} - f - 0.17*b^2", b=[1, 2], f=UNIT),
        ),
        {"a": 25 / 17, "b": 25 / 17, "e": 25 / 68, "f": 25 / 68},
        (0, 0),
    ),
}

_TOTAL = 1 / 2 + sqrt(3) / 6
_EFFORTS = {"x": _TOTAL**2 * (2 * _TOTAL - 1), "y": 2 * _TOTAL**2 * (1 - _TOTAL), "z": 1 / 6}

ROUGH = {
    "deterrence": Known(
        game(
            "x; y", player("x*(1 - x - y)", x=UNIT), player("y*(1 - x - y) - 0.01*(y > 0)", y=UNIT)
        ),
        {"x": 0.8, "y": 0},
        (0.16, 0),
    ),
    "offers": Known(
        game(
            "x; r; y; s",
            player(
                '1 - x if r == "take" else y*(s == "take")',
                x=UNIT,
                s={"choices": ["refuse", "take"], "when": 'r == "refuse"'},
            ),
            player(
                'x if r == "take" else (0.8 - y)*(s == "take")',
                r={"choices": ["refuse", "take"]},
                y={"range": [0, 0.8], "when": 'r == "refuse"'},
            ),
        ),
        {"x": 0.8, "r": 1},
        (0.2, 0.8),
    ),
    "places": Known(
        game(
            "a b; p q",
            player("p*near", a=[0, 0.4], p=PRICE),
            player("q*(1 - near)", b=[0.6, 1], q=PRICE),
            define={"near": "clip((a + b)/2 + (q - p)/(2*(b - a)), 0, 1)"},
        ),
        {"a": 0, "b": 1, "p": 1, "q": 1},
        (1 / 2, 1 / 2),
    ),
    "defender": Known(
        game(
            "a b c; t",
            player(
                "11*a - 10 if t == 1 else 3*b - 2 if t == 2 else 6*c - 5",
                budget=1,
                **dict.fromkeys("abc", UNIT),
            ),
            player(
                "5 - 6*a if t == 1 else 4 - 5*b if t == 2 else 3 - 4*c", t={"values": [1, 2, 3]}
            ),
        ),
        {"a": 17 / 37, "b": 13 / 37, "c": 7 / 37, "t": 2},
        (-35 / 37, 83 / 37),
    ),
    "lottery": Known(
        game(
            "x; y; z",
            *(player(f"{share(q, 'x + y + z', '1/3')} - {q}", **{q: UNIT}) for q in "xyz"),
        ),
        _EFFORTS,
        tuple(q / _TOTAL - q for q in _EFFORTS.values()),
    ),
}

TEN = [0, 10]

BILEVEL = {
    "cw_1988_01": bilevel(
        [0, 30],
        [0, 30],
        "x - 4*y",
        "y",
        -37,
        theirs=["y <= 2*x", "2*x + 5*y <= 108", "2*x - 3*y <= -4"],
    ),
    "b_1988_01": bilevel(
        TEN,
        TEN,
        "(x - 5)^2 + (2*y + 1)^2",
        "(y - 1)^2 - 1.5*x*y",
        17,
        theirs=["y <= 3*x - 3", "x - y/2 <= 4", "x + y <= 7"],
    ),
    "sa_1981_01": bilevel(
        [0, 15],
        [0, 20],
        "x^2 + (y - 10)^2",
        "(x + 2*y - 30)^2",
        100,
        own=["y <= x"],
        theirs=["x + y <= 20"],
    ),
    "d_1992_01": bilevel(
        [1, 10], [1, 10], "(x - 3.5)^2 + (y + 4)^2", "(y - 3)^2", 31.25, theirs=["y^2 <= x"]
    ),
    "y_1996_02": bilevel(UNIT, UNIT, "(3 - 4*x)*y + 2*x + 1", "(4*x - 1)*y", 1.5),
    "ka_2014_01": bilevel(SIGNED, SIGNED, "x - y", "x*y^2/2 - x*y^3", -1),
    "mb_2007_14": bilevel(SIGNED, SIGNED, "(x - 1/4)^2 + y^2", "y^3/3 - x*y", 0.25),
    "mb_2007_17": bilevel(SIGNED, SIGNED, "(x + 1/2)^2 + y^2/2", "x*y^2/2 + y^4/4", 0.1875),
    "mb_2007_23": bilevel(UNIT, [0, 3], "x^2 - y", "((y - 1 - x/10)^2 - 1/2 - x/2)^2", -1.755),
}

_BASIN = zip("xyz", (0.1, 0.12, 0.15), (0.01, 0.05, 0.01), strict=True)
_FIRMS = zip("abcde", (10, 8, 6, 4, 2), (1.2, 1.1, 1, 0.9, 0.8), strict=True)

SHARED = {
    "two minimisers": Known(
        game(
            "",
            player("-(x - 1)^2", x=[-5, 5]),
            player("-(y - 1/2)^2", y=[-5, 5]),
            constraints=["x + y <= 1"],
        ),
        {"x": 3 / 4, "y": 1 / 4},
    ),
    "river basin": Known(
        game(
            "",
            *(
                player(f"-{q}*({a} + {b}*{q} - 3 + 0.01*(x + y + z))", **{q: [0, 100]})
                for q, a, b in _BASIN
            ),
            constraints=[
                "3.25*x + 1.25*y + 4.125*z <= 100",
                "2.2915*x + 1.5625*y + 2.8125*z <= 100",
            ],
        ),
        {"x": 21.145, "y": 16.028, "z": 2.726},
    ),
    "five firms": Known(
        game(
            "",
            *(
                player(
                    f"{q}*price - {c}*{q} - {k}/({k} + 1)*5^(-1/{k})*{q}^(({k} + 1)/{k})",
                    **{q: [0.01, 100]},
                )
                for q, c, k in _FIRMS
            ),
            define={"price": "(5000/(a + b + c + d + e))^(1/1.1)"},
            constraints=["a + b + c + d + e <= 75"],
        ),
        dict(zip("abcde", (10.404, 13.036, 15.407, 17.382, 18.771), strict=True)),
    ),
}

ANSWER = {"choices": ["refuse", "take"]}
_INCUMBENT = player("x*(0.9 - x - y) - 0.2*max(x, k)", k=UNIT, x=UNIT)
_REFUSED = 'r == "refuse" and s == "refuse"'

CLASSICS = {
    # Capacity is sunk, so the incumbent commits to the output of a leader.
    "capacity": Known(
        game("k; x y", _INCUMBENT, player("y*(0.7 - x - y)", y=UNIT)),
        {"k": 0.35, "x": 0.35, "y": 0.175},
    ),
    "capacity and entry": Known(
        game(
            "k; e; x y",
            _INCUMBENT,
            player(
                "y*(0.7 - x - y) - 0.029*e",
                e={"values": [0, 1]},
                y={"range": UNIT, "when": "e == 1"},
            ),
        ),
        {"k": 0.7 - 2 * sqrt(0.029), "e": 0},
    ),
    "tariff": Known(
        game(
            "t; x y",
            player("(x + y)^2/2 + x*(1 - x - y) + t*y", t=UNIT),
            player("x*(1 - x - y)", x=UNIT),
            player("y*(1 - x - y - t)", y=UNIT),
        ),
        {"t": 1 / 3, "x": 4 / 9, "y": 1 / 9},
    ),
    "three offers": Known(
        game(
            "x; r; y; s; z; t",
            player(
                '1 - x if r == "take" else 0.9*y if s == "take" else 0.81*(1 - z)*(t == "take")',
                x=UNIT,
                s=ANSWER | {"when": 'r == "refuse"'},
                z={"range": UNIT, "when": _REFUSED},
            ),
            player(
                'x if r == "take" else 0.9*(1 - y) if s == "take" else 0.81*z*(t == "take")',
                r=ANSWER,
                y={"range": UNIT, "when": 'r == "refuse"'},
                t=ANSWER | {"when": _REFUSED},
            ),
        ),
        {"x": 0.09, "r": 1},
    ),
    # Buyers above v buy at once. The seller's second peak is narrow where v is small.
    "durable good": Known(
        game(
            "p; v; q",
            player("p*(1 - v) + q*max(v - q, 0)/2", p=UNIT, q=UNIT),
            player("-(v - p - (v - q)/2)^2", v=UNIT),
        ),
        {"p": 0.45, "v": 0.6, "q": 0.3},
    ),
    # The contracts that are taken have a curved edge.
    "principal and agent": Known(
        game(
            "w b; r; e",
            player('(r == "take")*((1 - b)*e - w)', w=SIGNED, b=UNIT),
            player(
                'w + b*e - e^2/2 - b^2/4 if r == "take" else 0.1',
                r=ANSWER,
                e={"range": [0, 2], "when": 'r == "take"'},
            ),
        ),
        {"w": 0.1 - 1 / 9, "b": 2 / 3, "r": 1, "e": 2 / 3},
    ),
    "hold-up": Known(
        game(
            "i; p; r",
            player('(2*sqrt(i) - p if r == "take" else sqrt(i)) - i', i=UNIT, r=ANSWER),
            player('p*(r == "take")', p=[0, 2]),
        ),
        {"i": 1 / 4, "p": 1 / 2, "r": 1},
    ),
    "three periods": Known(
        game(
            "c; d; e",
            player("sqrt(c) + sqrt(d) + sqrt(e)", c=[0, 3], d=[0, "3 - c"], e=[0, "3 - c - d"]),
        ),
        {"c": 1, "d": 1, "e": 1},
    ),
    "whole units": Known(
        game(
            "p; n",
            player("(p - 1)*n", p=TEN),
            player("n*(10 - n - p)", n={"range": [0, 9], "integer": True}),
        ),
        {"p": 5, "n": 3},
    ),
    "a quota": Known(
        game(
            "x; y z",
            player("y - x^2", x=UNIT),
            player("-y^2 - 2*z^2", ["y + z == x"], y=UNIT, z=UNIT),
        ),
        {"x": 1 / 3, "y": 2 / 9, "z": 1 / 9},
    ),
}
"""Further textbook games, each with a trait that the others lack."""

KNOWN = SMOOTH | ROUGH | BILEVEL | SHARED


def two_stage(seed):
    """An oligopoly or a contest of 2 to 4 unequal players, who first invest and then compete."""
    rng = Random(seed)
    count, kind = rng.randint(2, 4), ("cournot", "contest", "bertrand", "convex")[seed % 4]
    total, players = " + ".join(f"q{k}" for k in range(count)), []
    for k in range(count):
        a, b, c = (round(rng.uniform(*ends), 2) for ends in ((0.8, 1.2), (0.2, 0.4), (1, 2)))
        payoff, first, second = {
            "cournot": (f"q{k}*({a} - {b}*(1 - i{k}) - ({total})) - {c}*i{k}^2/4", UNIT, UNIT),
            "contest": (f"{a}*i{k}*q{k}/({total}) - q{k} - {c / 8}*i{k}^2", [1, 2], [0.001, 1]),
            "bertrand": (
                f"(q{k} - {b}*(1 - i{k}))*({a} - 1.5*q{k} + ({total})/{2 * count}) - {c}*i{k}^2/4",
                UNIT,
                [0, 2],
            ),
            "convex": (
                f"q{k}*({2 * a} - ({total})) - q{k}^2/({b} + i{k}) - {c}*i{k}/20",
                [0, 2],
                [0, 2],
            ),
        }[kind]
        players.append(player(payoff, **{f"i{k}": first, f"q{k}": second}))
    return game("; ".join(" ".join(f"{x}{k}" for k in range(count)) for x in "iq"), *players)

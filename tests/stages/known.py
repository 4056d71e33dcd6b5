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

"""Games in stages whose equilibria mix, with the payoffs of those equilibria."""

from stages.known import UNIT, Known, game, player

COIN = {"values": [0, 1]}


def _sales(own, rival, capacity, theirs):
    """The cheaper firm sells first, and the other serves the buyers who are left."""
    first, second = f"min({capacity}, 1 - {own})", f"clip(1 - {own} - {theirs}, 0, {capacity})"
    tie = f"min({capacity}, max((1 - {own})/2, 1 - {own} - {theirs}))"
    return f"({first} if {own} < {rival} else {second} if {own} > {rival} else {tie})"


def wins(own, rival):
    return f"(({own} > {rival}) + ({own} == {rival})/2)"


OPENINGS = {
    "pennies and a follower": Known(
        game(
            "a b; y",
            player("(1 + y)*(a == b)", a=COIN),
            player("a != b", b=COIN),
            player("-(y - a*b)^2", y=UNIT),
        ),
        {"a": 1 / 2, "b": 1 / 3, "y": 1 / 6},
        (2 / 3, 1 / 2, 0),
    ),
    # Cheating raises the first firm's margin by 1/2, and its profit from 1/9 to 4/9.
    "inspection": Known(
        game(
            "c i; x y",
            player("x*(1 + c*(1 - i)/2 - x - y) - c*i/3", c=COIN, x=UNIT),
            player("y*(1 - x - y) - i/20", i=COIN, y=UNIT),
        ),
        {"c": 3 / 5, "i": 1 / 2},
        (1 / 9, 11 / 180),
    ),
    # With k rivals in the market, a firm earns 1/(k + 2)^2. Each enters with the chance 1/2.
    "entry of a group": Known(
        game(
            "e; q",
            player(
                "e*(q*(1 - q - sum(others.e*others.q)) - 77/576) - (1 - e)*q",
                count=3,
                e=COIN,
                q=UNIT,
            ),
        ),
        {"e": 1 / 2},
        (0,),
    ),
    "all-pay and a follower": Known(
        game(
            "a b; y",
            player(f"2*y*{wins('a', 'b')} - a", a=[0, 1.5]),
            player(f"2*y*{wins('b', 'a')} - b", b=[0, 1.5]),
            player("y*(1 - y)", y=UNIT),
        ),
        {"a": 1 / 2, "b": 1 / 2, "y": 1 / 2},
        (0, 0, 1 / 4),
    ),
}

SUBGAMES = {
    # The subgame is worth x/(1 + x) to the first player.
    "stakes, then pennies": Known(
        game(
            "x; a b",
            player("(a == b)*(x if a == 1 else 1) - x/9", x=[0.5, 4], a=COIN),
            player("a != b", b=COIN),
        ),
        {"x": 2, "a": 1 / 2, "b": 1 / 3},
        (4 / 9, 1 / 2),
    ),
    # Below a fine of 1 the second player always cheats. Above it, checks have the chance 1/f.
    "a fine, then inspection": Known(
        game(
            "f; i c",
            player("c*(i - 1) - i/4 - (f - 2)^2", f=[0, 3], i=COIN),
            player("c*(1 - f*i)", c=COIN),
        ),
        {"f": 2, "i": 1 / 2, "c": 1 / 4},
        (-1 / 4, 0),
    ),
}

DENSITIES = {
    # The bidder with the higher prize v earns v - 1.
    "a prize, then all-pay": Known(
        game(
            "v; a b",
            player(f"v*{wins('a', 'b')} - a - (v - 1)^2", v=[1, 2], a=[0, 2]),
            player(f"{wins('b', 'a')} - b", b=[0, 2]),
        ),
        {"v": 3 / 2, "a": 1 / 2, "b": 1 / 3},
        (1 / 4, 0),
    ),
    "capacities, then prices": Known(
        game(
            "k l; p q",
            player(f"p*{_sales('p', 'q', 'k', 'l')} - k/4", k=UNIT, p=UNIT),
            player(f"q*{_sales('q', 'p', 'l', 'k')} - l/4", l=UNIT, q=UNIT),
        ),
        {"k": 1 / 4, "l": 1 / 4, "p": 1 / 2, "q": 1 / 2},
        (1 / 16, 1 / 16),
    ),
}

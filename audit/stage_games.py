"""Random games in stages, and rules that are spoiled on a narrow range of what they read."""

from dataclasses import replace

import numpy as np

UNIT = [0, 1]

# A is one of the player's own actions, and B and C are any two actions.
TERMS = (
    "A*B", "A**2*C", "(A - B)**2", "A/(0.3 + A + B)", "sqrt(A + B/4)", "(0.1 + A)**0.7*C",
    "exp(-A*B)", "log(0.2 + A + C)", "sin(5*A - B)", "tanh(4*(A - B))", "abs(A - B)",
    "min(A, B + 0.1)", "A*max(1 - A - B, 0)", "(A > B)*C", "(A + B <= 1)", "(B > 0.5)*A",
    "(A > 0)/4", "A*(B + C/3)", "(A == B)", "B",
)  # fmt: skip
LIMITS = (
    "A + B <= 1.2", "A >= B/2", "A*B <= 0.3", "A**2 + B**2 <= 1", "A + 2*B >= 1.3",
    "exp(40*A) <= 1e6*(1 + B)", "A <= 0.6 + 1e9*(B > 0.5)",
)  # fmt: skip
ORDERS = (
    "x0; y1", "x0; y1", "x0; y1; z2", "x0 y1; z2", "x0; y1 z2", "x0; y1; z0", "x0; y0 z1",
    "x0 y0; z1", "x0 y1; z0", "x0; y0", "x0; y1 z1",
)  # fmt: skip
"""The stages. Each action is followed by the number of its player."""

PRIVATE_ORDERS = "x0; y1", "x0; y1", "x0; y1; z0", "x0; y1; z2", "x0 y1; z0", "x0; y1 z1"

PRIORS = (
    {"uniform": UNIT},
    {"uniform": UNIT},
    {"cdf": "T**2", "range": UNIT},
    {"values": [0.2, 0.9], "probabilities": [0.3, 0.7]},
    {"values": [0, 0.5, 1]},
)


def _pick(rng, options):
    return options[rng.integers(len(options))]


def _cast(rng, orders):
    """The stages, and each player's actions."""
    stages = [stage.split() for stage in _pick(rng, orders).split(";")]
    owners = {word[0]: int(word[1]) for stage in stages for word in stage}
    own = [[name for name in owners if owners[name] == k] for k in range(max(owners.values()) + 1)]
    return [[word[0] for word in stage] for stage in stages], own


def _filled(rng, text, own, named):
    first = _pick(rng, own)
    others = [name for name in named if name != first]
    for letter, name in zip(
        "ABC", (named[first], *(named[_pick(rng, others)] for _ in "BC")), strict=True
    ):
        text = text.replace(letter, name)
    return text


def _named(players, table):
    """How a table reads each action: a group's as its mean, or as the mean of the other members."""
    named = {}
    for k, player in enumerate(players):
        for name in player["actions"]:
            named[name] = name if k == table or "count" not in player else f"mean({name})"
            if k == table and "count" in player:
                named[f"others.{name}"] = f"mean(others.{name})"
    return named


def _form(rng, seen, discrete):
    """An action's form. ``seen`` lists the earlier actions as its player reads them."""
    listed = {"values": _pick(rng, ([0, 1], [0, 0.3, 1]))}
    form = listed if rng.random() < discrete else {"range": UNIT}
    if seen and rng.random() < 0.3:
        before = _pick(rng, seen)
        ends = [0, f"1 - {before}"], [f"{before}/2", 1], [before, 0.7]
        if "range" in form and rng.random() < 0.6:
            form = {"range": _pick(rng, ends)}
        if form["range"] == UNIT or rng.random() < 0.3 if "range" in form else True:
            form |= {"when": _pick(rng, (f"{before} > 0", f"{before} < 0.6"))}
    return form


def _payoff(rng, own, named, factors=("1",)):
    terms = [
        f"{rng.integers(-9, 10) / 5}*({_filled(rng, _pick(rng, TERMS), own, named)})" for _ in "123"
    ]
    terms = [f"{_pick(rng, factors)}*{term}" for term in terms]
    return " + ".join(terms) + "".join(f" - ({name} - 0.5)**2" for name in own)


def public(rng):
    """A game with nothing private. It may have a group, a budget and constraints."""
    stages, owned = _cast(rng, ORDERS)
    players = [{"actions": dict.fromkeys(own)} for own in owned]
    if rng.random() < 0.25:
        table = rng.integers(len(players))
        players[table]["count"] = _pick(rng, (2, 3, 12)) if len(owned[table]) == 1 else 2
    keys, discrete = {"game": "formula", "stages": stages}, _pick(rng, (0, 0.3, 0.7))
    for table, (player, own) in enumerate(zip(players, owned, strict=True)):
        named = _named(players, table)
        for stage, names in enumerate(stages):
            seen = [named[name] for before in stages[:stage] for name in before]
            player["actions"] |= {name: _form(rng, seen, discrete) for name in names if name in own}
        if len(own) > 1 and rng.random() < 0.3:
            player |= {"actions": {name: {"range": UNIT} for name in own}, "budget": 1.25}
        player["payoff"] = _payoff(rng, own, named)
        if rng.random() < 0.15:
            player["constraints"] = [_filled(rng, _pick(rng, LIMITS), own, named)]
    if rng.random() < 0.15:
        keys["constraints"] = [_filled(rng, _pick(rng, LIMITS), owned[-1], _named(players, None))]
    return keys | {"players": players}


def private(rng):
    """A game with types or hidden moves. Payoffs are linear in each type, but for a showdown."""
    stages, owned = _cast(rng, PRIVATE_ORDERS)
    players, factors, prior = [{"actions": dict.fromkeys(own)} for own in owned], ["1"], None
    for player, name in zip(players, "uv", strict=False):
        if rng.random() < 0.7:
            prior = prior if prior and rng.random() < 0.6 else _pick(rng, PRIORS)
            player["types"] = {name: prior | ({"cdf": f"{name}**2"} if "cdf" in prior else {})}
            factors += [name, f"(1 - 2*{name})"]
    laws = [
        str(kind).replace("v**", "u**") for p in players for kind in p.get("types", {}).values()
    ]
    factors += ["sign(u - v)", "((u > v) - (u < v))", "u*v"] * (
        len(laws) == 2 and len(set(laws)) == 1
    )
    if not laws or rng.random() < 0.2:
        players[1]["sees"] = []
    if len(owned[1]) == 1 and "types" not in players[1] and rng.random() < 0.3:
        players[1]["count"] = 2
    for table, (player, own) in enumerate(zip(players, owned, strict=True)):
        named = _named(players, table)
        for stage, names in enumerate(stages):
            seen = [named[name] for before in stages[:stage] for name in before]
            for name in (name for name in names if name in own):
                player["actions"][name] = _form(rng, seen * ("sees" not in player), 0.6)
        player["payoff"] = _payoff(rng, own, named, factors)
        last = max(k for k, names in enumerate(stages) if set(names) & set(own))
        known = {name: named[name] for names in stages[:last] for name in names}
        known |= {name: name for name in own}
        if len(own) > 1 and rng.random() < 0.2:
            player |= {"actions": {name: {"range": UNIT} for name in own}, "budget": 1.25}
        elif len(known) > 1 and "sees" not in player and rng.random() < 0.3:
            limit = _pick(rng, (*LIMITS, "A + B + C <= 1.5", "A + B + C <= 1.5"))
            player["constraints"] = [_filled(rng, limit, own, known)]
    return {"game": "formula", "stages": stages, "players": players}


def spoiled(rng, rule, point, axis, width, values):
    """The rule, but with other actions where what it reads is near ``point`` along one axis.

    The new cell mixes if several rows of ``values`` are given.
    """
    tree, (cell,) = rule.partition, rule.partition.cells(point[None])
    tests, new = len(tree.offsets), len(rule.centres)
    branches = np.where(tree.branches == -1 - cell, tests, tree.branches)
    tree = tree._replace(
        normals=np.vstack([tree.normals, np.eye(len(point))[[axis, axis]]]),
        offsets=np.append(tree.offsets, point[axis] + np.array([-width, width])),
        branches=np.vstack([branches, [[-1 - cell, tests + 1], [-1 - new, -1 - cell]]]),
    )
    if curves := tree.curves:
        padded = {
            key: np.vstack([x := getattr(curves, key), x[[0, 0]]])
            for key in ("centres", "radii", "coefficients")
        }
        tree = tree._replace(curves=curves._replace(**padded))
    constant = np.eye(1, len(rule.powers))
    chances = constant.repeat(len(rule.coefficients), 0) if rule.chances is None else rule.chances
    if rule.chances is None:
        chances = chances / rule.counts.repeat(rule.counts)[:, None]
    return replace(
        rule,
        partition=tree,
        centres=np.vstack([rule.centres, rule.centres[cell]]),
        radii=np.vstack([rule.radii, rule.radii[cell]]),
        starts=np.append(rule.starts, rule.starts[-1] + len(values)),
        coefficients=np.vstack([rule.coefficients, constant[..., None] * values[:, None]]),
        chances=np.vstack([chances, constant * rng.dirichlet(np.ones(len(values)))[:, None]]),
    )

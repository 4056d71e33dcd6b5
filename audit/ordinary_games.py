"""Games such as users write, in which every feature may meet every other.

Each is the content of a game file. A few pass the limit on combinations of types.
"""

from typing import NamedTuple

import numpy as np

BLOTTO_SHARE, STAGED_SHARE = 0.3, 0.4
"""The share of Blotto among all games, and of games with stages or constraints among the rest."""

LIST_SHARE = 0.1
"""The share of all games that have lists."""

CHANCE_SHARE = 0.25
"""The share of formula games that get chance, or types of the further distributions."""

USUAL_TYPE = 0.7
"""It lies in the range of every continuous type."""

COUNTS = 1, 1, 1, 1, 1, 2, 2, 3, 3, 5, 6, 10, 30, 100, 1000

# X is the player's action, V their value, N the number of rivals and T the top of the actions.
# RIVALS lists the rivals' actions, and SUM, MAX and MIN reduce them.
BENEFITS = (
    "(V*T - X)*highest(X, RIVALS)",
    "(V*T - MAX)*highest(X, RIVALS)",
    "(V*T - (X + MAX)/2)*highest(X, RIVALS)",
    "V*T*highest(X, RIVALS) - X",
    "V*T*highest(X, RIVALS) - min(X, MAX)",
    "(X - V*T/2)*lowest(X, RIVALS)",
    "X*(0.1 + V*lowest(X, RIVALS))",
    "sqrt(max(V*T - X, 0))*(X > MAX)",
    "X*(V*T - X - SUM)",
    "X*max(2*T - X - SUM, 0) - V*X",
    "V*T*(X/(X + SUM) if X + SUM > 0 else 1/(N + 1)) - X",
    "V*T*(X**2 + 0.01)/(X**2 + SQUARES + 0.01*(N + 1)) - X",
    "(X - V*T/3)*exp(-3*X/T)/(0.2 + exp(-3*X/T) + WEIGHTS)",
    "V*T*(X + SUM >= T) - X",
    "V*X*(X + SUM <= T)",
    "V*T*log(1 + (X + SUM)/T) - X/2",
    "V*min(X, MIN) - X/3",
    "-(X - V*T/2 - SUM/N/2)**2/T",
    "-abs(X - 2/3*(X + SUM)/(N + 1))*V",
    "(X > T/2)*(3*T/(1 + ABOVE) - 2*V*T)",
    "V*T*AHEAD/N - X**2/T",
    "V*T*normal_cdf(3*(X - SUM/N)/T) - X**2/T",
    "V*T*tanh((X - MAX)/T) - X/2",
    "V*T*sign(X - MIN) - X",
    "V*T*clip(4*(X - MAX)/T, -1, 1) - X",
    "V*T*floor(4*X/T)/4*(1 - (X < MAX)/2) - X/2",
    "V*T*(1 - MISSES*(1 - X/T/2)) - X/4",
    "(V*T if X >= MAX or X == 0 else 0) - X*(X > MIN and not X > T/2)",
)
EXTRAS = (
    "X**2/T", "sqrt(X*T)", "T*exp(X/T)", "T*ln(1 + X/T)", "T*log10(1 + X)", "T*sin(6*X/T)",
    "T*cos(pi*(X - MAX)/T)", "T*tan(X/T)", "T*erf(X/T - V)", "abs(X - SUM/N)", "T*(X > 0)",
    "mean(X, RIVALS)", "floor(3*X/T)*T", "1e4*T*(X > 0.9*T)", "1e3*max(0, X - V*T)", "X**1.5",
)  # fmt: skip
# X is one of the player's actions, and Y is a number or an action that they have seen.
LIMITS = "X + Y <= T", "X >= Y/2", "X*Y <= T*T/4", "X**2 + Y**2 <= T*T", "0 <= X - Y/4 <= T/2"
STATISTICS = {
    "SQUARES": ("sum", "{}**2"),
    "WEIGHTS": ("sum", "exp(-3*{}/T)"),
    "ABOVE": ("sum", "{} > T/2"),
    "AHEAD": ("sum", "X > {}"),
    "MISSES": ("prod", "1 - {}/T/2"),
    "SUM": ("sum", "{}"),
    "MAX": ("max", "{}"),
    "MIN": ("min", "{}"),
}


class Case(NamedTuple):
    keys: dict
    vary: str
    """An argument for ``sweep --vary``."""
    expect: str | None = None
    """An argument for ``--expect``."""


def draw(rng):
    if (kind := rng.random()) > 1 - LIST_SHARE:
        keys = _with_lists(rng)
        if "each" in keys["players"][0]:
            return Case(keys, "players.1.each.c.1=2", "sum(v)")
        return Case(keys, "v.1=2", "x[1]")
    return _blotto(rng) if kind < BLOTTO_SHARE else _formula(rng)


def _pick(rng, *options):
    return options[rng.integers(len(options))]


def _formula(rng):
    counts = [_pick(rng, *COUNTS) for _ in range(_pick(rng, 1, 1, 2, 2, 2, 3))]
    counts = counts if sum(counts) > 1 else [1, 1]
    if (staged := rng.random() < STAGED_SHARE) and rng.random() < 0.7:
        counts = [min(count, _pick(rng, 1, 2, 3)) for count in counts]
        counts = counts if sum(counts) > 1 else [1, 1]
    fields, top = _pick(rng, 1, 1, 1, 1, 1, 2, 3), _pick(rng, 1, 1, 1, 5, 10, 100)
    shared = _pick(rng, *BENEFITS)
    players = []
    for table, (letter, count) in enumerate(zip("xyz", counts, strict=False)):
        player = {"count": count} if count > 1 else {}
        player["actions"] = {f"{letter}{q}": [0, top] for q in range(fields)}
        if rng.random() < (0.3 if top > 1 else 0.1):
            player["integer"] = True
        if fields > 1 and rng.random() < 0.5:
            player["budget"] = top
        value = f"{rng.uniform(0.6, 1.2):.2f}"
        if rng.random() < 0.5:
            value = "uvw"[table]
            player["types"] = {value: _prior(rng, value, continuous=fields == 1)}
        term = shared if rng.random() < 0.8 else _pick(rng, *BENEFITS)
        if rng.random() < 0.3:
            term += f" - 0.1*({_pick(rng, *EXTRAS)})"
        terms = (_filled(term, counts, table, q, value, top) for q in range(fields))
        player["payoff"] = f"{_pick(rng, '', '', '', '1000*')}k*({' + '.join(terms)})"
        players.append(player)
    keys = {"game": "formula", "parameters": {"k": 1}, "players": players}
    if staged:
        _stage(rng, keys, top)
    elif rng.random() < 0.2:
        _reform(rng, players, [[]] * len(players), top)
    if (apart := rng.spawn(1)[0]).random() < CHANCE_SHARE:
        _add_chance(apart, keys)
    if counts == [1, 1] and rng.random() < 0.3:
        keys["zero_sum"] = True
        del players[1]["payoff"]
    return Case(keys, "k=2", _pick(rng, "max(x0, 0)", "sum(x0, 0)", "min(x0, 1) > 0.3"))


def _with_lists(rng):
    """Lists of actions, players by each, or both, now and then with a type, stages or chance."""
    size, count = _pick(rng, 2, 3, 5, 12, 60), _pick(rng, 2, 3, 25)
    values = rng.integers(1, 20, size).tolist()
    named = {"values": values, "names": [f"<Place> {k}" for k in range(size)]}
    keys = {"game": "formula", "parameters": {"v": _pick(rng, values, named)}}
    spread = {"range": [0, _pick(rng, 10, "10 + v")], "like": "v"}
    share = _pick(rng, "(x + 1)/(x + y + 2)", "normal_cdf((x - y)/9)", "highest(x, y)")
    if rng.random() < 0.6:
        keys["define"] = {"p": share}
        payoff = _pick(rng, "sum(v*p)", "at_least(sum(v)/2, v, p)", "log(1 + sum(v*p)) - x[1]/9")
        first = {"actions": {"x": spread}, "budget": 10, "payoff": payoff}
        first |= _pick(rng, {}, {}, {"integer": True}, {"types": {"t": {"values": [1, 2]}}})
        keys |= {"zero_sum": True, "players": [first, {"actions": {"y": spread}, "budget": 8}]}
        return keys | ({"stages": [["x"], ["y"]]} if size == 2 else {})
    table = {"name": "Firm", "each": {"c": (rng.integers(10, 30, count) / 10).tolist()}}
    if size < 6 and rng.random() < 0.4:
        payoff = "sum(v*(x + 1)/(x + sum(others.x) + 3)) - c*sum(x)"
        return keys | {"players": [table | {"actions": {"x": spread}, "payoff": payoff}]}
    payoff = _pick(rng, "q*(9 - q - sum(others.q) - c)", "(q - c)*lowest(q, others.q)")
    keys["players"] = [table | {"actions": {"q": [0, "3 + c"]}, "payoff": payoff}]
    return keys | ({"chance": {"z": {"values": [0, 1]}}} if count == 2 else {})


def _add_chance(rng, keys):
    """Add a shock that all payoffs read, which may be revealed. Types may become signals of it."""
    rows = [0.0, *rng.uniform(0, 1.5, 300).round(4).tolist()]
    further = {"lognormal": [-0.4, 0.2]}, {"exponential": 0.3, "range": [0, 1.5]}, {"beta": [3, 2]}
    further += {"data": rows}, {"data": rows, "smooth": True}
    signals = (
        {"uniform": ["shock/2", "shock/2 + 0.5"]},
        {"normal": ["shock", 0.1], "range": [0, 1.5]},
    )
    signals += ({"values": [0.7, 1], "probabilities": ["1 - shock/2", "shock/2"]},)
    if has_shock := rng.random() < 0.75:
        shocks = {"uniform": [0.5, 1]}, {"values": [0.5, 1]}, {"beta": [2, 2]}
        keys["chance"] = {"shock": _pick(rng, *shocks, {"pdf": "shock", "range": [0, 1]})}
        if rng.random() < 0.4:
            stages = keys.setdefault("stages", [[n for p in keys["players"] for n in p["actions"]]])
            stages.insert(rng.integers(len(stages)), ["shock"])
    for player in keys["players"]:
        for name in player.get("types", ()):
            player["types"][name] = _pick(rng, *further, *signals * 3 * has_shock)
        if has_shock:
            player["payoff"] = f"({player['payoff']})*(0.5 + shock)"


def _stage(rng, keys, top):
    """Put the moves in order, and perhaps hide some of them, or add constraints."""
    players, stages = keys["players"], [[], [], []]
    for table, player in enumerate(players):
        if rng.random() < 0.6 and (types := player.pop("types", None)):
            keys["parameters"] |= dict.fromkeys(types, 0.9)
        first = min(table, _pick(rng, 0, 1, 2, 2, 2))
        for field, name in enumerate(player["actions"]):
            stages[min(first + field * _pick(rng, 0, 1), 2)].append(name)
    keys["stages"] = stages = [names for names in stages if names]
    numbers = {
        name: f"mean({name})" if "count" in player else name
        for player in players
        for name in player["actions"]
    }
    seen = []
    for player in players:
        first = min(k for k, names in enumerate(stages) if player["actions"].keys() & names)
        earlier = [name for names in stages[:first] for name in names]
        if earlier and rng.random() < 0.2:
            player["sees"] = earlier = earlier[1:]
        seen.append([numbers[name] for name in earlier])
        if rng.random() < (0.15 if stages[1:] else 0.5):
            own, other = _pick(rng, *player["actions"]), _pick(rng, top / 3, *seen[-1])
            limit = _pick(rng, *LIMITS).replace("X", own).replace("T", str(top))
            player["constraints"] = [limit.replace("Y", str(other))]
    if not any("types" in p or "sees" in p for p in players) and rng.random() < 0.25:
        keys["constraints"] = [f"{' + '.join(numbers.values())} <= {top * _pick(rng, 0.5, 1)}"]
    _reform(rng, players, seen, top)


def _reform(rng, players, seen, top):
    """Give some actions other forms. ``seen`` lists what each player has seen before moving."""
    for player, earlier in zip(players, seen, strict=True):
        known = [*earlier, *(f"{name}*{top}/1.5" for name in player.get("types", ()))]
        for name in () if "budget" in player else player["actions"]:
            forms = [{"range": [0, top]}] * 4 + [{"values": [0, top / 4, top]}]
            forms += [{"range": [0, top], "integer": True}, {"choices": ["out", "in"]}]
            if known:
                end = _pick(rng, *known)
                forms += [{"range": [0, end]}, {"range": [0, f"{top} - {end}/2"]}]
            player["actions"][name] = form = dict(_pick(rng, *forms))
            if known and rng.random() < 0.2:
                form["when"] = f"{_pick(rng, *known)} {_pick(rng, '> 0', f'< {top / 2}')}"
            if "choices" in form:
                player["payoff"] += f' - 0.05*({name} == "in")'


def _prior(rng, name, continuous):
    low = _pick(rng, 0, 0, 0.5)
    values = np.unique(rng.uniform(low, 1.5, _pick(rng, 2, 2, 3, 5, 12, 40)).round(3)).tolist()
    if not continuous or rng.random() < 0.35:
        return {"values": values}
    cdf = _pick(rng, f"{name}**2", f"sqrt({name})", f"1 - exp(-3*{name})")
    return _pick(
        rng,
        {"uniform": [low, 1]},
        {"uniform": [low, 1.3]},
        {"normal": [0.7, 0.2], "range": [low, 1.5]},
        {"cdf": cdf, "range": [low, 1]},
    )


def _filled(term, counts, table, field, value, top):
    """A term of BENEFITS or EXTRAS, in the variables of one table."""
    names = [f"{letter}{field}" for letter in "xyz"[: len(counts)]]
    rivals = [name for name in names if name != names[table]]
    rivals += [f"others.{names[table]}"] * (counts[table] > 1)
    joints = {"sum": "({})", "prod": "({})", "max": "max({})", "min": "min({})"}
    for word, (reduction, entry) in STATISTICS.items():
        lists = [r for r in rivals if "." in r or counts[names.index(r)] > 1]
        parts = [f"{reduction * (r in lists)}({entry.format(r)})" for r in rivals]
        joined = {"sum": " + ", "prod": "*"}.get(reduction, ", ").join(parts)
        term = term.replace(word, joints[reduction].format(joined) if parts[1:] else joined)
    words = {"RIVALS": ", ".join(rivals), "X": names[table], "V": value}
    for word, text in (words | {"N": sum(counts) - 1, "T": top}).items():
        term = term.replace(word, str(text))
    return f"({term})"


def _blotto(rng):
    contest = _pick(rng, "winner", "winner", "winner", "lottery", "linear")
    count = 2 if contest == "linear" else _pick(rng, 2, 2, 2, 2, 3, 5)
    fields = _pick(rng, 2, 3, 3, 4, 5, 7, 10, 20, 51, 200, 1000)
    duel, unit = count == 2 and contest == "winner", _pick(rng, 10, 100, 100, 1000)
    budgets = [unit, *(int(unit * rng.uniform(0.4, 1.2)) for _ in range(count - 1))]
    keys = {"game": "blotto", "contest": contest, "budgets": budgets}

    def values():
        return _pick(rng, [1] * fields, *[rng.integers(1, 50, fields).tolist()] * 3)

    def sometimes(allowed=True):
        return allowed and rng.random() < 0.25

    if sometimes():
        keys["player_values"] = [values() for _ in budgets]
    else:
        keys["values"] = values()
        if sometimes(count == 2 and contest != "linear" and fields <= 51):
            keys["objective"] = "majority"
    if sometimes():
        keys["integer"] = True
    if sometimes():
        orders = (rng.permutation(fields) + 1 for _ in range(_pick(rng, 2, 3)))
        keys["outcomes"] = [{"order": order.tolist()} for order in orders]
    if contest == "linear":
        keys["width"] = unit / fields * _pick(rng, 0.1, 1)
    elif sometimes(duel):
        keys["delta"] = unit * _pick(rng, 1e-5, 1e-2) / fields
    elif sometimes():
        keys["ties"] = _pick(rng, "player1", "player2")
    if sometimes(contest == "winner"):
        caps = rng.uniform(1.5, 3, fields) * unit / fields
        keys["caps"] = (np.ceil(caps) if "integer" in keys else caps.round(3)).tolist()
    if sometimes(duel):
        keys["head_starts"] = (rng.normal(0, 0.2, fields) * unit / fields).round(3).tolist()
    if contest == "winner" and "objective" not in keys and fields <= 51 and rng.random() < 0.5:
        _add_campaign_rules(rng, keys, unit, fields)
    return Case(keys, f"budgets.1={unit - 1}")


def _add_campaign_rules(rng, keys, unit, fields):
    count, worth = len(keys["budgets"]), np.sum(keys.get("values") or keys["player_values"][0])
    rules = {
        "costs": [float(f"{x:.2g}") for x in rng.uniform(0.2, 1.5, count) * worth / unit],
        "floors": (rng.integers(0, 3, fields) * (unit // (8 * fields))).tolist(),
        "effectiveness": rng.choice([0.8, 1, 1.25, 1.5], fields).tolist(),
        "budget_holds": "on average" if count == 2 and "values" in keys else "always",
    }
    keys |= {key: entry for key, entry in rules.items() if rng.random() < 0.35}
    if rng.random() < 0.35:
        keys["outcomes"] = [
            {
                "order": (rng.permutation(fields) + 1).tolist(),
                "signals": [first, second, *["none"] * (count - 2)],
                "budgets": [unit - (first == "b") * (unit // 5), *keys["budgets"][1:]],
            }
            for first, second in ("ax", "ay", "bx")
        ]

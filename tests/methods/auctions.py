"""Auctions whose bid functions are known, for the tests and the benchmark."""

import numpy as np
from scipy import integrate, stats

FIRST_PRICE = "(v - b)*highest(b, others.b)"

VALUES = {
    "uniform": ({"uniform": [0, 1]}, stats.uniform(), 1),
    "power": ({"cdf": "v^3", "range": [0, 1]}, stats.powerlaw(3), 1),
    "root": ({"cdf": "sqrt(v)", "range": [0, 1]}, stats.powerlaw(0.5), 1),
    "exponential": ({"cdf": "1 - exp(-v)", "range": [0, 20]}, stats.expon(), 20),
    "lognormal": ({"cdf": "normal_cdf(log(v)/0.5)", "range": [0, 10]}, stats.lognorm(0.5), 10),
}
"""For each distribution: how it is typed, the same in SciPy, and the highest value."""


def group(payoff, count, values="uniform", top=None):
    typed, _, highest = VALUES[values]
    player = {"count": count, "actions": {"b": [0, top or highest]}, "types": {"v": typed}}
    return {"game": "formula", "players": [player | {"payoff": payoff}]}


def first_price_bids(values, count, ranks, reserve=0):
    """The types at some ranks, and their bids: the mean of the second value, given the first."""
    _, law, highest = VALUES[values]
    types = law.ppf(ranks * law.cdf(highest))

    def bid(v):
        def share(t):
            return np.exp((count - 1) * (law.logcdf(t) - law.logcdf(v)))

        marks = [x for x in v * (1 - 0.1 ** np.arange(1, 7)) if x > reserve]
        return v - integrate.quad(share, reserve, v, points=marks)[0] if v > reserve else 0

    return types, np.array(list(map(bid, types)))


def pair(first, second, types, top=1):
    players = [
        {"actions": {bid: [0, top]}, "payoff": payoff, "types": {name: kind} if kind else {}}
        for bid, name, payoff, kind in zip("xy", "vw", (first, second), types, strict=True)
    ]
    return {"game": "formula", "players": players}

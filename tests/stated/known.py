"""The known equilibrium of each shipped example that has a formula for it."""

_SHOPS = "2*{} - 1/2"
_PRICE = "142/21"

_LINES = {
    "all-pay": "cdf(x) = x; cdf(y) = (1 + y)/2",
    "all-pay-capped": "cdf(x) = 1.25*min(x, 0.2); cdf(y) = 0.2 + min(y, 0.2)",
    "all-pay-group": "cdf(x) = x^(1/(n - 1))",
    "all-pay-head-start": "cdf(x) = lead + x; cdf(y) = max(y, lead)",
    "all-pay-private": "x = 2*v^3/3; y = 2*(w/2)^1.5/3",
    "all-pay-three": "cdf(x) = x/2; cdf(y) = (1 + y)/3; z = 0",
    "attrition": "cdf(t) = 1 - exp(-min(t, 9.5))",
    "auction": "b = v/2",
    "auction-known-value": "x = v if v < 1/2 else 1 - 1/(4*v);"
    "cdf(y) = 0 if y <= 1/2 else 1 if y >= 3/4 else exp(2 - 1/(2*y - 1))/(4*y - 2)",
    "auction-risk-averse": "b = 2*v/3",
    "auction-unequal": "x = v/(1 + sqrt(1 - 3*v^2/4)); y = w/(1 + sqrt(1 + 3*w^2/4))",
    "beer-or-quiche": 'cdf(meal) = 0.75*(1 - strong); cdf(reply) = 1/2 if meal == "beer" else 0',
    "bilevel": "x = 1; y = clip(min(1 + 3*x/4, 3*x - 3, 7 - x), 0, 10)",
    "bilevel-coupled": "x = 10; y = min(15 - x/2, 20 - x)",
    "bilevel-jump": "x = 1/4; y = sqrt(x) if x >= 1/4 else -1",
    "bilevel-linear": "x = 19; y = (2*x + 4)/3",
    "capacities": "cdf(p) = (0.4*p - 0.06)/p^2 if p < 0.3 else 1;"
    "cdf(q) = (0.6*q - 0.09)/q^2 if q < 0.3 else 1",
    "cheap-talk": 'word = "high" if state > 0.3 else "low";'
    'action = 0.15 if word == "low" else 0.65',
    "cournot": "x = 1/4; y = 1/4; z = 1/4",
    "cournot-group": "q = (100 - cost)/(n + 1)",
    "cournot-private": "q = 3/4 - cost/2",
    "cournot-twenty": "; ".join(f"q{k} = {_PRICE} - {k}/5" for k in range(1, 21)),
    "defender": "a = 17/37; b = 13/37; c = 7/37;"
    "t = 2 if 4 - 5*b >= max(5 - 6*a, 3 - 4*c) else 1 if 5 - 6*a >= 3 - 4*c else 3",
    "deterrence": "x = 0.8; y = (1 - x)/2 if x < 0.8 else 0",
    "double-auction": "bid = 2*v/3 + 1/12; ask = 2*c/3 + 1/4",
    "first-price": "cdf(x) = x/(1 - x) if v else 1; cdf(y) = y/(1 - y) if w else 1",
    "four-shops": "a = 1/4; b = 1/4; c = 3/4; d = 3/4",
    "guessing": "cdf(x) = 1/2; y = 0",
    "hotelling": "; ".join(f"cdf({name}) = {_SHOPS.format(name)}" for name in "xyz"),
    "inspection": "cdf(s) = exp(-1)/(1 - s); cdf(t) = -log(1 - t)",
    "local-global": "b = max(v - 3 + sqrt(8), 0); c = max(w - 3 + sqrt(8), 0); g = u",
    "logit-prices": "p = cost + noise*n/(n - 1)",
    "maker-and-shop": "w = 1/2; p = (1 + w)/2",
    "managers": "a = 1/5; b = 1/5; x = max(min((1 + 2*a - b)/3, (1 + a)/2), 0);"
    "y = max(min((1 + 2*b - a)/3, (1 + b)/2), 0)",
    "offers": "x = 0.8; r = take if x >= 0.8 else refuse; y = 0; s = take",
    "parrilo-mixed": "x = 0.2; cdf(y) = 0.22",
    "parrilo-pure": "x = 4^(-2/3); y = 4^(-1/3)",
    "places-then-prices": "a = 0; b = 1; p = (b - a)*(2 + a + b)/3; q = (b - a)*(4 - a - b)/3",
    "prizes": "a = 25/17; b = 25/17; e = a^2*b/(a + b)^2; f = a*b^2/(a + b)^2",
    "qualities": "h = 1; l = 4/7; p = 2*h*(h - l)/(4*h - l); q = l*(h - l)/(4*h - l)",
    "research": "a = 28/109; b = 28/109; x = (4 + 7*a - 2*b)/12; y = (4 + 7*b - 2*a)/12",
    "sales": "cdf(p) = 7/6 - 7/(18*p); cdf(q) = 1 - (1 - q)/(2*q)",
    "sales-group": "cdf(p) = 1 - (loyal*(1 - p)/(informed*p))^(1/(n - 1))",
    "sales-three": "cdf(p) = 3/2 - 1/(2*p); cdf(q) = 5/4 - 5/(12*q); r = 1",
    "search": "cdf(p) = 1 - (1 - p)/(3*p)",
    "shared-limit": "x = 3/4; y = 1/4",
    "signalling": "study = ability - 1; wage = 2 if study >= 1 else 1",
    "silent-duel": "cdf(x) = (9 - 1/x^2)/8; cdf(y) = (9 - 1/y^2)/8",
    "stackelberg": "x = 1/2; y = (1 - x)/2",
    "stackelberg-group": "x = 1/2; q = (1 - x)/6",
    "stackelberg-three": "x = 1/2; y = (1 - x)/2; z = max(1 - x - y, 0)/2",
    "three-shops": f"cdf(x) = {_SHOPS.format('x')}",
    "tullock": "x = 2/9; y = 2/9; z = 2/9",
    "tullock-group": "x = (n - 1)/n^2",
    "visibility": "cdf(x) = -log(1 - x); cdf(y) = -log(1 - y)",
    "volunteers": "cdf(helps) = cost^(1/(n - 1))",
    "von-neumann-poker": "bet = v < 1/9 or v > 7/9; call = w > 5/9",
    "wallet": "x = v; y = w",
}


def stated(line):
    """Turn "x = 1; y = x/2" into the mapping that ``check`` takes."""
    return dict(map(str.strip, part.split(" = ", 1)) for part in line.split(";"))


FORMULAS = {name: stated(line) for name, line in _LINES.items()}

WRONG = [
    ("auction", "b = 0.6*v", (1 / 2.4 - 0.4) / 3),
    ("auction", "b = v", 1 / 12),
    ("auction", "b = 0.51*v", (1 / 2.04 - 0.49) / 3),
    ("cournot", "x = 0.3; y = 0.3; z = 0.3", 0.01),
    ("cournot-group", "q = 0.1", 1),
    ("cournot-private", "q = 1/2", 1 / 48),
    ("all-pay", "cdf(x) = x; cdf(y) = y", 1 / 2),
    ("sales-group", "cdf(p) = p", 1 / 30),
    ("silent-duel", "cdf(x) = x; cdf(y) = y", (2**0.5 - 1) / 2),
    ("volunteers", "cdf(helps) = 1/2", (0.2 - 0.5**9) / 2),
    ("von-neumann-poker", "bet = v > 7/9; call = w > 5/9", 28 / 243),
    ("stackelberg", "x = 1/2; y = 1/4", 1 / 64),
    ("maker-and-shop", "w = 0.4; p = (1 + w)/2", 1 / 200),
    ("poker-any-bet", "bet = 2 if u > 0.8 else 0; r = call if v > 0.5 else fold", 0.255),
]
"""Strategies that are no equilibrium, each with its largest regret as derived on paper."""

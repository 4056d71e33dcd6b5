"""The exact checker, against brute force in fractions and against files with known faults."""

import ast
import json
import random
import subprocess
import sys
from fractions import Fraction
from itertools import count, product
from pathlib import Path

import pytest
from duel_reference import HAIR, fight
from hypothesis import given, settings
from hypothesis import strategies as st
from searches import tries

import mixnash
from mixnash import exact
from mixnash.exact import Verdict, check, describe
from mixnash.files.solutions import solution_json

NUDGE = Fraction(1, 2**60)
"""A share of the scale that is far below the allowance, and far above the checker's rounding."""


def text(document):
    return json.dumps(document, default=str)


def result(document):
    return check(text(document)).result


def pure(*bids, **keys):
    return {"weights": [1], "points": [list(bids)], **keys}


def solution(game, first, *second, payoff=0, regrets=(0, 0), **keys):
    return {
        "format": "mixnash.solution",
        "version": 2,
        "game": {"game": "blotto", **game},
        "payoffs": [payoff, -payoff],
        "regrets": list(regrets),
        "epsilon": max(regrets),
        "value_bounds": [payoff - regrets[1], payoff + regrets[0]],
        "strategies": [[first], list(second)],
        **keys,
    }


def sweep(**keys):
    """Player 1 outbids player 2's whole budget everywhere."""
    game = {"budgets": [4, 1], "values": [1, 2]}
    return solution(game, pure(2, 2), pure(1, 0), payoff=3) | keys


def altered(document, path, value):
    document = place = json.loads(text(document))
    *parents, last = (int(key) if key.isdigit() else key for key in path.split("."))
    for key in parents:
        place = place[key]
    place[last] = value
    return document


# Brute force


def components(mixture, budget):
    def fitted(plan):
        return [x * budget / sum(plan) for x in plan] if sum(plan) > budget else plan

    ends = mixture.get("ends", mixture["points"])
    return [
        (weight / sum(mixture["weights"]), list(zip(fitted(a), fitted(b), strict=True)))
        for weight, a, b in zip(mixture["weights"], mixture["points"], ends, strict=True)
    ]


def supremum(game, budget, rivals, gain):
    """The best of all plans that are near a rival's bid on every battlefield but one."""
    delta, fields = game.get("delta", 0), range(len(rivals[0]))
    menus = []
    for q in fields:
        bids = {
            y + a + b for ys in rivals for y in ys[q] for a in (0, delta, -delta) for b in (0, HAIR)
        }
        bids = range(int(budget) + 1) if game["integer"] else bids | {0}
        menus.append([(x, gain(q, x)) for x in bids if 0 <= x <= budget])
    found = []
    for filler in fields:
        plans = [(0, 0)]
        for menu in menus[:filler] + menus[filler + 1 :]:
            sums = sorted((c + x, v + g) for c, v in plans for x, g in menu if c + x <= budget)
            plans = []
            for cost, worth in sums:
                if not plans or worth > plans[-1][1]:
                    plans.append((cost, worth))
        found += [worth + gain(filler, budget - cost) for cost, worth in plans]
    return max(found)


def truth(game, first, *second):
    """Player 1's payoff and both regrets."""
    rule, budgets = (game.get("delta", 0), game.get("ties")), game["budgets"]
    xs = components(first, budgets[0])
    states = [
        ([outcome["probability"] * v for v in outcome["values"]], components(mixture, budgets[1]))
        for outcome, mixture in zip(game["outcomes"], second, strict=True)
    ]

    def earns(q, bids):
        return sum(v[q] * w * fight(*rule, bids, y[q]) for v, ys in states for w, y in ys)

    def informed(stakes):
        def gain(q, y):
            return -stakes[q] * sum(w * fight(*rule, x[q], (y, y)) for w, x in xs)

        return supremum(game, budgets[1], [x for _, x in xs], gain)

    payoff = sum(w * earns(q, bids) for w, x in xs for q, bids in enumerate(x))
    rivals = [y for _, ys in states for _, y in ys]
    blind = supremum(game, budgets[0], rivals, lambda q, x: earns(q, (x, x)))
    return payoff, (blind - payoff, sum(informed(stakes) for stakes, _ in states) + payoff)


def random_duel(rng, fields, kind, most):
    """A game and its mixtures, with bids on a coarse grid so that ties abound."""
    unit = Fraction(1 if kind == "whole" else rng.choice(["1", "0.1", "1/3", "7e-9", "1e12"]))
    troops = [rng.choice([0, 1, 3, 6, 7, 7, 10, 10, 23]) for _ in range(2)]
    size = Fraction(rng.choice(["1", "1e9", "1e-6"]))
    chances = rng.choice([["1"], ["1"], ["1/3", "2/3"], ["0.5", "0", "0.5"]])
    margins = [{"delta": unit * Fraction(d)} for d in ("1", "0.5", "2.5", "1e-4", "1e18")]
    game = {
        "budgets": [n * unit for n in troops],
        "outcomes": [
            {"probability": Fraction(p), "values": [size * rng.randrange(5) for _ in range(fields)]}
            for p in chances
        ],
        "integer": kind == "whole",
        **rng.choice([{"ties": ties} for ties in ("split", "player1", "player2")] * 2 + margins),
    }

    def plan(total):
        cuts = sorted(rng.randint(0, total) for _ in range(fields - 1))
        bids = [(b - a) * unit for a, b in zip([0, *cuts], [*cuts, total], strict=True)]
        if kind != "whole" and total and rng.random() < 0.2:
            bids[bids.index(max(bids))] += unit * Fraction(rng.choice([-3, 1, 7]), 10**14)
        return bids

    def mixture(total):
        weights = [rng.randint(1, 9) for _ in range(rng.randint(1, most))]
        near_sum = sum(weights) * (1 + Fraction(rng.choice([0, 0, 1, -1]), 10**10))
        points = [plan(total) for _ in weights]
        found = {"weights": [w / near_sum for w in weights], "points": points}
        if kind == "segments":
            shares = (Fraction(rng.choice(["0", "1", "1", "0.5", "1e-20"])) for _ in weights)
            found["ends"] = [
                [a + share * (b - a) for a, b in zip(start, plan(total), strict=True)]
                for share, start in zip(shares, points, strict=True)
            ]
        return found

    return game, mixture(troops[0]), *(mixture(troops[1]) for _ in chances)


def compare_with_brute_force(game, *mixtures):
    """Claims just inside the allowance are confirmed, and those just outside it refuted."""
    payoff, regrets = truth(game, *mixtures)
    scale = sum(o["probability"] * sum(o["values"]) for o in game["outcomes"])
    pieces = len(game["outcomes"][0]["values"]) + sum(len(m["weights"]) for m in mixtures)
    allowance, nudge = (64 + pieces) * scale / 2**50, scale * NUDGE

    def claim(figure):  # a short fraction; this also hides the reference's hair
        return round(figure / nudge * 16) * nudge / 16 if scale else 0

    def verdict(less):
        stated = [claim(regret - cut) for regret, cut in zip(regrets, less, strict=True)]
        found = check(text(solution(game, *mixtures, payoff=claim(payoff), regrets=stated)))
        assert found.payoff[0] <= payoff <= found.payoff[1]
        for (low, high), regret in zip(found.regrets, regrets, strict=True):
            assert low - scale / 2**150 <= regret <= high
        assert found.value_bounds[0] <= payoff - regrets[1]
        assert found.value_bounds[1] >= payoff + regrets[0]
        return found.result

    assert verdict([allowance - nudge] * 2) == "confirmed"
    if scale:
        assert verdict([allowance + nudge, 0]) == verdict([0, allowance + nudge]) == "refuted"


@pytest.mark.parametrize("kind", ["points", "segments", "whole"])
@settings(max_examples=tries(40))
@given(seed=st.integers(0, 2**32), fields=st.integers(1, 5))
def test_agrees_with_brute_force(kind, seed, fields):
    compare_with_brute_force(*random_duel(random.Random(seed), fields, kind, most=3))


@settings(max_examples=tries(25))
@given(seed=st.integers(0, 2**32))
def test_whole_numbers_agree_with_a_list_of_all_plans(seed):
    game, first, *second = random_duel(random.Random(seed), 3, "whole", most=2)
    budget, rule = int(game["budgets"][0]), (game.get("delta", 0), game.get("ties"))
    terms = [
        (outcome["probability"] * weight * outcome["values"][q], q, bids[q])
        for outcome, mixture in zip(game["outcomes"], second, strict=True)
        for (weight, bids), q in product(components(mixture, game["budgets"][1]), range(3))
    ]
    plans = [(a, b, budget - a - b) for a in range(budget + 1) for b in range(budget - a + 1)]
    best = max(sum(v * fight(*rule, (x[q], x[q]), y) for v, q, y in terms) for x in plans)
    payoff, regrets = truth(game, first, *second)
    found = check(text(solution(game, first, *second, payoff=payoff, regrets=regrets)))
    assert found.result == "confirmed"
    assert found.regrets[0][0] <= best - payoff <= found.regrets[0][1]


@pytest.mark.parametrize("seed", range(6))
def test_merging_plans_of_nearly_equal_gain_loses_none(seed):
    """Values nearly proportional to the rival's bids make the best plan a subset sum."""
    rng = random.Random(seed)
    bids = [Fraction(rng.randint(10_000, 10_200)) * rng.choice([1, 2]) for _ in range(9)]
    outcome = {"probability": 1, "values": [bid + rng.randint(0, 9) for bid in bids]}
    budgets = [sum(rng.sample(bids, 4)), sum(bids)]
    game = {"budgets": budgets, "outcomes": [outcome], "ties": "player1", "integer": False}
    plans = [budgets[0], *[Fraction(0)] * 8], bids
    compare_with_brute_force(game, *({"weights": [Fraction(1)], "points": [x]} for x in plans))


# Knife edges


def test_an_overspent_plan_is_shrunk():
    game = {"budgets": [2.0, 1.0], "values": [1.0, 1.0], "ties": "player2"}
    mixtures = pure(1.0000000000001, 1.0000000000001), pure(1.0, 0.0)
    assert result(solution(game, *mixtures, payoff=2.0, version=1)) == "refuted"
    assert result(solution(game, *mixtures, payoff=0, regrets=(2, 0))) == "confirmed"


def test_an_even_split_only_ties_a_third_of_the_budget():
    game = {"budgets": [2.1, 0.7], "values": [1.0, 1.0, 1.0]}
    mixtures = pure(*[0.7000000000000001] * 3), pure(0.7, 0.0, 0.0)
    assert result(solution(game, *mixtures, payoff=3.0, version=1)) == "refuted"
    assert result(solution(game, *mixtures, payoff=2, regrets=(1, 0))) == "confirmed"


@pytest.mark.parametrize(
    ("budget", "ties", "best"),
    [("0.3", "player1", 2), ("0.3", "player2", 0), ("0.3" + "0" * 300 + "1", "player2", 2)],
)
def test_an_open_step_needs_budget_left_over_however_little(budget, ties, best):
    game = {"budgets": [budget, 0.3], "values": [1, 1], "ties": ties}
    mixtures = pure(0.3, 0), pure(0.1, 0.2)
    assert result(solution(game, *mixtures, regrets=(best, 2))) == "confirmed"
    assert result(solution(game, *mixtures, regrets=(best - 1e-9, 2))) == "refuted"


def test_exact_forms_replace_decimals():
    game = {"budgets": [1, "1/3"], "values": [1, 1, 1], "ties": "player1"}
    thirds, rival = pure(*[1 / 3] * 3), pure(1 / 3, 0, 0, exact={"points": [["1/3", None, None]]})
    assert result(solution(game, thirds, rival, payoff=3)) == "refuted"
    thirds["exact"] = {"points": [["1/3"] * 3]}
    assert result(solution(game, thirds, rival, payoff=3)) == "confirmed"
    assert result(solution(game, thirds, rival, payoff=3, version=1)) == "undecided"
    thirds["ends"] = thirds["points"]
    assert result(solution(game, thirds, rival, payoff=3)) == "refuted"
    thirds["exact"]["ends"] = thirds["exact"]["points"]
    assert result(solution(game, thirds, rival, payoff=3)) == "confirmed"


def test_an_order_names_the_battlefield_in_each_slot():
    outcomes = [{"order": [3, 1, 2]}, {"values": [8, 0, 0]}]
    game = {"budgets": [1, 0], "values": [1, 2, 4], "outcomes": outcomes}
    mixtures = pure(1, 0, 0), pure(0, 0, 0), pure(0, 0, 0)
    assert result(solution(game, *mixtures, payoff=6, regrets=(1.5, 0))) == "confirmed"


def test_a_claim_on_the_very_edge_of_its_allowance_is_undecided():
    assert result(sweep(payoffs=[3 + Fraction(68 * 3, 2**50), -3])) == "undecided"


def test_each_listed_equilibrium_is_checked():
    true = {key: sweep()[key] for key in ("payoffs", "regrets", "strategies")}
    assert check(text(sweep(equilibria=[true, true]))).reason == "Every claim is proven."
    found = check(text(sweep(equilibria=[true, true | {"payoffs": [6, -6]}])))
    assert found.result == "refuted" and "equilibria.2: Player 1's payoff" in found.reason
    loose = sweep(equilibria=[true | {"regrets": [0, 1]}], options={"epsilon": 0.5})
    assert result(loose) == "refuted"


def test_converged_means_that_each_player_meets_their_own_target():
    keys = {"regrets": [0, 1], "epsilon": 1, "status": "converged", "version": 3}
    assert result(sweep(targets=[0.5, 1], **keys)) == "confirmed"
    assert result(sweep(targets=[1, 0.5], **keys)) == "refuted"


def test_a_better_deviation_does_not_refute_an_estimate():
    wasteful = solution({"budgets": [4, 1], "values": [1, 2]}, pure(0, 4), pure(1, 0), payoff=1)
    assert result(wasteful) == "refuted"
    assert result(wasteful | {"certified": False}) == "undecided"
    assert result(wasteful | {"certified": False, "payoffs": [2, -2]}) == "refuted"


# Altered files


@pytest.mark.parametrize(
    ("path", "value", "expected", "words"),
    [
        ("history", [{"anything": 1}], "confirmed", "proven"),
        ("gains", "anything", "confirmed", "Unchecked: 'gains'"),
        ("version", 3, "confirmed", "Every claim"),
        ("value_bounds", None, "confirmed", "proven"),
        ("value_bounds", [2, 4], "confirmed", "proven"),
        ("game.names", ["a", "b"], "confirmed", "proven"),
        ("payoffs.0", 3 + 1e-13, "confirmed", "proven"),
        ("strategies.0.0.weights.0", 1 + 9e-10, "confirmed", "proven"),
        ("strategies.0.0.points.0.0", 2 - 4e-12, "confirmed", "proven"),
        ("payoffs.0", 3 + 1e-12, "refuted", "Player 1's payoff"),
        ("payoffs.1", 3, "refuted", "Player 2's payoff"),
        ("regrets.0", -1e-12, "refuted", "Player 1 can beat the claimed regret"),
        ("regrets.1", -1e-12, "refuted", "Player 2 can beat the claimed regret"),
        ("epsilon", -1e-12, "refuted", "epsilon"),
        ("value_bounds.0", 3 + 1e-12, "refuted", "lower value bound"),
        ("value_bounds.1", 3 - 1e-12, "refuted", "upper value bound"),
        ("strategies.0.0.weights.0", 1 + 2e-9, "refuted", "weights of player 1"),
        ("strategies.1.0", {"weights": [2, -1], "points": [[1, 0]] * 2}, "refuted", "negative"),
        ("strategies.0.0.points.0.0", 2 - 5e-12, "refuted", "budget"),
        ("strategies.0.0.points.0.0", 2 + 5e-12, "refuted", "budget"),
        ("strategies.1.0.points.0", [1, -1e-300], "refuted", "plan of player 2"),
        ("strategies.0.0.ends", [[2, 3]], "refuted", "budget"),
        ("game.outcomes", [{"order": [1, 2], "probability": 0.9}], "refuted", "probabilities"),
        ("version", 4, "undecided", "Versions"),
        ("game", {"game": "formula"}, "undecided", "Blotto"),
        ("game.contest", "lottery", "undecided", "Blotto"),
        ("game.budgets", [4, 1, 1], "undecided", "two-player"),
        ("game.terrain", [3, 3], "undecided", "terrain"),
        ("game.objective", "majority", "undecided", "Only the sum"),
        ("game.outcomes", [{"order": [1, 2], "bonus": 1}], "undecided", "bonus"),
        ("strategies.1.0.ranks", [[0, 1]], "undecided", "ranks"),
        ("strategies.1.0.exact", {"weights": ["1"]}, "undecided", "weights"),
    ],
)
def test_altered_file(path, value, expected, words):
    verdict = check(text(altered(sweep(), path, value)))
    assert verdict.result == expected
    assert words in verdict.reason


@pytest.mark.parametrize("mixture", [pure(2.5, 1.5), pure(2, 2, ends=[[1, 3]])])
def test_whole_numbers_allow_neither_fractions_nor_segments(mixture):
    document = altered(altered(sweep(), "game.integer", True), "strategies.0.0", mixture)
    verdict = check(text(document))
    assert verdict.result == "refuted"
    assert "whole numbers" in verdict.reason


@pytest.mark.parametrize(
    ("status", "target", "expected"),
    [("converged", 0.1, "confirmed"), ("converged", 0.09, "refuted"), ("stalled", 0, "confirmed")],
)
def test_converged_means_that_epsilon_meets_the_target(status, target, expected):
    assert result(sweep(epsilon=0.1, status=status, options={"epsilon": target})) == expected


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("format", "other"),
        ("version", 0),
        ("game", []),
        ("game.values", [1, -2]),
        ("game.values", {"file": "states.csv"}),
        ("game.delta", -1),
        ("game.ties", "nobody"),
        ("game.integer", "yes"),
        ("game.outcomes", [{"order": [1, 1]}]),
        ("game.outcomes", [{"order": [1, 2], "values": [1, 2]}]),
        ("game.outcomes", [{"order": [1, 2]}, {"order": [2, 1]}]),
        ("epsilon", None),
        ("epsilon", True),
        ("epsilon", float("nan")),
        ("epsilon", "1/0"),
        ("epsilon", 1e201),
        ("epsilon", "1e-999999999"),
        ("epsilon", "0." + "1" * 5000),
        ("regrets", [0]),
        ("strategies.0.0.points.0", [4]),
        ("strategies.0.0.weights", [0.5, 0.5]),
        ("strategies.0.0.exact", {"points": [["2.1", "1.9"]]}),
        ("strategies.0.0.exact", {"ends": [[None, None]]}),
    ],
    ids=lambda value: str(value)[:30],
)
def test_malformed_file(path, value):
    with pytest.raises(ValueError):
        check(text(altered(sweep(), path, value)))


@pytest.mark.parametrize("content", ["", "{", "[]", "[" * 100_000], ids=len)
def test_text_that_is_no_solution(content):
    with pytest.raises(ValueError):
        check(content)


def paths(node, prefix=""):
    keys = node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ()
    for key in keys:
        yield f"{prefix}{key}"
        yield from paths(node[key], f"{prefix}{key}.")


def test_any_misplaced_entry_gives_a_verdict_or_a_value_error():
    document = altered(sweep(options={"epsilon": 1}), "game.outcomes", [{"order": [1, 2]}])
    document["strategies"][0][0] |= {"ends": [[2, 2]], "exact": {"ends": [["2", None]]}}
    for path, value in product(paths(document), [None, True, "x", 0, -1, [], [[]], {}, {"a": 1}]):
        try:
            verdict = check(text(altered(document, path, value)))
        except ValueError:
            continue
        assert describe(verdict)


def test_a_solved_game_is_confirmed_and_a_boast_refuted():
    game = mixnash.Blotto([12, 9], [1, 2, 3, 4], integer=True)
    solved = mixnash.solve(game, method="fictitious-play", iterations=40)
    document = json.loads(solution_json(solved))
    assert result(document) == "confirmed"
    assert result(altered(document, "regrets.1", solved.regrets[1] / 2)) == "refuted"


# Limits and output


def test_running_out_of_time_at_any_moment_is_undecided(monkeypatch):
    game, *mixtures = random_duel(random.Random(5), 3, "segments", most=2)
    payoff, regrets = truth(game, *mixtures)
    content = text(solution(game, *mixtures, payoff=payoff, regrets=regrets))
    ticks = count()
    monkeypatch.setattr(exact, "time", type("Clock", (), {"monotonic": lambda: next(ticks)}))
    assert check(content, 10**9).result == "confirmed"
    needed = next(ticks) - 1
    for limit in [float("nan"), *range(needed, -1, -needed // 40)]:
        assert check(content, limit).result == "undecided"


def test_running_out_of_room_is_undecided(monkeypatch):
    monkeypatch.setattr(exact, "MOST_BITS", 4)
    assert result(sweep()) == "undecided"


def test_bounds_are_shown_rounded_outward():
    third = Fraction(1, 3)
    assert describe(Verdict("undecided", "Why.", (third, third), None, (-third, -third))) == [
        "Undecided. Why.",
        "Player 1's payoff is in [0.333333333333, 0.333333333334]",
        "The value is in [-0.333333333334, -0.333333333333]",
    ]


@pytest.mark.parametrize(
    ("content", "flags", "status", "word"),
    [
        (text(sweep()), [], 0, "Confirmed"),
        (text(sweep(payoffs=[0, 0])), [], 1, "Refuted"),
        ("{", [], 2, "Unreadable"),
        (None, [], 2, "Unreadable"),
        (text(sweep()), ["--time-limit", "0"], 3, "Undecided"),
    ],
    ids=["confirmed", "refuted", "malformed", "missing", "undecided"],
)
def test_runs_alone(tmp_path, content, flags, status, word):
    (tmp_path / "exact.py").write_bytes(Path(exact.__file__).read_bytes())
    if content:
        (tmp_path / "solution.json").write_text(content)
    command = [sys.executable, "-I", "-S", "exact.py", "solution.json", *flags]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == status
    assert (run.stdout + run.stderr).startswith(word)


def test_is_short_and_imports_only_the_standard_library():
    source = Path(exact.__file__).read_text()
    nodes = list(ast.walk(ast.parse(source)))
    names = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    names += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    assert {name.partition(".")[0] for name in names} <= sys.stdlib_module_names
    assert len(source.splitlines()) <= 650

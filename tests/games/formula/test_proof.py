"""No action beats a bound, and bounds are tight where the docs say so."""

from itertools import product

import numpy as np
import pytest
from formula_cases import JUMPY, SMOOTH, duel, evenly, random_formula, reference
from searches import sampled, tries

import mixnash
from mixnash import Effort, Mixture
from mixnash.certify.boxes import branching
from mixnash.certify.boxes.branching import Proof, advance
from mixnash.evaluate.search.geometry import project, scatter


def respond(game, *others, tolerance=1e-7):
    mine = game.random_profile(np.random.default_rng(0))[0]
    return game.best_response(0, 0, (mine, *others), Effort(tolerance=tolerance))


def bounder_of(game, profile):
    return game.certifier.bounder(
        0, 0, profile, scatter(game.spaces[0], 8, np.random.default_rng(0))
    )


def unaided(game, profile):
    """The bounds of a proof that starts from no good action, so that it must be sound by itself."""
    objective = game.objective(0, 0, profile)
    proof = Proof(
        bounder_of(game, profile),
        game.certifier.earner(0, 0, profile),
        lambda points: objective.heights(project(objective.space, points)).max(),
        -np.inf,
    )
    for _ in range(12):
        yield advance([proof], 1e-6, 1e5, lambda: False)


@pytest.mark.parametrize("forms", [SMOOTH, SMOOTH + 2 * JUMPY], ids=["smooth", "jumpy"])
@pytest.mark.parametrize(("size", "budget"), [(1, None), (2, None), (3, 0.5)])
def test_no_action_beats_the_bound_of_a_random_formula(forms, size, budget):
    for seed in range(tries(25)):
        rng = np.random.default_rng([seed, size])
        xs, ys = ([f"{c}{i + 1}" if size > 1 else c for i in range(size)] for c in "xy")
        text = " + ".join([xs[0], *(random_formula(rng, xs + ys, forms) for _ in range(3))])
        game, payoff = duel(text, size=size, budget=budget), reference(text)
        atoms = rng.integers(-4, 5, (3, size)) / 8
        tried = np.vstack([rng.uniform(-1, 1, (100, size)), rng.integers(-8, 9, (60, size)) / 8])
        tried = np.vstack(
            [tried, *(atoms + s + h for s, h in product([-0.5, 0, 0.5], [-1e-9, 0, 1e-9]))]
        )
        if budget:
            atoms[:, :2] = np.abs(atoms[:, :2])
            for points in (atoms, tried):
                points[:, -1] = budget - points[:, :-1].sum(1)
        best = max(
            np.mean([payoff(**dict(zip(xs + ys, x + y, strict=True))) for y in atoms.tolist()])
            for x in tried[(np.abs(tried) <= 1).all(1)].tolist()
        )
        for bound in unaided(game, (evenly(atoms), evenly(atoms))):
            assert best <= bound + 1e-12, text


@pytest.mark.parametrize("width", [1e-3, 1e-7, 1e-11])
@pytest.mark.parametrize("spike", ["3*exp(-(({0})/{1})**2)", "3*(abs({0}) < {1})"])
def test_a_narrow_spike_is_found(spike, width):
    game = duel("x*y + " + spike.format("x - y/3 - 0.1234", width))
    reply = respond(game, evenly([0.7]), tolerance=1e-4)
    peak = 3 + 0.7 * (0.7 / 3 + 0.1234)
    assert peak - 1e-3 < reply.payoff <= reply.bound
    assert peak <= reply.bound < peak + 1e-3


@pytest.mark.parametrize(
    ("payoff", "atoms", "supremum"),
    [
        ("2*((x > y) + (x == y)/2) - x", [0, 0.5], 1.5),
        ("(x > y) + (y < x) + sign(y - x) - x", [0.3], 1),
        ("(x < y) if y < 0.4 else (x >= y)", [0.3, 0.5], 0.5),
        ("5*(y == x + 0.5) - x", [0.8], 4.7),
        ("(x - y > 0.25) + (x - y == 0.25)/2 - x", [0.5], 0.25),
        ("(x/(x + y) if x + y > 0 else 0.5) - x", [0], 1),
        ("((x - y)/(x + y) if x + y > 0 else 0) - x", [0], 1),
        ("(2*x**0.5/(x**0.5 + y**0.5) if x + y > 0 else 1) - x", [0], 2),
        ("-x*log(x) if x > 0 else y", [0], 1 / np.e),
        ("sqrt(x - y) - x if x > y else -1", [0.25], 0),
        ("(x > y) + (x > 0.5) + (x < 0.2) >= 3", [0.1], 0),
        ("(x == max(x, y))/((x == max(x, y)) + (y == max(x, y))) - x", [0.25], 0.75),
        ("sin(7*(x - y))", [0, np.pi / 7], 0),
        ("x/(2*(x + y)) if x + y > 0 else 0", [0], 0.5),
        ("x**2/(x + y) if x + y > 0 else 0", [0, 1], 0.75),
        ("x/max(x, y) - x if x + y > 0 else 0", [0], 1),
        ("(x - x**2)/(x + y) if x + y > 0 else 0", [0], 1),
        ("x/sqrt(x**2 + y**2) - x if x + y > 0 else 0", [0], 1),
        ("x*log(x/0.5) if x > 0 else 0", [0], np.log(2)),
        ("-x*log(x/0.5) if x > 0 else 0", [0], 0.5 / np.e),
        ("-(0.9 - x)*log(0.9 - x) if x < 0.9 else 0", [0], 1 / np.e),
        ("(x > 2*y) + (x/2 == y)/2 - x", [0.1], 0.8),
        ("(abs(x - 0.3) < abs(y - 0.3)) + (abs(x - 0.7) < abs(y - 0.7))", [0.5], 1),
        ("((x - 0.3)**2 < (y - 0.3)**2) + ((x - 0.7)**2 < (y - 0.7)**2)", [0.5], 1),
        ("(x > y + 0.2) + (x < 0.3)", [0.1], 1),
        ("(x >= y + 0.2) + (x <= 0.3)", [0.1], 2),
        ("x > y + 0.7", [0.3], 0),
        ("(sqrt(x) > sqrt(y)) + (x < y)", [0.3], 1),
        ("0.1*(x > y) + 0.2*(x > 0.5) > 0.3", [0.3], 0),
        ("(x - 2)**(2 if y > 0.1 else 3)", [0.2], 4),
        ("x*exp(-1/y) + max(log(y), -1)", [0], -1),
    ],
)
def test_bounds_are_tight(payoff, atoms, supremum):
    reply = respond(duel(payoff, (0, 1)), evenly(atoms))
    assert supremum - 1e-12 <= reply.bound <= supremum + 1e-6
    assert reply.payoff >= supremum - 1e-6


def test_two_rivals_at_one_place_cannot_be_passed_on_both_sides():
    reply = respond(mixnash.example("hotelling"), evenly([0.5]), evenly([0.5]))
    assert reply.bound == pytest.approx(0.5, abs=1e-6)


def test_a_share_among_many_terms_is_bounded():
    total = "x" + " + y" * 20
    reply = respond(duel(f"x/({total}) - x if {total} > 0 else 0", (0, 1)), evenly([0]))
    assert reply.bound == pytest.approx(1, abs=1e-6)


def test_a_budget_cannot_outbid_an_equal_one_everywhere():
    game = duel("sign(x1 - y1) + sign(x2 - y2)", (0, 1), size=2, budget=1)
    assert respond(game, evenly([[0.25, 0.75]])).bound == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_bounds_against_many_atoms_match_the_exact_supremum(seed):
    rng = np.random.default_rng(seed)
    atoms = 1 / np.sqrt(9 - 8 * (np.arange(400) + rng.random(400)) / 400)
    x = np.concatenate([atoms - 1e-13, atoms + 1e-13, [0, 1]])[:, None]
    supremum = (x - atoms + x * atoms * np.sign(atoms - x)).mean(1).max()
    game = mixnash.example("silent-duel")
    assert supremum <= min(unaided(game, (evenly([0.5]), evenly(atoms))))
    assert supremum <= respond(game, evenly(atoms)).bound <= supremum + 2e-7


@sampled
@pytest.mark.parametrize(("size", "budget"), [(1, None), (2, None), (2, 1), (3, 1)])
def test_folding_many_atoms_into_planes_keeps_bounds_true(size, budget):
    term = "(y{0} - x{0}/2)*(x{0} > y{0}) + (x{0} - y{0} >= 1/8)/3 - abs(x{0} - y{0}) + x{0}*y{0}"
    text = " + ".join(term.format(i + 1 if size > 1 else "") for i in range(size))
    game, rng = duel(text, (0, 1), size, budget), np.random.default_rng(size)
    profile = (evenly(scatter(game.spaces[1], 1500, rng)),) * 2
    objective = game.objective(0, 0, profile)
    bounder = bounder_of(game, profile)
    assert bounder.folds
    boxes = bounder.bound(bounder.cutter.whole()).boxes
    for _ in range(7):
        boxes = bounder.bound(bounder.cutter.branch(boxes.take(boxes.cut >= 0))).boxes
    points = scatter(objective.space, 1000, rng)
    inside = ((boxes.lo <= points[:, None]) & (points[:, None] <= boxes.hi)).all(2)
    assert (
        objective.heights(points) <= np.where(inside, boxes.bound, -np.inf).max(1) + 1e-12
    ).all()


def test_types_are_averaged_and_own_types_known():
    game = mixnash.example("first-price")
    bids = (Mixture.pure([0]), Mixture.pure([0.4]))
    low, high = (game.best_response(0, s, (bids, bids), Effort(tolerance=1e-7)) for s in (0, 1))
    assert (low.bound, high.bound) == pytest.approx((0, 0.6), abs=1e-6)
    assert game.payoffs((bids, bids)) == pytest.approx([0.225, 0.225])


def test_a_stopped_proof_is_looser_but_true():
    game = duel("1/(1 + (x1 - y1)**2 + (x2 - y2)**2 + (x3 - y3)**2)", size=3)
    rival = evenly(np.random.default_rng(0).uniform(-1, 1, (500, 3)))
    hasty = game.best_response(0, 0, (rival, rival), Effort(stop=lambda: True))
    full = game.best_response(0, 0, (rival, rival), Effort(tolerance=1e-4))
    assert hasty.payoff <= full.payoff <= full.bound < hasty.bound


def test_what_intervals_cannot_bound_is_not_certified():
    assert respond(duel("sin(x)/x + y if x > 0 else 1 + y", (0, 1)), evenly([0])).bound is None


@pytest.mark.parametrize("interval", [(-1, 1), (0, 3)])
def test_a_formula_that_is_multiplied_out_keeps_its_value(interval, monkeypatch):
    for seed in range(tries(15)):
        rng = np.random.default_rng(seed)
        terms = (random_formula(rng, ["x1", "x2", "y1", "y2"], SMOOTH) for _ in range(3))
        game = duel("x1*y2 + {} + ({})*({})".format(*terms), interval, size=2)
        profile = (evenly(scatter(game.spaces[1], 3, rng)),) * 2
        with monkeypatch.context() as patch:
            patch.setattr(branching, "min", lambda *forms, key: forms[-1], raising=False)
            bounder = bounder_of(game, profile)
        point = scatter(game.spaces[0], 1, rng)
        found = bounder.bound(bounder.cutter.whole()._replace(lo=point, hi=point)).boxes.bound
        assert found == pytest.approx(game.earnings(0, 0, profile, point), rel=1e-6, abs=1e-6)

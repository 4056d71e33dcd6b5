"""The bounds of games in stages, against a plain nested search."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from searches import tries
from stages.known import KNOWN, UNIT, game, player
from stages.nested import Reference

import mixnash
from mixnash import Effort, FormulaGame, Mixture
from mixnash.certify.stages.boxes import Patches
from mixnash.certify.stages.cases import Cases
from mixnash.certify.stages.lagrange import highest_within_walls
from mixnash.certify.stages.monomials import Monomials
from mixnash.certify.stages.polynomials import basis_of
from mixnash.certify.stages.prover import StageProver, _coordinate
from mixnash.core.rule import CellTree, Curves, Rule, monomials, powers_of

TERMS = [
    "{a}*{b}",
    "{a}^2*{c}",
    "-({a} - {b})^2",
    "-{a}^2",
    "{a}/(0.3 + {a} + {b})",
    "sqrt({a} + {b}/4)",
    "(0.1 + {a})^0.7*{c}",
    "(0.5 + {a})^{b}",
    "exp(-{a}*{b})",
    "log(0.2 + {a} + {c})",
    "sin(5*{a} - {b})",
    "cos(3*{a})*{c}",
    "tanh(4*({a} - {b}))",
    "erf({a} - {c})",
    "abs({a} - {b})",
    "min({a}, {b} + 0.1)",
    "{a}*max(1 - {a} - {b}, 0)",
    "({a} > {b})*{c}",
    "({a} + {b} <= 1)",
    "({a}/({a} + {b}) if {a} + {b} > 0 else 0.5)",
]


def random_keys(rng):
    """Three actions in two or three stages, with random payoffs."""

    def payoff(own):
        names = (
            {"a": own, "b": b, "c": c}
            for b, c in (rng.permutation(list("xyz"))[:2] for _ in range(3))
        )
        return " + ".join(
            f"{rng.integers(-9, 10) / 5}*({rng.choice(TERMS).format(**each)})" for each in names
        )

    stages = rng.choice(["x; y; z", "x y; z", "x; y z"])
    forms = [UNIT, UNIT, UNIT, {"values": [0, 0.3, 1]}]
    own = {name: forms[rng.integers(4)] for name in "xyz"}
    if rng.random() < 0.25:
        own["z"] = ["x/4", "1 - x/2"]
    return game(stages, *(player(payoff(name), **{name: form}) for name, form in own.items()))


def random_rule(rng, stage, turn):
    """Random polynomials of degree 2, on cells that are cut out by random planes and curves."""
    reads = tuple(each.quantity.name for each in stage.features)
    size = len(reads)
    normals = np.where(rng.random((2, 1)) < 0.5, np.eye(2, size), rng.normal(size=(2, size)))
    branches = np.array([[-1, 1], [-2, -3]])
    powers = powers_of((True,) * size, 2)
    normals[rng.random(2) < 0.4] = 0
    curves = Curves(*np.full((2, 2, size), 0.5), powers, rng.normal(size=(2, len(powers))))
    partition = CellTree(normals, normals @ rng.random(size), branches, curves)
    table = rng.normal(0, 0.2, (3, len(powers), 1))
    table[:, 0] += 0.5
    frame = np.full((2, 3, size), 0.5)
    return Rule(reads, (turn.moves[0].name,), partition, *frame, np.arange(4), powers, table)


def bounds_of(made, rules, tolerance):
    """Each player's bound after any history. The search that tells it when to stop is honest."""
    profile = made.plans.profile(rules)
    effort = Effort(tolerance=tolerance)
    return profile, [made.best_response(k, 0, profile, effort).subgames[1] for k in range(3)]


@settings(max_examples=tries(12))
@given(st.integers(0, 10**6))
@example(510511)
def test_no_nested_search_beats_the_bound_of_any_rules(seed):
    rng = np.random.default_rng(seed)
    keys = random_keys(rng)
    made = FormulaGame.from_dict(keys)
    if any("event" in each.quantity.name for s in made.timeline.stages for each in s.features):
        return
    rules = [
        [random_rule(rng, stage, turn) for turn in stage.turns] for stage in made.timeline.stages
    ]
    profile, bounds = bounds_of(made, rules, 1e-3)
    reference = Reference(keys, profile)
    for mover, bound in enumerate(bounds):
        stage = next(k for k, names in enumerate(keys["stages"]) if "xyz"[mover] in names)
        histories = reference.histories(stage, 15 if stage else 1, rng)
        found = max(reference.gain(mover, stage, history, 41) for history in histories)
        assert bound is None or found <= bound + 1e-12
    play, (low, high) = (
        reference.finish(0, {}),
        StageProver(made.timeline, rules, made.scales).payoffs,
    )
    assert all(low[k] - 1e-12 <= reference.payoff(k, play) <= high[k] + 1e-12 for k in range(3))


@settings(max_examples=tries(20))
@given(st.integers(0, 10**6))
@np.errstate(all="ignore")
def test_a_bound_within_a_curved_wall_holds_at_every_point_inside(seed):
    """The function is minus the wall times a positive factor, so it is at most 0 inside."""
    rng, powers = np.random.default_rng(seed), powers_of((True,) * 3, 5)
    cases, low = Cases(basis_of(3, 4, 0), 1), rng.uniform(-0.2, 0, (1, 3))
    box = Patches(low, low + 0.2, np.zeros((1, 1), int))
    features = [_coordinate(cases, box, axis) for axis in range(3)]
    terms = Monomials(cases, np.zeros((1, 3)), np.ones((1, 3)), features)
    tables = rng.normal(0, 0.3, (2, len(powers), 1))
    tables[:, :2, 0] = [0, 1], [1, 0.3]
    wall, factor = (terms.polynomial(powers, table) for table in tables)
    function = cases.apply("neg", cases.apply("mul", wall, factor))
    cases.require(wall, np.ones(1, int))
    (bound,) = highest_within_walls(cases, function.model, np.zeros(1, int))
    shares = rng.uniform(-1.2, 1.2, (4000, 3)).clip(-1, 1)
    heights, factors = (monomials(low + 0.1 * (1 + shares), powers) @ tables)[..., 0]
    modelled = monomials(shares, cases.basis.powers) @ wall.model.terms[:, 0]
    assert np.abs(modelled - heights).max() <= wall.model.error[0] < 1e-3
    assert (-heights * factors)[heights >= 0].max(initial=-np.inf) <= bound < 0.01


def with_a_flaw(solution, mover, axis, where, width):
    """The solution in which a mover's last rule plays 0.2 more on a narrow range of one feature."""
    (mixture,) = solution.strategies[mover]
    *earlier, rule = mixture.rules
    assert len(rule.centres) == 1
    normals = np.eye(len(rule.reads))[[axis, axis]]
    partition = CellTree(normals, np.array([where, where + width]), np.array([[-1, 1], [-2, -1]]))
    table = rule.coefficients.repeat(2, 0)
    table[1, 0] += 0.2
    frames = {key: getattr(rule, key).repeat(2, 0) for key in ("centres", "radii")}
    flawed = replace(rule, partition=partition, starts=np.arange(3), coefficients=table, **frames)
    strategies = list(solution.strategies)
    strategies[mover] = (Mixture(mixture.weights, mixture.points, rules=[*earlier, flawed]),)
    return replace(solution, strategies=tuple(strategies))


@pytest.mark.parametrize(("name", "axis"), [("stackelberg", 0), ("research", 1)])
@pytest.mark.parametrize("width", [1e-3, 1e-13])
def test_a_rule_that_is_wrong_on_a_narrow_range_of_histories_is_found_out(name, axis, width):
    flawed = with_a_flaw(mixnash.solve(KNOWN[name].keys), 1, axis, 0.9137, width)
    found = mixnash.verify(flawed)
    assert found.subgame_epsilon == pytest.approx(0.04, rel=0.05)
    assert any("after some history player 2 can gain" in problem for problem in found.problems)


def test_a_threat_that_is_not_credible_has_a_small_epsilon_but_a_large_subgame_epsilon():
    entrant = player("e*(1 - 2*f)", e={"values": [0, 1]})
    keys = game("e; f", entrant, player("2 - e*(1 + f)", f={"values": [0, 1]}))
    threat = mixnash.solve(keys, initial=[[0], [1]], iterations=0)
    assert threat.certified and threat.epsilon < 1e-12
    assert threat.subgame_certified and threat.subgame_epsilon == pytest.approx(1)


def test_a_whole_plan_gains_at_least_what_two_turns_gain_together():
    keys = game("x; y", player("x + y", x=UNIT, y=UNIT))
    found = mixnash.solve(keys, initial=[[0, 0]], iterations=0)
    assert found.certified and found.epsilon == pytest.approx(2, rel=0.05)
    assert found.epsilon >= 2 and found.subgame_epsilon >= 2


def test_a_cell_that_is_wrongly_called_infeasible_gets_no_certificate():
    """Closing the cell would hide the leader's best move."""
    solution = mixnash.solve(game("x; y", player("x", x=UNIT), player("y", ["x + y <= 2"], y=UNIT)))
    (rule,) = solution.strategies[1][0].rules
    frames = {key: getattr(rule, key).repeat(2, 0) for key in ("centres", "radii")}
    partition = CellTree(np.ones((1, 1)), np.array([0.5]), np.array([[-1, -2]]))
    closed = replace(rule, partition=partition, starts=np.array([0, 1, 1]), **frames)
    initial = [Mixture.pure([0.5]), Mixture([1], [[1]], rules=[closed])]
    found = mixnash.solve(solution.game, initial=initial, iterations=0)
    assert not found.certified and not found.subgame_certified


def test_a_rule_that_breaks_a_constraint_off_the_path_gets_no_certificate():
    keys = game("x; y", player("-x", x=UNIT), player("y", ["x + y <= 1.9"], y=UNIT))
    found = mixnash.solve(keys, initial=[[0], [1]], iterations=0)
    assert not found.subgame_certified and found.subgame_epsilon > 0.1


def test_a_pole_beyond_a_concave_stretch_is_not_taken_for_a_falling_payoff():
    follower = player("-(z - x*y/9)^2 + tanh(1/(z - 0.71234))/2", z=UNIT)
    keys = game("x y; z", player("x", x=UNIT), player("y", y=UNIT), follower)
    found = mixnash.solve(keys, initial=[[1], [1], [0]], iterations=0, time_limit=5)
    assert found.subgame_epsilon > 0.5

"""Games in stages in which the first movers mix, or later ones do."""

from itertools import product

import numpy as np
import pytest
from searches import sampled, slow_case
from stages.known import UNIT, game, player
from stages.mixing import COIN, DENSITIES, OPENINGS, SUBGAMES, wins

import mixnash
from mixnash import FormulaGame, MixnashError, Mixture
from mixnash.core.rule import Rule
from mixnash.methods.stages.tables import mixed_equilibria


def check(known, solution, close, payoffs_close):
    pairs = zip(solution.game.spaces, solution.strategies, strict=True)
    means = {n: x for space, (own,) in pairs for n, x in zip(space.names, own.mean(), strict=True)}
    assert {name: means[name] for name in known.play} == pytest.approx(known.play, abs=close)
    assert solution.payoffs == pytest.approx(known.payoffs, abs=payoffs_close)


@sampled
@pytest.mark.parametrize("name", OPENINGS | SUBGAMES)
def test_a_mixed_equilibrium_is_found_and_its_atoms_are_proven(name, tmp_path):
    known = (OPENINGS | SUBGAMES)[name]
    solution = mixnash.solve(FormulaGame.from_dict(known.keys))
    has_atoms = not name.startswith("all-pay")
    assert (solution.status, solution.certified) == ("converged", has_atoms)
    check(known, solution, 1e-5, 1e-7)
    mixnash.save(solution, tmp_path / "solution.json")
    assert mixnash.load(tmp_path / "solution.json").strategies == solution.strategies


@pytest.mark.parametrize("name", [slow_case(name) for name in DENSITIES])
def test_subgames_with_densities_are_estimated(name):
    made = FormulaGame.from_dict(DENSITIES[name].keys)
    solution = mixnash.solve(made, epsilon=0.02 * made.scale, time_limit=600)
    assert (solution.status, solution.certified) == ("converged", False)
    check(DENSITIES[name], solution, 0.05, 0.03)


def test_the_edge_between_pure_and_mixed_subgames_is_found_though_no_action_jumps_there():
    """Above a fine of 1, people cheat with the chance 1/(2f). A fine costs f/10 to uphold."""
    cheat, inspector = player("a*(1 - f*b)", a=COIN), player("b*(f*a - 0.5)", b=COIN)
    solution = mixnash.solve(game("f; a b", player("-f/10 - a", f=[0, 4]), cheat, inspector))
    assert (solution.status, solution.subgame_certified) == ("converged", True)
    assert mixnash.expect(solution, "f") == pytest.approx(5**0.5, abs=1e-4)
    assert mixnash.expect(solution, "a", given={"f": 1.001}) == pytest.approx(0.5, abs=1e-3)


def test_a_subgame_of_a_few_real_atoms_is_solved():
    hider = player("(a - b)^2 - (x - 1)^2", x=[0, 2], a=[0, "1 + x"])
    made = FormulaGame.from_dict(game("x; a b", hider, player("-(a - b)^2", b=[0, 3])))
    solution = mixnash.solve(made, epsilon=5e-3 * made.scale)
    # The subgame is worth (1 + x)^2/4 to the hider, so x = 5/3.
    assert solution.status == "converged"
    assert solution.payoffs[0] == pytest.approx(4 / 3, abs=0.05)


@pytest.mark.parametrize("head_start", [0, 0.13])
def test_segments_are_scored_as_a_fine_grid_scores_them(head_start):
    def earned(a, b, x):
        won = (a + head_start > b) * 1.0
        return (1 + x) * won - a * a, np.minimum(a, 0.5) * (1 - won) - b / 4

    won = f"(a + {head_start} > b)"
    first = player(f"(1 + x)*{won} - a^2", x=UNIT, a=UNIT)
    made = FormulaGame.from_dict(
        game("x; a b", first, player(f"min(a, 0.5)*(1 - {won}) - b/4", b=UNIT))
    )
    mixtures = [(0.2, 0.1, 0.1), (0.8, 0.2, 0.9)], [(0.5, 0, 0.7), (0.3, 0.75, 0.75), (0.2, 0.6, 1)]
    rules, draws, shares = [], [], (np.arange(1000) + 0.5) / 1000
    for name, rows in zip("ab", mixtures, strict=True):
        weights, starts, ends = np.array(rows).T
        rules.append(Rule.constant(["x"], [name], weights, starts[:, None], ends[:, None]))
        points = starts[:, None] + (ends - starts)[:, None] * shares
        draws.append((points.ravel(), weights.repeat(len(shares)) / len(shares)))
    book = [[Rule.constant([], ["x"], np.ones(1), np.array([[0.4]]))], rules]
    (a, p), (b, q), grid = *draws, np.linspace(0, 1, 2001)
    played = [p @ table @ q for table in earned(a[:, None], b, 0.4)]
    best = (
        (earned(grid[:, None], b, 0.4)[0] @ q).max(),
        (p @ earned(a[:, None], grid, 0.4)[1]).max(),
    )
    gains = [made.plans.gain(book, 1, turn, np.array([[0.4]]))[0].gain for turn in (0, 1)]
    assert made.plans.payoffs(book) == pytest.approx(played, abs=1e-3)
    assert gains * made.scales == pytest.approx(np.subtract(best, played), abs=2e-3)


def test_a_poor_second_component_counts_as_regret():
    made = FormulaGame.from_dict(game("x; y", player("x*y", x=COIN), player("y*(1 + x)", y=COIN)))
    leader = Rule.constant([], ["x"], np.ones(1), np.ones((1, 1)))
    follower = Rule.constant(["x"], ["y"], np.array([0.75, 0.25]), np.array([[1.0], [0.0]]))
    found = made.plans.gain([[leader], [follower]], 1, 0, np.array([[0.0], [1.0]]))
    assert [each.gain * made.scales[1] for each in found] == pytest.approx([0.25, 0.5])


def test_a_group_that_one_twin_stands_for_is_not_scored_as_if_it_mixed():
    group = player(f"{wins('q', 'max(others.q)')}*x - q", count=20, q=UNIT)
    made = FormulaGame.from_dict(game("x; q", player("-x*sum(q)", x=UNIT), group))
    with pytest.raises(MixnashError, match=r"players\.2: .* cannot mix"):
        made.payoffs(((Mixture.pure([1]),), (Mixture([0.5, 0.5], [[0], [1]]),)))


@pytest.mark.parametrize("sizes", [(4, 5), (2, 3, 2)])
def test_random_tables_get_an_equilibrium(sizes):
    tables = np.random.default_rng(1).normal(size=(len(sizes), 20, *sizes))
    chances, regrets = mixed_equilibria(list(tables), 1e-10), []
    for index, mover in product(range(20), range(len(sizes))):
        earned = np.zeros(sizes[mover])
        for play in np.ndindex(sizes):
            rivals = [own[index, k] for own, k in zip(chances, play, strict=True)]
            earned[play[mover]] += tables[mover, index][play] * np.prod(np.delete(rivals, mover))
        regrets.append(earned.max() - earned @ chances[mover][index])
    assert max(regrets) < 1e-7

from fractions import Fraction

import numpy as np
import pytest
from searches import tries

import mixnash
from mixnash import ClairvoyancePoker, Effort, MixnashError, Mixture


def random_case(seed, segments):
    rng = np.random.default_rng(seed)
    game = ClairvoyancePoker(stack=4, ante=rng.choice([0.1, 0.5, 2]))

    def mixture():
        count = rng.integers(1, 5)
        points, ends = rng.integers(0, 9, (2, count, 1)) / 2
        return Mixture(rng.dirichlet(np.ones(count)), points, ends if segments else None)

    plans = rng.random((2, 2, len(game.sizes)))
    caller = Mixture([0.3, 0.7], plans[0], plans[1] if segments else None)
    return game, ((mixture(), mixture()), (caller,)), rng


def bettor_earns(game, hand, bets, called):
    showdown = (game.ante + bets) * (1 if hand == 0 else -1)
    return called * showdown + (1 - called) * game.ante


@pytest.mark.parametrize("seed", range(tries(8)))
def test_payoffs_agree_with_played_hands(seed):
    game, profile, rng = random_case(seed, segments=seed > 1)
    mean = 0
    for hand, mixture in enumerate(profile[0]):
        bets, plans = mixture.sample(200_000, rng)[:, 0], profile[1][0].sample(200_000, rng)
        hats = np.array([np.interp(bets, game.sizes, hat) for hat in np.eye(len(game.sizes))])
        called = rng.random(len(bets)) < (plans * hats.T).sum(1)
        mean += bettor_earns(game, hand, bets, called).mean() / 2
    assert game.payoffs(profile) == pytest.approx([mean, -mean], abs=0.02)


@pytest.mark.parametrize("segments", [False, True])
def test_the_best_bet_beats_every_bet(segments):
    bets = np.linspace(0, 4, 4001)
    for seed in range(tries(40)):
        game, profile, _ = random_case(seed, segments)
        for hand in range(2):
            reply = game.best_response(0, hand, profile, Effort())
            most = bettor_earns(game, hand, bets, game.calls(profile, bets)).max()
            assert most - 1e-12 <= reply.bound <= most + 0.02
            earned = bettor_earns(game, hand, reply.action, game.calls(profile, reply.action))
            assert earned == pytest.approx(reply.bound, abs=1e-12)


@pytest.mark.parametrize("segments", [False, True])
def test_the_callers_bound_is_the_best_of_all_calling_rules(segments):
    bets = np.arange(0, 4.001, 1 / 512)

    def chances(mixture):
        """The mixture on a fine grid; atoms apart from segments, as a rule can tell them apart."""
        atoms, spread = np.zeros((2, len(bets)))
        for weight, a, b in zip(mixture.weights, mixture.points, mixture.far_ends, strict=True):
            inside = (min(a, b) <= bets) & (bets < max(a, b))
            atoms += weight * (bets == a) * (a == b)
            spread += weight * inside / max(inside.sum(), 1)
        return np.array([atoms, spread])

    for seed in range(tries(40)):
        game, profile, _ = random_case(seed, segments)
        winner, loser = map(chances, profile[0])
        call, fold = (loser - winner) * (game.ante + bets), -(loser + winner) * game.ante
        reply = game.best_response(1, 0, profile, Effort())
        expected = np.maximum(call, fold).sum() / 2
        assert reply.bound == pytest.approx(expected, abs=3e-3 if segments else 1e-12)

        earned = game.payoffs((profile[0], (Mixture.pure(reply.action),)))[1]
        assert reply.payoff == pytest.approx(earned, abs=1e-12)
        assert game.payoffs(profile)[1] - 1e-12 <= earned <= reply.bound + 1e-12


def test_a_tell_too_fine_for_any_plan_counts_as_regret():
    game = ClairvoyancePoker(stack=2)
    bets = Mixture.pure([2 - 1e-9]), Mixture.pure([2])
    profile = (bets, (Mixture.pure(np.ones(len(game.sizes))),))
    reply = game.best_response(1, 0, profile, Effort())
    assert (reply.payoff, reply.bound) == pytest.approx((0, 1), abs=1e-6)


@pytest.mark.parametrize("stack", [0, 0.01, 1, 2, 10, 50])
def test_double_oracle_finds_the_value(stack):
    game = ClairvoyancePoker(stack)
    solution = mixnash.solve(game, method="double-oracle", epsilon=1e-7)
    assert solution.status == "converged" and solution.certified
    assert solution.payoffs[0] == pytest.approx(stack / (2 * (1 + stack)), abs=2e-7)
    assert game.calls(solution.strategies, stack) == pytest.approx(1 / (1 + stack), abs=1e-3)


def test_fictitious_play_brackets_the_value():
    solution = mixnash.solve(ClairvoyancePoker(1), method="fictitious-play", iterations=500)
    low, high = solution.value_bounds
    assert low <= 0.25 <= high and solution.epsilon < 0.08


def test_a_solution_survives_its_file(tmp_path):
    solution = mixnash.solve(mixnash.example("poker"), epsilon=1e-6)
    mixnash.save(solution, tmp_path / "poker.json")
    loaded = mixnash.load(tmp_path / "poker.json")
    assert loaded.game.to_dict() == {"game": "clairvoyance-poker", "stack": 2, "ante": 0.5}
    assert loaded.strategies == solution.strategies and mixnash.verify(loaded)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({}, "stack: is missing"),
        ({"stack": -1}, "stack: must be 0 or more"),
        ({"stack": 1, "ante": 0}, "ante: must be greater than 0"),
        ({"stak": 1}, "did you mean 'stack'"),
    ],
)
def test_bad_stakes_are_refused(data, message):
    with pytest.raises(MixnashError, match=message):
        ClairvoyancePoker.from_dict(data)


def test_the_caller_sees_every_digit_of_a_bet():
    game, bluff = ClairvoyancePoker(1), 1 - Fraction(1, 10**20)
    bets = [Mixture.pure([1]), Mixture([0.5, 0.5], [[0], [bluff]])]
    solution = mixnash.solve(game, initial=[bets, 1 / (1 + game.sizes)], iterations=0)
    assert solution.regrets[1] >= 0.5 - 1e-12

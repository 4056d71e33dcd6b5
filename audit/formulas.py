"""Whole certificates of random formula games, against an independent evaluation."""

import json
import tempfile
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import wraps
from itertools import count
from pathlib import Path
from unittest.mock import patch

import numpy as np
from flint import ctx

import mixnash
from audit.formula_games import CROWD, INFINITE_STEPS, random_case
from audit.formula_reference import PRECISION, Undecided, add, ball, exceeds, mul, sub
from mixnash.certify.boxes.branching import Proof, advance
from mixnash.core.regret import assess

TOLERANCE = 1e-3
"""Of the proofs. Payoffs are of size 1, but for constants and penalties."""

UNDERFLOW = 1e-300
"""The most by which a bound may be off."""

DEVIATIONS = 10
"""Actions that are tried against each bound."""

CALLS = 10
"""Looks at the stop signal after which searches end, and proofs get only their least work."""

WORK = 1_500_000
"""For a proof that is stopped, or has no search: a dozen passes or so."""


def _check(function):
    """Draw until a case counts: not one that is infinite in floats, or that balls cannot decide.

    The hunt for poles is left out: no certificate rests on it, and it would take most of the time.
    """

    @wraps(function)
    def check(rng):
        with (
            ctx.workprec(PRECISION),
            patch("mixnash.evaluate.poles.MOST_WORK", 0),
            patch("mixnash.certify.prover.PROOF_WORK", 100 * WORK),
        ):
            while True:
                try:
                    if games := function(rng):
                        return games
                except Undecided:
                    pass
                except mixnash.MixnashError as error:
                    if mixnash.FormulaGame.advice not in str(error):
                        raise

    return check


def _assessed(game, profile):
    """With a limit on the work that does not depend on the clock."""
    calls = count()
    return assess(
        game, profile, mixnash.Effort(tolerance=TOLERANCE, stop=lambda: next(calls) > CALLS)
    )


def _earnings(case, reference, player, state, rng):
    """Pairs of an action and what it earns."""
    found = []
    for action in case.deviations(player, rng, DEVIATIONS):
        with suppress(Undecided):
            found.append((action, reference.earned(player, state, action)))
    return found


@_check
def certificates(rng):
    """Payoffs are within their errors, responses earn what they say, and no regret is too low."""
    return _certificates(random_case(rng), rng)


def _certificates(case, rng):
    game, profile, reference = case.game(), case.profile(), case.reference()
    found = _assessed(game, profile)
    values, errors = (each.tolist() for each in game.enclosed_payoffs(profile))
    for player, replies in enumerate(found.responses):
        who, payoff, best = f"{case}\nplayer {player + 1}", reference.payoff(player), Fraction(0)
        miss = abs(sub(payoff, Fraction(values[player])))
        assert not exceeds(miss, errors[player]), f"{who} gets {ball(payoff)}, not {values[player]}"
        for state, reply in enumerate(replies):
            action = [Fraction(repr(x)) for x in reply.action.tolist()]
            most = reference.earned(player, state, action)
            slack = 1e-13 * (abs(reply.payoff) + game.scale)
            assert not exceeds(reply.payoff - slack, most), f"{who}: {reply} earns {ball(most)}"
            for _, earned in _earnings(case, reference, player, state, rng):
                most = earned if exceeds(earned, most) else most
            best = add(best, mul(reference.states(player)[state][0], most))
        regret, gain = found.regrets[player] + UNDERFLOW, sub(best, payoff)
        assert not (found.certified and exceeds(gain, regret)), (
            f"{who} can gain {ball(gain)}, more than {regret}"
        )
    return 1


@_check
def bounds(rng):
    """With no search to hide a fault, no action beats a proof, or the bound of a box around it."""
    case = random_case(rng)
    return _bounds(case.crowded(rng) if rng.random() < 0.05 else case, rng)


def _bounds(case, rng):
    game, profile = case.game(), case.profile()
    state = int(rng.integers(len(profile[0])))
    tried = _earnings(case, case.reference(), 0, state, rng)
    if not tried or game.certifier.has_no_choice(0):
        return 0
    points = np.array([action for action, _ in tried], dtype=float)
    bounder = game.certifier.bounder(0, state, profile, points)
    cutter = bounder.cutter
    reaches = (cutter.upper - cutter.lower) * 10.0 ** rng.uniform(-17, 0, (2, *points.shape))
    lo = np.maximum(np.nextafter(points - reaches[0], -np.inf), cutter.lower)
    hi = np.minimum(np.nextafter(points + reaches[1], np.inf), cutter.upper)
    around = bounder.bound(cutter.whole().take([0] * len(points))._replace(lo=lo, hi=hi)).boxes
    best = max(float(ball(earned).mid()) for _, earned in tried)
    earner = game.certifier.earner(0, state, profile)
    proof = Proof(bounder, earner, lambda points: -np.inf, best - 10.0 ** rng.uniform(-9, 0))
    with patch("mixnash.certify.boxes.bounds.BLOCK", 2 * CROWD):
        bound = advance([proof], 0, WORK, lambda: False)
    for (action, earned), local in zip(tried, around.bound.tolist(), strict=True):
        assert not exceeds(earned, min(bound, local) + UNDERFLOW), (
            f"{case}\nin state {state + 1}, {action} earns {ball(earned)}, but the proof gives "
            f"{bound} and the box around it {local}"
        )
    return 1


@_check
def infinite_steps(rng):
    """Both of those, where a payoff passes through 1/0 or log(0) on the way to a finite value."""
    case = random_case(rng, simple=True, kinds=[INFINITE_STEPS])
    _bounds(case, rng)
    return _certificates(case, rng)


@_check
def invariance(rng):
    """Another unit, an added constant or another order changes no payoff and no regret."""
    case = random_case(rng)
    other, shift, order = [
        (replace(case, unit=case.unit * 10), 0, 1),
        (replace(case, unit=case.unit / 10), 0, 1),
        (replace(case, constant="1000.1"), 1000.1, 1),
        (case.reordered(), 0, -1),
    ][rng.integers(4)]
    figures = []
    for each in (case, other):
        game, profile = each.game(), each.profile()
        found = _assessed(game, profile)
        payoffs, errors = game.enclosed_payoffs(profile)
        errors = errors + 1e-13 * (np.abs(found.attained) + game.scale)
        unproven = np.zeros(len(profile)), np.full(len(profile), np.inf)
        regrets = (found.attained, found.regrets) if found.certified else unproven
        figures.append(np.array([payoffs, errors, *regrets]))
    first, second = figures[0], figures[1][:, ::order]
    slack, told = first[1] + second[1], f"{case}\ngives {first}, but\n{other}\ngives {second}"
    assert (np.abs(first[0] + shift - second[0]) <= slack).all(), told
    assert (np.maximum(first[2], second[2]) <= np.minimum(first[3], second[3]) + slack).all(), told
    return 2


@_check
def mutations(rng):
    """``verify`` accepts an honest file, and rejects it once a payoff or a regret is false."""
    case = random_case(rng, simple=True)
    game, profile = case.game(), case.profile()
    found, player = _assessed(game, profile), int(rng.integers(len(profile)))
    errors = game.enclosed_payoffs(profile)[1]
    tight = np.subtract(found.regrets, found.attained).max() <= 2 * TOLERANCE
    lie = 1e-4 + 1e-10 * (abs(found.payoffs[player]) + found.regrets[player])
    if not (found.certified and tight) or errors[player] > lie / 100:
        return 0
    regrets = tuple(regret + TOLERANCE for regret in found.regrets)
    honest = mixnash.Solution(
        game=game,
        method="double-oracle",
        options={},
        status="iteration_limit",
        iterations=0,
        seconds=0.0,
        payoffs=found.payoffs,
        regrets=regrets,
        epsilon=max(regrets),
        certified=True,
        value_bounds=None,
        strategies=profile,
        history=(),
    )
    with tempfile.TemporaryDirectory() as folder:
        mixnash.save(honest, path := Path(folder, "solution.json"))
        assert (checked := mixnash.verify(path)), f"{case}\nis rejected: {checked.problems}"
        data = json.loads(path.read_text())
        if found.attained[player] > lie and rng.random() < 0.5:
            data["regrets"][player] = found.attained[player] - lie
            data["epsilon"] = max(data["regrets"])
        else:
            data["payoffs"][player] += lie * rng.choice([-1, 1])
        path.write_text(json.dumps(data))
        assert not mixnash.verify(path), (
            f"{case}\nis verified with {data['payoffs'], data['regrets']}"
        )
    return 1


CHECKS = {
    "formula certificates": certificates,
    "formula bounds": bounds,
    "infinite steps": infinite_steps,
    "formula invariance": invariance,
    "formula mutations": mutations,
}

"""Segments in the random formula games, against sums over many points.

The sums are rough, but take any formula in any unit: bumps, knife edges, guards, three players and
groups. They come from the code for atoms, which the other checks hold against Arb.
"""

from dataclasses import replace
from fractions import Fraction
from itertools import count
from unittest.mock import patch

import numpy as np

from audit.densities import with_few_cells
from audit.formula_games import BUMPS, random_case
from audit.groups import AMOUNTS, both_games
from mixnash import Effort, FormulaGame, MixnashError, Mixture
from mixnash.core.rationals import standing_for
from mixnash.reductions.integration import elimination, rivals

POINTS = {2: 300, 3: 25}
"""That stand for a segment, by the number of players."""

JUMPS = 6
"""A sum may be off by one point's worth of so many jumps, each across all of the payoff's range."""

DRAWS, DEVIATIONS = 40_000, 7
"""Of a group's actions; and the standard errors by which their mean payoff may be off."""

CALLS = 20
"""Looks at the stop signal after which a proof gets only its least work."""


def _case(rng):
    """The first player's payoff may get a bump, and a wrapping in which nothing separates."""
    case = random_case(rng, simple=True)
    first, *others = case.players
    bump = str(rng.choice(BUMPS)).replace("(x ", "(p0 ").replace(" c)", f" [{case.centre}])")
    bump = bump.replace("/d", "/[1e-9]").replace("< d", "< [1e-9]")
    text = " + ".join(first["terms"] + [bump] * (rng.random() < 0.6))
    text = rng.choice(["{}", "tanh(({})/3 + p0*q0/[10]/[10])"]).format(text)
    silent = [player | {"terms": ["0"]} for player in others]
    return replace(case, players=[first | {"terms": [text]}, *silent])


def _mixtures(rng, case, player, pairs):
    """Most of the points drawn out into segments; and the same with points in their place."""
    ((low, high),), size = case.players[player]["actions"].values(), POINTS[len(case.players)]
    segments, points = [], []
    for weight, (start,) in pairs:
        end = start if rng.random() < 0.3 else Fraction(int(rng.integers(low, high + 1)))
        segments.append((float(weight), [start * case.unit], [end * case.unit]))
        # Off the middles, which would fall on knife edges.
        shares = [(k + Fraction(52, 101)) / size for k in range(size if start != end else 1)]
        points += [
            (float(weight) / len(shares), [(start + share * (end - start)) * case.unit])
            for share in shares
        ]
    return Mixture(*zip(*segments, strict=True)), Mixture(*zip(*points, strict=True))


@with_few_cells
def any_formula(rng):
    """Enclosures meet the sums, and no action on a knife edge or a bump beats the bound."""
    case = _case(rng)
    both = [[_mixtures(rng, case, i, m) for m in own] for i, own in enumerate(case.strategies)]
    profile, summed = (tuple(tuple(m[k] for m in own) for own in both) for k in (0, 1))
    summed = (case.profile()[0], *summed[1:])
    try:
        game = case.game()
    except MixnashError:
        return 0
    if not game.certifier.covers(profile):
        return 0
    told = f"{case.keys()}\nat {[[m.to_dict() for m in own] for own in profile]}"
    actions = [[standing_for(x)] for (x,) in case.deviations(0, rng, 6)]
    lo, hi = game.certifier.earner(0, 0, profile)(actions)
    calls = count()
    effort = Effort(tolerance=1e-4, stop=lambda: next(calls) > CALLS)
    bound = game.best_response(0, 0, profile, effort).bound
    assert bound is None or lo.max() <= bound, f"{told}\nearns {lo} at {actions}, over {bound}"

    # A search may find what a box's bound has missed, so boxes are also tried alone.
    bounder, points = game.certifier.bounder(0, 0, profile, np.zeros((1, 1))), np.array(actions)
    whole = bounder.cutter.whole()
    reaches = (whole.hi - whole.lo) * 0.1 ** rng.uniform(1, 4, (2, *points.shape))
    lows, highs = np.clip([points - reaches[0], points + reaches[1]], whole.lo, whole.hi)
    boxes = bounder.bound(whole.take([0] * len(points))._replace(lo=lows, hi=highs)).boxes
    inside = (boxes.lo < points.T) & (boxes.hi > points.T)
    assert not (inside & (lo > boxes.bound[:, None])).any(), f"{told}\nbeats {boxes} at {actions}"

    least, most = game.certifier.earner(0, 0, summed)(actions)
    others = [game.tidy(game.random_profile(rng)) for _ in range(8)]
    spread = np.ptp([game.earnings(0, 0, each, np.array(actions)) for each in others], axis=0)
    slack = JUMPS * (spread + np.abs(most) + 1) / POINTS[len(profile)]
    apart = (lo > most + slack) | (hi < least - slack)
    assert not apart.any(), f"{told}\nearns about {most} at {actions}, not {lo} to {hi}"
    return 1


@with_few_cells
def any_group(rng):
    """Payoffs of groups of every size and reading, against draws from the game typed out."""
    sizes, amounts = [[2], [4], [7], [3, 1], [2, 2]][rng.integers(5)], AMOUNTS[rng.integers(2)]
    with patch("mixnash.evaluate.poles.MOST_WORK", 0):
        grouped, apart = map(FormulaGame, players := both_games(rng, sizes, amounts))

    def mixture():
        points, ends = rng.choice(amounts, (2, size := rng.integers(1, 4), 1))
        weights, ends = (
            rng.integers(1, 10, size),
            np.where(rng.random((size, 1)) < 0.4, points, ends),
        )
        return Mixture(weights / weights.sum(), points, ends)

    profile, columns = tuple(tuple(mixture() for _ in own) for own in grouped.states), []
    with patch.object(rivals, "FEW", rng.choice([0, rivals.FEW])):
        if not grouped.certifier.covers(profile):
            return 0
    for table in np.repeat(np.arange(len(sizes)), sizes):
        states = rng.choice(len(chances := grouped.states[table]), DRAWS, p=chances)
        actions = np.choose(states, [m.sample(DRAWS, rng)[:, 0] for m in profile[table]])
        columns += [actions, grouped.model.types[table][states, 0]]
    draws, found = apart.points.evaluate(0, columns), grouped.certifier.payoffs(profile)
    slack = DEVIATIONS * (np.std(draws) / np.sqrt(DRAWS) + (1 + np.ptp(draws)) / DRAWS)
    told = f"{players[0]}\nat {[[m.to_dict() for m in own] for own in profile]}\npays about"
    assert found.lo[0] - slack <= np.mean(draws) <= found.hi[0] + slack, f"{told} {np.mean(draws)}"
    return 1


def _jumps_stay_inside():
    return patch.object(elimination._Elimination, "_without_jumps", lambda _, root: (root, {}))


CHECKS = {"densities in any formula": any_formula, "densities in any group": any_group}
FAULTS = {"an integrand hides a jump": (_jumps_stay_inside, "densities in any formula")}

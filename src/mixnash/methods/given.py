"""Scoring strategies as they were given, with no attempt to improve them."""

from collections.abc import Mapping, Sequence

import numpy as np

from mixnash.core import timing
from mixnash.core.claims import GIVEN, Record, Status
from mixnash.core.errors import MixnashError
from mixnash.core.game import Game
from mixnash.core.mixture import Profile, Strategy, normalised
from mixnash.core.regret import Assessment
from mixnash.core.response import Effort
from mixnash.core.second_opinion import reviewed
from mixnash.methods.options import DEFAULT_SECONDS, Options
from mixnash.methods.replies import replies
from mixnash.methods.targets import Targets
from mixnash.results.check import Check
from mixnash.results.solution import Solution
from mixnash.stated.deviations import deviation
from mixnash.stated.scoring import scored

FLOOR = 5e-7
"""The proofs aim at this share of the scale, so that a true formula stands out from a near miss."""

TIGHTENING = 2.0
"""The seconds that are spent on that aim, once the target is met."""

WORTH_TELLING = 1 / 16
"""A deviation is told if it gains this share of its player's target."""


def as_given(
    game: Game, profile: Profile, options: Options, seconds: float, floor: float = 1.0
) -> tuple[Solution, Assessment]:
    """Score a strategy for each player. The proof aims at the targets, or at ``floor`` if lower."""
    if fault := game.fault(profile := normalised(profile)):
        raise MixnashError(f"the strategies cannot be played: {fault}")
    game.refuse_singular(profile)
    began, targets = timing.now(), Targets(game, options)
    targets.move_to(profile)
    needed = max(float((targets.each / game.scales).min()) / 16, 1e-12)
    found = scored(game, profile, min(needed, floor), min(TIGHTENING, seconds), prove=options.proof)
    # A proof that was cut short is tried again, with only the precision that the target needs.
    is_met = found.certified and targets.admit(found.worst_regrets)
    if TIGHTENING < timing.now() - began < seconds and not is_met:
        again = scored(game, profile, needed, began + seconds - timing.now(), prove=options.proof)
        found = min(found, again, key=lambda x: (not x.certified, max(x.worst_regrets)))
    spent, each = timing.now() - began, tuple(targets.each.tolist())
    missed: Status = "time_limit" if spent > seconds else "iteration_limit"
    solution = Solution(
        game=game,
        method=GIVEN,
        options=options.recorded() | {"epsilon": max(each)},
        status="converged" if targets.admit(found.worst_regrets) else missed,
        iterations=0,
        seconds=spent,
        payoffs=found.payoffs,
        regrets=found.regrets,
        epsilon=found.epsilon,
        certified=found.certifies(game, profile),
        value_bounds=found.value_bounds if game.zero_sum else None,
        strategies=profile,
        history=(Record(0, spent, found.payoffs, found.regrets),),
        gains=found.attained,
        targets=each if len(set(each)) > 1 else None,
        subgame_epsilon=max(found.subgames.regrets) if found.subgames else None,
        subgame_certified=found.subgames_certified if found.subgames else None,
    )
    return reviewed(solution), found


def check_all(game: Game, profile: Profile, options: Options, notes: Sequence[str]) -> Check:
    """Score a strategy for each player, and describe the deviations that gain."""
    solution, found = as_given(game, profile, options, options.time_limit or DEFAULT_SECONDS, FLOOR)
    profile, gains = solution.strategies, np.array(solution.gains)
    targets = np.array(solution.targets or solution.options["epsilon"])
    anywhere = np.maximum((found.subgames or found).attained, gains)
    told = anywhere > np.maximum(WORTH_TELLING * targets, 1e-12 * game.scales)
    order = np.lexsort([-anywhere, -gains]).tolist()
    best = [deviation(game, i, profile, found.responses[i]) for i in order if told[i]]
    return Check(game, solution.certified, tuple(best), tuple(notes), solution)


def check_side(
    game: Game,
    player: int,
    strategies: Mapping[int, Strategy],
    seconds: float,
    notes: Sequence[str] = (),
) -> Check:
    """Bound what ``player`` earns at worst, in a game that has a ``spiteful`` twin."""
    asked, game = game, game.spiteful(player) or game
    rival, rng = 1 - player, np.random.default_rng(0)
    anything = () if game.has_rules else game.settled(game.random_profile(rng))
    profile = normalised(tuple(strategies.get(i) or anything[i] for i in range(2)))
    if game.spaces[player].spends == "on average" and (fault := game.fault(profile)):
        raise MixnashError(f"the strategy cannot be played: {fault}")
    chances, found = game.states[rival], []
    for state in range(len(chances)):
        end = timing.now() + seconds / len(chances)
        precision = (FLOOR if game.has_types or game.has_rules else 1e-9) * game.scale
        effort = Effort(tolerance=precision, stop=lambda end=end: timing.now() > end)  # type: ignore[misc]
        found.append(game.best_response(rival, state, profile, effort))
    earned = np.array([each.payoff for each in found])
    bounds = np.array([each.bound for each in found], np.float64)
    certified = bool(np.isfinite(bounds).all())
    most = chances @ (np.maximum(bounds, earned) if certified else earned)
    best = replies(game, rival, profile, found)
    least = float(0.0 - most - game.outlay(player, profile[player]))
    return Check(asked, certified, tuple(best), tuple(notes), player=player, guarantee=least)

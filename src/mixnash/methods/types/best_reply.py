"""The method ``best-reply``: a fixed point of the best replies at some ranks, joined by lines.

It assumes no order in the types, and needs replies that move little with the rivals' strategies.
It starts from strategies that rise over the whole interval, against which every action matters.
Each round finds the fixed point, and adds the ranks at which the lines are far from the replies.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.mixture import Mixture, Profile
from mixnash.evaluate.types import Resolution, TypeEvaluator
from mixnash.methods.run import Iterate, Run
from mixnash.methods.types.anderson import Moves, fixed_point
from mixnash.methods.types.strategies import Rounds, bid_function, draft, estimate, offered, steps

FIRST_RANKS, MOST_RANKS = 9, 2000
"""Each state starts with the first number of ranks. All together stay below the second."""

OPENING_STEPS, MOST_STEPS = 10, 40
"""The most steps of Anderson's method before the first draft, and in each later round."""

QUICK, PATIENT = 3, 8
"""A round ends after this many steps without progress: few if other methods are waiting."""

ROUGHEST = 1e-6
"""Aim at this share of the scale even if the target is laxer, so that the printed digits hold."""

AIM = 0.005
"""Ranks are added until the regret between them is this share of the aim."""

FAILURES = 1
"""Ranks are still added after this many rounds that fail to settle, as too few may be the cause."""

IDLE = 1e-9
"""A type with less than this share of the scale at stake need not settle."""

AS_GOOD = 1e-13
"""A type stays where it is if its reply earns at most this share more."""

TIED = 1e-3
"""Replies that gain this share of the scale have not settled. They may be just beating a tie."""


def best_reply(run: Run, evaluator: TypeEvaluator) -> Iterator[Iterate]:
    return offered(run, _rounds(run, evaluator, patient=True))


def quick_best_reply(run: Run, evaluator: TypeEvaluator) -> Iterator[Iterate]:
    """Under ``auto`` it gives a first answer, and goes on only while replies settle at once."""
    patient = run.options.method != "auto"
    return offered(run, _rounds(run, evaluator, patient=patient))


def _rounds(run: Run, evaluator: TypeEvaluator, *, patient: bool) -> Rounds:
    marks = [
        np.linspace(0, 1, FIRST_RANKS) if prior else np.full(1, 0.5)
        for prior in evaluator.model.priors
    ]
    lines, failures, idle = _Lines(evaluator, marks), 0, PATIENT if patient else QUICK
    ends = run.rng(0).uniform(0, 1, 2) if run.options.seed else np.array([0, 1])
    start = np.interp(lines.ranks(), [0, 1], ends)
    roughly = partial(lines.moves, resolution=evaluator.resolution.rough)
    found = fixed_point(roughly, start, OPENING_STEPS, idle, run.stop)
    yield draft(run, evaluator, lines.profile(found.best))
    shares = found.last
    while not run.stop() and (patient or found.settled):
        found = fixed_point(lines.moves, shares, MOST_STEPS, idle, run.stop)
        profile, failures = lines.profile(found.best), failures + (not found.settled)
        if run.stop() or not (patient or found.settled):
            yield draft(run, evaluator, profile)
            return
        goal = AIM * min(run.target or np.inf, ROUGHEST * evaluator.scale)
        rough = draft(run, evaluator, profile)
        if failures <= FAILURES and rough.found.epsilon > goal:
            marks = [_finer(evaluator, i, profile, own, goal) for i, own in enumerate(marks)]
        if not len(shares) < len((finer := _Lines(evaluator, marks)).lower) < MOST_RANKS:
            yield estimate(run, profile)
            return
        yield rough
        shares, lines = lines.on(finer, found.best), finer


def _finer(
    evaluator: TypeEvaluator, player: int, profile: Profile, marks: Floats, goal: float
) -> Floats:
    """Add ranks where the types between two marks have much regret.

    With smooth replies, cutting a cell into k pieces divides its regret by k^4.
    """
    middles, count = (marks[:-1] + marks[1:]) / 2, len(evaluator.model.states[player])
    if not len(middles):
        return marks
    states = np.arange(count).repeat(len(middles))
    regrets = evaluator.by_type(player, profile, states, np.tile(middles, count)).regrets
    means = evaluator.model.states[player] @ regrets.reshape(count, -1)
    blame = means * np.diff(marks) * len(middles) / goal
    quarters = marks[:-1, None] + np.outer(np.diff(marks), [1 / 4, 3 / 4])
    return np.unique(np.concatenate([marks, middles[blame > 1], quarters[blame > 16].ravel()]))


class _Lines:
    """Strategies that are linear between each player's ``marks``, which are ranks.

    One vector holds the actions at all the marks, each as a share of its interval.
    """

    def __init__(self, evaluator: TypeEvaluator, marks: list[Floats]):
        self.evaluator, self.marks = evaluator, marks
        self.sizes = [
            len(states) * len(own)
            for states, own in zip(evaluator.model.states, marks, strict=True)
        ]
        ends = np.array([[space.lower[0], space.upper[0]] for space in evaluator.model.spaces])
        self.lower, self.upper = ends.repeat(self.sizes, axis=0).T

    def ranks(self) -> Floats:
        """The rank of each entry's type. Finite types are ranked in the order given."""
        parts = zip(self.marks, self.evaluator.model.states, strict=True)
        return np.concatenate(
            [np.tile(own, len(p)) if len(own) > 1 else p.cumsum() - p / 2 for own, p in parts]
        )

    def profile(self, shares: Floats) -> Profile:
        actions = np.clip(self.lower * (1 - shares) + self.upper * shares, self.lower, self.upper)
        parts = zip(self.evaluator.model.spaces, self.marks, self._by_state(actions), strict=True)
        return tuple(
            tuple(_mixture(own, x, whole=space.integer) for x in rows) for space, own, rows in parts
        )

    def moves(self, shares: Floats, resolution: Resolution | None = None) -> Moves:
        """The moves from each entry to its type's best reply."""
        evaluator, profile, rows, regret = self.evaluator, self.profile(shares), [], 0.0
        for player, (own, chances) in enumerate(
            zip(self.marks, evaluator.model.states, strict=True)
        ):
            states, ranks = np.arange(len(chances)).repeat(len(own)), np.tile(own, len(chances))
            rows.append(found := evaluator.by_type(player, profile, states, ranks, resolution))
            mean = found.regrets * np.tile(_weights(own), len(chances)) @ chances[states]
            regret = max(regret, float(mean) / evaluator.scale)
        payoffs, replies, best = np.hstack(rows)
        moves = (replies - self.lower) / np.maximum(self.upper - self.lower, 1e-300) - shares
        stakes = np.maximum(np.abs(payoffs), np.abs(best))
        moves *= best - payoffs > AS_GOOD * stakes
        return Moves(moves, stakes > IDLE * evaluator.scale, regret, regret < TIED)

    def on(self, other: "_Lines", shares: Floats) -> Floats:
        """Interpolate these strategies onto the marks of ``other``."""
        parts = zip(other.marks, self.marks, self._by_state(shares), strict=True)
        return np.concatenate([np.interp(new, old, x) for new, old, rows in parts for x in rows])

    def _by_state(self, vector: Floats) -> list[Floats]:
        parts = zip(np.split(vector, np.cumsum(self.sizes)[:-1]), self.marks, strict=True)
        return [part.reshape(-1, len(own)) for part, own in parts]


def _weights(marks: Floats) -> Floats:
    """The share of the types for which each mark stands."""
    return np.diff((marks[:-1] + marks[1:]) / 2, prepend=0, append=1)


def _mixture(marks: Floats, actions: Floats, *, whole: bool) -> Mixture:
    if len(marks) == 1:
        return Mixture.pure(actions.round() if whole else actions)
    return steps(marks, actions) if whole else bid_function(marks, actions[:-1], actions[1:])

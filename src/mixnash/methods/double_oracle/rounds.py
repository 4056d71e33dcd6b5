"""The rounds of double oracle."""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from mixnash.core.cores import one_thread
from mixnash.core.game import Game
from mixnash.core.mixture import Mixture
from mixnash.core.regret import assess
from mixnash.methods.double_oracle.general_sum import GeneralSum
from mixnash.methods.double_oracle.merge import atoms, merged
from mixnash.methods.double_oracle.minimax import Minimax
from mixnash.methods.double_oracle.pure import pure_trials
from mixnash.methods.double_oracle.restricted import Restricted
from mixnash.methods.double_oracle.safest import Safest
from mixnash.methods.double_oracle.spread import spread
from mixnash.methods.double_oracle.stationary import stationary
from mixnash.methods.double_oracle.trial import Trial, attempt, confirmed, examine, finished
from mixnash.methods.patience import Patience
from mixnash.methods.problems import MANY_PLAYERS, may_be_pure
from mixnash.methods.run import Iterate, Run

LARGE = 20_000
"""With more combinations of atoms than this, a proof takes a noticeable time."""

FAILED_PROOFS = 3
"""Stop after this many proofs fail to confirm a target that the estimates meet."""


def double_oracle(run: Run, game: Game) -> Iterator[Iterate]:
    """Each round, add responses to the restricted game and find an equilibrium of it."""
    start = run.start or game.tidy(run.first_profile())
    best = confirmed(run, examine(run, start, run.search(run.iteration)))
    yield best.iterate(run.iteration)
    if not game.scale:
        return  # nothing is at stake
    numbers = count(run.iteration + 1)
    tried = run.options.method == "auto" and may_be_pure(game)
    for trial in pure_trials(run) if sum(game.counts) >= MANY_PLAYERS and not tried else ():
        yield trial.iterate(next(numbers))
        best = min(best, trial, key=lambda each: each.epsilon)

    rounds, patience, failures = _Rounds(run, best), Patience(40), 0
    for t in numbers:
        with one_thread():
            latest = rounds.next(t)
        if latest is None:
            return
        yield latest.iterate(t)
        found = latest.found
        failures += found.certified and max(found.attained) <= run.target < found.epsilon
        stalled = patience.exhausted(found.epsilon) or failures >= FAILED_PROOFS
        if stalled and run.options.epsilon is not None:
            return


class _Rounds:
    """What double oracle keeps from one round to the next."""

    def __init__(self, run: Run, start: Trial):
        self.run, self.game = run, run.game
        self.finite, rng = Restricted(run.game), run.rng(run.iteration)
        self.solver = Minimax(self.finite) if run.game.zero_sum else GeneralSum(self.finite, rng)
        self.trials = [start if self.finite.tabled else _answered(run, start)]
        """The last round's trials, whose offers enter the restricted game."""
        self.least = np.inf
        """The lowest epsilon of a restricted equilibrium."""
        self.proven = np.inf
        """The epsilon of the last profile that was proven ahead of need."""
        self.safest = Safest(run.game, start) if run.game.zero_sum else None

    def next(self, t: int) -> Trial | None:
        """Run one more round, and return its best trial, or None if the method cannot go on."""
        run = self.run
        plain = self._equilibrium(t)
        if plain is None:
            return None
        self.least = min(self.least, plain.epsilon)
        self.trials = [*self._merged(plain, t), plain]
        self.trials[:0] = self._polished(self.trials[0], t)
        if plain.epsilon > run.target and self.finite.tabled:
            self.trials += self._spread(plain, t)
        if run.stop():
            return None  # a search that was cut short makes a profile look better than it is
        # Of those that meet the target the first has the fewest atoms, and is easiest to read.
        candidates = [*self.trials, *self._paired()]
        best = min(candidates, key=lambda trial: max(trial.epsilon, run.target))
        checked = finished(run, self._in_hand(best))
        if checked is not best:
            self.trials.insert(0, checked)
        if self.safest:
            self.safest.note(checked)
        return checked

    def _paired(self) -> Iterator[Trial]:
        if self.safest:
            for trial in self.trials:
                self.safest.note(trial)
            yield self.safest.paired()

    def _in_hand(self, trial: Trial) -> Trial:
        """Prove a large profile now and then, since an interrupt would leave no time for that."""
        large = math.prod(sum(map(len, strategy)) for strategy in trial.profile) > LARGE
        due = self.run.target < trial.epsilon < self.proven / 2
        if trial.found.certified or not (large and due):
            return trial
        self.proven = trial.epsilon
        found = assess(self.game, trial.profile, self.run.proof(8 * trial.epsilon))
        return trial._replace(found=found)

    def _equilibrium(self, t: int) -> Trial | None:
        """Add the last round's actions and best responses to the finite game, and solve it.

        Return the assessed result, or None if room or time runs out or the solver fails.
        """
        run, game, finite = self.run, self.game, self.finite
        if finite.capacity < 2 * max(map(len, game.states)):
            return None
        if finite.prune(comfortable=300 if game.zero_sum else 40):
            self.solver.reset()
        for player in range(len(game.players)):
            offers = [trial.offers[player] for trial in self.trials if trial.offers]
            finite.add(player, [np.vstack(each) for each in zip(*offers, strict=True)], run.stop)
        # There is no use in solving the restricted game far better than it fits the true one.
        precision = max(min(self.least, game.scale) / 30, run.target / 8, 1e-13 * game.scale)
        weights = None if run.stop() else self.solver.solve(precision, run.stop)
        if weights is None:
            return None
        negligible = min(precision / game.scale, 1) / 30
        return attempt(run, finite.play(weights, negligible), run.search(t))

    def _merged(self, plain: Trial, t: int) -> Iterator[Trial]:
        """Try the equilibrium with its nearby atoms joined."""
        run = self.run
        # Near a smooth peak, atoms a distance r apart differ in payoff by about r squared.
        radius = min(4 * np.sqrt(max(plain.epsilon, run.target) / self.game.scale), 0.1)
        if profile := merged(self.game, plain.profile, radius):
            trial = attempt(run, profile, run.search(t))
            if trial.epsilon <= max(2 * plain.epsilon, run.target):
                yield trial

    def _polished(self, rough: Trial, t: int) -> Iterator[Trial]:
        """Try Newton's method on a profile that is near an equilibrium."""
        run = self.run
        near = 1e-12 * self.game.scale < rough.epsilon < 3e-3 * self.game.scale
        if near and (profile := stationary(self.game, rough.profile, run.stop)):
            trial = attempt(run, profile, run.search(t))
            if trial.epsilon < rough.epsilon:
                yield trial

    def _spread(self, plain: Trial, t: int) -> Iterator[Trial]:
        """Try the equilibrium with each atom divided into several (spread.py)."""
        run, size = self.run, max(sum(map(len, strategy)) for strategy in plain.profile)
        parts = min(plain.epsilon / max(run.target, 1e-300), size / 4)
        # Payoffs cost the product of the atoms, so only a last leap to the target gets very many.
        leap = parts < size / 4 and len(plain.profile) == 2
        if parts * size > self.finite.capacity * (3 if leap else 1):
            parts = self.finite.capacity / size / 1.5
        if profile := spread(self.game, plain.profile, parts):
            profile = self.game.tidy(profile)
            trial = Trial(profile, assess(self.game, profile, run.search(t)))
            if trial.epsilon < 0.8 * plain.epsilon:
                yield trial


def _answered(run: Run, start: Trial) -> Trial:
    """Replace a pure start by the best responses to it, which keeps a group's lineups few."""
    if atoms(start.profile) > sum(map(len, run.game.states)):
        return start
    replies = start.found.responses
    profile = tuple(tuple(Mixture.pure(reply.action) for reply in own) for own in replies)
    return attempt(run, profile, run.search(run.iteration))

"""Regret, computed in this one place from a game's payoffs and best responses."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from mixnash.core import timing
from mixnash.core.arrays import Floats
from mixnash.core.certificate import Certificate, all_answer, answer
from mixnash.core.game import Game
from mixnash.core.ledger import Ledger
from mixnash.core.mixture import Profile, normalised
from mixnash.core.overdue import poll
from mixnash.core.response import Effort, PlanResponse, Response, SubgameRegrets

Responses = list[list[Response]]
"""Indexed by player, then by information state."""

Responder = Callable[[int, int, Effort], Response]
"""Gives the best response of a player in a state."""


class Assessment(NamedTuple):
    """The payoffs and regrets of a profile, with the best responses that they came from."""

    payoffs: tuple[float, ...]
    regrets: tuple[float, ...]
    """Proven upper bounds if ``certified``, else estimates."""
    attained: tuple[float, ...]
    """What the responses gain: lower bounds on the true regrets."""
    responses: Responses
    certificate: Certificate | None = None
    subgames: SubgameRegrets | None = None
    """Only a game in stages with nothing private has these."""
    is_forecast: bool = False
    """Whether the figures come from a simpler game. They go into the history, but no result."""

    @property
    def certified(self) -> bool:
        """Whether the payoffs and regrets are still the ones that were proven."""
        proven = self.certificate
        return bool(proven and (proven.payoffs, proven.regrets) == (self.payoffs, self.regrets))

    @property
    def subgames_certified(self) -> bool:
        """Whether the regrets after every history are proven too."""
        proven = self.certificate and self.certified and self.certificate.subgames == self.subgames
        return bool(proven and self.subgames and self.subgames.certified)

    @property
    def worst_regrets(self) -> tuple[float, ...]:
        """What must meet the targets: each player's regret, or that after some history if
        larger."""
        return (
            tuple(map(max, self.regrets, self.subgames.regrets)) if self.subgames else self.regrets
        )

    @property
    def epsilon(self) -> float:
        return max(self.regrets)

    @property
    def value_bounds(self) -> tuple[float, float]:
        return bounds_on_value(self.payoffs, self.regrets)

    def as_estimate(self) -> Self:
        """Return a copy without the proof, whose regrets are the gains of the deviations found."""
        subgames = self.subgames and self.subgames.as_estimate()
        return self._replace(regrets=self.attained, certificate=None, subgames=subgames)

    def with_gains_of(self, other: Self) -> Self:
        """Return a copy that also counts the gains in ``other``, which is of the same strategies.

        A proof that was cut short may have found far less than the search before it did.
        """
        gains = np.maximum(self.attained, other.attained)
        if not self.certified:
            return self._replace(attained=tuple(gains.tolist())).as_estimate()
        return self._replace(attained=tuple(np.minimum(gains, self.regrets).tolist()))

    def certifies(self, game: Game, profile: Profile) -> bool:
        """Whether a result with these figures and strategies may be called certified.

        A proof of other strategies, or of ones that cannot be played, is a fault in a method.
        """
        if not (self.certificate and self.certified):
            return False
        if not self.certificate.is_about(game, profile):
            raise RuntimeError("a method gave strategies together with the proof of others")
        if fault := game.fault(profile):
            raise RuntimeError(f"a method gave strategies that cannot be played: {fault}")
        return True

    def is_loose(self, enough: float) -> bool:
        """Whether epsilon is above ``enough``, and over twice the gain of any deviation found."""
        return self.epsilon > max(2 * max(self.attained), enough)


def bounds_on_value(payoffs: Sequence[float], regrets: Sequence[float]) -> tuple[float, float]:
    """In a zero-sum game, what player 1's strategy secures and what player 2's concedes."""
    return payoffs[0] - regrets[-1], payoffs[0] + regrets[0]


def assess(
    game: Game, profile: Profile, effort: Effort, pool: Executor | None = None
) -> Assessment:
    """The payoffs and regrets of ``profile``, from the game alone."""
    profile = normalised(profile)
    return judge(game, profile, respond_all(game, against(game, profile), effort, pool))


def assess_by(game: Game, profile: Profile, effort: Effort, deadline: float) -> Assessment:
    """Do as ``assess`` does, but give each response an equal share of the time to ``deadline``.

    Responses that were cut short are retried in the time left over; some proofs can resume.
    """
    profile, waiting, cut = normalised(profile), sum(map(len, game.states)), {}

    def respond(player: int, state: int, effort: Effort) -> Response:
        nonlocal waiting
        end = deadline - (deadline - timing.now()) * (1 - 1 / waiting)
        waiting -= 1
        hurried = effort._replace(stop=lambda: effort.stop() or timing.now() > end)
        response = against(game, profile)(player, state, hurried)
        if hurried.stop():
            cut[player, state] = effort
        return response

    responses = respond_all(game, respond, effort)
    for (player, state), unhurried in cut.items():
        if not effort.stop():
            tries = responses[player][state], against(game, profile)(player, state, unhurried)
            responses[player][state] = min(tries, key=_ceiling)
    return judge(game, profile, responses)


def assess_stored(game: Game, ledger: Ledger, effort: Effort, pool: Executor | None) -> Assessment:
    """Assess the average of fictitious play's stored strategies, from the ledger's running sums."""
    responses = respond_all(game, ledger.best_response, effort, pool)
    found = compare(game, ledger.payoffs, responses)
    return (
        _certified(found, game, partial(ledger.mix, ledger.rounds))
        if _are_bounded(responses)
        else found
    )


def at_worst(game: Game, profile: Profile) -> Assessment:
    """Assess ``profile`` without a search, as if each player could earn their ``ceiling``."""
    profile, tops = normalised(profile), map(game.ceiling, range(len(game.players)))
    responses: Responses = [
        [answer(top, game, player, state, profile) for state in range(len(profile[player]))]
        for player, top in enumerate(tops)
        if top
    ]
    if _are_bounded(responses) and (found := judge(game, profile, responses)).certified:
        return found
    payoffs = game.rough_payoffs(profile)
    highest = np.array([top.payoff if top.bound is None else top.bound for top, *_ in responses])
    regrets = tuple(np.clip(highest - payoffs, 0, game.payoff_ranges).tolist())
    found = Assessment(tuple(payoffs.tolist()), regrets, regrets, responses)
    return found._replace(subgames=_in_subgames(found))


def against(game: Game, profile: Profile) -> Responder:
    """Return a function that gives best responses to ``profile``, fit for a certificate."""

    def respond(player: int, state: int, effort: Effort) -> Response:
        return answer(
            game.best_response(player, state, profile, effort), game, player, state, profile
        )

    return respond


def proposed(
    game: Game, player: int, state: int, profile: Profile, effort: Effort
) -> tuple[Response, Floats]:
    """Call ``Game.proposals``, and mark its response so that a certificate can rest on it."""
    response, actions = game.proposals(player, state, profile, effort)
    return answer(response, game, player, state, profile), actions


def respond_all(
    game: Game, respond: Responder, effort: Effort, pool: Executor | None = None
) -> Responses:
    """Return a response for every player and state. The result does not depend on ``pool``.

    All of a player's states get the same seed, which in Blotto picks the slot for any unspent
    budget. That slot holds a different battlefield in each outcome, which steadies fictitious play.
    """
    tasks = [(i, state) for i, states in enumerate(game.states) for state in range(len(states))]

    def one(task: tuple[int, int]) -> Response:
        poll()
        tolerance = effort.tolerance * (effort.ratios[task[0]] if effort.ratios else 1)
        seed = _scramble(effort.seed, task[0])
        return respond(*task, effort._replace(tolerance=tolerance, seed=seed, ratios=()))

    results = iter(pool.map(one, tasks) if pool else map(one, tasks))
    return [[next(results) for _ in states] for states in game.states]


def judge(game: Game, profile: Profile, responses: Responses) -> Assessment:
    """Return the regrets of ``profile``, given responses to it. Proofs use enclosed payoffs.

    The result is certified only if all the responses have bounds, and came from ``against`` or
    ``proposed`` for what each player faces in ``profile``.
    """
    if not (_are_bounded(responses) and all_answer(responses, game, profile)):
        return compare(game, game.payoffs(profile), responses).as_estimate()
    payoffs, errors = game.enclosed_payoffs(profile)
    if not np.isfinite(errors).all():
        unproven = [[reply._replace(bound=None) for reply in replies] for replies in responses]
        return compare(game, payoffs, unproven)
    return _certified(compare(game, payoffs, responses, errors.tolist()), game, lambda: profile)


def compare(
    game: Game, payoffs: Floats, responses: Responses, errors: Sequence[float] = ()
) -> Assessment:
    """Return the regrets: what the responses earn minus ``payoffs``, allowing for ``errors``.

    Nothing checks the caller's payoffs, so the result is never certified.
    """
    regrets, attained, bounded = [], [], _are_bounded(responses)
    errors = tuple(errors or [0.0] * len(responses))
    for player, (payoff, replies) in enumerate(zip(payoffs.tolist(), responses, strict=True)):
        found = most = 0.0
        for chance, reply in zip(game.states[player].tolist(), replies, strict=True):
            if chance > 0:
                found += chance * reply.payoff
                most += chance * max(reply.payoff, -np.inf if reply.bound is None else reply.bound)
        attained.append(float(max(found - payoff - errors[player], 0.0)))
        # No regret is below its payoff's error, so that a certificate also bounds that.
        regrets.append(float(max(most - payoff, 0.0) + errors[player]) if bounded else attained[-1])
    whole = Assessment(tuple(payoffs.tolist()), tuple(regrets), tuple(attained), responses)
    return whole._replace(subgames=_in_subgames(whole))


def _in_subgames(found: Assessment) -> SubgameRegrets | None:
    """The whole game is a subgame too, so no figure is below the player's regret in it."""
    firsts = (replies[0] for replies in found.responses)
    figures = [r.subgames for r in firsts if isinstance(r, PlanResponse) and r.subgames]
    if len(figures) < len(found.responses):
        return None
    gains = tuple(map(max, (gain for gain, _ in figures), found.attained))
    bounds = [bound for _, bound in figures if bound is not None and bound < np.inf]
    if len(bounds) < len(figures) or not _are_bounded(found.responses):
        return SubgameRegrets(gains, gains, False)
    return SubgameRegrets(tuple(map(max, bounds, gains, found.regrets)), gains, True)


def _certified(found: Assessment, game: Game, strategies: Callable[[], Profile]) -> Assessment:
    figures = found.payoffs, found.regrets, found.subgames
    return found._replace(certificate=Certificate(game, strategies, *figures))


def _are_bounded(responses: Responses) -> bool:
    bounds = (reply.bound for replies in responses for reply in replies)
    return all(bound is not None and -np.inf < bound < np.inf for bound in bounds)


def _ceiling(response: Response) -> tuple[float, float]:
    return np.inf if response.bound is None else response.bound, -response.payoff


def _scramble(seed: int, player: int) -> int:
    """Return a player's 64-bit seed by SplitMix64, which is far cheaper than a NumPy generator."""
    mixed = (seed + (player + 1) * 0x9E3779B97F4A7C15) % 2**64
    for factor in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        mixed = (mixed ^ mixed >> 30) * factor % 2**64
    return mixed ^ mixed >> 31

"""The method ``monotone``: the steps of ``density``, on strategies that are in order of type."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.mixture import Mixture, Profile, Strategy
from mixnash.evaluate.lines import LineEvaluator
from mixnash.evaluate.types import TypeEvaluator
from mixnash.methods.barrier import path
from mixnash.methods.density.basis import ORDER, Averages
from mixnash.methods.density.fit import Fitted, fitted
from mixnash.methods.density.mesh import MOST_MASSES, finer, first_basis
from mixnash.methods.density.segments import as_segments, unevenness
from mixnash.methods.density.supports import only
from mixnash.methods.patience import Patience
from mixnash.methods.run import Iterate, Run
from mixnash.methods.types.idle import with_idle_types_settled
from mixnash.methods.types.ladder import fitted_ladder
from mixnash.methods.types.ordered import OrderedBasis
from mixnash.methods.types.strategies import Offer, Rounds, bid_function, draft, estimate, offered
from mixnash.reductions.many_types import in_states, smoothed

FINEST = 1e-10
"""Aim at this share of the scale if there is no target, or if the target is finer still."""

ROUGHEST_FIT = 3e-6
"""A fit's residuals stay below this share of the scale, so that the printed digits hold."""

STAND_IN = 3e-5
"""The tolerance of a fit in which a continuous type stands in for a finite one."""

COSTLY_FIT = 1 / 4
"""Where payoffs are costly to compute, the tolerance is at least this share of the target."""

AIM, ENOUGH, MOST_TRIES = 0.3, 0.5, 3
"""Segments are added until the regret is below ``ENOUGH`` of the target, which leaves room for the
proof. Each try aims at the share ``AIM``."""

LEAST_SHRINK = 0.03
"""One try multiplies the allowed error by at least this, which makes six times the segments."""

LIGHT = 1e-3
"""An atom that is lighter than both this and the fit's error is dropped."""

HOPELESS, NEAR = 0.01, 100
"""Give up if epsilon is above this share of the scale and the fit is this many tolerances off. The
equilibrium then seems not to be monotone."""

DETERRING = 1e-4
"""Playing an uneven cell evenly is taken to cost at least this share of the scale per mass."""

PATIENCE, MOST_ROUNDS = 2, 8
"""Stop after more than this many rounds in a row without progress, or this many in all."""

LAST_MU = 1e-7
"""The barrier method stops at this mu. Going on is slow, and shows no more of a bid function."""

DRAFT_MU = 1e-3
"""A draft is offered when the barrier method reaches this mu, about halfway."""

SLOW_MASSES = 100
"""With this many masses that may take seconds, so the barrier's start is offered as a draft too."""

GRADED_CELLS = 2
"""The first mesh has this many small cells at each end. More would stall the barrier method."""

PROBES = 9
"""This many actions and types are tried to see whether strategies rise or fall."""


def monotone(run: Run, evaluator: TypeEvaluator) -> Iterator[Iterate]:
    return offered(run, _rounds(run, evaluator))


def _rounds(run: Run, evaluator: TypeEvaluator) -> Rounds:
    twin, patience = evaluator.lines.of(smoothed(evaluator.model)), Patience(PATIENCE)
    plain = first_basis(twin, GRADED_CELLS)
    fields = plain.agents, plain.strips, plain.nodes, plain.pinned, plain.cells, plain.atoms
    basis = OrderedBasis(twin, *fields, (True,) * len(evaluator.model.players))
    if len(basis.owners) > MOST_MASSES or not twin.integrates(even := basis.measures(_even(basis))):
        return
    basis = OrderedBasis(twin, *fields, rising := _directions(basis))
    costly, stands_in = twin.integrator(even).costly, not any(evaluator.model.priors)
    paired = partial(_paired, evaluator, twin, rising)
    if len(basis.owners) >= SLOW_MASSES:
        yield draft(run, evaluator, paired(_evenly(basis, _even(basis))))
    for _ in range(MOST_ROUNDS):
        due = [0.0] if stands_in else [DRAFT_MU, LAST_MU, 0.0]
        shapes = path(Averages(basis), basis.membership, _even(basis), run.stop, LAST_MU)
        for masses, played, complete, mu in shapes:
            if mu <= due[0]:
                due.pop(0)
                yield draft(
                    run, evaluator, paired(_evenly(basis, masses * played if complete else masses))
                )
        if run.stop() or not len(basis.cells):
            profile = paired(_evenly(basis, masses * played))
            yield draft(run, evaluator, profile) if run.stop() else estimate(run, profile)
            return
        # A default target has moved with the drafts.
        target = max(run.target / evaluator.scale, FINEST)
        fine = min(target, ROUGHEST_FIT)
        tolerance = max(fine, COSTLY_FIT * target * costly, STAND_IN * stands_in)
        fit = fitted(only(basis, masses, played), tolerance, len(masses), run.stop)
        if not np.isfinite(fit.error):
            return
        profile, found, _ = _in_segments(run, fit, target, paired)
        profile, found = with_idle_types_settled(
            run, evaluator, profile, found, fine * evaluator.scale
        )
        yield Offer(profile, found)
        if found.epsilon > HOPELESS * evaluator.scale and fit.error > NEAR * tolerance:
            return
        if stands_in:
            yield from _on_ladder(run, evaluator, profile, target)
            return
        basis = finer(basis, masses, played, fit.worst)
        if patience.exhausted(found.epsilon) or len(basis.owners) > MOST_MASSES:
            return


def _on_ladder(run: Run, evaluator: TypeEvaluator, profile: Profile, target: float) -> Rounds:
    """Correct a profile for the difference between finite types and their continuous stand-in."""
    fit = fitted_ladder(evaluator.lines, profile, min(target * ENOUGH, ROUGHEST_FIT), run.stop)
    if fit and np.isfinite(fit.error):
        yield _in_segments(run, fit, target, lambda profile: profile)


def _evenly(basis: OrderedBasis, masses: Floats) -> Profile:
    """The profile that plays each cell as one even segment."""
    return as_segments(basis, masses, np.zeros(len(basis.cells)), 0)


def _in_segments(
    run: Run, found: Fitted, target: float, paired: Callable[[Profile], Profile]
) -> Offer:
    """Turn a fit into segments, and use more of them while that halves the regret."""
    (basis, masses, _), allowed, offers = found.fit, target, list[Offer]()
    spread, weights = basis.split(masses)
    # A cell that bears on no residual may still deter a deviation, by its very unevenness.
    errors = unevenness(basis, masses, found.slopes) + DETERRING * np.ptp(spread, 1)
    # A fit cannot tell an atom that is lighter than its error from none, wherever that lies.
    masses = basis.normalised(np.append(spread, weights * (weights > min(found.error, LIGHT))))
    faint = min(target, ROUGHEST_FIT) / 100
    for _ in range(MOST_TRIES):
        latest = estimate(run, paired(as_segments(basis, masses, errors / allowed, faint)))
        excess = run.epsilon(latest.found) / (target * run.game.scale)
        if offers and latest.found.epsilon > offers[-1].found.epsilon / 2:
            break
        offers.append(latest)
        if excess <= ENOUGH or run.stop():
            break
        allowed *= max(AIM / excess, LEAST_SHRINK)
    return offers[-1]


def _even(basis: OrderedBasis) -> Floats:
    return basis.normalised(np.ones(len(basis.owners)))


def _directions(basis: OrderedBasis) -> tuple[bool, ...]:
    """For each player, whether higher types gain more from higher actions.

    This is judged against rivals who play all actions evenly. If all types then have the same best
    action, it is judged against rivals who play only the middle of their intervals.
    """
    central = np.abs((basis.cells[:, 1] + 1 / 2) / (len(basis.nodes) - 1) - 1 / 2) < 1 / 6
    played = np.pad(central.repeat(ORDER), (0, len(basis.atoms.places)))
    middle = basis.normalised(np.where(played, 1.0, 1e-9))
    integrators = [basis.lines.integrator(basis.measures(each)) for each in (_even(basis), middle)]
    shares, ways = (np.arange(PROBES) + 0.5) / PROBES, []
    for player, space in enumerate(basis.lines.model.spaces):
        actions = space.lower + (space.upper - space.lower) * shares
        actions = (np.round(actions) if space.integer else actions).repeat(PROBES)
        types = basis.lines.model.types_of(player, np.tile(shares, PROBES))
        states = np.full(len(actions), basis.lines.model.states[player].argmax())
        found = [each.earnings(player, actions, states, types) for each in integrators]
        payoffs = np.reshape(found, (2, PROBES, PROBES))
        # The types' best actions tell most. Where those are all alike, all payoffs have a say.
        first, second = np.diff(payoffs.argmax(1)).sum(1)
        ways.append(bool((first or second or (shares - 0.5) @ payoffs[0] @ (shares - 0.5)) >= 0))
    return tuple(ways)


def _paired(
    evaluator: TypeEvaluator, twin: LineEvaluator, rising: tuple[bool, ...], profile: Profile
) -> Profile:
    """Turn distributions of actions into strategies, by pairing them in order with the types."""

    def paired(player: int, strategy: Strategy) -> Strategy:
        if not twin.model.priors[player]:
            return strategy
        ranked = tuple(_in_order(mixture, rising[player]) for mixture in strategy)
        continuous = evaluator.model.priors[player]
        return ranked if continuous else in_states(evaluator.model, player, ranked[0])

    return tuple(map(paired, range(len(profile)), profile))


def _in_order(mixture: Mixture, rising: bool) -> Mixture:
    order = np.argsort((mixture.points + mixture.far_ends)[:, 0])[:: 1 if rising else -1]
    ends = mixture.points[order, 0], mixture.far_ends[order, 0]
    below = np.append(0, mixture.weights[order].cumsum())
    return bid_function(below / below[-1], *ends[:: 1 if rising else -1])

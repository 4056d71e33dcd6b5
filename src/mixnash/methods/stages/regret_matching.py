"""Equilibria of a general game on a mesh: best replies in turn, and predictive regret matching."""

from collections.abc import Callable, Iterator

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.evaluate.stages.mesh import MeshGame, Policies

SWEEPS = 30
"""Best replies in turn that have not settled after this many sweeps are taken to cycle."""

LOOK = 20
"""The rounds of regret matching between two looks at the regrets."""

WORK = 2e8
"""Regret matching ends after rounds that hold this many numbers in all: a few seconds."""

FEWEST_ROUNDS, MOST_ROUNDS = 40, 4000


def equilibrium(
    mesh: MeshGame, start: Policies, targets: Floats, stop: Callable[[], bool]
) -> Policies:
    """The first policies whose regrets meet each mover's target, or else the nearest to that."""
    size = sum(allowed.size for allowed in mesh.allowed.values())
    rounds = int(np.clip(WORK / size / LOOK, FEWEST_ROUNDS, MOST_ROUNDS))
    start = mesh.info.mirrored(start)
    best: Policies = start
    least = np.inf
    for candidates in (_in_turn(mesh, start), _matched(mesh, start, rounds)):
        for policies in candidates:
            if (excess := (mesh.regrets(policies) / targets).max()) < least:
                best, least = policies, excess
            if least <= 1 or stop():
                return best
    return best


def best_reply(mesh: MeshGame, number: int, policies: Policies) -> Floats:
    """A turn's best pure policy, if all earlier moves may be mistakes."""
    return pure_reply(mesh, number, trembling_worth(mesh, number, policies))


def trembling_worth(mesh: MeshGame, number: int, policies: Policies) -> Floats:
    """The worth of each move of a turn if earlier moves may be mistakes. A closed one has none."""
    worth = mesh.worth(number, [*mesh.trembling(policies[:number]), *policies[number:]])
    return np.where(mesh.allowed[number], worth, -np.inf)


def pure_reply(mesh: MeshGame, number: int, worth: Floats) -> Floats:
    """The policy that makes the first of the moves that are worth most."""
    turn = mesh.info.turns[number]
    best = worth == worth.max(mesh.info.chosen(turn), keepdims=True)
    for axis in mesh.info.chosen(turn):
        others = tuple(set(mesh.info.chosen(turn)) - {axis})
        best &= best.any(others, keepdims=True).cumsum(axis) == 1
    return mesh.shares(number, best)


def backward(mesh: MeshGame) -> list[int]:
    """The turns that have rules of their own, from the last to the first."""
    return [k for k in reversed(range(len(mesh.info.turns))) if k not in mesh.info.copies]


def _in_turn(mesh: MeshGame, start: Policies) -> Iterator[Policies]:
    """Sweep from the last turn to the first. Only where that settles is it worth a look."""
    policies = list(start)
    for _ in range(SWEEPS):
        before = list(policies)
        for number in backward(mesh):
            policies[number] = best_reply(mesh, number, policies)
            policies = mesh.info.mirrored(policies)
        if all(map(np.array_equal, before, policies)):
            break
    yield policies


def _matched(mesh: MeshGame, start: Policies, rounds: int) -> Iterator[Policies]:
    """Predictive regret matching plus (Farina, Kroer and Sandholm), with turns in alternation.

    Yields the latest policies, which often converge, and their mean, which does in zero-sum games.
    """
    info, policies = mesh.info, list(start)
    regrets, sums = ([np.zeros(policy.shape) for policy in start] for _ in range(2))
    for step in range(1, rounds + 1):
        for number in backward(mesh):
            turn = info.turns[number]
            worth = mesh.worth(number, [*mesh.trembling(policies[:number]), *policies[number:]])
            mean = (worth * policies[number]).sum(info.chosen(turn), keepdims=True)
            latest = (worth - mean) * mesh.allowed[number]
            regrets[number] = (regrets[number] + latest).clip(0)
            weights = (regrets[number] + latest).clip(0)
            moved = weights.any(info.chosen(turn), keepdims=True)
            policies[number] = mesh.shares(number, np.where(moved, weights, policies[number]))
            policies = info.mirrored(policies)
        for number, policy in enumerate(policies):
            sums[number] += step**2 * mesh.own_reach(number, policies) * policy
        if step % LOOK == 0:
            yield list(policies)
            yield [mesh.shares(number, total) for number, total in enumerate(sums)]

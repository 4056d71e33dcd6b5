"""Bounds in games in stages, against a nested search. The rules are solved, and then spoiled."""

from contextlib import suppress
from itertools import count

import numpy as np

import mixnash
from audit import stage_games
from audit.formula_faults import fault
from audit.stage_reference import TooLarge, Tree, taken
from mixnash import Effort, FormulaGame, MixnashError, Mixture
from mixnash.certify.stages import cases, private, prover
from mixnash.core.regret import assess
from mixnash.core.second_opinion import objection
from mixnash.games import staged
from mixnash.reductions.stages import unfolding

SECONDS, CALLS = 4, 12
"""The time limit of a solve, and the looks at the stop signal after which a proof ends."""

POINTS, HISTORIES = 9, 24
"""The even grid of each real deviation, and the histories that are tried before each stage."""

ROUNDING, LEEWAY = 1e-9, 1e-6
"""By how much the reference may be off, and a certified rule may break a constraint."""


def _solved(keys):
    """The game, and rough rules for it, or None if it has no feasible play."""
    with suppress(MixnashError):
        game = FormulaGame.from_dict(keys)
        found = mixnash.solve(game, epsilon=0.02, iterations=1, time_limit=SECONDS, proof=False)
        if all(m.rules and all(r.ends is None for r in m.rules) for (m,) in found.strategies):
            return game, found.strategies
    return None


def _spoil(rng, tree, profile, histories, widths):
    """Spoil one rule beside one history. Returns the strategies, and that history's actions."""
    game = tree.game
    table = rng.integers(len(profile))
    (mixture,), turns = profile[table], game.timeline.turns_of(table)
    stage, position = turns[index := rng.integers(len(turns))]
    rule, turn = mixture.rules[index], game.timeline.stages[stage].turns[position]
    if not (rule.reads and turn.moves):
        return None
    lines = taken(histories[stage], rng.integers(len(histories[stage]["chance"]), size=1))
    rows = 1 if turn.twins or rng.random() < 0.7 else 2
    values = np.array([rng.choice(m.values or rng.random(9).round(2), rows) for m in turn.moves]).T
    where = tree.reads(stage, rule, lines)[0], rng.integers(len(rule.reads)), rng.choice(widths)
    rules = list(mixture.rules)
    rules[index] = stage_games.spoiled(rng, rule, *where, values)
    changed = [*profile[:table], (Mixture(mixture.weights, mixture.points, rules=rules),)]
    book = game.plans.rules((*changed, *profile[table + 1 :]))
    return game.plans.profile(book), {name: lines[name][:, 0] for name in tree.owners}


def _check(tree, profile, histories):
    """Compare each bound with the search. Returns whether there were any bounds."""
    game, calls = tree.game, count()
    found = assess(game, profile, Effort(tolerance=2e-3, stop=lambda: next(calls) > CALLS))
    if not found.certified:
        return 0
    start, subgames = tree.start(), found.subgames if found.subgames_certified else None
    for table, ((response,), payoff) in enumerate(zip(found.responses, found.payoffs, strict=True)):
        (first,) = tree.earned(start, 0, (table, 0))
        assert abs(first - payoff) <= found.regrets[table] + ROUNDING, (table, first, payoff)
        for seat in tree.deviators(table):
            (gain,) = tree.best(start, 0, seat) - tree.earned(start, 0, seat)
            assert first + gain <= response.bound + ROUNDING, (seat, first + gain, response.bound)
            ends = tree.finished(start, 0)
            assert tree.excess(ends, seat).max() <= LEEWAY, (seat, "breaks a constraint")
            for stage in range(1, len(tree.stages)) if subgames else ():
                lines = histories[stage]
                gains = tree.best(lines, stage, seat) - tree.earned(lines, stage, seat)
                gain = np.nan_to_num(gains, nan=0, posinf=0).max()
                assert gain <= response.subgames[1] + ROUNDING, (seat, stage, gain)
    most = max(subgames.regrets) if subgames else None
    doubt = objection(game, profile, found.payoffs, found.regrets, most, thorough=True)
    assert not doubt, doubt
    return 1


@np.errstate(all="ignore")
def _search(rng, keys, widths):
    if not (solved := _solved(keys)):
        return 0
    (game, profile), tried = solved, 0
    tree = Tree(keys, game, profile, POINTS, {})
    try:
        stages = range(len(keys["stages"]))
        histories = [tree.start()]
        for stage in stages[1:]:
            typed = any("types" in player for player in keys["players"])
            on_path = typed and tree.played(histories[-1], stage - 1)
            histories.append(on_path or tree.histories(stage, HISTORIES, rng))
        tried += _check(tree, profile, histories)
        for _ in range(2):
            if case := _spoil(rng, tree, profile, histories, widths):
                tree_of_spoiled = Tree(keys, game, case[0], POINTS, _marks(case[1]))
                tried += _check(tree_of_spoiled, case[0], histories)
    except TooLarge:
        pass
    except AssertionError as error:
        raise AssertionError(f"{keys}: {error}") from error
    return tried


def _marks(history):
    return {name: values[:1] for name, values in history.items()}


def public_rules(rng):
    """No plan beats a bound, at the start or after a history, and certified rules are feasible."""
    return _search(rng, stage_games.public(rng), [1e-1, 1e-3, 1e-6, 1e-11])


def private_rules(rng):
    """No plan beats a bound where types or moves are hidden."""
    return _search(rng, stage_games.private(rng), [1e-1, 1e-2, 1e-4])


CHECKS = {"public stages": public_rules, "private stages": private_rules}

_CELLS, _OF_PLAN = prover.cells_of, prover.StageProver._of_plan


def _first_turn(self, turns, *rest):
    return _OF_PLAN(self, turns[:1], *rest)


def _first_case(self, possible):
    return np.array([np.broadcast_to(each, len(self)) for each in possible]).argmax(0)


def _wide_cells(*arguments):
    cells = _CELLS(*arguments)
    return cells.take((cells.high - cells.low > 1e-5).all(1))


FAULTS = {
    "a narrow cell has no history": fault("public stages", (prover, "cells_of", _wide_cells)),
    "a box takes one branch": fault("public stages", (cases.Cases, "split", _first_case)),
    "a plan changes one turn": fault(
        "public stages", (prover.StageProver, "_of_plan", _first_turn)
    ),
    "a leeway follows the largest excess": fault(
        "public stages",
        (unfolding, "size_of", lambda *_: 1e12),
        (staged, "is_nearly_feasible", lambda *_: True),
    ),
    "a payoff is flat on a cell": fault(
        "private stages", (private._PlanRelaxation, "_linear", lambda *_: np.zeros(2))
    ),
}

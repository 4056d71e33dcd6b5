"""Payoffs that suit searches and proofs better than those with held actions (model/holding.py).

Holding makes a payoff flat beyond an end, and puts a clip inside each comparison with a rival. Here
each player picks one number, and a rival's number is read as it is.
"""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from mixnash.core.rationals import exact
from mixnash.expression.tape import Tape
from mixnash.model.builder import Builder
from mixnash.model.formulas import Formulas, ranges_of, scopes_of
from mixnash.model.holding import Limits, held_nodes, limits_of
from mixnash.model.keys import FormulaKeys
from mixnash.model.model import Model


class Rewritten(NamedTuple):
    """Three rewritings of a game's payoffs."""

    bare: Formulas
    """Not even the player's own number is held. These score strategies that can be played."""

    fined: Formulas
    """A player who goes beyond an end pays a fine. Where all can play, these are the payoffs."""
    stretched: Formulas
    """A player's whole interval stands for the part between that type's ends. The best payoff is
    the same, and a proof finds it far sooner if it lies at an end."""
    change: float
    """The most that a bare or a fined payoff differs from the game's."""


def rewritten(rules: FormulaKeys, model: Model, scale: float, unheld: Collection[int]) -> Rewritten:
    """Rewrite the payoffs. Only the tables in ``unheld`` are read as they are by their rivals."""
    builder = Builder(tape := Tape(), ranges_of(model))
    builder.convolves = True
    held, limits = held_nodes(rules, model, builder), limits_of(rules, model, builder)
    roster, rows, changes = model.roster, list[tuple[int, int, int]](), list[float]()
    free = {v for table in unheld for v in (*roster.variables(table), *roster.typical(table))}
    rivals = {variable: node for variable, node in held.items() if variable not in free}

    def payoff(table: int, nodes: Mapping[int, int]) -> int:
        paid = 0 if rules.zero_sum else table
        scopes, player = scopes_of(rules, roster, builder, lambda _: nodes), rules.players[paid]
        root = scopes[paid].read("payoff", player.payoff or "")
        return root if paid == table else tape.apply("neg", root)

    def formulas(roots: tuple[int, ...]) -> Formulas:
        given = roots[: 1 if rules.zero_sum else None]
        return Formulas(tape, roots, given, builder.leads)

    for table in range(len(model.keys)):
        root = other = payoff(table, rivals | {v: held[v] for v in model.own(table) if v in held})
        for own in limits.get(table, ()):
            if own.form.varies and not own.form.has_gaps:
                root = tape.apply("sub", root, _fine(builder, model, table, own, scale))
            if own.form.depends and not own.form.integer:
                other = payoff(table, rivals | {own.variable: _stretch(tape, model, table, own)})
        rows.append((payoff(table, rivals), root, other))
        gaps = (tape.apply("sub", node, payoff(table, held)) for node in rows[-1][:2])
        changes += [np.abs(builder.range_of(gap)).max() for gap in gaps]
    bare, fined, stretched = map(formulas, zip(*rows, strict=True))
    return Rewritten(bare, fined, stretched, float(np.max(changes)))


def _fine(builder: Builder, model: Model, table: int, limits: Limits, scale: float) -> int:
    """The fine, which is ``scale`` for going a whole interval's width beyond an end."""
    tape, space, beyond = builder.tape, model.spaces[table], builder.zero
    own = tape.variable(limits.variable)
    for sides in (own, limits.high), (limits.low, own):
        if all(tape.reads[side] for side in sides):
            beyond = tape.apply("max", tape.apply("sub", *sides), beyond)
    rate = scale / (float(space.upper[0] - space.lower[0]) or 1)
    return tape.apply("mul", tape.constant(exact(rate)), beyond)


def _stretch(tape: Tape, model: Model, table: int, limits: Limits) -> int:
    """The action that is as far between a type's ends as the variable is along its interval."""
    (lower,), (upper,) = model.spaces[table].exact_ends()
    offset = tape.apply("sub", tape.variable(limits.variable), tape.constant(lower))
    share = tape.apply("div", offset, tape.constant(upper - lower or 1))
    width = tape.apply("max", tape.apply("sub", limits.high, limits.low), tape.constant(0))
    return tape.apply("add", limits.low, tape.apply("mul", share, width))

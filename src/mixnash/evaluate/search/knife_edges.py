"""Whether the last digits of an action can decide a comparison, and which fractions then matter."""

from collections.abc import Sequence
from fractions import Fraction

from mixnash.core.rationals import exact
from mixnash.evaluate.search.lattice import Lattice
from mixnash.expression.tape import Tape
from mixnash.model.players import PlayerKeys


def lattice_for(tape: Tape, roots: Sequence[int], players: Sequence[PlayerKeys]) -> Lattice | None:
    """The lattice for a game's computed actions; None where floats decide as decimals do."""
    compared = {place for place, node, _ in tape.steps(roots) if node.op == "compare"}
    if not compared:
        return None
    fractions: list[Fraction] = []
    types = [x for player in players for kind in player.types.values() for x in kind.support]
    steps = tape.steps(compared)
    for _, (op, args, _, fraction), _ in steps:
        factors = [tape.number(arg) for arg in args] if op in ("mul", "div") else []
        # 3*x >= 1 turns on a third, as x >= 1/3 does.
        fractions += [fraction] if fraction else [1 / factor for factor in factors if factor]
    spaces = [player.space() for player in players]
    lattice = Lattice(spaces, [*fractions, *map(exact, types)])
    bare = all(not node.args or place in tape.whole for place, node, _ in steps)
    free = all(space.budget is None for space in spaces)
    return None if bare and free and lattice.denominator == 1 else lattice

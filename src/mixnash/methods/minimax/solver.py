"""The one function that solves a finite zero-sum game."""

from collections.abc import Callable

from mixnash.core.arrays import Floats
from mixnash.methods.minimax.game import FiniteZeroSum
from mixnash.methods.minimax.simplex import Simplex


def minimax(
    game: FiniteZeroSum, gap: float, stop: Callable[[], bool], warm: Simplex | None = None
) -> list[Floats] | None:
    """Both players' weights in an equilibrium, or None if it is stopped or fails.

    With a ``gap`` of 0 the answer is a vertex, which uses few actions. A caller whose game only
    gains rows and columns can pass the same ``warm`` each time, to go on from the last vertex.

    With a positive ``gap``, the two regrets may sum to that much, and every action gets some
    weight. That is far quicker on a large table, and harder to exploit by actions outside it.
    """
    if not gap:
        return (warm or Simplex()).solve(game, stop)
    # Imported here, since SciPy takes longer to load than a small game takes to solve.
    from mixnash.methods.minimax.interior_point import interior_point

    # The method factorises a matrix as large as the number of columns.
    rows, columns = game.table.shape
    found = interior_point(game.swapped() if columns > rows else game, gap, stop)
    return None if stop() else found[:: -1 if columns > rows else 1]

"""SciPy's global optimisers, as a search for a best response."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Literal

import numpy as np

from mixnash.core.arrays import Floats
from mixnash.core.response import Response
from mixnash.evaluate.search.climb import Objective
from mixnash.evaluate.search.geometry import project

Optimizer = Literal["differential-evolution", "dual-annealing", "direct"]


class _Enough(Exception):
    """Ends an optimiser from inside its objective."""


def optimize(
    objective: Objective,
    optimizer: Optimizer,
    best: Response,
    flat: float,
    stop: Callable[[], bool],
) -> Response:
    """The better of ``best`` and what the optimiser finds. It ignores gains below ``flat``."""
    import scipy.optimize

    space, size = objective.space, len(objective.space)
    allowance = int(np.clip(4 * objective.affordable, 300 * size, 3000 * size))

    def loss(shares: Floats) -> Any:
        """SciPy works in the unit cube, and lists several points as columns."""
        nonlocal best, allowance
        if allowance <= 0 or stop():
            raise _Enough
        actions = project(
            space, space.lower + np.atleast_2d(shares.T) * (space.upper - space.lower)
        )
        heights = objective.heights(actions)
        allowance -= len(actions)
        if heights.max() > best.payoff:
            best = Response(actions[heights.argmax()], float(heights.max()))
        return -heights if shares.ndim > 1 else -float(heights[0])

    cube = scipy.optimize.Bounds(np.zeros(size), np.ones(size))
    with suppress(_Enough):
        if optimizer == "direct":
            with _deferring_errors(loss) as safe:
                scipy.optimize.direct(safe, cube, maxfun=allowance // 2, locally_biased=False)
        elif optimizer == "dual-annealing":
            scipy.optimize.dual_annealing(loss, [(0, 1)] * size, maxfun=allowance // 2, rng=0)
        else:
            settings: dict[str, Any] = {"popsize": max(32 // size, 10), "tol": 0, "atol": flat}
            scipy.optimize.differential_evolution(
                loss, cube, rng=0, polish=False, vectorized=True, updating="deferred", **settings
            )
    return best


@contextmanager
def _deferring_errors(loss: Callable[[Floats], Any]) -> Iterator[Callable[[Floats], Any]]:
    """SciPy 1.15's ``direct`` calls on after an exception, and then turns it into a SystemError."""
    raised: list[BaseException] = []

    def safe(shares: Floats) -> Any:
        try:
            return 0.0 if raised else loss(shares)
        except BaseException as error:
            raised.append(error)
            return 0.0

    yield safe
    if raised:
        raise raised[0]

"""Run as a program, this compiles the kernels that a first duel needs last, and so fills the cache.

A command starts it on the second core, while it compiles the other kernels itself (core/jit.py).
"""

import numpy as np

from mixnash.blotto.methods.segment_lp.columns import climb
from mixnash.blotto.proof.gain import with_ramps
from mixnash.blotto.proof.hulls import concave_hulls

KERNELS = climb, with_ramps, concave_hulls


def main() -> None:
    """Call each kernel with empty arrays of the kinds that a solve gives it."""
    reals, real_rows, tables = (np.empty((0,) * axes) for axes in (1, 2, 3))
    wholes, rows = np.empty(0, np.int64), np.empty((0, 0), np.int64)
    plans = real_rows, real_rows, reals, reals, wholes, wholes, wholes
    climb(*plans, rows, tables, tables, 0.0, reals, False, 0)
    knots = wholes, wholes, reals
    with_ramps(*knots, rows, real_rows, wholes, reals, rows, wholes, 1, *knots, reals)
    concave_hulls(*knots, np.empty(0, np.bool_), reals, wholes)


if __name__ == "__main__":
    main()

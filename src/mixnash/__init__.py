"""Mixed Nash equilibria of continuous games, with a proven epsilon.

>>> import mixnash
>>> solution = mixnash.solve(mixnash.Blotto(budgets=[10, 8], values=[1, 1, 1]), epsilon=0.01)
>>> solution.certified
True
"""

import lazy_loader

__version__ = "0.2.0"

# The names in __init__.pyi load on first use. NumPy and Numba take a second to import, and
# `mixnash --help` should not wait for them.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

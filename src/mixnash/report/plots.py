"""The plots of the report, as Matplotlib figures.

>>> import mixnash
>>> solution = mixnash.solve(mixnash.example("paper"), iterations=100)
>>> len(mixnash.plots.bids(solution).axes)
3
"""

from mixnash.report.bars import bars
from mixnash.report.battlefields import bids, chances
from mixnash.report.by_type import types
from mixnash.report.charts import maps
from mixnash.report.history import convergence
from mixnash.report.outlook import sweep
from mixnash.report.stages import prospects, rules
from mixnash.report.strategies import actions, deviations
from mixnash.report.triangles import simplex

__all__ = [
    "actions",
    "bars",
    "bids",
    "chances",
    "convergence",
    "deviations",
    "maps",
    "prospects",
    "rules",
    "simplex",
    "sweep",
    "types",
]

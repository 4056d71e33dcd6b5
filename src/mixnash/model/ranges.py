"""Bounds on a formula that are not widened by rounding: with x up to 1, 1 - x ends at 0."""

import math
from collections.abc import Mapping
from fractions import Fraction
from itertools import product

import numpy as np

from mixnash.core.schema import LARGEST
from mixnash.expression.operations import fold
from mixnash.model.builder import Builder

Range = tuple[Fraction, Fraction]

_AT_CORNERS = ("add", "sub", "mul", "neg", "min", "max")
"""Over a box, these operations are least and greatest at corners."""


def range_over(builder: Builder, variables: Mapping[int, Range], root: int) -> Range:
    """Bound a node, given the range of each variable. ``LARGEST`` stands for infinity."""
    tape = builder.tape
    ranges = {tape.variable(variable): ends for variable, ends in variables.items()}
    for place, (op, args, _, fraction), _ in tape.steps([root], ranges):
        corners: list[Fraction | None] = [fraction]
        if op in _AT_CORNERS or (op == "div" and math.prod(ranges[args[1]]) > 0):
            corners = [fold(op, *corner) for corner in product(*(ranges[arg] for arg in args))]
        if None in corners:
            corners = list(map(Fraction, np.clip(builder.range_of(place), -LARGEST, LARGEST)))
        found = [corner for corner in corners if corner is not None]
        ranges[place] = min(found), max(found)
    return ranges[root]

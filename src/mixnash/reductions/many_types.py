"""Replacing a finite type that has many values by a continuous one, and the way back.

Sixty possible values of a bidder become one smooth distribution. A method finds a bid function for
that, and each value then mixes over the bids of its ranks.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mixnash.core.mixture import Mixture, Strategy
from mixnash.core.prior import Prior
from mixnash.model.model import TYPICAL_RANK, Model

HAIR = 1e-3
"""The width given to the first and last value, as a share of the least gap between values."""


def smoothed(model: Model) -> Model:
    """Return the model with each such type spread evenly between its neighbouring values."""
    priors, states, types = list(model.priors), list(model.states), list(model.types)
    for player in filter(model.has_many_types, range(len(priors))):
        values, which = np.unique(model.types[player], return_inverse=True)
        chances = np.bincount(which.ravel(), model.states[player])
        values, chances = values[chances > 0], chances[chances > 0]
        if len(values) > 1:
            # Half the probability of the first and of the last value stays very close to it.
            hair, ranks = HAIR * np.diff(values).min(), chances.cumsum() - chances / 2
            marks = np.r_[values[0], values[0] + hair, values[1:-1], values[-1] - hair, values[-1]]
            curve: Any = partial(np.interp, xp=marks, fp=np.r_[0, ranks, 1])
            priors[player] = prior = Prior("", 0, values[0], values[-1], curve)
            states[player], types[player] = np.ones(1), prior.quantile([[TYPICAL_RANK]])
    return replace(model, priors=tuple(priors), states=tuple(states), types=tuple(types))


def in_states(model: Model, player: int, function: Mixture) -> Strategy:
    """Convert a bid function back: each finite value mixes over the bids of its ranks."""
    order, (first, last) = np.argsort(model.types[player][:, 0], kind="stable"), function.spans.T
    marks, mixtures = np.append(0, model.states[player][order].cumsum()), {}
    for state, low, high in zip(order.tolist(), marks, marks[1:], strict=False):
        ranks = np.clip([first, last], low, high)
        if not len(inside := np.flatnonzero(ranks[1] - ranks[0] > 1e-9 * (high - low) + 1e-15)):
            mixtures[state] = Mixture.pure(function.at_ranks(np.array([low]))[1][:1])
            continue
        ends = [function.along(inside, side[inside]) for side in ranks]
        weights, spread = np.diff(ranks[:, inside], axis=0)[0], np.any(ends[0] != ends[1])
        starts, stops = np.sort(ends, axis=0)
        mixtures[state] = Mixture(weights / weights.sum(), starts, stops if spread else None)
    return tuple(mixtures[state] for state in range(len(order)))

"""Certificates of random strategies of continuous types, against plain quadrature."""

import re
from contextlib import contextmanager
from functools import partial
from itertools import pairwise
from unittest.mock import patch

import numpy as np

from audit import type_reference as reference
from audit.densities import with_few_cells
from audit.type_reference import HIDDEN_JUMPS, LAWS, Piece
from mixnash import FormulaGame, Mixture
from mixnash.certify.types import priors
from mixnash.certify.types.priors import ProvenPrior
from mixnash.certify.types.survey import Surveyor
from mixnash.core.response import never

SLACK, SHOWDOWN = 2e-6, 3e-5
"""The error of the reference; and where types are compared, which bends a payoff anywhere."""

AMOUNTS = np.arange(9) / 8
"""Few, so that atoms tie, and meet the ends of segments."""

CELLS = 3
"""Of a proof, that are each set against the reference."""

PARTS = [
    "V - X", "1", "-X", "V + W - X", "V - Y", "-(X - V)**2", "X*sin(9*V)", "sqrt(1 + V - X)",
    "V*W - X*Y", "X*(V > 0.625)", "(W > 0.5) - X", "sign(V - W)*X", "min(X, Y)*V", "(X >= 0.5)*V",
    "exp(-V*Y) - X*X", "V*X/(0.5 + X + Y)", "X*(1 - X)*(V >= 0.5)",
]  # fmt: skip
SHAPES = [
    "highest(X, Y)*({}) + {}",
    "(X + 0.125 >= Y)*({}) + (X + 0.125 < Y)*({})",
    "({}) - (X > Y)*({})",
    "{} + {}",
]
AT_AN_ATOM = ["X*(W >= 0.5)", "(W > 0.5) - X", "X*(V > 0.5)", "(V >= 0.5) - X", "X*(W <= 0.5)"]
ATOM_LAWS = [LAWS[-1], *HIDDEN_JUMPS]
GROUPS = ["(V - X)*Y", "V*Y - X", "(V - X)*Y*(X >= 0.5)", "sqrt(2 + V - X)*Y", "sin(5*V)*Y*X"]
"""Y is the own share of the prize."""


def random_strategy(rng):
    """It may jump, stay flat, fall and mix, and some stretches of ranks are very narrow."""
    marks = rng.choice(np.arange(1, 20) / 20, rng.integers(3), replace=False)
    marks = np.unique([0, 1, *marks, *(marks[:1] + 0.1 ** rng.integers(2, 8))])
    pieces = []
    for first, last in pairwise(marks.round(12).tolist()):
        for chance in [[1], [0.25, 0.75]][int(rng.random() < 0.25)]:
            start, end = rng.choice(AMOUNTS, 2).tolist()
            pieces.append(Piece(chance, first, last, start, end if rng.random() < 0.7 else start))
    chances, first, last, starts, ends = np.transpose(pieces)
    ranks = np.column_stack([first, last])
    return (Mixture(chances * (last - first), starts[:, None], ends[:, None], ranks),), pieces


def random_player(rng, action, name, laws=LAWS):
    law = laws[rng.integers(len(laws))]
    keys = {key: x.replace("T", name) if key == "cdf" else x for key, x in law.keys.items()}
    return {"actions": {action: [0, 1]}, "types": {name: keys}}, law


def _check(game, profile, law, earned, payoff, slack, rng):
    told = f"{game.to_dict()}\nat {[own[0].to_dict() for own in profile]}"
    if not game.certifier.covers(profile):
        return 0
    (value, *_), (error, *_) = game.enclosed_payoffs(profile)
    assert not abs(value - payoff) > error + slack, f"{told}\npays {payoff}, not {value}"

    # An early bound leans hardest on the slopes, and a late one is closest to the truth.
    envelope = game.certifier.envelope(0, profile)
    envelope.advance(0.1 ** rng.uniform(1, 5), 10 ** rng.uniform(5, 7), never)
    boxes, found, ruling = envelope.kept
    usual = np.clip([AMOUNTS + hair for hair in (-1e-9, 0, 1e-9, 1 / 16)], 0, 1).ravel()
    best = reference.deviating(earned, law, 0, 1, np.append(usual, rng.choice(found.centre, 12)))
    assert best <= envelope.ceilings[0] + slack, f"{told}\n{best} beats {envelope.ceilings[0]}"
    for k in rng.choice(np.flatnonzero(ruling.best), CELLS):
        first, last, bound = boxes.first[k], boxes.last[k], ruling.ceiling[k]
        own = rng.choice(np.flatnonzero(boxes.first == first), 4)
        near = np.linspace(boxes.lo[own], boxes.hi[own], 4).ravel()
        actions = np.clip(np.r_[usual, near, found.centre[k]], 0, 1).round(12)
        if last - first > 1e-9:
            best = reference.deviating(earned, law, first, last, actions)
            assert best <= bound + slack, f"{told}\n{best} beats {bound} on [{first}, {last}]"
    return 1


@with_few_cells
def two_players(rng):
    """The payoff is enclosed, and no deviation beats the bound: of all types, or of a cell."""
    text = rng.choice(SHAPES).format(*rng.choice(PARTS, 2))
    return _two_players(rng, text, LAWS)


@with_few_cells
def atoms(rng):
    """The same where a payoff compares types with a value that has a probability of its own."""
    return _two_players(rng, rng.choice(SHAPES).format(*rng.choice(AT_AN_ATOM, 2)), ATOM_LAWS)


def _two_players(rng, text, laws):
    (own, law), (other, their_law) = (
        random_player(rng, "X", "V", laws),
        random_player(rng, "Y", "W", laws),
    )
    with patch("mixnash.evaluate.poles.MOST_WORK", 0):
        game = FormulaGame([own | {"payoff": text}, other], zero_sum=True)
    (mine, pieces), (theirs, rivals) = random_strategy(rng), random_strategy(rng)
    earned = reference.against_one(
        re.sub(r"(\([^()]*[<>][^()]*\))", r"(1.0*\1)", text), rivals, their_law
    )
    payoff = reference.played(earned, pieces, law, rivals, their_law)
    slack = SHOWDOWN if "V - W" in text else SLACK
    return _check(game, (mine, theirs), law, earned, payoff, slack, rng)


@with_few_cells
def group(rng):
    """The same for a group of bidders."""
    text, count = rng.choice(GROUPS), int(rng.choice([2, 3, 7, 30]))
    (keys, law), (mine, pieces) = random_player(rng, "X", "V"), random_strategy(rng)
    game = FormulaGame(
        [keys | {"count": count, "payoff": text.replace("Y", "highest(X, others.X)")}]
    )
    earned = reference.against_group(text, pieces, count)
    payoff = reference.played(earned, pieces, law, pieces, law)
    return _check(game, (mine,), law, earned, payoff, SLACK, rng)


CHECKS = {
    "continuous types": two_players,
    "continuous types in a group": group,
    "continuous types with atoms": atoms,
}


@contextmanager
def _surveyed_with(change):
    survey = Surveyor.survey
    with patch.object(Surveyor, "survey", lambda self, boxes: change(survey(self, boxes))):
        yield


def _middle_type(found):
    return found._replace(fall=0 * found.fall, rise=0 * found.rise)


def _middle_action(found):
    return found._replace(level=found.most)


def _has_no_comparison(tape, root, low, high):
    return all(node.op != "compare" for _, node, _ in tape.steps([root]))


FAULTS = {
    "a cell's middle type stands for all": (
        partial(_surveyed_with, _middle_type),
        "continuous types",
    ),
    "a box's centre stands for all": (partial(_surveyed_with, _middle_action), "continuous types"),
    "a CDF jumps only at a comparison": (
        partial(patch.object, priors, "is_continuous", _has_no_comparison),
        "continuous types with atoms",
    ),
    "types move evenly with ranks": (
        partial(patch.object, ProvenPrior, "stretch", lambda prior, _: prior._width),
        "continuous types",
    ),
}

"""Taylor models, in a player's own type and actions, of the integrals over rivals and chance."""

from collections.abc import Sequence
from copy import copy
from functools import cache
from typing import NamedTuple

import numpy as np

from mixnash.certify.interim.models import Modeller
from mixnash.certify.stages.polynomials import UP, basis_of
from mixnash.core.arrays import Bools, Floats, Ints
from mixnash.expression.enclosure import enclose
from mixnash.expression.interval import TINY, ULP, Interval
from mixnash.model.laws import Laws
from mixnash.reductions.interim.payoffs import listed
from mixnash.reductions.interim.regions import Term

BLOCK, MOST_ROWS = 1024, 2**16
"""The boxes that are modelled at once, and the most that one round of cuts makes."""

HALVINGS, ROUNDS = 3, 24
"""A box is halved at most so many times before it is modelled again, in at most so many rounds."""

POLE_ROUNDS = 2
"""An integral that is still unbounded after so many rounds is left to narrower outer boxes."""

INNER = 0.4
"""An integral's box is cut only if its own axes cause this share of the error."""

CALL = 300
"""A round of models costs as much as this many more boxes."""


class Integrals(NamedTuple):
    """For each box of a type and actions, a polynomial and its distance from the integral."""

    terms: Floats
    """(boxes, terms)."""
    errors: Floats
    blames: Floats
    """Roughly, the error that the width of each axis causes, (boxes, axes)."""
    is_bottomless: Bools
    """Whether the model bounds the integral only from above."""


class TaylorIntegrator:
    """``variables`` are the axes of the boxes, and ``order`` is the degree of the polynomials.

    ``lengths`` has the whole length of each axis, and ``depth`` is the scale of the payoffs.
    """

    def __init__(
        self,
        modeller: Modeller,
        laws: Laws,
        variables: Sequence[int],
        lengths: Floats,
        order: int,
        depth: float,
    ):
        self.lengths = lengths
        self.modeller, self.laws, self.variables, self.depth = modeller, laws, variables, depth
        self.basis, self.work = basis_of(len(variables), order, 0), 0
        self._is_negated = False

    def negated(self) -> "TaylorIntegrator":
        other = copy(self)
        other._is_negated = True
        return other

    def __call__(self, terms: Sequence[Term], ends: Floats, aims: Floats) -> Integrals:
        """``ends`` is (boxes, 2, axes). Each box's error is aimed at its entry of ``aims``."""
        count = len(ends)
        found = Integrals(
            np.zeros((count, len(self.basis.powers))),
            np.zeros(count),
            np.zeros(ends.shape[::2]),
            np.zeros(count, bool),
        )
        for term in terms:
            root = self.modeller.tape.apply("neg", term.root) if self._is_negated else term.root
            self._add(found, term._replace(root=root), ends, aims / len(terms))
        return found._replace(errors=found.errors * UP + TINY)

    def _add(self, found: Integrals, term: Term, outer: Floats, aims: Floats) -> None:
        size, inner = outer.shape[2], [axis for axis in term.axes if axis > 0]
        variables = [*self.variables, *inner, *(axis for axis in term.axes if axis < 0)]
        unit = np.broadcast_to([[0.0], [1.0]], (len(outer), 2, len(inner)))
        owners, ends, weights = np.arange(len(outer)), np.dstack([outer, unit]), np.ones(len(outer))
        for variable in variables[size + len(inner) :]:
            values, chances = np.array(
                listed(self.modeller.tape, self.laws.by_variable[variable]), float
            )
            points = np.tile(values, len(ends))[:, None, None].repeat(2, 1)
            ends = np.dstack([ends.repeat(len(values), 0), points])
            owners, weights = owners.repeat(len(values)), np.outer(weights, chances).ravel()
        settled, counts = np.zeros(len(outer)), np.zeros(len(outer))
        for rounds in reversed(range(ROUNDS)):
            volumes = weights * np.diff(ends[..., size : size + len(inner)], axis=1).prod((1, 2))
            rows = self._rows(term.root, variables, len(inner), ends, aims[owners] / volumes / 16)
            errors, blames = rows.errors * volumes, rows.blames * volumes[:, None]
            is_inner = blames[:, size:].sum(1) >= INNER * blames.sum(1)
            # An error that the outer axes cause stays, so a far smaller one is not worth removing.
            lasting = settled + np.bincount(owners, blames[:, :size].sum(1) * ~is_inner, len(outer))
            wanted = np.maximum(aims, lasting / 2)
            is_met = (
                np.bincount(owners, np.fmin(errors, 1e200), len(outer)) + settled
                <= wanted + lasting
            )
            limits = (wanted / (counts + np.bincount(owners, minlength=len(outer)) + 1))[owners]
            is_cut = is_inner & ~is_met[owners] & (errors > limits) & bool(rounds and inner)
            if ROUNDS - rounds > POLE_ROUNDS:
                is_cut &= ~np.isin(owners, owners[errors == np.inf])
            is_cut &= 2 * is_cut.sum() <= MOST_ROWS
            kept, share = ~is_cut, volumes[~is_cut]
            np.add.at(found.terms, owners[kept], rows.terms[kept] * share[:, None])
            rounding = (
                (len(rows.terms[0]) + 8 * ROUNDS + len(ends) + counts.max())
                * ULP
                * np.abs(rows.terms).sum(1)
            )
            found.errors[:] += np.bincount(
                owners[kept], (errors + rounding * volumes)[kept], len(outer)
            )
            np.add.at(found.blames, owners[kept], blames[kept, :size])
            found.is_bottomless[owners[rows.is_bottomless & kept]] = True
            settled += np.bincount(owners[kept], blames[kept, :size].sum(1), len(outer))
            counts += np.bincount(owners[kept], minlength=len(outer))
            if not is_cut.any():
                return
            picks, ends = self._halved(np.flatnonzero(is_cut), ends, blames[:, size:], limits, size)
            owners, weights = owners[picks], weights[picks]

    def _halved(
        self, rows: Ints, ends: Floats, blames: Floats, limits: Floats, size: int
    ) -> tuple[Ints, Floats]:
        """Halve some boxes along their integrals' axes, as often as their errors seem to need."""
        ends, blames, is_cut = ends[rows], blames[rows], np.ones(len(rows), bool)
        for _ in range(HALVINGS):
            axes = blames.argmax(1)
            picks, ends, _ = halved(ends, np.where(is_cut, size + axes, -1))
            blames[is_cut, axes[is_cut]] /= 2**self.basis.order
            rows, blames = rows[picks], blames[picks]
            is_cut = (
                (blames.sum(1) > 2 * limits[rows])
                & (blames.sum(1) < 1e100)
                & (2 * len(rows) <= MOST_ROWS)
            )
        return rows, ends

    def _rows(
        self, root: int, variables: Sequence[int], inner: int, ends: Floats, slight: Floats
    ) -> Integrals:
        """The mean over each box's inner axes. Errors below ``slight`` need no careful blame."""
        basis = basis_of(self.basis.dimensions + inner, self.basis.order, 0)
        mean, leaning = _averaging(self.basis.dimensions, inner, basis.order)
        self.work += len(ends) + CALL
        found = []
        for start in range(0, len(ends), BLOCK):
            some = ends[start : start + BLOCK]
            box = {
                v: Interval(*np.ascontiguousarray(some[..., k].T)) for k, v in enumerate(variables)
            }
            model, is_bottomless = self.modeller.bounded(root, box, basis, self.depth)
            sizes, count = np.abs(model.terms), len(model.terms)
            shares = (leaning[:, :count] @ sizes).T
            is_rough = ~(model.error <= 8 * sizes[basis.degrees[:count] >= basis.order - 1].sum(0))
            is_slight = model.error <= slight[start : start + BLOCK]
            shares[is_rough & is_slight] = np.arange(
                basis.dimensions
            ) >= self.basis.dimensions * bool(inner)
            is_rough &= ~is_slight
            if is_rough.any():
                shares[is_rough] = self._suspects(root, variables, basis.dimensions, some[is_rough])
            shares = (shares + TINY) / (shares + TINY).sum(1, keepdims=True)
            errors = model.error + (count + 4) * ULP * model.size
            blames = shares * np.fmin(errors, 1e150)[:, None]
            found.append(
                Integrals((mean[:, :count] @ model.terms).T, errors, blames, is_bottomless)
            )
        return Integrals(*map(np.concatenate, zip(*found, strict=True)))

    def _suspects(self, root: int, variables: Sequence[int], size: int, ends: Floats) -> Floats:
        """How much narrower plain intervals get if each axis in turn shrinks to its middle."""
        tape, boxes = self.modeller.tape, np.array([ends] * (size + 1))
        for axis in range(size):
            boxes[axis, ..., axis] = ends[..., axis].mean(1, keepdims=True)
        box = {v: Interval(boxes[:, :, 0, k], boxes[:, :, 1, k]) for k, v in enumerate(variables)}
        lo, hi = enclose(tape, self.modeller.plain_steps(root), box, {})[0][root]
        widths = np.fmin(hi - lo, 1e200) + np.zeros(boxes.shape[:2])
        gains = np.nan_to_num(1 - widths[:-1] / widths[-1]).T.clip(0)
        lengths = (
            np.diff(ends[..., :size], axis=1)[:, 0]
            / np.r_[self.lengths, np.ones(size - len(self.lengths))]
        )
        is_read = [variable in tape.reads[root] for variable in variables[:size]]
        return np.asarray((gains + 0.02 * lengths / lengths.max(1, keepdims=True)) * is_read)


def halved(ends: Floats, axes: Ints) -> tuple[Ints, Floats, Floats]:
    """Halve each box along its axis, or not at all if that is -1.

    Returns the box from which each new one came, its ends, and its side, which is 0 if it is whole.
    """
    rows = np.arange(len(ends)).repeat(1 + (axes >= 0))
    is_second = np.r_[False, np.diff(rows) == 0]
    sides, found = (axes[rows] >= 0) * (2.0 * is_second - 1), ends[rows]
    cut = np.flatnonzero(sides)
    middles = found[cut, :, axes[rows[cut]]].mean(1)
    found[cut, 1 - is_second[cut], axes[rows[cut]]] = middles
    return rows, found, sides


@cache
def _averaging(outer: int, inner: int, order: int) -> tuple[Floats, Floats]:
    """The matrix that averages terms over the inner axes, and each axis's part in high terms."""
    whole, kept = basis_of(outer + inner, order, 0), basis_of(outer, order, 0)
    powers = whole.powers[:, outer:]
    means = np.where(powers % 2, 0, 1 / (powers + 1)).prod(1)
    mean = (kept.powers[:, None] == whole.powers[:, :outer]).all(2) * means
    return mean, whole.powers.T * 30.0**whole.degrees

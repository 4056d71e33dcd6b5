"""Reading the distributions of continuous types, and checking that each CDF is valid."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NoReturn

import numpy as np

from mixnash.certify.types.priors import ProvenPrior
from mixnash.core.arrays import Floats
from mixnash.core.errors import MixnashError
from mixnash.core.prior import Prior
from mixnash.core.rationals import exact
from mixnash.expression.curves import PiecewiseCurve
from mixnash.expression.floats import compute, tolerant
from mixnash.expression.interval import Interval
from mixnash.expression.tape import Step, Tape
from mixnash.model.builder import Builder
from mixnash.model.distributions import DrawKeys
from mixnash.model.laws import LawReader, Laws
from mixnash.model.parameters import Parameter
from mixnash.model.players import PlayerKeys

SAMPLES = 4096
"""The number of cells in which a CDF is checked for a decrease, in each round of the search."""

HALVINGS = 45
"""The number of rounds of that search. Each halves the cells in which the CDF may decrease."""

NOISE = 1e-12
"""A fall by less than this share of the CDF's size may be rounding."""

Curve = Callable[[Floats], Floats]
NamedPriors = Mapping[str, tuple[Prior, ProvenPrior | None]]


def read_priors(
    players: Sequence[PlayerKeys], parameters: Mapping[str, Parameter], *, functions: bool = False
) -> tuple[list[Prior | None], list[ProvenPrior | None]]:
    """Return each player's prior in floats and in intervals. A Python CDF has only the first."""
    read = [
        _read(player, f"players.{i}.types.{player.continuous[0]}", parameters, functions)
        if player.continuous
        else (None, None)
        for i, player in enumerate(players, 1)
    ]
    return [prior for prior, _ in read], [proven for _, proven in read]


def priors_by_name(
    laws: Laws, parameters: Mapping[str, Parameter], *, functions: bool
) -> NamedPriors:
    """The continuous draws that read no other."""
    return {
        law.name: prior_of(law.kind, law.place, law.name, parameters, functions=functions)
        for law in laws.by_variable.values()
        if not (law.values or law.is_linked)
    }


@np.errstate(all="ignore")
def _read(
    player: PlayerKeys, place: str, parameters: Mapping[str, Parameter], functions: bool
) -> tuple[Prior, ProvenPrior | None]:
    name = player.continuous[0]
    prior, proven = prior_of(player.types[name], place, name, parameters, functions=functions)
    prior.index = list(player.types).index(name)
    return prior, proven


@np.errstate(all="ignore")
def prior_of(
    kind: DrawKeys,
    place: str,
    name: str,
    parameters: Mapping[str, Parameter],
    *,
    functions: bool,
) -> tuple[Prior, ProvenPrior | None]:
    """A continuous distribution that reads no other draw, in floats and in intervals."""
    reader = LawReader(Builder(tape := Tape()), parameters, integral)
    law, (low, high) = reader.read(place, name, kind, 0), kind.support
    check, (root, density) = _CdfTest(f"{place}.{kind.form}", name, kind), law.raw
    if (is_python := callable(kind.cdf) or callable(kind.pdf)) and not functions:
        check.refuse("is a Python function; give it to FunctionGame, or write a formula")
    if kind.pdf:
        check.density(tape, density)
    raw = partial(_computed, tape.steps([tolerant(tape, root)]), tape.curves)
    curve = check.scaled(partial(_called, kind.cdf, check) if callable(kind.cdf) else raw)
    prior = Prior(name, 0, low, high, None if kind.uniform else curve)
    if kind.data and not kind.smooth:
        # Halving would take fifty cells to find each row.
        steps = next(iter(tape.curves.values())).knots
        values = np.unique([steps, np.nextafter(steps, np.inf)]).clip(low, high)
        prior.table = values, prior.cdf(values)
    if is_python:
        return prior, None
    ends = [low, high], [exact(low), exact(high)]
    proven = ProvenPrior(prior, tape, root, *ends, density if kind.pdf else None)
    prior.may_jump = proven.may_jump
    if kind.cdf or kind.pdf:
        check.between_samples(proven, curve)
    return prior, proven


def integral(tape: Tape, root: int, variable: int, low: float, high: float) -> PiecewiseCurve:
    from mixnash.certify.interim.lines import antiderivative  # Few games need its modules.

    return antiderivative(tape, root, variable, low, high)


class _CdfTest:
    def __init__(self, place: str, name: str, kind: DrawKeys):
        self.place, self.name, self.kind = place, name, kind
        self.values = np.linspace(kind.support[0], kind.support[1], SAMPLES + 1)

    def refuse(self, problem: str) -> NoReturn:
        raise MixnashError(f"{self.place}: {problem}")

    def density(self, tape: Tape, root: int) -> None:
        """Refuse a density that is negative at some sample, or is 0 at all of them."""
        found = self._finite(partial(_computed, tape.steps([root]), tape.curves), self.values)
        if found.min() < -NOISE * np.abs(found).max():
            self._negative(self.values[found.argmin()])
        if not found.any():
            self.refuse(f"is 0 throughout the range, so no {self.name} is ever drawn; change it")

    def _negative(self, value: float) -> NoReturn:
        self.refuse(f"is negative near {self.name} = {value:.6g}; change it, or narrow the range")

    def scaled(self, raw: Curve) -> Curve:
        """Check that ``raw`` is finite and rises, and return it rescaled to run from 0 to 1."""
        found = self._finite(raw, self.values)
        size = max(np.abs(found).max(), 1e-280)
        self._rising(self.values[:-1], self.values[1:], np.diff(found) / size)
        if not found[-1] - found[0] > 1e3 * NOISE * size:
            is_named = not (self.kind.cdf or self.kind.pdf)
            mend = "move the range towards the mean" if is_named else "give one that rises"
            self.refuse(f"is flat throughout the range, so no {self.name} is ever drawn; {mend}")
        return partial(_scaled, raw, found[0], found[-1] - found[0])

    def between_samples(self, proven: ProvenPrior, curve: Curve) -> None:
        """Look for a decrease between samples, by halving the cells where intervals allow one."""
        left, right = self.values[:-1], self.values[1:]
        noise = max(np.abs(proven.formula(Interval(left, left))[0]).max() / proven.rise.hi, 1)
        for _ in range(HALVINGS):
            self._rising(left, right, (self._finite(curve, right) - curve(left)) / noise)
            (lo, hi), slope, jumps = proven.formula(Interval(left, right))
            falls = np.where(jumps, hi - lo, np.fmin(-slope.lo * (right - left), hi - lo))
            cells = np.argsort(-falls, kind="stable")[:SAMPLES]
            if not len(cells := cells[falls[cells] > NOISE * proven.rise.lo]):
                return
            middles = (left[cells] + right[cells]) / 2
            left, right = np.append(left[cells], middles), np.append(middles, right[cells])

    def _finite(self, curve: Curve, values: Floats) -> Floats:
        found = curve(values)
        if not (fine := np.isfinite(found)).all():
            where = f"{self.name} = {values[fine.argmin()]:.10g}"
            self.refuse(f"is not finite at {where}; change the formula, or narrow the range")
        return found

    def _rising(self, left: Floats, right: Floats, rises: Floats) -> None:
        if (falling := rises < -NOISE).any():
            value = (left + right)[falling.argmax()] / 2
            if self.kind.pdf:
                self._negative(value)
            where = f"{self.name} = {value:.6g}"
            self.refuse(
                f"falls near {where}; a CDF is the chance of at most {self.name}, so give a "
                "formula that rises, and not a density"
            )


def _scaled(raw: Curve, first: float, rise: float, values: Floats) -> Floats:
    return (raw(values) - first) / rise


def _computed(
    steps: Sequence[Step], tables: Mapping[str, PiecewiseCurve], values: Floats
) -> Floats:
    return compute(steps, [values], further=tables)[steps[-1].place] + 0 * values


def _called(function: Callable[[float], Any], check: _CdfTest, values: Floats) -> Floats:
    try:
        found = [float(function(value)) for value in np.ravel(values).tolist()]
    except Exception as error:
        check.refuse(f"raised {error!r}; it must take one value of the range, and return a number")
    return np.reshape(found, np.shape(values))

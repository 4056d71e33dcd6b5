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
from mixnash.expression.floats import compute, tolerant
from mixnash.expression.interval import Interval
from mixnash.expression.tape import Step, Tape
from mixnash.model.builder import Builder
from mixnash.model.keys import Scope
from mixnash.model.players import PlayerKeys, PrivateType

SAMPLES = 4096
"""The number of cells in which a CDF is checked for a decrease, in each round of the search."""

HALVINGS = 45
"""The number of rounds of that search. Each halves the cells in which the CDF may decrease."""

NOISE = 1e-12
"""A fall by less than this share of the CDF's size may be rounding."""

Curve = Callable[[Floats], Floats]


def read_priors(
    players: Sequence[PlayerKeys], parameters: Mapping[str, float | str], *, functions: bool = False
) -> tuple[list[Prior | None], list[ProvenPrior | None]]:
    """Return each player's prior in floats and in intervals. A Python CDF has only the first."""
    read = [
        _read(player, f"players.{i}.types.{player.continuous[0]}", parameters, functions)
        if player.continuous
        else (None, None)
        for i, player in enumerate(players, 1)
    ]
    return [prior for prior, _ in read], [proven for _, proven in read]


@np.errstate(all="ignore")
def _read(
    player: PlayerKeys, place: str, parameters: Mapping[str, float | str], functions: bool
) -> tuple[Prior, ProvenPrior | None]:
    kind = player.types[name := player.continuous[0]]
    (low, high), index = kind.support, list(player.types).index(name)
    check = _CdfTest(f"{place}.{'normal' if kind.normal else 'cdf'}", name, kind)
    if callable(kind.cdf):
        if not functions:
            check.refuse("is a Python function; give it to FunctionGame, or write a formula")
        return Prior(name, index, low, high, check.scaled(partial(_called, kind.cdf, check))), None
    builder = Builder(tape := Tape(), {0: Interval(*np.nextafter([low, high], [-np.inf, np.inf]))})
    root = _formula(builder, kind, name, check.place, parameters)
    curve = check.scaled(partial(_computed, tape.steps([tolerant(tape, root)])))
    prior = Prior(name, index, low, high, None if kind.uniform else curve)
    proven = ProvenPrior(prior, tape, root, [low, high], [exact(low), exact(high)])
    prior.may_jump = proven.may_jump
    if kind.cdf:
        check.between_samples(proven, curve)
    return prior, proven


def _formula(
    builder: Builder,
    kind: PrivateType,
    name: str,
    place: str,
    parameters: Mapping[str, float | str],
) -> int:
    tape, value = builder.tape, builder.tape.variable(0)
    if kind.uniform:
        return value
    if not kind.normal:
        scope = Scope(builder, parameters)
        scope.names[name] = value
        return scope.read(place, kind.cdf)
    mean, deviation = (tape.constant(exact(number)) for number in kind.normal)
    score = tape.apply("div", tape.apply("sub", value, mean), deviation)
    if sum(kind.support) / 2 <= kind.normal[0]:
        return builder.call("normal_cdf", [score])
    # In the upper tail the CDF rounds to 1, so use CDF - 1, which keeps its digits.
    return tape.apply("neg", builder.call("normal_cdf", [tape.apply("neg", score)]))


class _CdfTest:
    def __init__(self, place: str, name: str, kind: PrivateType):
        self.place, self.name, self.kind = place, name, kind
        self.values = np.linspace(kind.support[0], kind.support[1], SAMPLES + 1)

    def refuse(self, problem: str) -> NoReturn:
        raise MixnashError(f"{self.place}: {problem}")

    def scaled(self, raw: Curve) -> Curve:
        """Check that ``raw`` is finite and rises, and return it rescaled to run from 0 to 1."""
        found = self._finite(raw, self.values)
        size = max(np.abs(found).max(), 1e-280)
        self._rising(self.values[:-1], self.values[1:], np.diff(found) / size)
        if not found[-1] - found[0] > 1e3 * NOISE * size:
            mend = "move the range towards the mean" if self.kind.normal else "give one that rises"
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
            where = f"{self.name} = {(left + right)[falling.argmax()] / 2:.6g}"
            self.refuse(
                f"falls near {where}; a CDF is the chance of at most {self.name}, so give a "
                "formula that rises, and not a density"
            )


def _scaled(raw: Curve, first: float, rise: float, values: Floats) -> Floats:
    return (raw(values) - first) / rise


def _computed(steps: Sequence[Step], values: Floats) -> Floats:
    return compute(steps, [values])[steps[-1].place] + 0 * values


def _called(function: Callable[[float], Any], check: _CdfTest, values: Floats) -> Floats:
    try:
        found = [float(function(value)) for value in np.ravel(values).tolist()]
    except Exception as error:
        check.refuse(f"raised {error!r}; it must take one value of the range, and return a number")
    return np.reshape(found, np.shape(values))

"""The keys of a distribution, from which a type or a chance variable is drawn."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from fractions import Fraction
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SerializerFunctionWrapHandler,
    StrictBool,
    model_serializer,
    model_validator,
)

from mixnash.core.rationals import exact, shares, standing_for
from mixnash.core.schema import LARGEST, Number, Schema, as_list, distribution, number
from mixnash.model.actions import Value, number_or_formula, pair
from mixnash.model.parser import names_in

MOST_STATES = 200
"""The most combinations of values that one player's types may have."""

MOST_ROWS = 10_000
"""The most rows of data in a distribution."""

MOST_SHAPE = 1000
"""The largest parameter of a beta distribution. SciPy's CDF is tested up to it."""

NARROWEST_RANGE = 1e-9
"""The narrowest range of a continuous type, relative to its size. Floats then keep seven digits."""

DEVIATIONS, MEANS = Fraction("7.0345"), Fraction("27.6311")
"""A tail holds 1e-12 beyond so many deviations of a normal, and so many means of an exponential."""

FORMS = ("values", "uniform", "normal", "lognormal", "exponential", "beta", "cdf", "pdf", "data")
"""A distribution has exactly one of these keys."""

NUMERIC = ("range", "probabilities", *FORMS[:6])
"""The keys whose numbers may be formulas."""

UNBOUNDED = ("normal", "lognormal", "exponential")


def _are_numbers(entries: Collection[Any]) -> bool:
    return not any(isinstance(entry, str) for entry in entries)


def _wide(ends: list[Any]) -> list[Any]:
    if (
        _are_numbers(ends)
        and not ends[1] - ends[0] > NARROWEST_RANGE * max(map(abs, ends)) + 1 / LARGEST
    ):
        what = "is empty" if ends[0] >= ends[1] else "is too narrow for floats"
        mend = "put the low end first" if ends[0] > ends[1] else "widen it, or use values"
        raise ValueError(f"the range [{ends[0]:.15g}, {ends[1]:.15g}] {what}; {mend}")
    return ends


def _above_zero(what: str, value: object, mend: str = "") -> None:
    if not isinstance(found := number_or_formula(value), str) and not found > 0:
        raise ValueError(f"{what} must be greater than 0, not {found:g}{mend}")


def _mean_and_deviation(value: object) -> object:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("must be a mean and a standard deviation, such as [10, 3]")
    _above_zero("the standard deviation", value[1], "; for a known number, use values")
    return value


def _mean(value: object) -> object:
    if isinstance(value, list | tuple):
        raise ValueError("must be one number, the mean, as in { exponential = 2 }")
    _above_zero("the mean", value)
    return value


def _shapes(value: object) -> object:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("must be two shapes, such as [2, 3]")
    for shape in map(number_or_formula, value):
        _above_zero("each shape", shape)
        if not isinstance(shape, str) and shape > MOST_SHAPE:
            raise ValueError(f"a shape is limited to {MOST_SHAPE:,}; use normal instead")
    return value


def _chance(value: float | str) -> float | str:
    if not isinstance(value, str) and exact(value) < 0:
        raise ValueError(f"must be 0 or more, not {value:g}")
    return value


def _curve(value: object) -> object:
    if not (value is None or isinstance(value, str) or callable(value)):
        raise ValueError('must be a formula in quotes, such as "v**2"')
    return value


def _varied(rows: list[float]) -> list[float]:
    if min(rows) == max(rows):
        raise ValueError(
            f"has only the value {rows[0]:.15g}; give data that vary, or make it a parameter"
        )
    return rows


Range = Annotated[list[Value], BeforeValidator(pair), AfterValidator(_wide)]
_Normal = Annotated[list[Value], BeforeValidator(_mean_and_deviation)]
_Chance = Annotated[Value, AfterValidator(_chance)]
_Rows = Annotated[list[Number], Field(min_length=1, max_length=MOST_ROWS), AfterValidator(_varied)]


class DrawKeys(Schema):
    """How a type or a chance variable is drawn. Its numbers may be formulas in earlier draws."""

    values: Annotated[list[Value], Field(min_length=1, max_length=MOST_STATES)] | None = None
    probabilities: Annotated[list[_Chance], Field(max_length=MOST_STATES)] | None = None
    uniform: Range | None = None
    normal: _Normal | None = None
    lognormal: _Normal | None = None
    exponential: Annotated[Value, BeforeValidator(_mean)] | None = None
    beta: Annotated[list[Value], BeforeValidator(_shapes)] | None = None
    cdf: Annotated[Any, BeforeValidator(_curve)] = None
    pdf: Annotated[Any, BeforeValidator(_curve)] = None
    data: _Rows | None = None
    smooth: StrictBool | None = None
    range: Range | None = None

    @property
    def form(self) -> str:
        return next(form for form in FORMS if getattr(self, form) is not None)

    @property
    def is_cut(self) -> bool:
        """Whether it is unbounded as typed, and so is cut where its tail holds 1e-12."""
        return self.form in UNBOUNDED and not self.range

    @property
    def ends(self) -> list[Any] | None:
        """The two ends of a continuous distribution as typed, or None if it ``is_cut``."""
        if self.data:
            return [min(self.data), max(self.data)]
        return self.uniform or self.range or ([0.0, 1.0] if self.beta else None)

    @property
    def support(self) -> list[float]:
        """The finite values, or else the two ends. The numbers must not be formulas."""
        if listed := self.values or self.ends:
            return list(map(number, listed))
        if self.exponential:
            return [0.0, standing_for(MEANS * exact(number(self.exponential)))]
        mean, deviation = (exact(number(x)) for x in self.normal or self.lognormal or ())
        low, high = (mean + side * DEVIATIONS * deviation for side in (-1, 1))
        if self.lognormal:
            return [0.0, float(f"{math.exp(min(float(high), 700)):.6g}")]
        return [standing_for(low), standing_for(high)]

    def chances(self) -> list[Fraction]:
        return shares(map(number, self.probabilities or [1] * len(self.values or [0])))

    def numbers(self, key: str) -> Iterator[tuple[str, float | str]]:
        """The numbers under a key, each with its place, such as "normal.2"."""
        if isinstance(given := getattr(self, key), list):
            yield from ((f"{key}.{k}", entry) for k, entry in enumerate(given, 1))
        elif given is not None:
            yield key, given

    def depends(self, drawn: Collection[str]) -> bool:
        """Whether a number is a formula, or a CDF or density names one of these other draws."""
        curves = (text for text in (self.cdf, self.pdf) if isinstance(text, str))
        entries = [entry for key in NUMERIC for _, entry in self.numbers(key)]
        return not _are_numbers(entries) or any(names_in(text) & {*drawn} for text in curves)

    @model_serializer(mode="wrap")
    def _given(self, plain: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Serialise only the keys that this form uses. A function is saved as "python"."""
        keys = plain(self)
        if self.values:
            return {key: keys[key] for key in ("values", "probabilities") if key in keys}
        given = {key: value for key, value in keys.items() if value is not None}
        return given | {key: "python" for key in given if callable(getattr(self, key))}

    @model_validator(mode="wrap")
    @classmethod
    def _few_rows(cls, keys: Any, checked: Any) -> Any:
        """Data with few distinct values are a finite distribution."""
        if isinstance(keys, Mapping) and "file" in keys:
            raise ValueError(
                "a file is read only for a game file or a dict of its keys; give the rows "
                "themselves, as in { data = [1.2, 3.4] }"
            )
        found = checked(keys)
        counts = Counter(sorted(found.data or ()))
        if found.smooth or not 0 < len(counts) <= MOST_STATES:
            return found
        chances = [standing_for(Fraction(k, counts.total())) for k in counts.values()]
        return checked({"values": as_list(list(counts)), "probabilities": chances})

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        forms = [form for form in FORMS if getattr(self, form) is not None]
        if not forms:
            raise ValueError(
                f"needs one of {', '.join(FORMS[:-1])} and file, as in {{ uniform = [0, 1] }}"
            )
        if len(forms) > 1:
            raise ValueError(f"has both {forms[0]} and {forms[1]}; keep one")
        if self.probabilities is not None and not self.values:
            raise ValueError(f"probabilities go with values, not with {forms[0]}; remove them")
        if self.smooth is not None and not self.data:
            raise ValueError(f"smooth goes with a file of data, not with {forms[0]}; remove it")
        if self.range and forms[0] in ("values", "uniform", "data"):
            raise ValueError(f"{forms[0]} takes no range; remove it")
        if not self.range and forms[0] in ("cdf", "pdf"):
            raise ValueError(f"{forms[0]} needs a range; add one, such as range = [0, 1]")
        lowest = (self.range or [0])[0]
        if forms[0] in UNBOUNDED[1:] and not isinstance(lowest, str) and lowest < 0:
            raise ValueError(f"{forms[0]} is never below 0; begin the range at 0 or above")
        if self.is_cut and not self.depends(()):
            if not max(map(abs, self.support)) <= LARGEST:
                raise ValueError(f"{forms[0]} reaches past {LARGEST:g}; give it a range")
            _wide(self.support)
        return self

    @model_validator(mode="after")
    def _agree(self) -> Self:
        chances, count = self.probabilities, len(self.values or ())
        if chances is not None and len(chances) != count:
            raise ValueError(f"{len(chances)} probabilities for {count} values; give one for each")
        if chances and _are_numbers(chances):
            distribution(list(map(number, chances)))
        return self

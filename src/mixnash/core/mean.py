"""The mean of a quantity, together with its error."""

import math
from typing import Self


class Mean(float):
    """A float with an ``error``: the true mean is within that distance of it."""

    __slots__ = ("error",)
    error: float

    def __new__(cls, value: float, error: float) -> Self:
        mean = super().__new__(cls, value)
        mean.error = error
        return mean

    def __reduce__(self) -> tuple[type[Self], tuple[float, float]]:
        return type(self), (float(self), self.error)

    @classmethod
    def rounded(cls, value: float, error: float) -> Self:
        """Round ``value`` to its reliable digits. The new error is one unit of the last digit.

        >>> mean = Mean.rounded(0.84013, 2e-4)
        >>> mean, mean.error
        (0.84, 0.001)
        """
        if not error:
            return cls(value + 0.0, 0.0)
        place = math.ceil(math.log10(2 * error))
        return cls(round(value, -place) + 0.0, float(f"1e{place}"))

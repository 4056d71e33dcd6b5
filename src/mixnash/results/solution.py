"""The result of a solve."""

from dataclasses import dataclass

from mixnash.core.arrays import default_errstate
from mixnash.core.claims import Claims
from mixnash.wording.layout import as_html, as_text
from mixnash.wording.summary import of_solution


@dataclass(frozen=True)
class Solution(Claims):
    """The best strategies that a solve found, and what is known of them.

    Its attributes are the keys of a solution file. ``print`` shows the command line's summary.
    """

    @default_errstate()
    def __str__(self) -> str:
        return as_text(*of_solution(self))

    @default_errstate()
    def _repr_html_(self) -> str:
        return as_html(*of_solution(self))

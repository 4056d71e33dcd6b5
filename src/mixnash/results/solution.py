"""The result of a solve."""

from dataclasses import dataclass
from functools import cached_property

from mixnash.core.arrays import default_errstate
from mixnash.core.claims import Claims
from mixnash.wording.layout import as_html, as_text
from mixnash.wording.summary import of_solution


@dataclass(frozen=True)
class Solution(Claims):
    """The best strategies that a solve found, and what is known of them.

    Its attributes are the keys of a solution file. ``print`` shows the command line's summary.
    """

    @cached_property
    def formulas(self) -> dict[str, str]:
        """A closed form for each action, as ``check`` takes them. It is empty unless all have one,
        and ``check`` confirms them at least as tightly as the numerical strategies."""
        if not self.game.vocabulary:
            return {}
        from mixnash.stated.closed_forms import closed_forms  # Blotto needs none of its modules.

        return closed_forms(self)

    @default_errstate()
    def __str__(self) -> str:
        return as_text(*of_solution(self, lambda: self.formulas))

    @default_errstate()
    def _repr_html_(self) -> str:
        return as_html(*of_solution(self, lambda: self.formulas))

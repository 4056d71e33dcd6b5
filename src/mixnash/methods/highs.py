"""A thin wrapper around the solver HiGHS. It prints nothing, reports errors, and can be stopped."""

from collections.abc import Callable
from typing import Any

import highspy

from mixnash.core.threads import in_thread

SLICE = 0.4
"""Seconds that the simplex method runs between looks at the stop signal."""

FAILURES = (highspy.HighsModelStatus.kModelError, highspy.HighsModelStatus.kSolveError)

_EDITS = ("addCols", "addRow", "addRows", "addVars", "changeColsCost", "changeColsIntegrality")


class StrictModel(highspy.Highs):
    """A model that remembers a refused edit. HiGHS would go on to solve what is left without it."""

    refused = False

    def outcome(self) -> highspy.HighsModelStatus:
        """Solve, and say how that ended.

        The first solve on a thread fixes the number of HiGHS's workers there, and any solve that
        asks for another fails. A thread of our own keeps the caller's models and ours apart.
        """
        if self.refused:
            return highspy.HighsModelStatus.kModelError
        failed = in_thread(self.run).result() == highspy.HighsStatus.kError
        return highspy.HighsModelStatus.kSolveError if failed else self.getModelStatus()


def _watched(name: str) -> Callable[..., highspy.HighsStatus]:
    def edit(model: StrictModel, *arguments: Any) -> highspy.HighsStatus:
        status: highspy.HighsStatus = getattr(highspy.Highs, name)(model, *arguments)
        model.refused |= status == highspy.HighsStatus.kError
        return status

    return edit


for _name in _EDITS:
    setattr(StrictModel, _name, _watched(_name))


def new_model(**options: float | str | bool) -> StrictModel:
    """An empty model. It uses one core, so several can run side by side."""
    model = StrictModel()  # type: ignore[no-untyped-call]
    configure(model, output_flag=False, threads=1, **options)
    return model


def configure(model: highspy.Highs, **options: float | str | bool) -> None:
    """Set options; HiGHS itself would answer a bad one with a status that is easy to miss."""
    for name, value in options.items():
        if model.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise RuntimeError(f"HiGHS refused the option {name}={value!r}")


def run_simplex(model: StrictModel, stop: Callable[[], bool]) -> bool:
    """Solve an LP from its last basis, and say whether it was solved before ``stop``."""
    while not stop():
        # The time limit counts all runs of one model together.
        configure(model, time_limit=model.getRunTime() + SLICE)
        if (outcome := model.outcome()) != highspy.HighsModelStatus.kTimeLimit:
            return outcome == highspy.HighsModelStatus.kOptimal
    return False

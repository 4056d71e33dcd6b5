"""The progress of a solve, on standard error."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from mixnash.cli.terminal import note
from mixnash.core import timing
from mixnash.core.claims import Record
from mixnash.methods.options import Options
from mixnash.wording.digits import rounded_up

LOG_SECONDS = 5.0
"""If standard error is a file or a pipe, it gets a line this often instead of a bar."""


class _Tracker:
    def __init__(self, options: Options):
        self.options = options
        self.began = self.shown = timing.now()
        self.first = self.best = math.inf
        self.iteration = 0

    def due(self, record: Record, seconds: float) -> bool:
        """Take a record in, and say whether it is time to show one again."""
        self.best, self.iteration = min(self.best, record.epsilon), record.iteration
        if self.first == math.inf:
            self.first = self.best
        if timing.now() < self.shown + seconds:
            return False
        self.shown = timing.now()
        return True

    def text(self) -> str:
        return f"iteration {self.iteration:,}, epsilon about {rounded_up(self.best)}"

    def share(self) -> float:
        """The progress from 0 to 1 toward the closest of the limits and the target."""
        options, shares = self.options, [0.0]
        if options.iterations:
            shares.append(self.iteration / options.iterations)
        if options.time_limit:
            shares.append((timing.now() - self.began) / options.time_limit)
        if options.epsilon and self.best > options.epsilon:
            shares.append(math.log(self.first / self.best) / math.log(self.first / options.epsilon))
        return max(shares)


@contextmanager
def progress(options: Options) -> Iterator[Callable[[Record], None]]:
    """A callback that shows the lowest epsilon so far."""
    tracker = _Tracker(options)
    if not sys.stderr.isatty():
        yield lambda record: note(tracker.text()) if tracker.due(record, LOG_SECONDS) else None
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}")
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("starting", total=None)

        def update(record: Record) -> None:
            if tracker.due(record, 0.05):
                bar.update(task, description=tracker.text(), completed=tracker.share(), total=1)

        yield update

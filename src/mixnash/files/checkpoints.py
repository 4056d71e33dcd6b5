"""Saving a solve as it runs, and going on from what was saved."""

import secrets
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from mixnash.core.errors import MixnashError, ResourceError
from mixnash.core.game import Game
from mixnash.files.atomic import check_writable, is_stream
from mixnash.files.reading import FilePath, located
from mixnash.files.solutions import check_same_game, read_solution, write_solution
from mixnash.results.solution import Solution


class Checkpoints:
    """The file that a solve keeps up to date. A failed write does not end the solve."""

    def __init__(self, path: FilePath):
        check_writable(path)
        self.path, self.saved = path, False

    def update(self, solution: Solution) -> None:
        """Save the solve so far."""
        if is_stream(self.path):
            return
        try:
            write_solution(solution, self.path)
            self.saved = True
        except MixnashError as error:
            warnings.warn(f"no checkpoint was saved: {error}", stacklevel=1)

    def finish(self, solution: Solution) -> None:
        """Save the result, in the temporary folder if the file can no longer be written."""
        try:
            write_solution(solution, self.path)
        except MixnashError as error:
            refuge = Path(tempfile.gettempdir(), f"mixnash-{secrets.token_hex(4)}.json")
            write_solution(solution, refuge)
            raise ResourceError(f"{error}. The solution is saved in {refuge}") from None


def resumed(
    game: Game, earlier: Solution | FilePath, asked: dict[str, Any]
) -> tuple[Solution, dict[str, Any]]:
    """The solution to go on from, and the options: those ``asked`` for, else the stored ones."""
    if isinstance(earlier, Solution):
        with located("resume"):
            check_same_game(earlier.game.worked_out(), game)
    else:
        earlier = read_solution(earlier, game)
    stored = dict(earlier.options)
    if earlier.targets:
        stored.pop("epsilon", None)  # Default targets go on following the strategies.
    if "epsilon" in asked or "iterations" in asked:
        # A new goal replaces the old one whole, or the old limits would end the solve at once.
        for name in ("epsilon", "iterations", "time_limit"):
            stored.pop(name, None)
    if asked.get("method") not in (None, stored.get("method"), earlier.method):
        # Another method starts from the strategies alone.
        earlier = replace(earlier, memory=None)
        for name in ("oracle", "sample"):
            stored.pop(name, None)
    return earlier, stored | asked

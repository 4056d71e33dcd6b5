"""The options of a solve, and their defaults."""

from typing import Annotated, Any, Literal, Self

from pydantic import PlainValidator, StrictBool

from mixnash.core.game import Game
from mixnash.core.schema import Count, Nonnegative, Positive, Schema, Whole
from mixnash.registry import method_names

Oracle = Literal["knapsack", "milp"]

DEFAULT_PRECISION = 1e-4
"""The default target, as a share of what a player has at stake (targets.py)."""

DEFAULT_SECONDS = 60.0


def _method(name: object) -> str:
    *others, last = map(repr, method_names())
    if not isinstance(name, str) or name not in method_names():
        raise ValueError(f"must be {', '.join(others)} or {last}")
    return name


class Options(Schema):
    """What the user asked for; ``mixnash.solve`` describes each."""

    method: Annotated[str, PlainValidator(_method)] = "auto"
    epsilon: Nonnegative | None = None
    iterations: Whole | None = None
    time_limit: Positive | None = None
    seed: Whole = 0
    oracle: Oracle = "knapsack"
    sample: Count | None = None
    restarts: Count = 1
    jobs: Count | None = None
    proof: StrictBool = True

    def with_defaults(self, game: Game) -> Self:
        """Fill in the target and the time limit, unless a number of iterations was asked for.

        The default epsilon is an upper limit. Each player's own target may be stricter.
        """
        if self.iterations is not None:
            return self
        target = DEFAULT_PRECISION * game.scale if self.epsilon is None else self.epsilon
        return self.model_copy(
            update={"epsilon": target, "time_limit": self.time_limit or DEFAULT_SECONDS}
        )

    def recorded(self) -> dict[str, Any]:
        """The options as a solution lists them. Older releases do not know ``proof``."""
        return self.model_dump(exclude={"jobs", *["proof"] * self.proof}, exclude_none=True)

"""The exceptions that mixnash raises. All derive from ``MixnashError``."""

MATRIX = "mixnash is for games with ranges of actions. For a payoff matrix, use Gambit (pygambit)"
"""The advice in an error message when a file seems to hold a finite game."""


class MixnashError(ValueError):
    """The input is bad. The message says where, and how to correct it."""


class UnknownKeyError(MixnashError):
    """A table has an unknown key, so it stays invalid whatever values the other keys are given."""


class MixtureError(MixnashError):
    """The numbers do not form a mixture. If a solver produced them, the solver is at fault."""


class ResourceError(MixnashError):
    """A disk, a worker or a connection has failed, and no input is to blame."""

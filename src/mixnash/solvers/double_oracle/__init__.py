"""Double oracle: solve the game over a few actions, add the best responses, and repeat."""

from mixnash.solvers.double_oracle.rounds import double_oracle
from mixnash.solvers.double_oracle.trial import NAME

__all__ = ["NAME", "double_oracle"]

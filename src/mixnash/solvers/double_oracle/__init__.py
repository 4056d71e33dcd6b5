"""Double oracle: solve the game over a few actions, add the best responses, and repeat."""

from mixnash.solvers.double_oracle.rounds import NAME, double_oracle

__all__ = ["NAME", "double_oracle"]

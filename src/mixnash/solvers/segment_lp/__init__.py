"""Two-player winner-takes-all Blotto to high precision, with mixtures of line segments."""

from mixnash.solvers.segment_lp.method import NAME, segment_lp

__all__ = ["NAME", "segment_lp"]

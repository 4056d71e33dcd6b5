"""Two-player winner-takes-all Blotto to high precision, with mixtures of line segments."""

"""The description of a formula or function game. Nothing here solves, estimates or proves."""

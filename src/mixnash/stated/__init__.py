"""Strategies that a user states as formulas, such as "b = v/2", and closed forms of solutions."""

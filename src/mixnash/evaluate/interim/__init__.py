"""Floats for games in which all move at once, after draws that may be correlated."""

"""Finite two-player zero-sum games. Every method solves them by ``solver.minimax``."""

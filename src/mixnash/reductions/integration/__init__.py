"""Integrating the rivals out of a payoff, which leaves a formula in the player's own action."""

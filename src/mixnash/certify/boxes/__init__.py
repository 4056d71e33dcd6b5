"""Branch and bound over one player's actions."""

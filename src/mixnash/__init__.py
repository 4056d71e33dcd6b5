"""Mixed Nash equilibria of continuous games, with a proven epsilon."""

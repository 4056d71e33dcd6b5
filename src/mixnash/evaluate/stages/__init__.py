"""Games in stages in floats: playing rules out, and searching a subgame for best replies."""

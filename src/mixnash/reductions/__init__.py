"""Rewriting a game as a simpler one, as by listing a group's lineups or integrating rivals out."""

"""Rewriting a description as a simpler one, such as a group as its lineups."""

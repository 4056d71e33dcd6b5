"""Rewriting a game in stages as a timeline, in which each stage reads little of its history."""

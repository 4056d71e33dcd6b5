"""Proofs over all the types of a player at once."""

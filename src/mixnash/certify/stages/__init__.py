"""Proofs for games in stages: what a mover can gain, after every history and over all real
actions."""

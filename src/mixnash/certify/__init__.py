"""Proofs for formula games, in interval arithmetic. Certificates rest on this folder."""

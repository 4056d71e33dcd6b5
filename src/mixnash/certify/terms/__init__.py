"""Proofs that follow the structure of a payoff in many actions: term by term, and by tangents."""

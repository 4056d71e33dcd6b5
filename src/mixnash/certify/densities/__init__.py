"""Proofs for strategies with segments: the rivals are integrated out, and the rest is bounded."""

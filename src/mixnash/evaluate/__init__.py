"""Payoffs and best responses in floating point, for the methods. No certificate rests on them."""

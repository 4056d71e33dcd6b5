"""Redundant fictitious play, the method of Ganzfried (2021). Start at algorithm.py."""

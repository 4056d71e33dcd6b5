"""Searching for good actions, and rounding them so that they can be written down."""

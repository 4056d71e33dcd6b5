"""Searching for good plans, and rounding them so that they can be written down."""

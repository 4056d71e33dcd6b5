"""Backward induction: solving each stage after many histories, and fitting rules to that."""

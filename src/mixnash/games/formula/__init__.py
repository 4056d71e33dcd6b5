"""Games whose payoffs are formulas, with best responses proven by interval arithmetic."""

"""Games given by the payoff at each point: what formulas and Python functions share."""

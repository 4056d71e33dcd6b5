"""Expected payoffs against densities and continuous types."""

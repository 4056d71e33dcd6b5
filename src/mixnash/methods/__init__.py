"""Methods that look for equilibria, and the driver that runs them."""

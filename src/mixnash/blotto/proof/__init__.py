"""What a Blotto certificate rests on: each contest's payoffs, and its bound on all deviations."""

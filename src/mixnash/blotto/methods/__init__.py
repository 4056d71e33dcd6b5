"""The methods that are made for Blotto games."""

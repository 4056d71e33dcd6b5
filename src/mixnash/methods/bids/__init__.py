"""The method ``differential-equation``, which finds bids from their first-order conditions."""

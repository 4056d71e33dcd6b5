"""The method ``differential-equation``, which finds rising bids from their first-order conditions."""

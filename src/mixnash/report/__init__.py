"""Plots of solutions and sweeps, and the page that holds them."""

import lazy_loader

# This lets `mixnash.plots` import the module on first use.
__getattr__ = lazy_loader.attach(__name__, submodules=["plots"])[0]

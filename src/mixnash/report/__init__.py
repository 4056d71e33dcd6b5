"""Plots of solutions and sweeps, and the page that holds them."""

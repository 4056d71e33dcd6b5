"""Equilibria with densities, where each player picks one number.

No support has to be guessed. A round lays a mesh (mesh.py, strips.py), finds the supports by a
barrier method (../barrier.py), makes the payoffs flat on them with their ends as unknowns (fit.py),
and turns the fit into as few even segments as the target allows (segments.py). If the fit fails,
the next round has a finer mesh. Initial strategies are ignored; a seed other than 0 begins from a
random prior, and may find another equilibrium.
"""

"""The search for a pure equilibrium, at jumps too."""

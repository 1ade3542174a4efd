"""The best-first search that drives the checker and the integrator."""

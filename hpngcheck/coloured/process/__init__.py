"""Piecewise deterministic Markov processes and general stochastic hybrid processes, and their nets."""

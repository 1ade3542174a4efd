"""Stochastic state classes of nets without continuous places."""

"""Queries, sweeps and their results."""

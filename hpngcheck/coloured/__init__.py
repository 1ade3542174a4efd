"""Dynamically coloured nets, their composition, their runs and their Markov processes."""

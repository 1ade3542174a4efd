"""Sampled runs, their monitors and their statistics."""

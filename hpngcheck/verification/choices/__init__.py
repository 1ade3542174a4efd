"""The best and the worst that a scheduler achieves."""

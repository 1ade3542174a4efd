"""Nets whose delays are all exponential, as sparse chains of markings."""

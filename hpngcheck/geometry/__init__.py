"""Affine forms and exact polytopes. Knows nothing of nets."""

"""Model checking of hybrid Petri nets with general transitions."""

"""Places, transitions, delay laws, and the rules by which a net evolves."""

"""From a formula and a diagram to a satisfaction set."""

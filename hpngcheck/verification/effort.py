"""What each kind of step takes on an ordinary core, in seconds. Effort is counted with these, and no clock is read."""

SEARCH_STEP, RENEWAL_STEP, PROPAGATION_STEP = 1e-3, 7e-4, 1.5e-3
"""The expansion of a branch."""
CHANGE_OF_COORDINATES = 2e-3
DENSITY = 1 / 3e7
"""One evaluation in a cubature."""
STRATUM, VISIT = 1.5e-3, 1.2e-3
"""Making a stratum of a branch, and starting a batch of runs in it."""
FORESIGHT = 1e-4
"""Asking whether the verdict of a branch is certain."""
RUN_STEP, COORDINATE = 1.2e-7, 4e-8
"""A step of the compiled loop, and a draw from a Sobol point."""

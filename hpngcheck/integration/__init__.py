"""From cells and delay laws to a probability with bounds."""

"""The files of tools for Petri nets without fluid: PNML and GreatSPN."""

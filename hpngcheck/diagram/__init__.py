"""The Stochastic Time Diagram: locations and their regions."""

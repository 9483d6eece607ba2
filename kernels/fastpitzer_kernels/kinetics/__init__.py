"""Rates, and their integration over time with the rest of a cell at equilibrium."""

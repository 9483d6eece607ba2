"""Reactants that dissolve or form at a rate."""

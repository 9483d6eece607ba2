"""Species, reactions and parameters, and laying one set over another."""

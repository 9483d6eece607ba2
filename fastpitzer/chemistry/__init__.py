"""Species, reactions and parameters, and the files that hold them."""

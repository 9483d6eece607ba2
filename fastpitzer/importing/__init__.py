"""`fastpitzer import`: one simulation of a PHREEQC input file as a recipe."""

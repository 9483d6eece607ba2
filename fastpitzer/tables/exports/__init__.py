"""Writes cubes and databases in the formats of other programs."""

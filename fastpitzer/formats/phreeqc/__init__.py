"""Databases in the format of PHREEQC."""

"""Reads the BASIC of PHREEQC's rate laws and selected output into expressions."""

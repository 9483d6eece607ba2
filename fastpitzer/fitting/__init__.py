"""Fits parameters to measurements, with the speciation solved inside the fit."""

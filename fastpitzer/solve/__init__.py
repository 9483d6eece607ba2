"""Packs a chemical system into arrays for the kernels, and runs them."""

"""Numba kernels of fastpitzer: arrays in, arrays out, vectorised across points."""

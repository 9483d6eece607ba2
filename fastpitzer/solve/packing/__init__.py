"""Turns the chemistry of one problem into the kernels' tables."""

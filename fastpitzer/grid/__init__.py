"""Recipes, their mapping over dask, and the files that a cube is written to."""

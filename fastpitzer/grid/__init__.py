"""Solving a whole grid: chunks on dask, refinement, and runs that can be resumed."""

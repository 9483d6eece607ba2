"""A cube's file: what it holds, writing it as NetCDF or Zarr, and opening it."""

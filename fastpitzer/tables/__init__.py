"""Uses finished cubes: lookup, verification, exports and plots."""

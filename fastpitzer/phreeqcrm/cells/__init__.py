"""The chemistry cells, once they are taken over from the real library."""

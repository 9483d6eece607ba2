"""The drivers of the programs that give the expected values."""

"""What the kernels read and write: the tables of a chemical system, and the scratch rows of a block of cells."""

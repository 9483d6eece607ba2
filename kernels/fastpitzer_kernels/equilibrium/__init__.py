"""The equilibrium solver, from the inputs of a block of cells to its results. See docs/solver.md."""

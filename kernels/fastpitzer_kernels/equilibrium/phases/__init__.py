"""Solids and gases in the iteration: their rows of the Newton system, and which of them are present."""

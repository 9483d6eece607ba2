"""The solver inside a transport loop: cells that keep their state from step to step."""

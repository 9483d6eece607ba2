"""Reading a table between its nodes, and how wrong that is."""

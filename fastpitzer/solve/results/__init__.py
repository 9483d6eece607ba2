"""What is reported of solved cells: the variables, their Datasets and columns, and the notes on a run."""

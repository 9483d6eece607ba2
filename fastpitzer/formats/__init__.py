"""The file formats of databases. Each reads or writes a Database."""

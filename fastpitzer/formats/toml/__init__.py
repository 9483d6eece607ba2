"""fastpitzer's own database format, which docs/databases.md describes."""

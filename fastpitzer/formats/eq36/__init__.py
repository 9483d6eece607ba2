"""The data0 files of EQ3/6, which docs/eq36.md describes."""

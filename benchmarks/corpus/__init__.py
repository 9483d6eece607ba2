"""Public PHREEQC transport models, which the real PhreeqcRM and our stand-in both run."""

"""Cases, recipes and independent derivations that several tests share."""

"""The real library: what the host has told it, and the work that it does unseen by the host."""

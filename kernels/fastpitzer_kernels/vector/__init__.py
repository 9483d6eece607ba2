"""The vector types, arithmetic and linear algebra on them, and how kernels are compiled."""

"""A noise model learned from counts."""

"""Studies of energy levels."""

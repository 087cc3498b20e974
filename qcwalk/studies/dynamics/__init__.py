"""Studies of a state over time."""

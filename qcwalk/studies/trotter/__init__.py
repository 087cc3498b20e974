"""Studies of Trotter error."""

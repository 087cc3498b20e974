"""A circuit read as rotations, gates made from rotations, and circuit files."""

"""A cluster on the infinite square lattice: bands, fronts and profiles."""

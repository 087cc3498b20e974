"""Walkers on the infinite line: bands, fronts and profiles."""

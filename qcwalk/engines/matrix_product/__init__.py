"""Means under any gates and channels, from observables carried back as matrix products."""

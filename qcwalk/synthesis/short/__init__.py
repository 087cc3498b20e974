"""The shortest circuit that a search finds within a tolerance."""

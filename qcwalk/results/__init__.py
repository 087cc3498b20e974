"""The result type, its storage and its tables."""

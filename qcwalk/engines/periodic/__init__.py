"""Means after each of many equal cycles, in one pass."""

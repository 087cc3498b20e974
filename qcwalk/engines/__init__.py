"""Means and shots of a program under noise."""

"""Grids of studies that resume and scale out."""

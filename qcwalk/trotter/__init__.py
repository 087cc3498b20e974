"""Product formulas, their error, bounds and step counts."""

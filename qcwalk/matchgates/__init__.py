"""A `Program` compiled to Gaussian layers."""

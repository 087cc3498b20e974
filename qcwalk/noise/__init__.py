"""Channels and the noise model, and what converts to them."""

"""Transpiling circuits and sending them, to Aer or to a device."""

"""Few gates that come close to a rotation or to a state."""

"""An evolution or a state becomes a circuit."""

"""Studies of walks on the whole line."""

"""The kinds of backend, behind one interface."""

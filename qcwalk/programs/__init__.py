"""A Qiskit circuit read as a `Program`, and what it costs."""

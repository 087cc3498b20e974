"""Linear algebra on plain arrays: rotations, Pfaffians, covariances. No model and no Qiskit."""

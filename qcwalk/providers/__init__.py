"""The engines behind Qiskit's interfaces."""

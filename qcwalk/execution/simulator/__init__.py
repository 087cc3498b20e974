"""Matchgate circuits under Pauli noise, in polynomial time."""

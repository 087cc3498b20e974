"""The shortest circuit that a search finds within a tolerance.

Under noise, with no error given, fits of growing depth compete unpruned with the exact circuit, on
one good line of qubits and without mitigation. The winner has the least predicted error: the root
mean square distance from the exact values, over the occupations and the chance of odd parity of
every other Pauli string measured. A run stores its circuits' answers, so it never fits again.
"""

"""The one-qubit gates that prepare a product state which is given by its amplitudes."""

import numpy as np

from qcwalk.support.arrays import Complexes

_ROUNDING = 1e-13


def product_gates(amplitudes: Complexes) -> list[Complexes] | None:
    """For each qubit a unitary that takes |0⟩ to its factor, or None if the state is entangled."""
    rest, gates = amplitudes / np.linalg.norm(amplitudes), []
    while len(rest) > 1:
        pairs = rest.reshape(-1, 2)
        largest = pairs[np.abs(pairs).sum(axis=1).argmax()]
        up, down = factor = largest / np.linalg.norm(largest)
        rest = pairs @ factor.conj()
        if np.linalg.norm(pairs - np.outer(rest, factor)) > _ROUNDING:
            return None
        gates.append(np.array([[up, -down.conjugate()], [down, up.conjugate()]]))
    return gates

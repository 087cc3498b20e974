"""The channels that noise models are made of."""

import math

import numpy as np

from qcwalk.programs.channel import Channel
from qcwalk.support.arrays import Reals


def depolarising(chance: float, qubits: int, source: str = "", repeats: int = 1) -> Channel:
    """With this chance, the qubits are left fully mixed."""
    return Channel(np.diag([1.0] + [1 - chance] * (4**qubits - 1)), source, repeats)


def relaxation(seconds: float, t1: float | None, t2: float | None) -> Reals:
    """The transfer matrix of a qubit's decay towards |0⟩, and of its dephasing."""
    t1 = t1 or math.inf
    t2 = min(t2 or math.inf, 2 * t1)
    transfer = np.diag(np.exp(-seconds / np.array([math.inf, t2, t2, t1])))
    transfer[3, 0] = 1 - transfer[3, 3]
    return transfer


def unless_identity(transfer: Reals, source: str) -> Channel | None:
    """The channel with this transfer matrix, if it does anything."""
    acts = np.abs(transfer - np.eye(len(transfer))).max() > 1e-15
    return Channel(transfer, source) if acts else None

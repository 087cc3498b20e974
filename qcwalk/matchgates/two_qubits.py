"""Two-qubit unitaries as rotations of six Majoranas: SU(4) is the double cover of SO(6).

The six are those of a chain with L = 2. A matchgate leaves the outer two alone.
"""

import numpy as np

from qcwalk.gaussian.planes import Planes
from qcwalk.support.arrays import Complexes, Reals

IDENTITY = np.eye(2, dtype=complex)
X = np.array([[0, 1], [1, 0]], dtype=complex)
Y = np.array([[0, -1j], [1j, 0]])
Z = np.diag([1.0 + 0j, -1.0])


def on_pair(lower: Complexes, upper: Complexes) -> Complexes:
    """One-qubit matrices on two neighbours, in Qiskit's order."""
    return (upper[:, None, :, None] * lower[None, :, None, :]).reshape(4, 4)


# M_{0,a} for a = 1 … 5.
_STRINGS = np.array(
    [on_pair(X, IDENTITY), on_pair(Y, IDENTITY), on_pair(Z, X), on_pair(Z, Y), on_pair(Z, Z)]
)
# In this form, M_ab = −i left_a right_b.
_LEFT = np.concatenate([[1j * np.eye(4)], _STRINGS])
_RIGHT = np.concatenate([[-1j * np.eye(4)], _STRINGS])
# Antisymmetric matrices that V · Vᵀ rotates as V rotates the Majoranas.
_VECTORS = _LEFT @ on_pair(X, Y)
_DUALS = _VECTORS.conj().reshape(6, 16) / 4


def rotation_of(unitary: Complexes) -> Reals:
    """The 6 × 6 rotation of a two-qubit unitary. Of ±R, the one that best keeps the outer two."""
    images = (unitary @ _VECTORS @ unitary.T).reshape(6, 16)
    rotation = (_DUALS @ images.T / np.sqrt(np.linalg.det(unitary))).real
    return rotation if rotation[0, 0] + rotation[5, 5] >= 0 else -rotation


def unitary_of(planes: Planes, start: int) -> Complexes:
    """The 4 × 4 unitary of planes among the six Majoranas, from number `start` on."""
    rows = slice(start, start + len(planes.vectors))
    left = (planes.vectors[:, 0::2].T @ _LEFT[rows].reshape(-1, 16)).reshape(-1, 4, 4)
    right = (planes.vectors[:, 1::2].T @ _RIGHT[rows].reshape(-1, 16)).reshape(-1, 4, 4)
    unitary = np.exp(1j * planes.phase) * np.eye(4)
    for angle, product in zip(planes.angles, left @ right, strict=True):
        unitary = np.cos(angle) * unitary - np.sin(angle) * unitary @ product
    return unitary


def turn_z_to(x: float, y: float, z: float) -> Complexes:
    """A one-qubit unitary g with g Z g† = xX + yY + zZ."""
    up, down = (1 + z, x + 1j * y) if z >= 0 else (x - 1j * y, 1 - z)
    return np.array([[up, -np.conj(down)], [down, np.conj(up)]]) / np.hypot(abs(up), abs(down))

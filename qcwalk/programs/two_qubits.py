"""Two-qubit unitaries as rotations of six Majoranas: SU(4) is the double cover of SO(6).

The six are those of a chain with L = 2. A matchgate leaves the outer two alone.
"""

import numpy as np
from scipy.linalg import block_diag

from qcwalk.gaussian.frames import HEAD_AXES, IDENTITY, X, Y, Z
from qcwalk.gaussian.planes import Planes
from qcwalk.support.arrays import Complexes, Reals

SWAP = np.eye(4, dtype=complex)[[0, 2, 1, 3]]
_BLOCH_AXES = block_diag(HEAD_AXES, np.eye(3))


def on_pair(lower: Complexes, upper: Complexes) -> Complexes:
    """One-qubit matrices, or stacks of them, on two neighbours, in Qiskit's order."""
    product = upper[..., :, None, :, None] * lower[..., None, :, None, :]
    return product.reshape(*product.shape[:-4], 4, 4)


# M_{0,a} for a = 1 … 5.
_STRINGS = np.array(
    [on_pair(X, IDENTITY), on_pair(Y, IDENTITY), on_pair(Z, X), on_pair(Z, Y), on_pair(Z, Z)]
)
# In this form, M_ab = −i left_a right_b.
_LEFT = np.concatenate([[1j * np.eye(4)], _STRINGS])
_RIGHT = np.concatenate([[-1j * np.eye(4)], _STRINGS])
# Antisymmetric matrices that V · Vᵀ rotates as V rotates the Majoranas, by their upper triangles.
_FIRST, _SECOND = np.triu_indices(4, 1)
_VECTORS = (_LEFT @ on_pair(X, Y))[:, _FIRST, _SECOND].T / np.sqrt(2)


def rotations_of(unitaries: Complexes) -> Reals:
    """The 6 × 6 rotation of each unitary. Of ±R, the one that best keeps the outer two."""
    top, bottom = unitaries[:, _FIRST], unitaries[:, _SECOND]
    minors = top[..., _FIRST] * bottom[..., _SECOND] - top[..., _SECOND] * bottom[..., _FIRST]
    roots = np.sqrt(np.linalg.det(unitaries))[:, None, None]
    rotations = (_VECTORS.conj().T @ minors @ _VECTORS / roots).real
    return rotations * np.where(rotations[:, 0, 0] + rotations[:, 5, 5] < 0, -1, 1)[:, None, None]


def bloch_form(rotations: Reals) -> Reals:
    """Rotations on (x, y, z) of the lower qubit and of the upper one, or back again.

    One-qubit gates are then the diagonal 3 × 3 blocks. For exp(i(a XX + b YY + c ZZ)) between
    them, the other two blocks have the singular values |sin 2a|, |sin 2b| and |sin 2c|.
    """
    return _BLOCH_AXES @ rotations @ _BLOCH_AXES


def entangling_strengths(rotations: Reals) -> Reals:
    """|sin 2a| ≥ |sin 2b| ≥ |sin 2c| of each rotation. A matchgate in any frame has c = 0."""
    return np.asarray(np.linalg.svd(rotations[:, 3:, :3], compute_uv=False))


def unitary_of(planes: Planes, start: int) -> Complexes:
    """The 4 × 4 unitary of planes among the six Majoranas, from number `start` on."""
    rows = slice(start, start + len(planes.vectors))
    left = (planes.vectors[:, 0::2].T @ _LEFT[rows].reshape(-1, 16)).reshape(-1, 4, 4)
    right = (planes.vectors[:, 1::2].T @ _RIGHT[rows].reshape(-1, 16)).reshape(-1, 4, 4)
    unitary = np.exp(1j * planes.phase) * np.eye(4)
    for angle, product in zip(planes.angles, left @ right, strict=True):
        unitary = np.cos(angle) * unitary - np.sin(angle) * unitary @ product
    return unitary


def local_factors(unitary: Complexes) -> tuple[Complexes, Complexes, float]:
    """The nearest one-qubit gates on the lower and the upper qubit, and what they leave out."""
    left, _, right = np.linalg.svd(unitary.reshape(2, 2, 2, 2).swapaxes(1, 2).reshape(4, 4))
    parts = (np.linalg.svd(each.reshape(2, 2)) for each in (right[0], left[:, 0]))
    lower, upper = (part.U @ part.Vh for part in parts)
    return lower, upper, float(np.linalg.norm(on_pair(lower, upper) - unitary, 2))

"""Frames: one fixed rotation on each qubit, through which a chain or a circuit is free.

A frame is an array of one-qubit unitaries F_j, and the user's operator is F (plain operator) F†.
Only F Z F† of an interior qubit, its *axis*, decides whether something is free, and only up to
sign. What an operand asks of an axis n is a 3 × 3 *demand* D: |D n| is the size of what would have
to be dropped. A demand of rank below 2 leaves the axis open.

An axis must be at right angles to every direction that the qubit's bonds act along, and, except on
an end qubit, parallel to its field. It is the last singular vector of these conditions. A circuit
gives them through the Weyl decomposition of its two-qubit blocks.
"""

import numpy as np
from scipy.spatial.transform import Rotation

from qcwalk.support.arrays import Complexes, Reals

IDENTITY = np.eye(2, dtype=complex)
PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
X, Y, Z = PAULIS
HADAMARD = (X + Z) / np.sqrt(2)
# The Majoranas c_0, c_1, c_2 turn as (z, −y, x) of the first qubit. The last qubit's three turn
# as its own (x, y, z).
HEAD_AXES = np.array([[0.0, 0, 1], [0, -1, 0], [1, 0, 0]])
_EQUALLY_GOOD = 1e-12


def uniform_frame(length: int, matrix: Complexes = IDENTITY) -> Complexes:
    """The same unitary on every qubit: by default the plain frame."""
    return np.tile(matrix, (length, 1, 1))


def adjoint(matrices: Complexes) -> Complexes:
    return np.conj(matrices.swapaxes(-1, -2))


def bloch_rotations(unitaries: Complexes) -> Reals:
    """How each one-qubit unitary turns a Bloch vector."""
    special = unitaries / np.sqrt(np.linalg.det(unitaries))[..., None, None]
    a, b = special[..., 0, 0], special[..., 1, 0]
    plus, minus, mixed, cross = a * a + b * b, a * a - b * b, 2 * a * b, 2 * a.conj() * b
    rows = [
        [minus.real, minus.imag, cross.real],
        [-plus.imag, plus.real, cross.imag],
        [-mixed.real, -mixed.imag, abs(a) ** 2 - abs(b) ** 2],
    ]
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))


def turns_to(axes: Reals) -> Complexes:
    """For each unit vector n, a unitary F with F Z F† = n·σ. It is a Clifford along X, Y and Z."""
    x, y, z = np.moveaxis(axes, -1, 0)
    up, down = np.where(z >= 0, 1 + z, x - 1j * y), np.where(z >= 0, x + 1j * y, 1 - z)
    turns = np.array([[up, -down.conj()], [down, up.conj()]]) / np.hypot(abs(up), abs(down))
    return np.moveaxis(turns, (0, 1), (-2, -1))


def unit_vectors(vectors: Reals) -> Reals:
    """The direction of each row, or Z where it has none."""
    sizes = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.ascontiguousarray(
        np.where(sizes > 1e-14, vectors / np.maximum(sizes, 1e-14), [0, 0, 1])
    )


def axes_of(frame: Complexes) -> Reals:
    return bloch_rotations(frame)[..., 2]


def joint_demands(*demands: Reals) -> Reals:
    """One 3 × 3 demand for each qubit that asks what all of these do."""
    return np.asarray(np.linalg.qr(np.concatenate(demands, axis=-2), mode="r"))


def demands_of(frame: Complexes) -> Reals:
    """The demands that only this frame's interior axes meet."""
    axes = axes_of(frame)
    demands = np.eye(3) - axes[:, :, None] * axes[:, None, :]
    demands[[0, -1]] = 0
    return demands


def misfits(demands: Reals, axes: Reals) -> Reals:
    return np.linalg.norm(np.einsum("...ab,...b->...a", demands, axes), axis=-1)


def unitaries_of(rotations: Reals) -> Complexes:
    """One-qubit unitaries that turn Bloch vectors by these rotations."""
    x, y, z, w = Rotation.from_matrix(rotations).as_quat().T[..., None, None]
    return w * IDENTITY - 1j * (x * X + y * Y + z * Z)


def best_frame(
    demands: Reals, preferred: Complexes, nearest_from: float = 0.5, margin: float = _EQUALLY_GOOD
) -> Complexes:
    """The frame that meets the demands best: `preferred` on each qubit where that is as good.

    An axis that is still open is the nearest to the preferred one, if their cosine is above
    `nearest_from`, or else the nearest to Z, to X or to Y. Misfits within `margin` are as good.
    """
    _, sizes, directions = np.linalg.svd(demands)
    enough = sizes[:, 2] + margin * np.maximum(1, sizes[:, 0])
    allowed = directions * (sizes <= enough[:, None])[:, :, None]
    projectors, wanted = np.einsum("qka,qkb->qab", allowed, allowed), axes_of(preferred)
    shadows = np.concatenate([wanted[:, None] @ projectors, projectors[:, [2, 0, 1]]], axis=1)
    lengths = np.linalg.norm(shadows, axis=2)
    usable = lengths > [nearest_from, 0.5, 0.5, 0.5]
    qubits, choice = np.arange(len(demands)), usable.argmax(axis=1)
    axes = shadows[qubits, choice] / lengths[qubits, choice, None]
    axes[np.abs(axes) < 1e-15] = 0.0
    keep = misfits(demands, wanted) <= enough
    return np.where(keep[:, None, None], preferred, turns_to(axes))


def tilts(turns: Complexes) -> Reals:
    """The angle by which each one-qubit unitary misses taking Z to ±Z."""
    sizes = np.abs(turns[:, :, 0])
    return 2 * np.arctan2(sizes.min(axis=1), sizes.max(axis=1))

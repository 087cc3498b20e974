"""Channels and measurements on one qubit, as choices among Gaussian Kraus operators.

Any K is a turn, a weak measurement of Z, and another turn. On an end of the line that is Gaussian.
Inside it, K must be diagonal or antidiagonal. A channel has such operators if it is *axial*, which
is to say that it commutes with Z.
"""

from typing import NamedTuple

import numpy as np

from qcwalk.gaussian.frames import IDENTITY, PAULIS, bloch_rotations
from qcwalk.support.arrays import Complexes, Numbers, Reals

LETTERS = np.concatenate([IDENTITY[None], PAULIS])
MOST_OPERATORS = 6
# The entries of a transfer matrix that an axial channel may have.
AXIAL = np.equal.outer(*[np.array([0, 1, 1, 0])] * 2)
COMMUTES = np.array([[1.0, 1, 1, 1], [1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]])
_COMMUTE_ON_PAIR = np.kron(COMMUTES, COMMUTES)
# From a transfer matrix to χ, where E(ρ) = Σ χ[A, B] A ρ B.
_TO_CHI = np.einsum("mia,pab,nbj,qji->pqmn", *[LETTERS] * 4).reshape(16, 16) / 8
_ROUNDING = 1e-15


def pauli_chances(fidelities: Reals) -> Reals:
    """The chance of each Pauli error, from the 4 or 16 Pauli fidelities along the last axis."""
    count = fidelities.shape[-1]
    return fidelities @ (COMMUTES if count == 4 else _COMMUTE_ON_PAIR) / count


def _chi(transfers: Reals) -> Complexes:
    chi = (transfers.reshape(-1, 16) @ _TO_CHI).reshape(-1, 4, 4)
    return np.where(np.abs(chi) > _ROUNDING, chi, 0)


def _eigen_operators(chi: Complexes, letters: list[int]) -> Complexes:
    weights, vectors = np.linalg.eigh(chi[:, letters][:, :, letters])
    sizes = np.sqrt(np.where(weights > _ROUNDING, weights, 0))
    operators = np.einsum("kpn,kn,pab->knab", vectors, sizes, LETTERS[letters])
    return np.asarray(operators[:, ::-1])


def kraus_operators(transfers: Reals, is_axial: Numbers) -> Complexes:
    """`MOST_OPERATORS` for each channel, of which some may be zero."""
    operators = np.zeros((len(transfers), MOST_OPERATORS, 2, 2), dtype=complex)
    # With enough dephasing, decay is a rare reset, and the other shots need no weak measurement.
    drift, unital = transfers[:, 3, 0], transfers.copy()
    unital[:, 3, 0], unital[:, 0, 0] = 0, 1 - np.abs(drift)
    rest = _chi(unital)
    resets = is_axial & (np.linalg.eigvalsh(rest)[:, 0] > -_ROUNDING)
    for column in (0, 1):
        rows = (drift[resets] < 0).astype(int)
        operators[resets, 4 + column, rows, column] = np.sqrt(np.abs(drift[resets]))
    chi = np.where(resets[:, None, None], rest, _chi(transfers))
    operators[is_axial, :2] = _eigen_operators(chi[is_axial], [0, 3])
    operators[is_axial, 2:4] = _eigen_operators(chi[is_axial], [1, 2])
    operators[~is_axial, :4] = _eigen_operators(chi[~is_axial], [0, 1, 2, 3])
    return operators


class WeakMeasurements(NamedTuple):
    """K†K is weight × (1 + strength × Z) once the Bloch vector has turned by `before`."""

    weights: Reals
    strengths: Reals
    before: Reals
    after: Reals


def weak_measurements(operators: Complexes, is_axial: Numbers) -> WeakMeasurements:
    """Each row of Kraus operators in its Gaussian form. An axial row needs no turn before."""
    squares = np.abs(operators) ** 2
    is_diagonal = np.trace(squares, axis1=2, axis2=3) >= squares.sum(axis=(2, 3)) / 2
    pattern = np.where(is_diagonal[..., None, None], np.eye(2), 1 - np.eye(2))
    after, sizes = pattern * np.exp(1j * np.angle(operators)), (pattern * squares).sum(axis=2)
    before = np.broadcast_to(IDENTITY, operators.shape).copy()
    after[~is_axial], roots, before[~is_axial] = np.linalg.svd(operators[~is_axial])
    sizes[~is_axial] = roots**2
    total = sizes.sum(axis=2)
    strengths = (sizes[..., 0] - sizes[..., 1]) / np.maximum(total, 1e-300)
    strengths[np.abs(strengths) < 1e-14] = 0
    return WeakMeasurements(total / 2, strengths, bloch_rotations(before), bloch_rotations(after))

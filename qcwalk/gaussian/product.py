"""Product states. Because c_0 is free, every one of them is Gaussian."""

import numpy as np

from qcwalk.gaussian.planes import Planes
from qcwalk.support.arrays import Complexes, Integers, Reals


def spin_pairs(spins: Reals) -> tuple[Integers, Integers, Reals]:
    """The N entries (a, b, Γ_ab) above the diagonal of a state with these values ±1 of Z."""
    odd = np.arange(1, 2 * len(spins), 2)
    return np.append(odd, 0), np.append(odd + 1, 2 * len(spins) + 1), np.append(spins, spins.prod())


def product_covariance(bloch: Reals) -> Reals:
    """Γ for Bloch vectors of shape (L, 3).

    Between qubits, Γ_ab is left_a · (the product of z in between) · right_b.
    """
    x, y, z = bloch.T
    length = len(bloch)
    left, right = np.zeros((2, 2 * length + 2))
    left[0], left[1:-1:2], left[2:-1:2] = 1.0, -y, x
    right[-1], right[1:-1:2], right[2:-1:2] = 1.0, x, y
    # Row s and column t hold the product of z over the sites strictly between s and t. A zero
    # ends every string, so no two sites beyond `reach` are joined.
    sites, zeros = np.arange(length + 2), np.flatnonzero(np.concatenate([[True], z == 0, [True]]))
    reach = (zeros[1:] - zeros[:-1]).max()
    columns = np.minimum(sites[:, None] + np.arange(1, reach + 1), length + 2)
    factors = np.concatenate([[1.0, 1.0], z, [0.0]])[columns]
    factors[:, 0] = 1.0
    between = np.zeros((length + 2, length + 3))
    between[sites[:, None], columns] = np.cumprod(factors, axis=1)
    site = (np.arange(2 * length + 2) + 1) // 2
    half = between.take(site, axis=1).take(site, axis=0)
    half *= left[:, None]
    half *= right
    odd = np.arange(1, 2 * length, 2)
    half[odd, odd + 1] = z
    return half - half.T


def preparing_planes(spinors: Complexes) -> Planes:
    """A unitary that takes |0…0⟩ to the product of `spinors`, phase included.

    M_{0,2j+1} is Z_0 … Z_{j−1} X_j, so it is X_j while the qubits before j are still in |0⟩.
    """
    up, down = spinors.T
    turned = np.flatnonzero(down)
    azimuths, columns = (np.angle(down) - np.angle(up))[turned], 2 * np.arange(len(turned))
    vectors = np.zeros((2 * len(spinors) + 2, 2 * len(turned)))
    vectors[0, 0::2] = 1
    vectors[2 * turned + 1, columns + 1] = -np.sin(azimuths)
    vectors[2 * turned + 2, columns + 1] = np.cos(azimuths)
    return Planes(vectors, np.arctan2(abs(down), abs(up))[turned], float(np.angle(up).sum()))

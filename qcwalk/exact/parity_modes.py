"""Modes near zero energy, whose signs decide the parity of an eigenstate.

An ordered chain has a mode of energy about z^L, far below rounding. A solver finds its plane but
not which way it turns, and that decides the parity. Pf(h) = det(vectors) Π Λ_k does say which.
"""

import math

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee

from qcwalk.exact.majorana import coupling_matrix
from qcwalk.gaussian.pfaffian import banded_log_pfaffian
from qcwalk.gaussian.planes import Planes
from qcwalk.models.chain import Chain
from qcwalk.support.arrays import Reals
from qcwalk.support.errors import warn_accuracy

# Below this share of the largest energy, an ordinary solver mixes two modes.
_UNRESOLVED = 1e-10


def _solved(block: Reals) -> tuple[Reals, Reals]:
    """The descending energies of a connected block, and its planes, then any null vector."""
    if len(block) == 1:
        return np.zeros(0), np.ones((1, 1))
    order = reverse_cuthill_mckee(sparse.csr_array(block), symmetric_mode=True)
    ordered = block[np.ix_(order, order)]
    tridiagonal, basis = linalg.hessenberg(ordered, calc_q=True, check_finite=False)
    upper = np.triu(np.tril(tridiagonal, 1), 1)
    bidiagonal = (upper - upper.T)[1::2, 0::2]
    odd, energies, even = linalg.svd(bidiagonal)
    if (tiny := int(np.sum(energies < _UNRESOLVED * energies[0]))) + len(block) % 2 > 1:
        if np.triu(ordered, 2).any() or len(block) % 2:
            warn_accuracy(
                f"This chain has {tiny + len(block) % 2} modes too near zero energy for double "
                "precision to tell apart. An eigenstate has the right energy, and any Z parity, "
                "but may mix the levels that differ only in those modes."
            )
        else:  # QR sweeps are slower, but keep every digit of a bidiagonal matrix's tiny values.
            odd, energies, even = linalg.svd(bidiagonal, lapack_driver="gesvd")
    vectors, paired = np.empty_like(block), 2 * len(energies)
    seconds = basis[:, 0::2] @ even.T
    vectors[order, 0:paired:2] = basis[:, 1::2] @ odd
    vectors[order, 1:paired:2] = seconds[:, : len(energies)]
    vectors[order, paired:] = seconds[:, len(energies) :]
    return energies, vectors


def _oriented(block: Reals) -> tuple[Reals, Reals, Reals]:
    """`_solved`, its lowest mode set by the Pfaffian, and logs to order energies that underflow."""
    energies, vectors = _solved(block)
    with np.errstate(divide="ignore"):
        logs = np.log(energies)
    if len(block) % 2 == 0:
        sign, size = banded_log_pfaffian(block)
        vectors[:, -1] *= (sign or 1) * np.linalg.slogdet(vectors)[0]
        if energies[-1] < _UNRESOLVED * energies[0] and energies[-2]:
            logs[-1] = min(size - math.fsum(logs[:-1]), logs[-2])
            energies[-1] = min(math.exp(logs[-1]), energies[-2])
    return energies, vectors, logs


def parity_modes(chain: Chain) -> Planes:
    """The modes, ascending. Without end fields, the first is that of the auxiliary Majoranas.

    Parts of h that nothing joins are solved apart, so that each keeps its own parity. Where
    Pf = 0 leaves a choice, the signs of the other modes multiply to the Z parity.
    """
    couplings = coupling_matrix(chain)
    size = len(couplings)
    count, parts = connected_components(sparse.csr_array(couplings), directed=False)
    planes, energies, logs, nulls = [], [], [], []
    for part in dict.fromkeys([parts[0], parts[-1], *range(count)]):
        places = np.flatnonzero(parts == part)
        own_energies, own_vectors, own_logs = _oriented(couplings[np.ix_(places, places)])
        columns = np.zeros((size, len(places)))
        columns[places] = own_vectors
        planes.append(columns[:, : 2 * len(own_logs)])
        nulls.append(columns[:, 2 * len(own_logs) :])
        energies.append(own_energies)
        logs.append(own_logs)
    vectors, zeros = np.hstack([*nulls, *planes]), size // 2 - sum(map(len, logs))
    angles = np.concatenate([np.zeros(zeros), *energies])
    order = np.lexsort([np.concatenate([np.full(zeros, -np.inf), *logs]), angles])
    vectors = vectors.reshape(size, -1, 2)[:, order].reshape(size, size)
    closed = not any(chain.head + chain.tail)
    if closed and not angles[order[1]] and not banded_log_pfaffian(couplings[1:-1, 1:-1])[0]:
        vectors[:, 3] *= np.linalg.slogdet(vectors)[0]
    return Planes(vectors, angles[order])

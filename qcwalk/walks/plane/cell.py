"""H(q) of a cluster in the plane, as a real matrix.

Phases refer to the centre of mass, which every hop moves by 1/N. With A_a the hops along an axis,

    H(q) = Σ_a (A_a e^{−iq_a/N} + h.c.).

The inversion P of all configurations transposes A_a, so H is real in the basis (1 + iP)/√2.
"""

from functools import cached_property
from typing import Any

import numpy as np

from qcwalk.models.cluster import Cluster
from qcwalk.models.configurations import anchored, exchange_sign, hop_matrix
from qcwalk.support.arrays import Complexes, Integers, Reals
from qcwalk.support.limits import require_at_most

# The rotations and reflections of the square, as matrices.
SYMMETRIES = np.array(
    [np.diag([x, y])[::swap] for swap in (1, -1) for x in (1, -1) for y in (1, -1)]
)
MAX_WORK = 5 * 10**12
_ENTRIES_AT_ONCE = 200_000


class PlaneCell:
    """A cluster's configurations and hops. Check its size before making one."""

    def __init__(self, cluster: Cluster) -> None:
        self.cluster, self.states = cluster, cluster._configurations()
        self.size = len(self.states)
        self.index = {state: place for place, state in enumerate(self.states)}
        self.sites = np.array(self.states)
        self.hops = [hop_matrix(self.states, axis, cluster._bosons) for axis in (0, 1)]
        self._inverted = self.image(-np.eye(2, dtype=np.int64))[0]

    def image(self, symmetry: Integers) -> tuple[Integers, Reals]:
        """The configuration that a symmetry takes each one to, and the sign that it gains."""
        moved = [list(map(tuple, each)) for each in (self.sites @ symmetry.T).tolist()]
        places = [self.index[anchored(each)[1]] for each in moved]
        signs = [1 if self.cluster._bosons else exchange_sign(each) for each in moved]
        return np.array(places), np.array(signs, dtype=float)

    @cached_property
    def _terms(self) -> Reals:
        """The factors of cos(q_a/N) and sin(q_a/N), with shape (2, axes, size, size)."""
        even = [(each + each.T).toarray() for each in self.hops]
        odd = [(each - each.T).toarray()[:, self._inverted] for each in self.hops]
        return np.array([even, odd])

    def along_axes(self, momenta: Reals, derivative: int = 0) -> Reals:
        """Each axis's share of H, or its derivative, with shape (momenta, axes, size, size)."""
        walkers = self.cluster.walkers
        factors = np.exp(1j * momenta / walkers) * (1j / walkers) ** derivative
        return (
            factors.real[..., None, None] * self._terms[0]
            + factors.imag[..., None, None] * self._terms[1]
        )

    def eigensystem(self, momenta: Reals) -> tuple[Reals, Reals]:
        """The ascending energies at each (qx, qy), and eigenvectors as columns."""
        return np.linalg.eigh(self.along_axes(momenta).sum(axis=1))

    def in_real_basis(self, waves: Complexes, way: int = 1) -> Complexes:
        """Amplitudes of configurations (the last axis) in the real basis, or back with way −1."""
        return (waves - 1j * way * waves[..., self._inverted]) / np.sqrt(2)

    def batches(self, count: int, depth: int = 0) -> list[slice]:
        """Runs of momenta whose matrices fit the cache, with `depth` more vectors for each."""
        length = max(1, _ENTRIES_AT_ONCE // (self.size * (self.size + depth)))
        return [slice(start, start + length) for start in range(0, count, length)]

    @cached_property
    def speed_bound(self) -> float:
        """No band is faster along an axis, and no amplitude outruns a lone walker this fast."""
        magnitudes: Any = abs(self.hops[0]) + abs(self.hops[0].T)
        return float(np.linalg.eigvalsh(magnitudes.toarray())[-1]) / self.cluster.walkers


def require_work(momenta: int, size: int, remedy: str) -> None:
    """Refuse to diagonalise at so many momenta, each of which costs the cube of the size."""
    require_at_most(momenta * size**3, MAX_WORK, "momenta × configurations³", remedy)


def wedge(steps: int) -> Integers:
    """The grid points 0 ≤ j ≤ i ≤ steps, from which the symmetries give the whole square."""
    return np.transpose(np.tril_indices(steps + 1))

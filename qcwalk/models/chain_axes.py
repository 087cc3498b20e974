"""A chain's terms in three axes on each qubit, and the frame in which they are free."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qcwalk.gaussian.frames import axes_of, best_frame, bloch_rotations, turns_to, uniform_frame
from qcwalk.support.arrays import EPSILON, Reals

_ROUNDING_ERROR = 64 * EPSILON
# A term of this share of a qubit's largest holds its axis as firmly as any.
_FIRM = 0.01


class Couplings(NamedTuple):
    """H = Σ_j σ_j · bonds[j] · σ_{j+1} + Σ_j fields[j] · σ_j, with shapes (L − 1, 3, 3), (L, 3)."""

    bonds: Reals
    fields: Reals

    @property
    def largest(self) -> float:
        return float(max(np.abs(each).max(initial=0) for each in self))

    def turned(self, rotations: Reals) -> "Couplings":
        """The couplings once each qubit's axes are turned, without the rounding that this adds."""
        bonds = rotations[:-1] @ self.bonds @ rotations[1:].swapaxes(1, 2)
        fields = np.einsum("qab,qb->qa", rotations, self.fields)
        for values, axes in ((bonds, (1, 2)), (fields, (1,))):
            sizes = np.abs(values)
            values[sizes <= _ROUNDING_ERROR * sizes.max(axis=axes, keepdims=True, initial=0)] = 0.0
        return Couplings(bonds, fields)

    def outside(self) -> Reals:
        """For each qubit, the largest term on it that a plain chain cannot hold."""
        sizes = np.abs(self.fields[:, :2]).max(axis=1)
        sizes[[0, -1]] = 0
        sizes[:-1] = np.maximum(sizes[:-1], np.abs(self.bonds[:, 2]).max(axis=1))
        sizes[1:] = np.maximum(sizes[1:], np.abs(self.bonds[:, :, 2]).max(axis=1))
        return sizes

    def _bond_rows(self) -> Reals:
        """For each qubit, six rows that span the directions which its two bonds act along."""
        rows = np.zeros((len(self.fields), 6, 3))
        rows[:-1, :3], rows[1:, 3:] = self.bonds.swapaxes(1, 2), self.bonds
        return rows

    def _rows(self) -> Reals:
        """What must vanish along an axis. An end qubit may have a field in any direction."""
        across = np.cross(self.fields[:, None, :], np.eye(3))
        across[[0, -1]] = 0
        return np.concatenate([self._bond_rows(), across], axis=1)

    def demands(self) -> Reals:
        """What the chain asks of each interior axis.

        A very weak term asks less, because rounding blurs the direction that it gives.
        """
        rows = self._rows()
        rows[[0, -1]] = 0
        _, sizes, directions = np.linalg.svd(rows, full_matrices=False)
        shares = sizes / np.where(sizes[:, :1], sizes[:, :1], 1)
        weights = np.where(shares > _ROUNDING_ERROR, np.minimum(shares / _FIRM, 1), 0)
        return np.asarray(weights[:, :, None] * directions)


def best_axes(chains: Sequence[Couplings]) -> Reals:
    """The rotation of each qubit that leaves least outside the chains, and least end field."""
    rows = np.concatenate([each._rows() / each.largest for each in chains], axis=1)
    sizes = np.abs(rows).max(axis=(1, 2), keepdims=True)
    preferred = uniform_frame(len(rows))
    for end in (0, -1):
        field = max((each.fields[end] for each in chains), key=lambda each: np.abs(each).max())
        if strength := np.abs(field).max():
            preferred[end] = turns_to(field / strength / np.linalg.norm(field / strength))
    demands = np.asarray(np.linalg.qr(rows / np.where(sizes, sizes, 1), mode="r"))
    axes = axes_of(best_frame(demands, preferred, nearest_from=1e-9, margin=_ROUNDING_ERROR))
    # Either sign will do, so take the one that reads best.
    axes *= np.sign(axes[np.arange(len(axes)), np.abs(axes).argmax(axis=1)])[:, None]
    rotations = bloch_rotations(turns_to(axes))
    # Bonds along one direction become XX, so that an Ising chain is seen to be one.
    _, strengths, directions = np.linalg.svd(
        np.concatenate(
            [each._bond_rows() @ rotations[:, :, :2] / each.largest for each in chains], axis=1
        ),
        full_matrices=False,
    )
    single = (strengths[:, 1] <= _ROUNDING_ERROR * strengths[:, 0]) & (strengths[:, 0] > 0)
    x, y = directions[single, 0].T
    x, y = np.array([x, y]) * np.sign(np.where(abs(x) >= abs(y), x, y))
    rotations[single, :, :2] = rotations[single, :, :2] @ np.transpose([[x, y], [-y, x]])
    whole = np.rint(rotations)
    return np.where(np.abs(rotations - whole) < 8 * EPSILON, whole, rotations) + 0.0

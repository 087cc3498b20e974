"""What a fit aims at. Long chains hold sparse matrices, so that all is linear in N."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from qcwalk.gaussian.product import product_covariance, spin_pairs
from qcwalk.support.arrays import Reals

_SPARSE_FROM = 400
_ROWS_AT_ONCE = 128
NEGLIGIBLE = 1e-14


def compact(matrix: Any, least: float = NEGLIGIBLE) -> Any:
    """A matrix in the form that is quickest to multiply: dense, or sparse without its rounding."""
    size = matrix.shape[0]
    if size >= _SPARSE_FROM:
        if sparse.issparse(matrix):
            thin = sparse.csr_array(matrix)
        else:  # A few rows at a time, so that no second dense matrix is made.
            parts = np.array_split(matrix, size // _ROWS_AT_ONCE)
            thin = sparse.vstack([sparse.csr_array(a * (abs(a) > least)) for a in parts], "csr")
        thin.data[abs(thin.data) <= least] = 0
        thin.eliminate_zeros()
        if thin.nnz < size**2 / 5:
            return thin
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def compact_product(bloch: Reals) -> Any:
    """The covariance of a product state. That of zeros and ones is never made dense on the way."""
    if bloch[:, :2].any():
        return compact(product_covariance(bloch))
    first, second, values = spin_pairs(bloch[:, 2])
    half = sparse.csr_array((values, (first, second)), shape=(2 * len(bloch) + 2,) * 2)
    return compact(half - half.T)


def as_band(matrix: Any, half: int) -> Reals:
    """Row r holds the entries (r, r − half) to (r, r + half)."""
    size = matrix.shape[0]
    if not sparse.issparse(matrix) and size >= _SPARSE_FROM > 20 * half:
        offsets = range(-half, half + 1)  # A narrow band is not worth a copy of the whole.
        return np.column_stack(
            [np.pad(np.diagonal(matrix, k), (max(-k, 0), max(k, 0))) for k in offsets]
        )
    if not sparse.issparse(matrix):
        padded = np.zeros((size, size + 2 * half))
        padded[:, half : half + size] = matrix
        strides = (padded.strides[0] + 8, 8)
        return np.lib.stride_tricks.as_strided(padded, (size, 2 * half + 1), strides).copy()
    band, listed = np.zeros((size, 2 * half + 1)), matrix.tocoo()
    near = abs(listed.col - listed.row) <= half
    band[listed.row[near], (listed.col - listed.row)[near] + half] = listed.data[near]
    return band


@dataclass(frozen=True, eq=False)
class Goal:
    """The rotation `target`, or the covariance `target` reached from the covariance `start`."""

    target: Any
    start: Any = None

    @property
    def sites(self) -> int:
        return self.target.shape[0] // 2 + 1

    @cached_property
    def start_band(self) -> Reals:
        """The entries of `start` between near qubits, which are all that shape a step."""
        band = as_band(self.start, 7)
        half = int(abs(np.flatnonzero((abs(band) > NEGLIGIBLE).any(axis=0)) - 7).max(initial=1))
        return np.ascontiguousarray(band[:, 7 - half : 8 + half])

    def residual(self, rotation: Any) -> Any:
        """What is left to do, as seen from the start."""
        if self.start is not None:
            return rotation.T @ (self.target @ rotation) - self.start
        left = rotation.T @ self.target
        return left - (sparse.eye_array if sparse.issparse(left) else np.eye)(left.shape[0])

    def loss(self, residual: Any) -> float:
        entries = residual.data if sparse.issparse(residual) else residual.ravel()
        return float(entries @ entries) / (2 if self.start is None else 4)

    def pull(self, residual: Any) -> Any:
        """The antisymmetric Y for which turning in the plane (u, v) gains u·Y·v."""
        half = residual if self.start is None else self.start @ residual
        return (half - half.T) / 2

    def error(self, residual: Any) -> float:
        """A close bound on the infidelity, or on the spectral norm of the unitaries' difference.

        Those are Σ sin² θ and Σ |θ| at most, over the angles of the rotation that is left.
        """
        if self.start is not None:
            return self.loss(residual) / 4
        total = 0.0
        for first in range(0, residual.shape[0], _ROWS_AT_ONCE):
            rows = residual[first : first + _ROWS_AT_ONCE]
            gram = rows @ rows.T
            squares = np.linalg.eigvalsh(gram.toarray() if sparse.issparse(gram) else gram)
            total += np.arcsin(np.sqrt(squares.clip(0, 4)) / 2).sum() / 2
        return float(total)

    def loss_for(self, error: float) -> float:
        """A loss that is small enough for this `error`."""
        return 4 * error if self.start is not None else 4 * error**2 / (self.sites - 1)

"""The overlap of two pure Gaussian states, and how much of it rounding has left."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from qcwalk.support.arrays import EPSILON, Reals

# The relative error, or the error of a phase, from which a result comes with a warning.
TOLERATED_ERROR = 1e-6


class Overlap(NamedTuple):
    """The natural `log` of |⟨first|second⟩|², and an estimate of the overlap's relative `error`."""

    log: float
    error: float

    @property
    def spoiled(self) -> bool:
        """Whether rounding has won. The overlap is still right in absolute terms."""
        return self.error > TOLERATED_ERROR


def covariance_noise(largest_phase: float = 0.0) -> float:
    """The rounding in a covariance whose modes have turned by up to Λ|t|."""
    return 4 * EPSILON * (1 + largest_phase)


def log_overlap(first: Reals, second: Reals, noise: float = covariance_noise()) -> Overlap:
    """The overlap √|det((Γ₁ + Γ₂) / 2)| of two covariances with errors of about `noise`.

    A small overlap is accurate if it is the product of many moderate singular values, and not if
    one of them is near the noise. The LU factors give both the determinant and, in O(N²) more, an
    estimate of the inverse's norm. Rounding cannot tell a true zero, which counts as spoiled.
    """
    factors, _, singular = lapack.dgetrf(((first + second) / 2).T, overwrite_a=True)
    if singular:
        return Overlap(-math.inf, math.inf)
    smallest = float(lapack.dgecon(factors, 1.0)[0])
    log = float(np.log(np.abs(np.diagonal(factors))).sum() / 2)
    return Overlap(min(log, 0.0), noise / smallest if smallest > 0 else math.inf)

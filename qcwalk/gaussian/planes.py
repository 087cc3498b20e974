"""Unitaries as products of plane rotations of the Majoranas, with their phase."""

import cmath
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from qcwalk.gaussian.pfaffian import pfaffian
from qcwalk.support.arrays import Integers, Reals

_PLAIN_PHASES_UP_TO = 1000.0
_SCHUR_UP_TO = 64


def phase_product(rate: float, time: float) -> float:
    """The phase rate · time. A large one loses its whole turns, and none of its digits.

    What is added to it later, such as the π of a sign, is then not rounded away.
    """
    product = float(rate) * float(time)
    if abs(product) <= _PLAIN_PHASES_UP_TO:
        return product
    rest = float(Fraction(float(rate)) * Fraction(float(time)) - Fraction(product))
    return cmath.phase(cmath.rect(1, product) * cmath.rect(1, rest))


@dataclass(frozen=True)
class Planes:
    """e^{i phase} Π_k exp(−i angle_k M(u_k, v_k)), with k = 0 leftmost.

    Columns 2k and 2k + 1 of `vectors` are the orthonormal pair u_k, v_k.
    """

    vectors: Reals
    angles: Reals
    phase: float = 0.0
    turned: float = 0.0  # ∫Λ dt of an evolution whose angles have lost their whole turns.

    @property
    def largest_phase(self) -> float:
        """The largest phase on the way here, which sets the rounding."""
        return self.turned or float(np.abs(self.angles).max())

    def __matmul__(self, other: "Planes") -> "Planes":
        return Planes(
            np.hstack([self.vectors, other.vectors]),
            np.concatenate([self.angles, other.angles]),
            self.phase + other.phase,
        )

    def inverse(self) -> "Planes":
        backwards = self.vectors.reshape(len(self.vectors), -1, 2)[:, ::-1]
        return Planes(backwards.reshape(self.vectors.shape), -self.angles[::-1], -self.phase)

    def power(self, exponent: float) -> "Planes":
        """A power of the unitary. The planes must be orthogonal to each other."""
        return replace(
            self, angles=exponent * self.angles, phase=phase_product(self.phase, exponent)
        )

    def displaced_vectors(self) -> Reals:
        """How far its own plane's rotation moves each of the vectors."""
        u, v = self.vectors[:, 0::2], self.vectors[:, 1::2]
        sine, cosine_less_one = np.sin(2 * self.angles), -2 * np.sin(self.angles) ** 2
        moved = np.empty_like(self.vectors)
        moved[:, 0::2] = u * cosine_less_one + v * sine
        moved[:, 1::2] = v * cosine_less_one - u * sine
        return moved

    def displacement(self) -> Reals:
        """R − 1, accurate even for tiny angles. The planes must be orthogonal to each other."""
        return self.displaced_vectors() @ self.vectors.T

    def rotation(self) -> Reals:
        """R, with Γ → R Γ Rᵀ. The planes must be orthogonal to each other."""
        rotation = self.displacement()
        rotation.flat[:: len(rotation) + 1] += 1
        return rotation

    def expectation(self, covariance: Reals | None = None) -> complex:
        """The unitary's mean in a Gaussian state, or its normalised trace without one."""
        contractions = self.vectors.T @ self.vectors
        if covariance is not None:
            contractions = contractions + 1j * (self.vectors.T @ covariance @ self.vectors)
        scale = np.ones(len(contractions))
        scale[0::2] = -np.sin(self.angles)
        contractions *= np.outer(scale, scale)
        first = np.arange(0, len(scale), 2)
        contractions[first, first + 1] += np.cos(self.angles)
        return cmath.exp(1j * self.phase) * pfaffian(contractions)


@dataclass(frozen=True, kw_only=True)
class SplitPlanes(Planes):
    """Planes whose u_k lie on one half of the Majoranas and whose v_k lie on the other.

    `halves` holds the two sets of indices, and `blocks` the vectors' entries there. The rotation
    then takes a quarter of the arithmetic.
    """

    halves: tuple[Integers, Integers]
    blocks: tuple[Reals, Reals]

    def displacement(self) -> Reals:
        size = len(self.angles)
        joined = np.empty((2, size, 2, size))
        for half, block in enumerate(self.blocks):
            scaled = block * np.sin(self.angles)
            np.multiply(scaled @ scaled.T, -2, out=joined[half, :, half])
        joined[1, :, 0] = (self.blocks[1] * np.sin(2 * self.angles)) @ self.blocks[0].T
        np.negative(joined[1, :, 0].T, out=joined[0, :, 1])
        places = np.argsort(np.concatenate(self.halves))
        return joined.reshape(2 * size, -1).take(places, axis=0).take(places, axis=1)


def bidiagonal_modes(diagonal: Reals) -> tuple[Reals, Reals, Reals]:
    """A tridiagonal h joins even places only to odd ones, so its modes are singular vectors."""
    left, values, right = np.linalg.svd(np.diag(diagonal[0::2]) - np.diag(diagonal[1::2], -1))
    return left[:, ::-1], values[::-1], right.T[:, ::-1]


def modes_of(couplings: Reals) -> Planes:
    """exp(−iH) as orthogonal planes, angles ascending from 0, for an antisymmetric matrix h.

    All of the arithmetic is real: complex eigenvectors lose their pairing at zero and
    degenerate modes.
    """
    tridiagonal, basis = linalg.hessenberg(couplings, calc_q=True, check_finite=False)
    left, energies, right = bidiagonal_modes(np.diagonal(tridiagonal, 1))
    vectors = np.empty_like(couplings)
    vectors[:, 0::2], vectors[:, 1::2] = basis[:, 0::2] @ left, basis[:, 1::2] @ right
    return Planes(vectors, energies)


def _short_sines(displacement: Reals) -> Reals | None:
    """(Rᵀ − R) / 2 of a large rotation that turns no plane by π / 3, and None for any other.

    It has the rotation's planes, with sin 2φ for each angle φ, and is much quicker to solve.
    Up to that turn, the sine loses one bit at most.
    """
    if len(displacement) <= _SCHUR_UP_TO:
        return None
    margin = displacement + displacement.T  # With the 1, its eigenvalues are 2 cos 2φ − 1.
    margin.flat[:: len(margin) + 1] += 1
    if np.vdot(displacement, displacement) >= 2 and lapack.dpotrf(margin.T, overwrite_a=True)[1]:
        return None
    return (displacement.T - displacement) / 2


def short_angles(displacement: Reals) -> Reals | None:
    """The angles of `planes_of` for vectors of determinant +1, or None if they need the planes."""
    if (sines := _short_sines(displacement)) is None:
        return None
    size = len(sines)
    work = int(lapack.dgehrd_lwork(size)[0])
    packed, mirrors, _ = lapack.dgehrd(sines.T, lwork=work, overwrite_a=True)
    diagonal = np.diagonal(packed, -1)
    values = linalg.eigvalsh_tridiagonal(np.zeros(size), diagonal, lapack_driver="sterf")
    angles = np.arcsin((values[size // 2 :] - values[: size // 2][::-1]) / 2) / 2
    # The sign of the Pfaffian of the sines. Each reflection changes it.
    angles[0] *= (-1) ** (np.count_nonzero(mirrors) + np.count_nonzero(diagonal[0::2] < 0))
    return angles


def planes_of(displacement: Reals) -> Planes:
    """Orthogonal planes for the rotation 1 + `displacement`, with angles in [−π/2, π/2].

    A rotation fixes its unitary only up to a sign: see `with_phase_of`.
    """
    if (sines := _short_sines(displacement)) is not None:
        modes = modes_of(sines)
        return Planes(modes.vectors, np.arcsin(modes.angles) / 2)
    blocks, basis = linalg.schur(displacement)
    paired = np.flatnonzero(np.diagonal(blocks, -1))
    unpaired = np.ones(len(blocks), dtype=bool)
    unpaired[paired] = unpaired[paired + 1] = False
    single = np.flatnonzero(unpaired)
    # The real eigenvalues are +1 and −1, an even number of each; sorting pairs like with like.
    single = single[np.argsort(np.diagonal(blocks)[single])]
    u, v = np.concatenate([paired, single[0::2]]), np.concatenate([paired + 1, single[1::2]])
    angles = np.arctan2(blocks[v, u] - blocks[u, v], 2 + blocks[u, u] + blocks[v, v]) / 2
    return Planes(basis[:, np.column_stack([u, v]).ravel()], angles)


def with_phase_of(planes: Planes, target: Planes) -> Planes:
    """`planes` with the phase that makes it equal `target`, which has the same rotation.

    The two differ by a number, so the normalised trace of their quotient is ±1 and never small.
    """
    bare = Planes(planes.vectors, planes.angles)
    sign = (bare.inverse() @ Planes(target.vectors, target.angles)).expectation().real
    if not abs(abs(sign) - 1) < 1e-3:
        raise ArithmeticError(f"Rounding has lost the sign of a unitary (found {sign:.3g}).")
    return Planes(planes.vectors, planes.angles, target.phase + (np.pi if sign < 0 else 0.0))

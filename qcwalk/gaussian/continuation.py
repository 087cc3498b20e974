"""A long evolution as many short rotations, whose product fixes the sign of its unitary."""

import math
from typing import Any

import numpy as np
from scipy.linalg import qr

from qcwalk.gaussian.planes import Planes, planes_of, with_phase_of
from qcwalk.support.arrays import Reals

_ROWS_AT_ONCE = 64


def longest_turn(size: int) -> float:
    """The angle up to which a rotation is short: its trace, Π cos, is positive and in range."""
    return min(1.2, math.acos(math.exp(-1200 / size)))


class Unsigned(Planes):
    """A unitary that is known by its rotation, up to a phase. Its planes wait until needed."""

    def __init__(self, rotation: Reals, turned: float) -> None:
        vars(self).update(_rotation=rotation, turned=turned)

    def __getattr__(self, name: str) -> Any:
        if name not in ("vectors", "angles"):
            raise AttributeError(name)
        planes = planes_of(self.displacement())
        vars(self).update(vectors=planes.vectors, angles=planes.angles)
        return vars(self)[name]

    def displacement(self) -> Reals:
        return self.rotation() - np.eye(len(self._rotation))

    def rotation(self) -> Reals:
        return np.array(self._rotation)


def _reflections(rotation: Reals) -> Planes:
    """A unitary with this rotation, from pairs of Householder reflections. That is quick."""
    size = len(rotation)
    (packed, scales), _ = qr(rotation, mode="raw", check_finite=False)
    mirrors = (np.tril(packed, -1) + np.eye(size))[:, scales != 0]
    mirrors /= np.linalg.norm(mirrors, axis=0)
    # What is left is a diagonal of signs. Positive pivots would save these, but lose digits.
    mirrors = np.hstack([mirrors, np.eye(size)[:, np.diagonal(packed) < 0]])
    first, second = mirrors[:, 0::2], mirrors[:, 1::2]
    cosines = (first * second).sum(axis=0)
    sines = np.linalg.norm(across := second - cosines * first, axis=0)
    mirrors[:, 1::2] = across / np.where(sines, sines, 1)
    return Planes(mirrors, -np.arctan2(sines, cosines))


class Continuation:
    """The product of rotations in their order of application. None may pass `longest_turn`."""

    def __init__(self, size: int, signed: bool) -> None:
        self.total, self.signed = np.eye(size), signed
        self._unitary = Planes(np.zeros((size, 0)), np.zeros(0))

    def multiply(self, short: Reals, band: int) -> None:
        """Apply one more rotation, which is zero beyond `band` diagonals."""
        earlier, self.total = self.total, np.empty_like(self.total)
        for first in range(0, len(short), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            near = slice(max(0, first - band), rows.stop + band)
            self.total[rows] = short[rows, near] @ earlier[near]
        if self.signed:
            step = _reflections(short)
            step = Planes(step.vectors, step.angles, math.pi * (step.expectation().real < 0))
            self._unitary = with_phase_of(_reflections(self.total), step @ self._unitary)

    def planes(self, turned: float, phase: float = 0.0) -> Planes:
        """The product so far, times e^{i phase} if it is `signed`. `turned` is ∫Λ dt."""
        if not self.signed:
            return Unsigned(self.total, turned)
        found = with_phase_of(planes_of(self.total - np.eye(len(self.total))), self._unitary)
        return Planes(found.vectors, found.angles, found.phase % math.tau + phase, turned)

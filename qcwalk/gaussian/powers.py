"""One step repeated many times, without solving for its planes until they are needed."""

from functools import cached_property
from typing import Any

import numpy as np

from qcwalk.gaussian.planes import Planes, planes_of
from qcwalk.support.arrays import EPSILON, Reals

_ROWS_AT_ONCE = 64
# Squaring pays on a large matrix, while the light cone is a small share of it.
_SQUARED_FROM, _NARROW = 128, 0.25


def _nonzero_columns(rows: Reals) -> slice:
    columns = np.flatnonzero(rows.any(axis=0))
    return slice(columns[0], columns[-1] + 1) if len(columns) else slice(0, 0)


def composed(later: Reals, earlier: Reals) -> Reals:
    """R − 1 of a product, from that of its two factors. It is quick where they are banded.

    Leaving out the 1 keeps the digits of small angles. The band stays narrow because entries
    that are 16 digits below the rounding are dropped.
    """
    total = later + earlier
    for first in range(0, len(total), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        inner = _nonzero_columns(later[rows])
        columns = _nonzero_columns(earlier[inner])
        block = total[rows, columns]
        block += later[rows, inner] @ earlier[inner, columns]
        sizes = np.abs(block)
        block[sizes < EPSILON**2 * sizes.max(initial=0)] = 0
    return total


def _norm_bound(matrix: Reals) -> float:
    """An upper bound on the largest singular value."""
    sizes = np.abs(matrix)
    return float(max(sizes.sum(axis=0).max(), sizes.sum(axis=1).max()))


class Repeated(Planes):
    """e^{i phase} times the `count`-th power of `planes_of(step)`, for a step's R − 1."""

    step: Reals
    count: int

    def __init__(self, step: Reals, count: int = 1, phase: float = 0.0) -> None:
        vars(self).update(step=step, count=count, phase=phase)

    @cached_property
    def _planes(self) -> Planes:
        one = planes_of(self.step)
        return Planes(one.vectors, self.count * one.angles, self.phase)

    def repeated(self, times: int) -> "Repeated":
        """All of it, `times` over, for a phase of 0 or π. The planes are solved for only once."""
        whole = Repeated(self.step, self.count * times, self.phase * (times % 2))
        vars(whole)["_planes"] = Planes(self.vectors, times * self.angles, whole.phase)
        return whole

    def __getattr__(self, name: str) -> Any:
        if name not in ("vectors", "angles"):
            raise AttributeError(name)
        return getattr(self._planes, name)

    def power(self, exponent: float) -> Planes:
        return self._planes.power(exponent)

    def displacement(self) -> Reals:
        size = len(self.step)
        if size < _SQUARED_FROM or self.count * _norm_bound(self.step) > _NARROW * size:
            return self._planes.displacement()
        total = self.step.copy()
        for bit in f"{self.count:b}"[1:]:
            total = composed(total, total)
            if bit == "1":
                total = composed(self.step, total)
        return total

    def stays_near(self, other: Planes) -> bool:
        """Whether other⁻¹ · self provably has the sign of the identity, their phases aside.

        Move the step along the shortest path to an equal share of `other`. If the two rotations
        are within 1 / count, that path is no longer than π / (3 count). So neither the step nor
        the quotient turns a plane by π on the way, which is where a sign could change.
        """
        share = other.power(1 / self.count)
        if np.abs(share.angles).max() > 1:
            return False
        return self.count * _norm_bound(share.displacement() - self.step) <= 1

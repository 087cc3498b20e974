"""Short evolutions of a banded covariance, at a cost that follows its light cone.

dΓ/dt = AΓ + ΓAᵀ with A = −2h, and its Taylor series is summed to rounding. Γ is held by its
diagonals: entry [_EDGE + d, _EDGE + a] is Γ_{a,a+d}, and the margins stand for what lies beyond.
"""

import math
from collections.abc import Iterator

import numpy as np

from qcwalk.support.arrays import Integers, Reals
from qcwalk.support.kernels import kernel

_EDGE = 3
_NEGLIGIBLE = 1e-17
# No term of the series then exceeds 2, so their sum loses no digits.
_LONGEST_STEP = 2.0


@kernel
def _trimmed(diagonals: Reals, width: int) -> int:
    """The width that is left once the negligible outer diagonals are cleared."""
    while width:
        outer = diagonals[_EDGE + width]
        for place in range(len(outer)):
            if abs(outer[place]) > _NEGLIGIBLE:
                return width
        outer[:] = 0.0
        width -= 1
    return width


@kernel
def _derivative(
    term: Reals, width: int, rates: Reals, offsets: Integers, factor: float, result: Reals
) -> None:
    """factor · (A term + term Aᵀ), out to `width`. Row k of `rates` is A_{a,a+offsets[k]}."""
    size = term.shape[1] - 2 * _EDGE
    for below in range(1, _EDGE):
        for place in range(_EDGE, _EDGE + size - below):
            term[_EDGE - below, place + below] = -term[_EDGE + below, place]
    for d in range(1, width + 1):
        target = result[_EDGE + d, _EDGE : _EDGE + size - d]
        target[:] = 0.0
        for k in range(len(offsets)):
            left, right = rates[k], rates[k, d:]
            of_row = term[_EDGE + d - offsets[k], _EDGE + offsets[k] :]
            of_column = term[_EDGE + d + offsets[k], _EDGE:]
            for a in range(len(target)):
                target[a] += factor * (left[a] * of_row[a] + right[a] * of_column[a])


@kernel
def _advance(work: Reals, width: int, rates: Reals, offsets: Integers, time: float) -> int:
    """Evolve work[0] for one short step, and return its width. The rest of `work` is zero."""
    total, term, following = work[0], work[1], work[2]
    size, reach = total.shape[1] - 2 * _EDGE, offsets[-1]
    for row in range(_EDGE + 1, _EDGE + width + 1):
        for place in range(total.shape[1]):
            term[row, place] = total[row, place]
    own, order = width, 0
    while own:
        order += 1
        wider = min(own + reach, size - 1)
        _derivative(term, wider, rates, offsets, time / order, following)
        term[: _EDGE + own + 1] = 0.0
        term, following, own = following, term, _trimmed(following, wider)
        for row in range(_EDGE + 1, _EDGE + own + 1):
            summed, added = total[row], term[row]
            for place in range(len(summed)):
                summed[place] += added[place]
        width = max(width, own)
    return _trimmed(total, width)


@kernel
def _matrix(diagonals: Reals, width: int, matrix: Reals) -> None:
    for a in range(len(matrix)):
        for d in range(1, min(width + 1, len(matrix) - a)):
            matrix[a, a + d] = diagonals[_EDGE + d, _EDGE + a]
            matrix[a + d, a] = -matrix[a, a + d]


def evolved_covariances(
    start: Reals, width: int, bands: Reals, rate: float, times: Reals
) -> Iterator[Reals]:
    """Γ at each time in turn, from a `start` that is zero beyond `width` diagonals.

    Row d − 1 of `bands` holds h_{a,a+d}, for d up to 3, and `rate` is at least 4‖h‖.
    """
    size = len(start)
    reaches = np.flatnonzero(bands.any(axis=1)) + 1
    above = -2 * bands[reaches - 1]
    below = [-np.roll(row, reach) for row, reach in zip(above, reaches, strict=True)]
    rates, offsets = np.vstack([below, above]), np.concatenate([-reaches, reaches])
    work = np.zeros((3, size + 2 * _EDGE, size + 2 * _EDGE))
    for d in range(1, width + 1):
        work[0, _EDGE + d, _EDGE : _EDGE + size - d] = np.diagonal(start, d)
    for interval in np.diff(times, prepend=0).tolist():
        steps = math.ceil(rate * abs(interval) / _LONGEST_STEP)
        for _ in range(steps):
            width = _advance(work, width, rates, offsets, interval / steps)
        covariance = np.zeros((size, size))
        _matrix(work[0], width, covariance)
        yield covariance

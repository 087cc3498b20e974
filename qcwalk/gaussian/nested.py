"""The Pfaffians of a matrix's nested leading blocks, from one compiled elimination."""

import numpy as np

from qcwalk.support.arrays import Integers, Reals
from qcwalk.support.kernels import kernel

# A pivot must be this share of the largest entry in its rows, or it waits for a better one.
_PIVOT_SHARE = 0.05
_ROUNDING_PER_INDEX = 1e-17


@kernel
def _reach(matrix: Reals) -> Integers:
    """For each row, the column from which it and all rows above hold only rounding."""
    reach, furthest = np.empty(len(matrix), np.int64), 0
    rounding = _ROUNDING_PER_INDEX * len(matrix)
    for row in range(len(matrix)):
        column = len(matrix)
        while column > max(furthest, row + 1) and abs(matrix[row, column - 1]) <= rounding:
            column -= 1
        reach[row] = furthest = column
    return reach


@kernel
def _swap(work: Reals, one: int, other: int, low: int, high: int) -> float:
    """Exchange two indices. Returns the sign that the Pfaffian takes."""
    if one == other:
        return 1.0
    for column in range(low, high):
        work[one, column], work[other, column] = work[other, column], work[one, column]
    for row in range(low, high):
        work[row, one], work[row, other] = work[row, other], work[row, one]
    return -1.0


@kernel
def _eliminate(work: Reals, low: int, top: int, high: int) -> float:
    """Move the best pair before `top` to `low`, and take it out of the indices up to `high`.

    Returns its factor in the Pfaffian, or 0 with nothing changed if no pair is large enough.
    """
    first, second, best = low, low + 1, 0.0
    for row in range(low, top):
        for column in range(row + 1, top):
            if abs(work[row, column]) > best:
                first, second, best = row, column, abs(work[row, column])
    largest = 0.0
    for column in range(low, high):
        largest = max(largest, abs(work[first, column]), abs(work[second, column]))
    if best <= _PIVOT_SHARE * largest:
        return 0.0
    sign = _swap(work, low, first, low, high) * _swap(work, low + 1, second, low, high)
    pivot, ones, twos = work[low, low + 1], work[low, low + 2 : high], work[low + 1, low + 2 : high]
    for place in range(len(ones)):
        one, two = ones[place] / pivot, twos[place] / pivot
        target = work[low + 2 + place, low + 2 : high]
        for column in range(len(target)):
            target[column] += two * ones[column] - one * twos[column]
    return sign * pivot


@kernel
def _waiting_with(work: Reals, low: int, top: int, last: int) -> float:
    """The Pfaffian of the indices from `low` to before `top`, and `last`."""
    size = top - low + 1
    block, value = np.zeros((size, size)), 1.0
    for row in range(size - 1):
        for column in range(size - 1):
            block[row, column] = work[low + row, low + column]
        block[row, size - 1] = work[low + row, last]
        block[size - 1, row] = -work[low + row, last]
    for start in range(0, size, 2):
        value *= _eliminate(block, start, size, size)
        if not value:
            break
    return value


@kernel
def eliminated_pfaffians(work: Reals) -> Reals:
    """`nested_pfaffians` of `work`, which is overwritten. It stays inside a light cone's band."""
    reach, values = _reach(work), np.zeros(((len(work) - 1) // 2, 2))
    scale, low = 1.0, 0
    for qubit in range(len(values)):
        top = 2 * qubit + 3
        for side in range(2):
            values[qubit, side] = scale * _waiting_with(work, low, top - 2, top - 2 + side)
        while top - low > 1:
            factor = _eliminate(work, low, top, reach[top - 1])
            if not factor:
                break
            scale, low = scale * factor, low + 2
    return values

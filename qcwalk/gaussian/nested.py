"""The Pfaffians of a matrix's nested leading blocks, from one compiled elimination.

Only the entries above the diagonal are held.
"""

import numpy as np

from qcwalk.support.arrays import Integers, Reals
from qcwalk.support.kernels import kernel, kernel_part

# A pivot must be this share of the largest entry in its rows, or it waits for a better one.
_PIVOT_SHARE = 0.05
_ROUNDING_PER_INDEX = 1e-17
# Rows are updated in whole vectors of this many numbers, which run on into zeros.
_VECTOR = 8


@kernel_part
def _load(diagonals: Reals, work: Reals, reach: Integers) -> None:
    """Fill `work`. From column reach[row] on, that row and all above it hold only rounding."""
    size, furthest = len(reach), 0
    rounding = _ROUNDING_PER_INDEX * size
    for row in range(size):
        column = min(size, row + len(diagonals))
        while column > max(furthest, row + 1) and abs(diagonals[column - 1 - row, row]) <= rounding:
            column -= 1
        reach[row] = furthest = max(furthest, column)
        source, target = diagonals[1:, row], work[row, row + 1 : column]
        for place in range(len(target)):
            target[place] = source[place]


@kernel_part
def _swap(work: Reals, one: int, later: int, low: int, high: int) -> float:
    """Exchange two indices. Returns the sign that the Pfaffian takes."""
    if one == later:
        return 1.0
    for row in range(low, one):
        work[row, one], work[row, later] = work[row, later], work[row, one]
    for between in range(one + 1, later):
        work[one, between], work[between, later] = -work[between, later], -work[one, between]
    work[one, later] = -work[one, later]
    ones, others = work[one, later + 1 : high], work[later, later + 1 : high]
    for place in range(len(ones)):
        ones[place], others[place] = others[place], ones[place]
    return -1.0


@kernel_part
def _exceeds(work: Reals, index: int, low: int, high: int, bound: float) -> bool:
    """Whether an entry of this index reaches `bound`."""
    count, later = 0, work[index, index + 1 : high]
    for row in range(low, index):
        count += abs(work[row, index]) >= bound
    for place in range(len(later)):
        count += abs(later[place]) >= bound
    return count > 0


@kernel_part
def _eliminate(work: Reals, low: int, top: int, high: int) -> float:
    """Move the best pair before `top` to `low`, and take it out of the indices up to `high`.

    Returns its factor in the Pfaffian, or 0 with nothing changed if no pair is large enough.
    """
    first, second, best = low, low + 1, 0.0
    for row in range(low, top):
        for column in range(row + 1, top):
            if abs(work[row, column]) > best:
                first, second, best = row, column, abs(work[row, column])
    bound = best / _PIVOT_SHARE
    if _exceeds(work, first, low, high, bound) or _exceeds(work, second, low, high, bound):
        return 0.0
    sign = _swap(work, low, first, low, high) * _swap(work, low + 1, second, low, high)
    pivot, ones, twos = work[low, low + 1], work[low], work[low + 1]
    # Unsigned indices spare the check for negative ones, which would keep the loop scalar.
    for place in range(np.uint64(low + 2), np.uint64(high - 1)):
        one, two, target = ones[place] / pivot, twos[place] / pivot, work[place]
        start = np.int64(place) + 1
        stop = start + (high - start + _VECTOR - 1) // _VECTOR * _VECTOR
        for column in range(np.uint64(start), np.uint64(stop)):
            target[column] += two * ones[column] - one * twos[column]
    return sign * pivot


@kernel
def _waiting_with(work: Reals, low: int, top: int, last: int) -> float:
    """The Pfaffian of the indices from `low` to before `top`, and `last`."""
    size = top - low + 1
    block, value = np.zeros((size, size + _VECTOR)), 1.0
    for row in range(size - 1):
        for column in range(row + 1, size - 1):
            block[row, column] = work[low + row, low + column]
        block[row, size - 1] = work[low + row, last]
    for start in range(0, size, 2):
        value *= _eliminate(block, start, size, size)
        if not value:
            break
    return value


@kernel
def banded_pfaffians(diagonals: Reals) -> Reals:
    """`nested_pfaffians` of the matrix whose entry [a, a + d] is diagonals[d, a].

    The work stays inside a light cone's band.
    """
    size = diagonals.shape[1]
    work, reach = np.zeros((size, size + _VECTOR)), np.empty(size, np.int64)
    _load(diagonals, work, reach)
    values, scale, low = np.zeros(((size - 1) // 2, 2)), 1.0, 0
    for qubit in range(len(values)):
        top = 2 * qubit + 3
        for side in range(2):
            last = top - 2 + side
            alone = low == top - 3
            rest = work[low, last] if alone else _waiting_with(work, low, top - 2, last)
            values[qubit, side] = scale * rest
        while top - low > 1:
            factor = _eliminate(work, low, top, reach[top - 1])
            if not factor:
                break
            scale, low = scale * factor, low + 2
    return values


def eliminated_pfaffians(matrix: Reals) -> Reals:
    """`nested_pfaffians` of a dense matrix."""
    size = len(matrix)
    # In rows of one more entry, each row begins on the diagonal.
    skewed = np.zeros((size, size + 1))
    skewed.reshape(-1)[: size**2].reshape(size, size)[:] = matrix
    return banded_pfaffians(skewed[:, :size].T)

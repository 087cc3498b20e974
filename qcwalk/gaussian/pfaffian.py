"""Pfaffians: by PFAPACK, and without rounding for a narrow band."""

import math
from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pfapack.ctypes import pfaffian as pfapack_pfaffian

from qcwalk.support.arrays import Reals


def pfaffian(matrix: NDArray[Any]) -> complex:
    """The Pfaffian of the antisymmetric matrix that has this upper triangle."""
    if len(matrix) <= 2:
        return complex(matrix[0, 1]) if len(matrix) else 1.0
    # PFAPACK overwrites its input, and warns on a complex array that holds real values.
    values = matrix if matrix.imag.any() else np.array(matrix.real, order="F")
    return complex(pfapack_pfaffian(values, avoid_overflow=True))


def banded_log_pfaffian(matrix: Reals) -> tuple[int, float]:
    """The exact sign (0 included) and the log of the size of a narrow-banded matrix's Pfaffian.

    It sums over pairings from left to right. Doubles are whole numbers over powers of two, so
    Python's integers do this with no rounding, however much cancels.
    """
    rows: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
    for row, column in np.argwhere(np.triu(matrix, 1)).tolist():
        mantissa, exponent = math.frexp(matrix[row, column])
        rows[row].append((column - row, int(mantissa * 2**53), exponent - 53))
    lowest = min((entry[2] for entries in rows.values() for entry in entries), default=0)
    sums = {0: 1}  # Bit d of a key says that the index d places ahead has its partner already.
    for row in range(len(matrix)):
        following: dict[int, int] = defaultdict(int)
        for taken, value in sums.items():
            if taken & 1:
                following[taken >> 1] += value
                continue
            for reach, whole, exponent in rows[row]:
                if not taken >> reach & 1:
                    skipped = reach - 1 - (taken % (1 << reach)).bit_count()
                    term = (-1) ** skipped * whole * value << exponent - lowest
                    following[(taken | 1 << reach) >> 1] += term
        sums = following
    if not (total := sums.get(0, 0)):
        return 0, -math.inf
    return 1 if total > 0 else -1, math.log(abs(total)) + len(matrix) // 2 * lowest * math.log(2)

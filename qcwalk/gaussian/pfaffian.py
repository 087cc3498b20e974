"""Pfaffians, by PFAPACK."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from pfapack.ctypes import pfaffian as pfapack_pfaffian


def pfaffian(matrix: NDArray[Any]) -> complex:
    """The Pfaffian of the antisymmetric matrix that has this upper triangle."""
    if len(matrix) <= 2:
        return complex(matrix[0, 1]) if len(matrix) else 1.0
    # PFAPACK overwrites its input, and warns on a complex array that holds real values.
    values = matrix if matrix.imag.any() else np.array(matrix.real, order="F")
    return complex(pfapack_pfaffian(values, avoid_overflow=True))

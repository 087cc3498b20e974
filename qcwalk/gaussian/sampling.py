"""Shots from a Gaussian state, in any product basis.

Measuring the first qubit leaves a Gaussian state one qubit shorter. That is an elimination whose
pivots are drawn as it goes.
"""

import numpy as np

from qcwalk.gaussian.frames import HEAD_AXES, bloch_rotations, turns_to
from qcwalk.support.arrays import Numbers, Reals
from qcwalk.support.kernels import kernel

# Leaving out entries this small keeps the work inside the light cone.
_NEGLIGIBLE = 1e-12


def measuring_turns(directions: Reals) -> Reals:
    """For each direction n, the rotation of c_0, c_1, c_2 after which M_01 is n·σ."""
    return np.ascontiguousarray(bloch_rotations(turns_to(directions)).swapaxes(1, 2) @ HEAD_AXES)


@kernel
def collapse(
    rows: Reals, start: int, turn: Reals, chance: float, first: Reals, second: Reals
) -> int:
    """Measure the qubit whose three `rows` of Γ are those from `start` on. Returns its bit.

    The rest of Γ must then lose first ⊗ second − second ⊗ first. rows[2] becomes its first row.
    """
    x, y, z = rows[0, start + 1], rows[0, start + 2], rows[1, start + 2]
    # The three entries turn as the vector (z, −y, x).
    mean = turn[2, 0] * z - turn[2, 1] * y + turn[2, 2] * x
    with_first = -(turn[1, 0] * z - turn[1, 1] * y + turn[1, 2] * x)
    with_second = turn[0, 0] * z - turn[0, 1] * y + turn[0, 2] * x
    sign = 1.0 if 2 * chance < 1 + mean else -1.0
    scale = sign / (1 + sign * mean)
    top, middle, bottom = rows[0, start + 3 :], rows[1, start + 3 :], rows[2, start + 3 :]
    ones, twos = first[start + 3 :], second[start + 3 :]
    a0, a1, a2, b0, b1, b2 = turn[0, 0], turn[0, 1], turn[0, 2], turn[1, 0], turn[1, 1], turn[1, 2]
    c0, c1, c2 = turn[2, 0], turn[2, 1], turn[2, 2]
    for column in range(len(top)):
        u, v, w = top[column], middle[column], bottom[column]
        one, two = a0 * u + a1 * v + a2 * w, b0 * u + b1 * v + b2 * w
        rest = c0 * u + c1 * v + c2 * w - scale * (with_first * two - with_second * one)
        ones[column], twos[column], bottom[column] = scale * one, two, sign * rest
    return int(sign < 0)


@kernel
def _subtract(rows: Reals, first: Reals, second: Reals, odd: int, start: int, stop: int) -> None:
    """What one earlier measurement takes from the two rows of the next qubit."""
    a, b, c, d = first[odd], second[odd], first[odd + 1], second[odd + 1]
    upper, lower = rows[1, start:stop], rows[2, start:stop]
    ones, twos = first[start:stop], second[start:stop]
    for column in range(len(upper)):
        upper[column] -= a * twos[column] - b * ones[column]
        lower[column] -= c * twos[column] - d * ones[column]


@kernel
def _gap(first: Reals, second: Reals, start: int) -> tuple[int, int]:
    """The widest run of negligible columns. The far end is tied to the head, past any band."""
    best, run = (len(first), len(first)), start
    for column in range(start, len(first)):
        if abs(first[column]) + abs(second[column]) > _NEGLIGIBLE:
            run = column + 1
        elif column + 1 - run > best[1] - best[0]:
            best = (run, column + 1)
    return best


@kernel
def draw_bits(covariance: Reals, turns: Reals, chances: Reals) -> Numbers:
    """One row of bits for each row of uniform `chances`. Rows of Γ are updated only when due."""
    shots, length = chances.shape
    size = len(covariance)
    bits, gaps = np.empty((shots, length), np.uint8), np.empty((length, 2), np.int64)
    first, second, rows = np.zeros((length, size)), np.zeros((length, size)), np.empty((3, size))
    for shot in range(shots):
        for column in range(size):
            rows[2, column] = covariance[0, column]
        for qubit in range(length):
            odd = 2 * qubit + 1
            for column in range(odd, size):
                rows[0, column] = rows[2, column]
                rows[1, column], rows[2, column] = (
                    covariance[odd, column],
                    covariance[odd + 1, column],
                )
            for earlier in range(qubit):
                begins, ends = gaps[earlier, 0], gaps[earlier, 1]
                if odd < begins:
                    _subtract(rows, first[earlier], second[earlier], odd, odd, begins)
                if (odd < begins or odd + 1 >= ends) and ends < size:
                    _subtract(rows, first[earlier], second[earlier], odd, max(odd, ends), size)
            bits[shot, qubit] = collapse(
                rows, odd - 1, turns[qubit], chances[shot, qubit], first[qubit], second[qubit]
            )
            gaps[qubit, 0], gaps[qubit, 1] = _gap(first[qubit], second[qubit], odd + 2)
    return bits

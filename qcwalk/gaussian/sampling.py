"""Shots from a Gaussian state, in any product basis.

Measuring the first qubit leaves a Gaussian state one qubit shorter. That is an elimination whose
pivots are drawn as it goes.
"""

import numpy as np

from qcwalk.gaussian.frames import HEAD_AXES, bloch_rotations, turns_to
from qcwalk.support.arrays import Integers, Numbers, Reals
from qcwalk.support.kernels import kernel, kernel_part
from qcwalk.support.shots import Draw

# Leaving out entries this small keeps the work inside the light cone.
_NEGLIGIBLE = 1e-13


def measuring_turns(directions: Reals) -> Reals:
    """For each direction n, the rotation of c_0, c_1, c_2 after which M_01 is n·σ."""
    return np.ascontiguousarray(bloch_rotations(turns_to(directions)).swapaxes(1, 2) @ HEAD_AXES)


@kernel_part
def collapse(
    rows: Reals,
    start: int,
    columns: tuple[int, int, int],
    turn: Reals,
    chance: float,
    first: Reals,
    second: Reals,
) -> int:
    """Measure the qubit whose three `rows` of Γ are those from `start` on. Returns its bit.

    The rest of Γ must then lose first ⊗ second − second ⊗ first. rows[2] becomes its first row.
    `columns` are where a gap of zeros begins, where it ends, and where Γ ends.
    """
    x, y, z = rows[0, start + 1], rows[0, start + 2], rows[1, start + 2]
    # The three entries turn as the vector (z, −y, x).
    mean = turn[2, 0] * z - turn[2, 1] * y + turn[2, 2] * x
    with_first = -(turn[1, 0] * z - turn[1, 1] * y + turn[1, 2] * x)
    with_second = turn[0, 0] * z - turn[0, 1] * y + turn[0, 2] * x
    sign = 1.0 if 2 * chance < 1 + mean else -1.0
    scale = sign / (1 + sign * mean)
    a0, a1, a2, b0, b1, b2 = turn[0, 0], turn[0, 1], turn[0, 2], turn[1, 0], turn[1, 1], turn[1, 2]
    c0, c1, c2 = turn[2, 0], turn[2, 1], turn[2, 2]
    for low, high in ((start + 3, columns[0]), (max(start + 3, columns[1]), columns[2])):
        top, middle, bottom = rows[0, low:high], rows[1, low:high], rows[2, low:high]
        ones, twos = first[low:high], second[low:high]
        for column in range(len(top)):
            u, v, w = top[column], middle[column], bottom[column]
            one, two = a0 * u + a1 * v + a2 * w, b0 * u + b1 * v + b2 * w
            rest = c0 * u + c1 * v + c2 * w - scale * (with_first * two - with_second * one)
            ones[column], twos[column], bottom[column] = scale * one, two, sign * rest
    return int(sign < 0)


@kernel_part
def _subtract(rows: Reals, first: Reals, second: Reals, odd: int, start: int, stop: int) -> None:
    """What one earlier measurement takes from the two rows of the next qubit."""
    a, b, c, d = first[odd], second[odd], first[odd + 1], second[odd + 1]
    upper, lower = rows[1, start:stop], rows[2, start:stop]
    ones, twos = first[start:stop], second[start:stop]
    for column in range(len(upper)):
        upper[column] -= a * twos[column] - b * ones[column]
        lower[column] -= c * twos[column] - d * ones[column]


@kernel
def _draw_bits(
    covariance: Reals, reach: Integers, far: int, turns: Reals, chances: Reals
) -> Numbers:
    """One row of bits for each row of uniform `chances`. Rows of Γ are updated only when due."""
    shots, length = chances.shape
    size = len(covariance)
    bits = np.empty((shots, length), np.uint8)
    first, second, rows = np.zeros((length, size)), np.zeros((length, size)), np.empty((3, size))
    for shot in range(shots):
        for column in range(size):
            rows[2, column] = covariance[0, column]
        oldest = 0
        for qubit in range(length):
            odd = 2 * qubit + 1
            tail = max(odd, far)
            for low, high in ((odd, reach[qubit]), (tail, size)):
                for column in range(low, high):
                    rows[0, column] = rows[2, column]
                    rows[1, column] = covariance[odd, column]
                    rows[2, column] = covariance[odd + 1, column]
            while oldest < qubit and reach[oldest] <= odd:
                oldest += 1
            for earlier in range(0 if odd + 1 >= far else oldest, qubit):
                if odd < reach[earlier]:
                    _subtract(rows, first[earlier], second[earlier], odd, odd, reach[earlier])
                if tail < size:
                    _subtract(rows, first[earlier], second[earlier], odd, tail, size)
            bits[shot, qubit] = collapse(
                rows,
                odd - 1,
                (reach[qubit], far, size),
                turns[qubit],
                chances[shot, qubit],
                first[qubit],
                second[qubit],
            )
    return bits


def _band(covariance: Reals) -> tuple[float, int, Integers]:
    """The work in a shot, the first far column, and where each qubit's other columns end.

    The far end of the line is tied to the head, past any light cone.
    """
    size = len(covariance)
    present, odd = np.abs(covariance) > _NEGLIGIBLE, np.arange(1, size - 1, 2)
    options = []
    for tail in {0, *(1 << power for power in range((size - 1).bit_length()))}:
        far = size - tail
        near = present[:, far - 1 :: -1]
        ends = np.maximum.accumulate((far - near.argmax(axis=1)) * near.any(axis=1))
        reach = np.minimum(np.maximum(ends[odd + 1], odd + 2), far)
        widths = np.maximum(reach - odd, 0)
        work = (widths + 8) @ (widths / 2 + tail + 20 + 10 * bool(tail))
        options.append((float(work + size * tail * (tail + 20) / 2), far, reach))
    return min(options, key=lambda option: option[:2])


def covariance_sampler(covariance: Reals, directions: Reals) -> tuple[Draw, float]:
    """What draws shots along one direction on each qubit, and the arithmetic in one shot."""
    covariance, turns = np.ascontiguousarray(covariance), measuring_turns(directions)
    work, far, reach = _band(covariance)

    def draw(shots: int, generator: np.random.Generator) -> Numbers:
        return _draw_bits(covariance, reach, far, turns, generator.random((shots, len(turns))))

    return draw, work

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
def _subtract(rows: Reals, taken: Reals, odd: int, start: int, stop: int) -> None:
    """What four earlier measurements take from the two rows of the next qubit.

    `taken` holds their `first` and `second` in turn. Four at once spare most loads and stores.
    """
    a0, a1, a2, a3 = taken[0, odd], taken[1, odd], taken[2, odd], taken[3, odd]
    a4, a5, a6, a7 = taken[4, odd], taken[5, odd], taken[6, odd], taken[7, odd]
    even = odd + 1
    b0, b1, b2, b3 = taken[0, even], taken[1, even], taken[2, even], taken[3, even]
    b4, b5, b6, b7 = taken[4, even], taken[5, even], taken[6, even], taken[7, even]
    # An unsigned index needs no check for a negative one, so the loop is vectorised.
    for at in range(np.uint64(start), np.uint64(stop)):
        t0, t1, t2, t3 = taken[0, at], taken[1, at], taken[2, at], taken[3, at]
        t4, t5, t6, t7 = taken[4, at], taken[5, at], taken[6, at], taken[7, at]
        upper = rows[1, at] - a0 * t1 + a1 * t0 - a2 * t3 + a3 * t2
        lower = rows[2, at] - b0 * t1 + b1 * t0 - b2 * t3 + b3 * t2
        rows[1, at] = upper - a4 * t5 + a5 * t4 - a6 * t7 + a7 * t6
        rows[2, at] = lower - b4 * t5 + b5 * t4 - b6 * t7 + b7 * t6


@kernel
def _draw_bits(
    covariance: Reals, reach: Integers, far: int, turns: Reals, chances: Reals
) -> Numbers:
    """One row of bits for each row of uniform `chances`. Rows of Γ are updated only when due."""
    shots, length = chances.shape
    size = len(covariance)
    bits = np.empty((shots, length), np.uint8)
    # Three measurements that take nothing come first, to fill a group of four.
    taken, rows = np.zeros((2 * length + 6, size)), np.zeros((3, size))
    for shot in range(shots):
        for column in range(size):
            rows[2, column] = covariance[0, column]
        oldest = 0
        for qubit in range(length):
            odd = 2 * qubit + 1
            tail = max(odd, far)
            for low, high in ((odd, reach[qubit]), (tail, size)):
                for column in range(np.uint64(low), np.uint64(high)):
                    rows[0, column] = rows[2, column]
                    rows[1, column] = covariance[odd, column]
                    rows[2, column] = covariance[odd + 1, column]
            while oldest < qubit and reach[oldest] <= odd:
                oldest += 1
            for after in range(qubit, 0 if odd + 1 >= far else oldest, -4):
                four, stop = taken[2 * after - 2 : 2 * after + 6], reach[after - 1]
                if odd < stop:  # Whole vectors are quicker, and what lies past the reach is zero.
                    _subtract(rows, four, odd, odd, min(stop + (odd - stop) % 8, far))
                if tail < size:
                    _subtract(rows, four, odd, tail, size)
            bits[shot, qubit] = collapse(
                rows,
                odd - 1,
                (reach[qubit], far, size),
                turns[qubit],
                chances[shot, qubit],
                taken[2 * qubit + 6],
                taken[2 * qubit + 7],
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

"""The band of Γ that an observable needs, carried through steps, and its adjoint carried back.

Γ_ab with 0 < b − a ≤ width is band[a × width + b]. The *adjoint* is the derivative of a mean in
each of those entries. A step is a row (kind, a, b, index), of one of three kinds.

- ROTATE is exp(−i angles[index] M_ab / 2), with M_ba = −M_ab.
- MAP applies maps[index] to the Majoranas from a up to b, which is left out. That is a 15 × 15
  matrix on the entries `PAIR` of two qubits' six Majoranas. Their outer two stand for all those on
  the left and on the right.
- PASS multiplies each entry that passes over the four Majoranas from s on by passing[index, s].
  It completes the maps of a layer, in one sweep.
"""

from typing import Any, NamedTuple

import numpy as np

from qcwalk.support.arrays import Integers, Reals
from qcwalk.support.kernels import kernel, kernel_loop, kernel_part

ROTATE, MAP, PASS = range(3)
PAIR = np.zeros((6, 6), dtype=np.int64)
PAIR[np.triu_indices(6, 1)] = range(15)
# Pairs of entries: the first one's place, the distance between its two entries, that to the next
# pair, their count, and the distance to the next pair on the tape. Two rows stay rows on the tape,
# and two columns stay pairs. With unsigned indices and literal distances the compiler uses vectors.
_Pairs = tuple[int, int, int, int, int]


class Cone(NamedTuple):
    """Steps on `size` Majoranas. Step k is needed from row spans[k, 0] up to column spans[k, 1]."""

    steps: Integers
    spans: Integers
    maps: Reals
    passing: Reals
    size: int
    width: int


@kernel
def light_cone(steps: Integers, needed: Integers) -> tuple[Integers, int]:
    """The `spans` and `width` that give each row a at the end up to the column needed[a]."""
    far, spans = needed.copy(), np.zeros((len(steps), 2), dtype=np.int64)
    for row in range(1, len(far)):
        far[row] = max(far[row], far[row - 1], row)
    for step in range(len(steps) - 1, -1, -1):
        kind, a, b = steps[step, 0], steps[step, 1], steps[step, 2]
        if kind != PASS:
            first, last = min(a, b), max(a, b) - (kind == MAP)
            far[first:last] = far[last]
            row = first
            while row and far[row - 1] >= first:
                row -= 1
                far[row] = max(far[row], last)
            spans[step, 0], spans[step, 1] = row, far[last] + 1
    width = 2
    for row in range(len(far)):
        width = max(width, far[row] - row)
    return spans, width


@kernel_loop
def _unsigned(pairs: _Pairs) -> tuple[Any, ...]:
    return np.uint64(pairs[0]), np.uint64(pairs[1]), np.uint64(pairs[2]), np.uint64(pairs[3])


@kernel_loop
def _on_tape(pairs: _Pairs, place: int) -> tuple[Any, ...]:
    """The first pair's place, the distance between its entries, and that to the next pair."""
    return np.uint64(place), np.uint64(pairs[3] if pairs[4] == 1 else 1), np.uint64(pairs[4])


@kernel_loop
def _turn(band: Reals, pairs: _Pairs, cos: float, sin: float) -> None:
    one, apart, along, count = _unsigned(pairs)
    for pair in range(count):
        i = one + pair * along
        x, y = band[i], band[i + apart]
        band[i], band[i + apart] = cos * x - sin * y, cos * y + sin * x


@kernel_loop
def _turn_taped(
    band: Reals, pairs: _Pairs, cos: float, sin: float, tape: Reals, place: int
) -> None:
    """The same, with the old entries written to the tape."""
    one, apart, along, count = _unsigned(pairs)
    start, gap, stride = _on_tape(pairs, place)
    for pair in range(count):
        i, at = one + pair * along, start + pair * stride
        x, y = band[i], band[i + apart]
        band[i], band[i + apart] = cos * x - sin * y, cos * y + sin * x
        tape[at], tape[at + gap] = x, y


@kernel_loop
def _turn_back(
    band: Reals, pairs: _Pairs, cos: float, sin: float, tape: Reals, place: int
) -> float:
    """Take an adjoint back through `_turn_taped`, and return the slope in the angle."""
    (one, apart, along, count), slope = _unsigned(pairs), 0.0
    start, gap, stride = _on_tape(pairs, place)
    for pair in range(count):
        i, at = one + pair * along, start + pair * stride
        x, y = band[i], band[i + apart]
        x, y = cos * x + sin * y, cos * y - sin * x
        band[i], band[i + apart] = x, y
        slope += y * tape[at] - x * tape[at + gap]
    return slope


@kernel_part
def _mix(
    band: Reals, start: int, across: int, along: int, count: int, size: int, matrix: Reals
) -> None:
    """Multiply `count` vectors, `along` apart, of `size` entries `across` apart, by `matrix`."""
    is_diagonal = True
    for i in range(size):
        for j in range(size):
            is_diagonal &= i == j or matrix[i, j] == 0
    if is_diagonal:
        for i in range(size):
            factor = matrix[i, i]
            for vector in range(count):
                band[np.uint64(start + i * across + vector * along)] *= factor
        return
    for vector in range(count):
        at = start + vector * along
        u, v = band[np.uint64(at)], band[np.uint64(at + across)]
        w, x = band[np.uint64(at + 2 * across)], band[np.uint64(at + 3 * across)]
        y = band[at + 4 * across] if size > 4 else 0.0
        for i in range(size):
            total = matrix[i, 0] * u + matrix[i, 1] * v + matrix[i, 2] * w + matrix[i, 3] * x
            band[np.uint64(at + i * across)] = total + matrix[i, 4] * y if size > 4 else total


@kernel_part
def _map(
    band: Reals, width: int, a: int, b: int, first: int, stop: int, matrix: Reals, spare: Reals
) -> None:
    size, own = b - a, a % 2
    if first < a:
        for i in range(size):
            for j in range(size):
                spare[i, j] = matrix[PAIR[0, own + i], PAIR[0, own + j]]
        _mix(band, first * width + a, 1, width, a - first, size, spare)
    if stop > b:
        for i in range(size):
            for j in range(size):
                spare[i, j] = matrix[PAIR[own + i, 5], PAIR[own + j, 5]]
        _mix(band, a * width + b, width, 1, stop - b, size, spare)
    inner = spare[0]
    inner[:] = 0.0
    for i in range(size):
        for j in range(i + 1, size):
            inner[PAIR[own + i, own + j]] = band[(a + i) * width + a + j]
    for i in range(size):
        for j in range(i + 1, size):
            total, weights = 0.0, matrix[PAIR[own + i, own + j]]
            for k in range(15):
                total += weights[k] * inner[k]
            band[(a + i) * width + a + j] = total


@kernel_part
def _pass(band: Reals, width: int, passing: Reals, factors: Reals) -> None:
    size = len(passing)
    factors[:] = 1.0
    for row in range(size - 6, -1, -1):
        stop, factor = min(size, row + width + 1), passing[row + 1]
        entries, own = band[row * width + row + 5 : row * width + stop], factors[row + 5 : stop]
        for column in range(len(own)):
            own[column] *= factor
            entries[column] *= own[column]


@kernel
def carry(
    band: Reals, cone: Cone, start: int, end: int, turns: Reals, tape: Reals, slopes: Reals
) -> None:
    """Apply the steps from `start` to `end`. A row of `turns` is an angle's cosine and sine.

    They write to the `tape` unless it is empty. If start > end, `band` is an adjoint: it goes back,
    reads the tape from its end, and adds to the `slopes` in the angles.
    """
    steps, spans, width, maps = cone.steps, cone.spans, cone.width, cone.maps
    spare, factors, is_back = np.empty((5, 15)), np.empty(cone.size), start > end
    transposed, place = np.empty((15, 15)), len(tape) if is_back else 0
    for count in range(abs(end - start)):
        step = start - 1 - count if is_back else start + count
        kind, a, b, index = steps[step, 0], steps[step, 1], steps[step, 2], steps[step, 3]
        first, stop = spans[step, 0], spans[step, 1]
        if kind == PASS:
            _pass(band, width, cone.passing[index], factors)
        elif kind == MAP:
            for i in range(15 * is_back):
                for j in range(15):
                    transposed[i, j] = maps[index, j, i]
            _map(band, width, a, b, first, stop, transposed if is_back else maps[index], spare)
        else:
            sign, a, b = 1.0 if a < b else -1.0, min(a, b), max(a, b)
            cos, sin = turns[index, 0], sign * turns[index, 1]
            above = first * width + a, b - a, width, a - first, 2
            adjacent = above[0], 1, width, a - first, 2
            beside = a * width + b + 1, (b - a) * width, 1, stop - b - 1, 1
            place -= 2 * (stop - first) * is_back
            later, slope = place + 2 * (b + 1 - first), 0.0
            if is_back:
                if b == a + 1:
                    slope = _turn_back(band, adjacent, cos, sin, tape, place)
                else:
                    slope = _turn_back(band, above, cos, sin, tape, place)
                slope += _turn_back(band, beside, cos, sin, tape, later)
            elif len(tape):
                if b == a + 1:
                    _turn_taped(band, adjacent, cos, sin, tape, place)
                else:
                    _turn_taped(band, above, cos, sin, tape, place)
                _turn_taped(band, beside, cos, sin, tape, later)
            else:
                _turn(band, above, cos, sin)
                _turn(band, beside, cos, sin)
            for row in range(a + 1, b):  # Here Γ_bm is stored as −Γ_mb, which reverses the turn.
                between = a * width + row, (row - a) * width + b - row, 0, 1, 2
                own = place + 2 * (row - first)
                if is_back:
                    slope -= _turn_back(band, between, cos, -sin, tape, own)
                elif len(tape):
                    _turn_taped(band, between, cos, -sin, tape, own)
                else:
                    _turn(band, between, cos, -sin)
            if is_back:
                slopes[index] += sign * slope
            else:
                place += 2 * (stop - first)


def tape_lengths(cone: Cone) -> Integers:
    """How much of the tape is written before each step, and after the last."""
    each = 2 * (cone.spans[:, 1] - cone.spans[:, 0]) * (cone.steps[:, 0] == ROTATE)
    return np.append(0, np.cumsum(each))


@kernel_part
def _left_end(bloch: Reals, row: int) -> float:
    return 1.0 if row == 0 else -bloch[row // 2, 1] if row % 2 else bloch[row // 2 - 1, 0]


@kernel
def product_band(bloch: Reals, width: int) -> Reals:
    """The band of `product_covariance`."""
    size = 2 * len(bloch) + 2
    band = np.zeros(size * (width + 1))
    for row in range(size - 1):
        string, site = _left_end(bloch, row), (row + 1) // 2
        if row % 2:
            band[row * width + row + 1] = bloch[site - 1, 2]
        for column in range(2 * site + 1, min(size, row + width + 1)):
            if string == 0:
                break
            site, letter = divmod(column - 1, 2)
            band[row * width + column] = string * (bloch[site, letter] if column < size - 1 else 1)
            if letter:
                string *= bloch[site, 2]
    return band


@kernel
def product_slopes(bloch: Reals, width: int, adjoint: Reals) -> Reals:
    """The derivative in the Bloch vectors of Σ adjoint × `product_band`."""
    length = len(bloch)
    slopes, strings = np.zeros((length, 3)), np.empty(length + 1)
    for row in range(2 * length + 1):
        first, last = (row + 1) // 2, min(length, (row + width - 1) // 2)
        strings[first] = _left_end(bloch, row)
        for site in range(first, last):
            strings[site + 1] = strings[site] * bloch[site, 2]
        onward = 0.0  # The derivative in strings[site + 1].
        for site in range(last, first - 1, -1):
            x = adjoint[row * width + 2 * site + 1]
            if site == length:
                onward = x
                continue
            y = adjoint[row * width + 2 * site + 2] if 2 * site + 2 <= row + width else 0.0
            slopes[site, 0] += strings[site] * x
            slopes[site, 1] += strings[site] * y
            slopes[site, 2] += strings[site] * onward
            onward = x * bloch[site, 0] + y * bloch[site, 1] + onward * bloch[site, 2]
        if row % 2:
            slopes[first - 1, 1] -= onward
            slopes[first - 1, 2] += adjoint[row * width + row + 1]
        elif row:
            slopes[first - 1, 0] += onward
    return slopes

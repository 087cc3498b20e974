"""A rotation, or a Gaussian state, as rotations of neighbouring sites.

The N + 1 sites are c_0, the pair on each qubit, and c_{2N−1}. Window w joins the sites w and
w + 1: it is a matchgate on the qubits w − 1 and w, or at either end a one-qubit gate.

For a rotation, Givens rotations clear the lower triangle in diagonal sweeps, by turns from the
right and from the left, as for a rectangular mesh of beam splitters. A Pauli string is left. For a
state, one sweep moves the partner of c_0 to the far end. Each further sweep moves all of the first
qubit's entanglement onto its neighbour, and one more gate frees both.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.linalg.blas import drot

from qcwalk.support.arrays import Reals
from qcwalk.support.progress import track

# An entry this small is rounding. Leaving it saves the gates outside a light cone.
_NEGLIGIBLE = 2e-14


class Window(NamedTuple):
    """A rotation of the three or four Majoranas of window `place`."""

    place: int
    rotation: Reals


class Mesh(NamedTuple):
    """Windows in their order of application, with a Pauli string between `before` and `after`.

    The string is the one that multiplies the Majoranas by `signs`.
    """

    before: list[Window]
    signs: Reals
    after: list[Window]


# Sees each window as it is found, and may end the work by raising.
Watch: TypeAlias = Callable[[Window], None] | None


def _majoranas(place: int, size: int) -> slice:
    return slice(max(0, 2 * place - 1), min(size, 2 * place + 3))


class _Staircase:
    """A matrix whose lower left corner is being cleared, and the edge of the cleared part."""

    def __init__(self, matrix: Reals, cutoff: float, head: int, tail: int) -> None:
        """`head` and `tail` are 1 where that outer Majorana is left as it is, and 0 if not."""
        self.size, self.cutoff = len(matrix), cutoff
        self.flat = np.array(matrix, order="C").reshape(-1)
        self.first_column = [head] * self.size
        self.last_row = [self.size - 1 - tail] * self.size

    def _next_entry(self, span: slice, by_columns: bool) -> tuple[int, int] | None:
        """A corner of the edge that a turn within the span clears, keeping all earlier zeros."""
        first, last = self.first_column, self.last_row
        for line in range(span.start, span.stop - 1):
            if by_columns:
                row, column = last[line], line
                if last[line + 1] == row > column == first[row]:
                    return row, column
            else:
                row, column = line + 1, first[line + 1]
                if last[column] == row > column == first[line]:
                    return row, column
        return None

    def clear(self, place: int, by_columns: bool) -> Window | None:
        """Clear all that one window can. Returns the gate that undoes its turns, if any."""
        span, size, flat = _majoranas(place, self.size), self.size, self.flat
        width, turns = span.stop - span.start, None
        while entry := self._next_entry(span, by_columns):
            row, column = entry
            self.first_column[row], self.last_row[column] = column + 1, row - 1
            value = flat.item(row * size + column)
            if abs(value) < self.cutoff:
                continue
            pivot = flat.item(row * size + column + (1 if by_columns else -size))
            length = math.copysign(math.hypot(value, pivot), pivot)
            cosine, sine = pivot / length, value / length
            if by_columns:
                kept, cleared = column + 1, column
                drot(flat, flat, cosine, sine, row + 1, kept, size, cleared, size, 1, 1)
            else:
                kept, cleared = row - 1, row
                starts = kept * size + column, cleared * size + column
                drot(flat, flat, cosine, sine, size - column, starts[0], 1, starts[1], 1, 1, 1)
            turns = np.eye(width).reshape(-1) if turns is None else turns
            starts = (kept - span.start) * width, (cleared - span.start) * width
            drot(turns, turns, cosine, sine, width, starts[0], 1, starts[1], 1, 1, 1)
        if turns is None:
            return None
        return Window(
            place, turns.reshape(width, width) if by_columns else turns.reshape(width, width).T
        )


def _sweeps(matrix: _Staircase, places: range) -> Iterator[tuple[Window | None, bool]]:
    """Each window, and whether it comes before the signs."""
    for sweep in track(range(len(places)), "Compressing"):
        by_columns = not sweep % 2
        for place in places[sweep::-1] if by_columns else places[-1 - sweep :]:
            yield matrix.clear(place, by_columns), by_columns
    for place in places:  # Without the outer sites, a turn within one qubit can be left.
        yield matrix.clear(place, True), True


def rotation_mesh(
    rotation: Reals, cutoff: float = _NEGLIGIBLE, trim: bool = True, watch: Watch = None
) -> Mesh:
    """Any rotation in N + 1 brickwork layers, by diagonal sweeps in the order of Clements et al.

    With `trim`, an outer Majorana that the rotation leaves alone takes no part, which saves a
    layer. Entries below `cutoff` are left as they are.
    """
    size = len(rotation)
    head, tail = (
        int(trim and size > 4 and np.abs(rest).max() < _NEGLIGIBLE)
        for rest in (rotation[0, 1:], rotation[-1, :-1])
    )
    matrix = _Staircase(rotation, cutoff, head, tail)
    before: list[Window] = []
    after: list[Window] = []
    for window, by_columns in _sweeps(matrix, range(head, size // 2 - tail)):
        if window:
            (before if by_columns else after).append(window)
            if watch:
                watch(window)
    return Mesh(before, np.where(matrix.flat[:: size + 1] < 0, -1.0, 1.0), after[::-1])


def _gathering(columns: Reals) -> Reals:
    """A rotation that takes the k columns into the first k coordinates."""
    basis = np.linalg.qr(columns, mode="complete")[0]
    basis[:, -1] *= np.sign(np.linalg.det(basis))
    return basis.T


def _partners(state: Reals, first: int) -> Reals:
    """Two unit vectors beyond a qubit that, with its own Majoranas, span a pure state.

    For a barely entangled qubit its two columns are mostly rounding. Then any first vector will
    do, and the second must be that vector's own partner.
    """
    rest = slice(first + 2, len(state) - 1)
    coupled = state[rest, first : first + 2]
    partners = np.zeros((len(state), 2))
    partners[rest, 0] = leading = coupled[:, 0] / np.linalg.norm(coupled[:, 0])
    second = max(coupled[:, 1], state[rest, rest] @ leading, key=lambda each: each @ each)
    partners[rest, 1] = second / np.linalg.norm(second)
    return partners


def state_mesh(covariance: Reals, watch: Watch = None) -> Mesh:
    """Gates that make a Gaussian state from |0…0⟩: at most N − 2 + ⌊(N − 1)²/4⌋ matchgates."""
    state, size, undoing = covariance.copy(), len(covariance), []
    length = size // 2 - 1

    def apply(place: int, rotation: Reals) -> None:
        span = _majoranas(place, size)
        state[span] = rotation @ state[span]
        state[:, span] = state[:, span] @ rotation.T
        undoing.append(Window(place, rotation.T))
        if watch:
            watch(undoing[-1])

    # Move the partner of c_0 to the far end. What is left is a state of definite parity.
    for place in range(1, length + 1):
        column = state[_majoranas(place, size), 0]
        if np.abs(column[:2]).max() > _NEGLIGIBLE:
            apply(place, _gathering(column[::-1, None])[::-1, ::-1])
    for qubit in track(range(length - 1), "Preparing the state"):
        first = 2 * qubit + 1
        if np.linalg.norm(state[first + 2 :, first]) < _NEGLIGIBLE * size:
            continue
        partners = _partners(state, first)
        for place in range(length - 1, qubit + 1, -1):
            span = _majoranas(place, size)
            if np.abs(partners[span][2:]).max() > _NEGLIGIBLE:
                apply(place, rotation := _gathering(partners[span]))
                partners[span] = rotation @ partners[span]
        freeing = np.eye(4)
        freeing[1:, 1:] = _gathering(state[first + 1 : first + 4, first, None])
        apply(qubit + 1, freeing)
    signs = np.ones(size)
    signs[1:-1:2] = np.sign(np.diagonal(state, 1)[1::2])
    signs[0] = signs.prod()
    return Mesh([], signs, undoing[::-1])

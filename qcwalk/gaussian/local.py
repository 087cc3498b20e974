"""One-qubit gates that keep the interior axes, as rotations of the Majoranas."""

import numpy as np

from qcwalk.gaussian.frames import HEAD_AXES, X, bloch_rotations
from qcwalk.gaussian.products import Piece, coordinate_piece
from qcwalk.support.arrays import Complexes, Integers, Reals


def _interior(turns: Complexes) -> tuple[Integers, Reals, Reals]:
    """Each interior gate as X^flip · exp(i phase − i angle Z). The end qubits get zeros."""
    flips = np.abs(turns[:, 0, 0]) < np.abs(turns[:, 1, 0])
    upright = np.where(flips[:, None, None], X @ turns, turns)
    up, down = np.angle(upright[:, 0, 0]), np.angle(upright[:, 1, 1])
    inside = np.ones(len(turns), dtype=np.int64)
    inside[[0, -1]] = 0
    return flips * inside, (down - up) / 2 * inside, (down + up) / 2 * inside


def _flipped_bonds(flips: Integers) -> Integers:
    """X_j = X_0 (X_0 X_1) … (X_{j−1} X_j), where factor s is M_{2s,2s+1}."""
    return np.flatnonzero(np.cumsum(flips[::-1])[::-1] % 2)


def turn_rows_locally(matrix: Reals, turns: Complexes) -> None:
    """Multiply `matrix` from the left, in place, by the rotation of one gate on each qubit."""
    head, tail = bloch_rotations(turns[[0, -1]])
    matrix[:3] = HEAD_AXES @ head @ HEAD_AXES @ matrix[:3]
    if len(turns) > 1:
        matrix[-3:] = tail @ matrix[-3:]
    flips, angles, _ = _interior(turns)
    if angles.any():
        cosine, sine = np.cos(2 * angles)[:, None], np.sin(2 * angles)[:, None]
        odd, even = matrix[1:-1:2], matrix[2:-1:2]
        odd[:], even[:] = cosine * odd - sine * even, sine * odd + cosine * even
    bonds = _flipped_bonds(flips)
    matrix[np.concatenate([2 * bonds, 2 * bonds + 1])] *= -1


def _end_pieces(turn: Complexes, qubit: int) -> list[Piece]:
    phase = float(np.angle(np.linalg.det(turn))) / 2
    up, down = turn[:, 0] * np.exp(-1j * phase)
    first, second, odd = float(np.angle(up)), float(np.angle(down)), 2 * qubit + 1
    y_plane = (odd + 2, odd) if qubit else (0, 2)
    return [
        coordinate_piece(odd, odd + 1, -(first + second) / 2),
        coordinate_piece(*y_plane, float(np.arctan2(abs(down), abs(up)))),
        coordinate_piece(odd, odd + 1, (second - first) / 2, phase),
    ]


def local_pieces(turns: Complexes) -> list[Piece]:
    """The same as `turn_rows_locally`, with the phase."""
    flips, angles, phases = _interior(turns)
    ends = sorted({0, len(turns) - 1})
    return [
        *(piece for qubit in ends for piece in _end_pieces(turns[qubit], qubit)),
        *(
            coordinate_piece(2 * j + 1, 2 * j + 2, angles[j])
            for j in np.flatnonzero(angles).tolist()
        ),
        *(
            coordinate_piece(2 * bond, 2 * bond + 1, np.pi / 2, np.pi / 2)
            for bond in _flipped_bonds(flips).tolist()
        ),
        coordinate_piece(0, 1, 0.0, float(phases.sum())),
    ]

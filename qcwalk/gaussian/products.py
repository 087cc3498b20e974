"""Long products of local rotations, fused into one, with the sign of their unitary."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from qcwalk.gaussian.planes import Planes, planes_of, with_phase_of
from qcwalk.support.arrays import Reals
from qcwalk.support.progress import announce
from qcwalk.support.threads import threads_for

_PLANES_PER_LEAF = 48
_SLOW_PIECES = 20_000


class Piece(NamedTuple):
    """Orthogonal planes among the Majoranas from `start` on."""

    start: int
    planes: Planes

    @property
    def stop(self) -> int:
        return self.start + len(self.planes.vectors)

    def power(self, exponent: float) -> "Piece":
        return Piece(self.start, self.planes.power(exponent))


def coordinate_piece(first: int, second: int, angle: float, phase: float = 0.0) -> Piece:
    """e^{i phase} exp(−i angle M_{first,second})."""
    start = min(first, second)
    vectors = np.zeros((abs(first - second) + 1, 2))
    vectors[first - start, 0] = vectors[second - start, 1] = 1
    return Piece(start, Planes(vectors, np.array([angle]), phase))


def accumulate(changes: Iterable[tuple[int, Any]], size: int) -> Reals:
    """R − 1 of rotations given as (first Majorana, own R − 1), in their order of application.

    Leaving out the 1 keeps the digits of small angles.
    """
    total = np.zeros((size, size))
    for start, change in changes:
        rows = slice(start, start + change.shape[0])
        total[rows] += change @ total[rows]
        total[rows, rows] += change if isinstance(change, np.ndarray) else change.toarray()
    return total


def product_displacement(pieces: list[Piece], size: int, start: int = 0) -> Reals:
    """R − 1 of pieces in their order of application, on the Majoranas from `start` on."""
    return accumulate(((each.start - start, each.planes.displacement()) for each in pieces), size)


def _spelled_out(pieces: list[Piece], size: int, start: int) -> Planes:
    """The product as one list of planes, the last piece leftmost."""
    vectors = np.zeros((size, sum(piece.planes.vectors.shape[1] for piece in pieces)))
    column = 0
    for piece in reversed(pieces):
        width = piece.planes.vectors.shape[1]
        vectors[piece.start - start : piece.stop - start, column : column + width] = (
            piece.planes.vectors
        )
        column += width
    angles = np.concatenate([piece.planes.angles for piece in reversed(pieces)])
    return Planes(vectors, angles, math.fsum(piece.planes.phase for piece in pieces))


def _combined(pieces: list[Piece], start: int, stop: int) -> Piece:
    planes = planes_of(product_displacement(pieces, stop - start, start))
    return Piece(start, with_phase_of(planes, _spelled_out(pieces, stop - start, start)))


def _light_cone_coordinates(pieces: list[Piece], size: int) -> Reals:
    """Depth ± position of each piece, raised where needed so that neither falls with time."""
    depth, right, left = [0] * size, [-math.inf] * size, [-math.inf] * size
    coordinates = []
    for piece in pieces:
        rows, width = slice(piece.start, piece.stop), piece.stop - piece.start
        level, place = max(depth[rows]) + 1, (piece.start + piece.stop) / 4
        pair = max(level + place, *right[rows]), max(level - place, *left[rows])
        depth[rows], right[rows], left[rows] = [level] * width, [pair[0]] * width, [pair[1]] * width
        coordinates.append(pair)
    return np.array(coordinates)


def _fused(pieces: list[Piece], coordinates: Reals) -> Piece:
    if len(pieces) > 2 and sum(len(piece.planes.angles) for piece in pieces) > _PLANES_PER_LEAF:
        # A stable sort along a light cone is a valid order, and its halves are narrower circuits.
        order = np.argsort(coordinates[:, np.ptp(coordinates, axis=0).argmax()], kind="stable")
        halves = map(np.sort, np.array_split(order, 2))
        pieces = [_fused([pieces[index] for index in half], coordinates[half]) for half in halves]
    start, stop = min(piece.start for piece in pieces), max(piece.stop for piece in pieces)
    return _combined(pieces, start - start % 2, stop + stop % 2)


def fuse(pieces: list[Piece], size: int, exact_phase: bool = True) -> Planes:
    """The product of `pieces`, in their order of application, as N orthogonal planes.

    Finding the sign takes one Pfaffian for each merge. Merging along light cones keeps most of
    them small, so that a brickwork of depth N costs O(N³) in all.
    """
    if exact_phase and len(pieces) > _SLOW_PIECES:
        announce(f"Finding the sign of {len(pieces):,} gates")
    with threads_for(size):
        if not (exact_phase and pieces):
            return planes_of(product_displacement(pieces, size))
        whole = _fused(pieces, _light_cone_coordinates(pieces, size))
        return (
            whole.planes
            if len(whole.planes.vectors) == size
            else _combined([whole], 0, size).planes
        )

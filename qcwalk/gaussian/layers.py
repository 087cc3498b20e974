"""Rotations of neighbouring qubits' Majoranas, applied a whole layer at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from qcwalk.support.arrays import Integers, Reals

_INNER = np.arange(1, 5)


@dataclass(frozen=True)
class Layers:
    """Gate k acts on the qubits lows[k] and lows[k] + 1 of `length`.

    Its 6 × 6 entry of `rotations` is on the Majoranas from 2 lows[k] on. The outer two of them move
    only at the ends of the line. Layer d is the gates from bounds[d] to bounds[d + 1], which share
    no qubit and ascend.
    """

    length: int
    lows: Integers
    rotations: Reals
    bounds: list[int]

    def spans(self) -> Iterator[slice]:
        return (slice(*each) for each in pairwise(self.bounds))

    def turn_rows(self, matrix: Reals, span: slice) -> None:
        """Multiply `matrix` from the left by one layer, in place."""
        lows, rotations = self.lows[span], self.rotations[span]
        ends = []
        if lows[0] == 0:
            stop = 5 + (self.length == 2)
            ends.append((slice(stop), rotations[0, :stop, :stop] @ matrix[:stop]))
        if lows[-1] == self.length - 2 > 0:
            ends.append((slice(-5, None), rotations[-1, 1:, 1:] @ matrix[-5:]))
        inner = rotations[:, 1:5, 1:5]
        if lows[-1] - lows[0] == 2 * len(lows) - 2:  # A layer with no gap needs no gathering.
            band = matrix[2 * lows[0] + 1 : 2 * lows[-1] + 5]
            band[:] = (inner @ band.reshape(len(lows), 4, -1)).reshape(band.shape)
        else:
            rows = 2 * lows[:, None] + _INNER
            matrix[rows] = inner @ matrix[rows]
        for place, values in ends:
            matrix[place] = values

    def rotation(self) -> Reals:
        """R of the whole circuit."""
        total = np.eye(2 * self.length + 2)
        for span in self.spans():
            self.turn_rows(total, span)
        return total

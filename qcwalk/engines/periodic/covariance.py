"""The mean covariance under Pauli noise, carried forward period by period."""

from collections.abc import Iterator, Sequence
from copy import copy

import numpy as np

from qcwalk.engines.fermions import FreeFermions
from qcwalk.engines.line import NoisyLine
from qcwalk.engines.periodic.pattern import HEAD, TAIL, Pattern
from qcwalk.engines.simulation import Simulation
from qcwalk.gaussian.frames import adjoint, tilts
from qcwalk.gaussian.layers import Layers
from qcwalk.gaussian.local import turn_rows_locally
from qcwalk.gaussian.product import product_covariance
from qcwalk.support.arrays import Complexes, Numbers, Reals

# The compiler merges gates and channels across the edge of a period. Of this many, the middle one
# has a period on each side, and so stands for any other.
FEWEST_PERIODS = 3
_ROUNDING = 1e-9


class _CutLine:
    """A line's blocks, cut into those before the middle period, those in it, and the rest."""

    def __init__(self, line: NoisyLine) -> None:
        self._line, compiled = line, line.evolution.circuit.line
        listed, names = (
            compiled.program.instructions,
            [HEAD, *map(str, range(FEWEST_PERIODS)), TAIL],
        )
        spans = [
            {listed[n].origin for n in members if len(listed[n].qubits) == 2}
            for members in compiled.blocks.members
        ]
        known = [{names.index(each) for each in span if each in names} for span in spans]
        part = np.array([min(each, default=0) for each in known], dtype=int)
        self._parts = [np.flatnonzero(each) for each in (part < 2, part == 2, part > 2)]
        before, after = self._frame_after(part < 2), self._frame_after(part <= 2)
        self._turns = np.matmul(adjoint(before), after)
        lows = [sorted(line.layers.lows[part == n].tolist()) for n in (2, 3)]
        # A pair that nothing else touches is one block, however many periods there are.
        self.repeats = (
            line.has_closed_form
            and all(each and max(each) - min(each) < 2 for each in known)
            and lows[0] == lows[1] != []
            and tilts(self._turns)[1:-1].max(initial=0) < _ROUNDING
        )

    def _frame_after(self, is_done: Numbers) -> Complexes:
        evolution = self._line.evolution
        frame = evolution.entry.copy()
        for block in np.flatnonzero(is_done).tolist():
            low = evolution.layers.lows[block]
            frame[low : low + 2] = evolution.after[block]
        return frame

    def _through(self, part: int, covariance: Reals) -> Reals:
        from qcwalk.gaussian.trajectories import mean_covariance

        blocks, whole = self._parts[part], self._line.layers
        bounds = np.unique(np.searchsorted(blocks, whole.bounds)).tolist()
        layers = Layers(whole.length, whole.lows[blocks], whole.rotations[blocks], bounds)
        upper = np.triu(mean_covariance(covariance, layers, self._line.noise.fidelities[blocks]), 1)
        return upper - upper.T

    def lines(self, counts: Sequence[int]) -> Iterator[NoisyLine]:
        covariance = self._through(1, self._through(0, product_covariance(self._line.noise.start)))
        done = FEWEST_PERIODS
        for count in counts:
            for _ in range(count - done):
                turn_rows_locally(covariance, self._turns)
                turn_rows_locally(covariance.T, self._turns)
                covariance = self._through(1, covariance)
            done = count
            yield self._line.ending_with(self._through(2, covariance))


def carried_forward(pattern: Pattern, counts: Sequence[int]) -> Iterator[FreeFermions] | None:
    """What gives the closed forms after each count of periods, or None if there are none.

    The counts ascend from `FEWEST_PERIODS` or more.
    """
    written = Simulation(pattern.written_out(FEWEST_PERIODS))
    if not written.may_have_closed_forms() or written.fermions.dropped * counts[-1] > _ROUNDING:
        return None
    cut = [*map(_CutLine, written.fermions.lines)]
    if not all(each.repeats for each in cut):
        return None

    def with_lines(*lines: NoisyLine) -> FreeFermions:
        fermions = copy(written.fermions)
        fermions.lines = list(lines)
        return fermions

    return map(with_lines, *(each.lines(counts) for each in cut))

"""The exact evolution of a ramp.

Between two knots, dR/dt = (A + tB) R with banded A and B. Over a short time the Taylor series of R
has a two-term recurrence, and is summed until a bound on all its later terms is below rounding.

The series does not keep lengths by design, so their drift checks the result. A warning says when
the drift, or the rounding of very many short times, passes 1e-10. The sign of the unitary is
followed through the short times, which makes amplitudes, spectral errors and exact phases slower.
"""

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from qcwalk.exact.majorana import coupling_bands, energy_bound, require_matrix_memory
from qcwalk.gaussian.continuation import Continuation, longest_turn
from qcwalk.gaussian.planes import Planes
from qcwalk.models.ramp import Ramp, integral, located
from qcwalk.support.arrays import EPSILON, Reals
from qcwalk.support.errors import warn_accuracy
from qcwalk.support.limits import require_at_most
from qcwalk.support.progress import track
from qcwalk.support.threads import threads_for

ACCURACY = 1e-10
MAX_TURN = 1_000_000
_NEGLIGIBLE = 1e-17


@lru_cache(maxsize=4)
def knot_bounds(ramp: Ramp) -> Reals:
    """`energy_bound` at each knot. In between, the line through them is a bound too."""
    return np.array([energy_bound(each) for each in ramp.chains])


def turned_by(ramp: Ramp, time: float) -> float:
    """A bound on the angle ∫Λ dt by which any mode turns."""
    return integral(ramp, knot_bounds(ramp), time)


def constant_integral(ramp: Ramp, time: float) -> float:
    return integral(ramp, [each.constant for each in ramp.chains], time)


def _series_length(start: float, slope: float) -> int:
    """The terms that matter, if the two matrices of the recurrence have these norms."""
    before, size, order = 0.0, 1.0, 0
    while size + before > _NEGLIGIBLE:
        order += 1
        before, size = size, (start * size + slope * before) / order
    return order


class _Segment:
    """The generator between two knots."""

    def __init__(self, ramp: Ramp, index: int) -> None:
        self.index, self.size = index, 2 * ramp.num_modes
        self.first, self.last = ramp.times[index : index + 2]
        self.bounds = knot_bounds(ramp)[index : index + 2]
        bands = np.array([-2 * coupling_bands(each) for each in ramp.chains[index : index + 2]])
        offsets, rows = np.nonzero(bands.any(axis=0))
        self.reach, columns = int(offsets.max(initial=0)) + 1, rows + offsets + 1
        self.values = np.hstack([bands[:, offsets, rows], -bands[:, offsets, rows]])
        self.rows, self.columns = np.append(rows, columns), np.append(columns, rows)

    def _pair(self, start: float, duration: float) -> Any:
        """[B Δ² | A Δ], which takes two terms of the series, stacked, to the next."""
        share, stretch = (
            each / (self.last - self.first) for each in (start - self.first, duration)
        )
        early, late = duration * self.values
        entries = np.append(stretch * (late - early), (1 - share) * early + share * late)
        places = np.tile(self.rows, 2), np.append(self.columns, self.columns + self.size)
        return sparse.csr_array((entries, places), shape=(self.size, 2 * self.size))

    def rotation(self, start: float, duration: float) -> tuple[Reals, int]:
        """R over a short time, and its band. Columns that are far apart share one of the work."""
        size, rows = self.size, np.arange(self.size)
        norms = 2 * duration * self.bounds
        terms = _series_length(norms.max(), norms.sum() * duration / (self.last - self.first))
        band, pair = min(size, self.reach * terms), self._pair(start, duration)
        width = min(size, 2 * band + 1)
        series = np.zeros((2 * size, width))
        series[size + rows, rows % width] = 1
        total = series[size:].copy()
        for order in range(1, terms + 1):
            series[:size], series[size:] = series[size:], pair @ series / order
            total += series[size:]
        if width == size:
            return total, band
        columns = rows[:, None] + np.arange(-band, band + 1)
        whole = np.zeros((size, size + 2 * band))
        whole[rows[:, None], columns + band] = total[rows[:, None], columns % width]
        return whole[:, band:-band], band


def _check(total: Reals, pieces: int, time: float) -> None:
    """The series keeps no length by design, so lengths that drift measure its error."""
    drift = np.abs((total**2).sum(axis=0) - 1).max()
    if (error := max(float(drift), 4 * EPSILON * pieces)) > ACCURACY:
        warn_accuracy(
            f"Up to time {time:g} the ramp takes {pieces:,} short steps, and their rounding leaves "
            f"an error of up to {error:.0e}, above the usual {ACCURACY:g}."
        )


def ramp_evolutions(ramp: Ramp, times: Iterable[float], exact_phase: bool) -> Iterator[Planes]:
    """The evolution from the first knot to each of the `times`, which ascend within the knots."""
    times, size = list(times), 2 * ramp.num_modes
    if not times:
        return
    require_matrix_memory(ramp.num_modes, 100 if exact_phase else 12)
    remedy = "Use a shorter ramp, or smaller couplings."
    require_at_most(turned_by(ramp, times[-1]), MAX_TURN, "radians of evolution", remedy)
    edges = sorted({*(each for each in ramp.times if each <= times[-1]), *times})
    bounds, pieces = knot_bounds(ramp), []
    for start, stop in pairwise(edges):
        index = located(ramp, start)[0]
        turn = (stop - start) * bounds[index : index + 2].max()
        cuts = np.linspace(start, stop, 1 + max(1, math.ceil(turn / longest_turn(size))))
        pieces += [(index, *each) for each in pairwise(cuts.tolist())]
    product, segment, reached = Continuation(size, exact_phase), _Segment(ramp, 0), edges[0]
    waiting = iter(track(pieces, "Evolving the ramp"))
    for number, time in enumerate(times):
        with threads_for(size):
            while reached < time:
                index, start, reached = next(waiting)
                segment = segment if segment.index == index else _Segment(ramp, index)
                product.multiply(*segment.rotation(start, reached - start))
            if number == len(times) - 1:
                _check(product.total, len(pieces), time)
            planes = product.planes(turned_by(ramp, time), -constant_integral(ramp, time))
        yield planes

"""Where a cluster is in the plane: a Fourier transform on a torus that is wide enough.

H(q) is diagonalised on an eighth of the zone, and the square's symmetries give the rest. An
amplitude below 1e-13 wraps around.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.optimize import brentq

from qcwalk.models.cluster import Cluster
from qcwalk.support.arrays import Complexes, Integers, Reals
from qcwalk.support.limits import require_at_most, require_memory
from qcwalk.support.progress import track
from qcwalk.support.remedies import FEWER_TIMES, advice
from qcwalk.support.threads import threads_for
from qcwalk.walks.plane.cell import SYMMETRIES, PlaneCell, require_work, wedge
from qcwalk.walks.plane.starts import Start

MAX_MOMENTA = 10_000_000
_SHORTER = advice("Use {}.", "a shorter time", FEWER_TIMES, "a narrower start", "a smaller cluster")
_LOG_TAIL = math.log(1e-13)


class Torus(NamedTuple):
    """`amplitudes[time, i, j, state]`, with the first walker at `corner` + (i, j)."""

    cell: PlaneCell
    corner: Integers
    amplitudes: Complexes


def _light_cone(walkers: int, distance: float) -> float:
    """How far the centre gets along an axis with any amplitude, if speed × time is `distance`.

    Weighting the amplitudes by e^{κx} bounds those beyond r by exp(N d sinh(κ/N) − κr).
    """

    def excess(reach: float) -> float:
        rapidity = math.acosh(reach / distance)
        return walkers * (distance * math.sinh(rapidity) - reach * rapidity) - _LOG_TAIL

    if distance < 1e-14 or distance > MAX_MOMENTA:
        return distance
    return float(brentq(excess, distance, 2 * distance + 40))


def _half_width(cluster: Cluster, spread: int, distance: float) -> int:
    # The first walker is less than a diameter from the centre, at the start and at the end.
    body = 2 * cluster.diameter * (cluster.walkers - 1) / cluster.walkers
    return math.ceil(spread / 2 + body + _light_cone(cluster.walkers, distance)) + 1


def require_room(cluster: Cluster, times: Reals, spread: int = 0, stride: int = 1) -> None:
    """Refuse a walk that is too large, without listing its states. No speed exceeds 2."""
    momenta = (2 * _half_width(cluster, spread, 2 * float(np.abs(times).max())) + 1) ** 2
    require_at_most(momenta, MAX_MOMENTA, "momenta", _SHORTER)
    size = cluster._size
    require_work(momenta // len(SYMMETRIES), size, _SHORTER)
    numbers = momenta * (len(times) * (32 * size + 24 * stride**2) + 48 * size)
    require_memory(numbers + 200 * size**2, "The amplitudes", _SHORTER)


def evolved(cluster: Cluster, start: Start, times: Reals) -> Torus:
    """H is diagonalised on an eighth of the zone, and the symmetries give the rest."""
    cell, sites = PlaneCell(cluster), start.sites
    half = _half_width(cluster, start.spread, cell.speed_bound * float(np.abs(times).max()))
    count, corner = 2 * half + 1, (sites.min(axis=0) + sites.max(axis=0)) // 2 - half
    initial = np.zeros((count, count, cell.size), complex)
    initial[*(sites - corner).T, [cell.index[state] for state in start.states]] = start.amplitudes
    initial = fft.fft2(initial, axes=(0, 1), overwrite_x=True)
    waves = np.empty((len(times), *initial.shape), complex)
    grid, centres = wedge(half), 2 * np.pi / count * cell.sites.mean(axis=1)
    images = [(symmetry, *cell.image(symmetry)) for symmetry in SYMMETRIES]
    with threads_for(cell.size):
        for batch in track(cell.batches(len(grid), len(times)), "Momenta"):
            energies, vectors = cell.eigensystem(2 * np.pi / count * grid[batch].astype(float))
            phases = np.exp(-1j * energies[:, None] * times[:, None])
            for symmetry, places, signs in images:
                moved = grid[batch] @ symmetry.T
                to_centre = signs * np.exp(-1j * moved @ centres[places].T)
                before = cell.in_real_basis(to_centre * initial[*moved.T][:, places])
                after = _times_real(phases * _times_real(before[:, None], vectors), vectors.mT)
                after = cell.in_real_basis(after, -1) * to_centre.conj()[:, None]
                waves[:, *moved.T] = after[..., np.argsort(places)].swapaxes(0, 1)
    return Torus(cell, corner, fft.ifft2(waves, axes=(1, 2), overwrite_x=True))


def _times_real(rows: Complexes, matrices: Reals) -> Complexes:
    """A product that makes no complex copy of the matrices."""
    return np.ascontiguousarray(rows.real) @ matrices + 1j * (
        np.ascontiguousarray(rows.imag) @ matrices
    )


def first_walker_map(torus: Torus, state: int | None = None) -> tuple[Integers, Reals]:
    """The axes, with shape (2, side), and the probabilities of all configurations or of one."""
    kept = torus.amplitudes if state is None else torus.amplitudes[..., state, None]
    probabilities = np.array([(each.real**2 + each.imag**2).sum(axis=-1) for each in kept])
    return torus.corner[:, None] + np.arange(kept.shape[1]), probabilities


def centre_map(torus: Torus) -> tuple[Reals, Reals]:
    """The same for the centre of mass, which moves in steps of 1/N."""
    walkers, totals = torus.cell.cluster.walkers, torus.cell.sites.sum(axis=1)
    lowest, span = totals.min(axis=0), walkers * (torus.amplitudes.shape[1] - 1) + 1
    side = span + np.ptp(totals, axis=0).max()
    probabilities = np.zeros((len(torus.amplitudes), side, side))
    for state, (x, y) in enumerate(totals - lowest):
        probabilities[:, x : x + span : walkers, y : y + span : walkers] += (
            np.abs(torus.amplitudes[..., state]) ** 2
        )
    return ((walkers * torus.corner + lowest)[:, None] + np.arange(side)) / walkers, probabilities

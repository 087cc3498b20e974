"""How fast a cluster can move in the plane."""

from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter
from scipy.optimize import minimize
from scipy.spatial import ConvexHull

from qcwalk.models.cluster import Cluster
from qcwalk.support.arrays import Reals
from qcwalk.support.checks import real_array, shown, split_numbers
from qcwalk.support.errors import InputError
from qcwalk.support.progress import track
from qcwalk.support.threads import threads_for
from qcwalk.walks.plane.cell import SYMMETRIES, PlaneCell, wedge
from qcwalk.walks.plane.dispersion import cone_rims

MAX_STATES_WITH_SPEEDS = 512
_STEPS = 40
_MOST_PEAKS = 12
_NEAR_THE_TOP = 0.97
_AT_REST = 1e-9


def unit_vector(direction: Any) -> Reals:
    """A user's direction (dx, dy), of length 1."""
    vector = real_array("direction", split_numbers("direction", direction, pair=True))
    if vector.shape != (2,) or not vector.any():
        raise InputError(
            f"direction must be a pair (dx, dy) that is not zero, such as (1, 1); "
            f"got {shown(direction)}."
        )
    vector = vector / np.abs(vector).max()
    return vector / np.hypot(*vector)


def _cell_for_speeds(cluster: Cluster) -> PlaneCell:
    cluster._require_size(MAX_STATES_WITH_SPEEDS, "a maximal speed")
    return PlaneCell(cluster)


def _velocities(cell: PlaneCell, momenta: Reals) -> Reals:
    """The group velocities ⟨∂H/∂q⟩, with shape (momenta, bands, 2).

    Where levels meet they are averages, which never exceed the slopes around that point.
    """
    vectors = cell.eigensystem(momenta)[1]
    return np.einsum("qsb,qasb->qba", vectors, cell.along_axes(momenta, 1) @ vectors[:, None])


def _sampled(cell: PlaneCell) -> tuple[Reals, Reals]:
    """A grid over an eighth of the zone, and the velocities on it."""
    momenta = np.pi / _STEPS * wedge(_STEPS).astype(float)
    batches = track(cell.batches(len(momenta)), "Velocities")
    return momenta, np.concatenate([_velocities(cell, momenta[batch]) for batch in batches])


def plane_max_velocity(cluster: Cluster, direction: Any = None) -> float:
    """The largest component of any group velocity along a direction, or its largest length."""
    unit = None if direction is None else np.sort(np.abs(unit_vector(direction)))
    cell = _cell_for_speeds(cluster)

    def speeds(velocities: Reals) -> Reals:
        """The best that the symmetries make of each velocity, for the fastest band."""
        folded = np.sort(np.abs(velocities))
        return (np.linalg.norm(folded, axis=-1) if unit is None else folded @ unit).max(axis=-1)

    def climbed(start: Reals) -> float:
        simplex = start + np.pi / _STEPS * np.array([[0, 0], [0.5, 0.1], [0.2, -0.5]])
        options = {"initial_simplex": simplex, "xatol": 1e-6, "fatol": 1e-12, "maxfev": 400}
        found = minimize(
            lambda q: -speeds(_velocities(cell, q[None]))[0],
            start,
            method="Nelder-Mead",
            options=options,
        )
        return -float(found.fun)

    with threads_for(cell.size):
        momenta, velocities = _sampled(cell)
        values, (rows, columns) = speeds(velocities), wedge(_STEPS).T
        square = np.empty((_STEPS + 1,) * 2)
        square[rows, columns] = square[columns, rows] = values
        if values.max() < _AT_REST:
            return 0.0
        around = maximum_filter(square, 3, mode="mirror")[rows, columns]
        peaks = np.flatnonzero((values >= around) & (values > _NEAR_THE_TOP * values.max()))
        highest = peaks[np.argsort(-values[peaks])[:_MOST_PEAKS]]
        return max([float(values.max()), *map(climbed, track(list(momenta[highest]), "Peaks"))])


def outline(cluster: Cluster) -> Reals:
    """The corners of the convex polygon around the velocities on a grid, in order: for figures."""
    cell = _cell_for_speeds(cluster)
    with threads_for(cell.size):
        points = np.vstack([_sampled(cell)[1].reshape(-1, 2), cone_rims(cell)])
    points = (points @ SYMMETRIES).reshape(-1, 2)
    return (
        points[ConvexHull(points).vertices] if np.abs(points).max() > _AT_REST else np.zeros((1, 2))
    )

"""Fronts in the plane: the velocities at which a band's matrix of second derivatives is singular.

Its determinant is followed along the edges of a grid of momenta. An edge on which it changes sign
is halved until the band is smooth there. Bands that cross change that sign too, but never become
smooth, and so give no front. The rims of cones, where the profile ends in a step, are fronts too.
"""

import numpy as np

from qcwalk.models.cluster import Cluster
from qcwalk.support.arrays import Integers, Reals
from qcwalk.support.progress import track
from qcwalk.support.remedies import Remedy, advice
from qcwalk.support.threads import threads_for
from qcwalk.walks.plane.cell import SYMMETRIES, PlaneCell
from qcwalk.walks.plane.dispersion import Jets, cone_rims, jets, refuse_lowest

MAX_STATES_WITH_FRONTS = 64
_STEPS = 64
# The grid avoids the lines of symmetry, on which bands cross.
_OFFSETS = np.array([0.382, 0.707])
_HALVINGS = 7
_MISMATCH = 2e-5
_ZERO = 1e-9


def _picked(found: Jets, *index: Integers) -> Jets:
    return Jets(*(each[index] for each in found))


def _joined(first: Jets, second: Jets) -> Jets:
    return Jets(*map(np.concatenate, zip(first, second, strict=True)))


def _curvature(found: Jets) -> Reals:
    """The principal curvature nearer to zero, with the sign of the determinant."""
    size = np.linalg.norm(found.hessians, axis=(-2, -1))
    return np.linalg.det(found.hessians) / np.maximum(size, _ZERO)


def _crossings(here: Jets, there: Jets, steps: Reals) -> tuple[Reals, Reals]:
    """For one band on each edge: the velocity on the front, and how badly the ends fit a curve.

    A misplaced zero only slides the velocity along the front, since the map folds there.
    """
    start, end = (np.einsum("eab,eb->ea", each.hessians, steps) for each in (here, there))
    rise = there.velocities - here.velocities
    before, after = (np.linalg.det(each.hessians)[:, None] for each in (here, there))
    part = before / (before - after)
    bend = (1 - part) * (start - rise) - part * (end - rise)
    velocities = here.velocities + part * rise + part * (1 - part) * bend
    return velocities, np.abs(rise - (start + end) / 2).max(axis=1)


def _on_edges(cell: PlaneCell, starts: Reals, steps: Reals, here: Jets, there: Jets) -> Reals:
    """The points of the fronts on edges, given the jets of all bands at both ends."""
    ends = _curvature(here), _curvature(there)
    edges, bands = np.nonzero((ends[0] * ends[1] < 0) & (np.abs(ends).max(axis=0) > _ZERO))
    starts, steps = starts[edges], steps[edges]
    here, there, points = _picked(here, edges, bands), _picked(there, edges, bands), []
    for halvings in range(_HALVINGS + 1):
        velocities, mismatch = _crossings(here, there, steps)
        points.append(velocities[mismatch <= _MISMATCH])
        rough = np.flatnonzero(mismatch > _MISMATCH)
        if halvings == _HALVINGS or not len(rough):
            break
        starts, steps, bands = starts[rough], steps[rough] / 2, bands[rough]
        middles, places = np.unique(starts + steps, axis=0, return_inverse=True)
        middle = _picked(jets(cell, middles), places.ravel(), bands)
        here, there = _picked(here, rough), _picked(there, rough)
        onward = _curvature(here) * _curvature(middle) > 0
        starts = starts + steps * onward[:, None]
        chosen = np.arange(len(rough)) + len(rough) * onward
        here, there = (
            _picked(_joined(here, middle), chosen),
            _picked(_joined(middle, there), chosen),
        )
    return np.concatenate(points)


def plane_fronts(cluster: Cluster, lowest: int | None = None) -> Reals:
    """Points (vx, vy) on the fronts, with shape (points, 2). A flat band gives (0, 0)."""
    refuse_lowest(lowest)
    remedy = advice(
        "Use fewer walkers or a smaller diameter, or {} for the outermost.", Remedy("max_velocity")
    )
    cluster._require_size(MAX_STATES_WITH_FRONTS, "all fronts", remedy)
    cell, step, points = PlaneCell(cluster), np.pi / _STEPS, []

    def column(index: int) -> tuple[Reals, Jets]:
        """From just below the axis to just above the diagonal."""
        heights = np.arange(-1, index + 2)
        momenta = step * (np.column_stack([np.full(len(heights), index), heights]) + _OFFSETS)
        return momenta, jets(cell, momenta)

    with threads_for(cell.size):
        momenta, found = column(-1)
        for index in track(range(_STEPS + 1), "Fronts"):
            (following, ahead), own = column(index), np.arange(len(momenta))
            here = _joined(found, _picked(found, own[:-1]))
            there = _joined(_picked(ahead, own), _picked(found, own[1:]))
            steps = step * np.repeat(np.eye(2), [len(own), len(own) - 1], axis=0)
            points.append(_on_edges(cell, np.vstack([momenta, momenta[:-1]]), steps, here, there))
            # A band that is flat along some direction everywhere lies wholly on a front.
            flat = (np.abs([_curvature(here), _curvature(there)]) <= _ZERO).all(axis=0)
            points.append(here.velocities[flat])
            momenta, found = following, ahead
        points.append(cone_rims(cell))
    images = (np.concatenate(points) @ SYMMETRIES).reshape(-1, 2)
    return np.unique(images.round(9), axis=0) + 0.0

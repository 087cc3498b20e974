"""The plane, which the paper leaves open: clusters against closed forms, a torus and the line."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import jv

from qcwalk.models.cluster import Cluster
from qcwalk.models.moves import STATISTICS
from qcwalk.studies.walks.plane_bands import plane_bands
from qcwalk.studies.walks.plane_profiles import plane_profile
from qcwalk.walks.fronts import max_velocity
from qcwalk.walks.plane.speeds import plane_max_velocity

PLANE_NOTE = "The paper leaves the plane open: for clusters, 'published' is a closed form."


def _torus_misfit(side: int = 6, diameter: int = 2) -> float:
    """Two walkers that can be told apart have the levels of fermions and bosons together."""
    sites = np.array(list(np.ndindex(side, side)))
    steps = np.abs(sites[:, None] - sites)
    distances = np.minimum(steps, side - steps).sum(axis=2)
    first, second = np.nonzero(distances <= diameter)
    neighbours = distances[np.ix_(first, first)] + distances[np.ix_(second, second)] == 1
    clusters = (Cluster(2, diameter, statistics=each) for each in STATISTICS)
    levels = np.hstack([plane_bands(each, 2 * np.pi / side * sites).energies for each in clusters])
    return float(np.abs(np.sort(levels, axis=None) - np.linalg.eigvalsh(1.0 * neighbours)).max())


def plane_numbers() -> Iterator[tuple[str, float, float]]:
    """A name, the value in closed form, and the computed one."""
    walk = plane_profile(Cluster(1, 0), 5, None, None, "leftmost")
    misfit = np.abs(walk.probabilities - np.outer(jv(walk.x, 10), jv(walk.y, 10)) ** 2).max()
    yield "plane, one walker, misfit of (J_x(2t) J_y(2t))^2", 0, misfit
    yield "plane, one walker, speed 2 sqrt 2", math.sqrt(8), plane_max_velocity(Cluster(1, 0))
    # The pair's relative position hops with the amplitudes 2 cos(q/2).
    pair, (a, b) = Cluster(2, 2), 2 * np.cos([0.35, 0.15])
    levels = plane_bands(pair, [(0.7, 0.3)]).energies[0]
    yield "plane, two fermions, top level", math.sqrt(a**2 + 2 * b**2), levels[-1]
    yield "plane, two fermions, next level", math.sqrt(2 * a**2 + b**2), levels[-2]
    yield "plane, two fermions, speed along x", math.sqrt(2), plane_max_velocity(pair, (1, 0))
    yield "plane, two fermions, diagonal speed", math.sqrt(1.5), plane_max_velocity(pair, (1, 1))
    bosons = plane_bands(Cluster(2, 1, statistics="boson"), [(0.7, 0.3)]).energies[0]
    yield "plane, two bosons within 1, top level", math.sqrt(2 * (a**2 + b**2)), bosons[-1]
    yield "plane, two walkers, misfit of a 6 x 6 torus", 0, _torus_misfit()
    speed = max_velocity(Cluster(2, 6, dimension=1))
    yield "cluster of two within 6 on a line, V_1", 2 * math.cos(math.pi / 7), speed

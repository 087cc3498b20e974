"""Ballistic fronts: the stationary values of the group velocity."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicHermiteSpline
from scipy.optimize import brentq, minimize_scalar

from qcwalk.models.cell import Model, any_model
from qcwalk.models.centipede import is_standard
from qcwalk.models.cluster import in_plane
from qcwalk.models.walker import Walker
from qcwalk.support.arrays import Reals
from qcwalk.support.errors import InputError
from qcwalk.support.limits import require_at_most
from qcwalk.support.progress import track
from qcwalk.support.remedies import Remedy, advice
from qcwalk.support.threads import threads_for
from qcwalk.walks.dispersion import MAX_FOLLOWED, Dispersion, dispersion_of, followed
from qcwalk.walks.mode_bands import root_velocity
from qcwalk.walks.plane.fronts import plane_fronts
from qcwalk.walks.plane.speeds import plane_max_velocity
from qcwalk.walks.walker_band import stationary_speeds

MAX_WALKERS_WITH_FRONTS = 14
ZERO = 1e-9
# The hopping is real, so q and −q have the same speeds. The grid holds 0, π/2 and π.
_HALF_ZONE = np.linspace(0, np.pi, 129)


def _may_turn_twice(here: Reals, there: Reals, step: float) -> bool:
    """Whether some curvature seems to dip through zero and back within one step."""
    start, end = here[2], there[2]
    bulge = 6 * (there[1] - here[1]) / step - 3 * (start + end)
    parts = np.linspace(0, 1, 9)[1:-1, None]
    between = start + (end - start) * parts + bulge * parts * (1 - parts)
    dips = (between * np.sign(start + end)).min(axis=0) < -100 * ZERO - 1e-12 / step
    return bool((dips & (start * end > -ZERO * np.abs(start + end))).any())


def _turning_velocity(dispersion: Dispersion, ends: list[float], jets: Reals, band: int) -> float:
    """The velocity where a band's curvature changes sign between two momenta."""
    known = dict(zip(ends, jets[:, :, band], strict=True))
    guess = (
        None
        if dispersion.ordered
        else CubicHermiteSpline(ends, jets[:, :2, band], jets[:, 1:, band])
    )

    def jet(momentum: float) -> Reals:
        if momentum not in known:
            found = dispersion.at(momentum)
            column = (
                band if guess is None else np.abs(found[:2].T - guess(momentum)).sum(1).argmin()
            )
            known[momentum] = found[:, column]
        return known[momentum]

    return jet(brentq(lambda q: jet(q)[2], *ends, xtol=1e-6 * (ends[1] - ends[0])))[1]


def _stationary_velocities(dispersion: Dispersion) -> Iterator[float]:
    for (start, here), (end, there) in pairwise(followed(dispersion, _HALF_ZONE, _may_turn_twice)):
        jets = np.array([here, there])
        flat = np.abs(jets[:, 2]) <= ZERO
        yield from np.unique(jets[:, 1][flat])
        for band in np.flatnonzero((here[2] * there[2] < 0) & ~flat.any(axis=0)):
            yield _turning_velocity(dispersion, [start, end], jets, int(band))


def fronts(model: Model, *, lowest: int | None = None) -> Reals:
    """The speeds of a walk's fronts, where its probability piles up as it spreads.

    They are the speeds |dω/dq| at which a band has d²ω/dq² = 0. Fronts run at plus and minus each
    speed, and a flat band gives 0.

    A band that is quartic at rest gives 0 too, as at N = 4 and q = 0.

    In the plane a front is where a band's matrix of second derivatives is singular, or the rim of a
    cone. Points are found to about 1e-5 on a grid of step π/64, which can miss a smaller loop and
    leaves gaps at narrow avoided crossings.

    Args:
        model: A `Centipede`, `Walker`, `BoundPair` or `Cluster`.
        lowest: For a `BoundPair`, which has infinitely many bands, how many to take. By default 6.

    Returns:
        The distinct speeds, ascending, in sites for each unit of time. Speeds within 1e-9 count as
        one. A `Cluster` in the plane gives points (vx, vy) on its fronts, with shape (points, 2).

    Raises:
        LimitError: If there are too many bands, as for a standard centipede of over 14 walkers.
            `max_velocity` still gives its outermost front.

    Example:
        >>> qw.fronts(qw.Centipede(3)).round(6)
        array([0.      , 0.519478, 0.8     ])
    """
    if cluster := in_plane(model):
        return plane_fronts(cluster, lowest)
    if is_standard(any_model(model)):
        remedy = advice("They double with each walker; {} takes any N.", Remedy("max_velocity"))
        require_at_most(model.walkers, MAX_WALKERS_WITH_FRONTS, "walkers for all fronts", remedy)
    dispersion = dispersion_of(model, lowest, MAX_FOLLOWED)
    if isinstance(model, Walker):
        zero = ZERO * max(map(abs, model._amplitudes))
        speeds = np.sort(stationary_speeds(model, zero))
    else:
        zero, speeds = ZERO, np.sort(np.abs(list(_stationary_velocities(dispersion))))
    speeds[speeds <= zero] = 0
    return speeds[np.diff(speeds, append=np.inf) > zero]


def max_velocity(model: Model, *, direction: ArrayLike | None = None) -> float:
    """The speed of the outermost fronts: the largest |dω/dq| over all bands and momenta.

    For the standard centipede it is the paper's sum over the roots of P_N, at any N.

    In the plane it climbs from the highest peaks on a grid of step π/40, so it could miss a
    narrower peak. For a `BoundPair` it looks at the lowest six bands.

    Args:
        model: The walkers.
        direction: A pair (dx, dy) of any length, for a `Cluster` in the plane.

    Returns:
        The speed. In the plane it is the largest component of a group velocity along `direction`,
        or without one the largest length of a group velocity.

    Raises:
        InputError: The direction is zero, or the model is on a line.

    Example:
        >>> import qcwalk as qw
        >>> round(qw.max_velocity(qw.Cluster(2, diameter=2), direction=(1, 1)), 6)
        1.224745
    """
    if cluster := in_plane(model):
        return plane_max_velocity(cluster, direction)
    if direction is not None:
        raise InputError("direction is for a Cluster in the plane. Leave it out.")
    if is_standard(any_model(model)):
        return root_velocity(model.walkers)
    if isinstance(model, Walker):
        return float(fronts(model)[-1])
    dispersion = dispersion_of(model, None)

    def less_speed(momentum: float) -> float:
        return -float(np.abs(dispersion.at(momentum)[1]).max())

    with threads_for(dispersion.size):
        values = np.array([less_speed(q) for q in track(_HALF_ZONE.tolist(), "Velocities")])
        around = np.pad(values, 1, mode="reflect")
        peaks = (values <= np.minimum(around[:-2], around[2:])) & (values < 0.98 * values.min())
        brackets = [(q - _HALF_ZONE[1], q + _HALF_ZONE[1]) for q in _HALF_ZONE[peaks]]
        refined = [
            minimize_scalar(less_speed, bounds=np.clip(each, 0, np.pi), options={"xatol": 1e-9}).fun
            for each in track(brackets, "Peaks")
        ]
    return abs(float(min(values.min(), *refined, 0)))

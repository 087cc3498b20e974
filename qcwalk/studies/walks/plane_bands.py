"""The bands of a cluster in the plane."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qcwalk.models.catalogue import model_to_dict
from qcwalk.models.cluster import Cluster
from qcwalk.results.result import Result, Row
from qcwalk.studies.walks.band_ranges import band_ranges, range_line
from qcwalk.support.arrays import Numbers, Reals
from qcwalk.support.checks import listed, real_array, shown, split_numbers
from qcwalk.support.errors import InputError
from qcwalk.support.limits import require_memory
from qcwalk.support.numbers import counted
from qcwalk.walks.cells import MAX_STATES
from qcwalk.walks.plane.cell import PlaneCell, require_work
from qcwalk.walks.plane.dispersion import refuse_lowest, slopes
from qcwalk.walks.plane.fronts import MAX_STATES_WITH_FRONTS, plane_fronts

_MOST_MOMENTA = 1_000_000
CORNERS = {"Γ": (0, 0), "X": (np.pi, 0), "M": (np.pi, np.pi)}


@dataclass(frozen=True, kw_only=True, eq=False)
class PlaneBands(Result):
    """The bands of a `Cluster` in the plane, as `bands` returns them.

    Attributes:
        momenta: The pairs (qx, qy), with shape (momenta, 2).
        energies: With shape (momenta, bands), ascending at each momentum.
        velocities: (∂ω/∂qx, ∂ω/∂qy), with shape (momenta, bands, 2). Bands that cross keep their
            own velocities.
        conical: Where levels meet in a cone, with the shape of `energies`. A cone has no gradient.
            Its levels hold its slopes along x and its slopes along y, which do not form vectors.
        fronts: Points (vx, vy) on the fronts. Only the command line fills them in.

    Example:
        >>> result = qw.bands(qw.Cluster(2, diameter=2), [(0.7, 0.3)])
        >>> result.energies.shape, result.velocities.shape
        ((1, 6), (1, 6, 2))
    """

    kind = "plane bands"
    momenta: Reals
    energies: Reals
    velocities: Reals
    conical: Numbers
    fronts: Reals | None = None

    def _band_rows(self) -> Iterator[Row]:
        for (index, band), energy in np.ndenumerate(self.energies):
            (qx, qy), (vx, vy) = self.momenta[index], self.velocities[index, band]
            place = {"quantity": "bands", "momentum_x": qx, "momentum_y": qy, "band": band}
            values = {"energy": energy, "velocity_x": vx, "velocity_y": vy}
            yield place | values | {"conical": bool(self.conical[index, band])}

    def _rows(self) -> Iterator[Row]:
        yield from self._band_rows()
        for vx, vy in [] if self.fronts is None else self.fronts:
            yield {"quantity": "fronts", "velocity_x": vx, "velocity_y": vy}

    @property
    def _speeds(self) -> Reals:
        """The speed of each band. At a cone there is no gradient, so the steeper slope counts."""
        lengths = np.linalg.norm(self.velocities, axis=2)
        return np.where(self.conical, np.abs(self.velocities).max(axis=2), lengths)

    def _left_out(self) -> str:
        abridged = len(self.momenta) > 1 and self.energies.size > self._most_rows
        return f"Each band is summarised over {len(self.momenta):,} momenta" * abridged

    def _table(self) -> Iterator[Row]:
        return band_ranges(self.energies, self._speeds) if self._left_out() else self._band_rows()

    def summary(self) -> list[str]:
        lines = [range_line(self.energies, self._speeds)]
        if self.fronts is not None:
            lines.append(f"The fronts hold {counted(len(self.fronts), 'point')}; --csv gives them.")
        if self.conical.any():
            lines.append(
                "Conical levels have no gradient: their velocities are the cone's slopes along x "
                "and along y, and do not form vectors."
            )
        return [*lines, *self.notes]


def _checked_momenta(momenta: Any) -> Reals:
    entries = listed("momenta", momenta, _MOST_MOMENTA)
    pairs = [real_array("momenta", split_numbers("momenta", each, pair=True)) for each in entries]
    if len(pairs) == 2 and not pairs[0].ndim and not pairs[1].ndim:
        return np.array([pairs])
    if any(pair.shape != (2,) for pair in pairs):
        raise InputError(
            "momenta in the plane must be pairs (qx, qy), such as [(0.7, 0.3)]; "
            f"got {shown(entries)}."
        )
    return np.array(pairs)


def _zone_path(count: int) -> Reals:
    """About `count` momenta from (0, 0) through (π, 0) and (π, π) back to (0, 0)."""
    steps = max(1, round((count - 1) / 3))
    corners = np.array([CORNERS[name] for name in "ΓXMΓ"])
    places = np.arange(3 * steps + 1) / steps
    return np.column_stack([np.interp(places, range(4), axis) for axis in corners.T])


def zone_bands(cluster: Cluster, count: int, lowest: int | None) -> PlaneBands:
    """The bands at about `count` momenta around the Brillouin zone, and the fronts."""
    result = plane_bands(cluster, _zone_path(count), lowest)
    if cluster._size > MAX_STATES_WITH_FRONTS:
        note = f"Fronts are left out above {MAX_STATES_WITH_FRONTS} configurations."
        return replace(result, notes=(note,))
    return replace(result, fronts=plane_fronts(cluster))


def plane_bands(cluster: Cluster, momenta: Any, lowest: int | None = None) -> PlaneBands:
    """`bands` of a cluster in the plane."""
    refuse_lowest(lowest)
    cluster._require_size(MAX_STATES, "bands")
    values, size = _checked_momenta(momenta), cluster._size
    remedy = "Use fewer momenta or a smaller cluster."
    require_work(len(values), size, remedy)
    require_memory(32 * len(values) * size + 200 * size**2, "The bands", remedy)
    found = slopes(PlaneCell(cluster), values)
    return PlaneBands(inputs={"model": model_to_dict(cluster)}, momenta=values, **found._asdict())

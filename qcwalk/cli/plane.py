"""``qcwalk bands`` for a cluster in the plane."""

from dataclasses import replace
from typing import TYPE_CHECKING

from qcwalk.cli import options as flags

if TYPE_CHECKING:
    from qcwalk.models.cluster import Cluster
    from qcwalk.studies.results import Result


def band_result(
    cluster: "Cluster", momentum: tuple[float, float] | None, scan: int, lowest: int | None
) -> "Result":
    """The bands at one momentum, or around the zone and with the fronts."""
    from qcwalk.studies.walks.plane_bands import plane_bands, zone_path
    from qcwalk.walks.plane.fronts import MAX_STATES_WITH_FRONTS, plane_fronts

    if momentum is not None:
        return plane_bands(cluster, [momentum], lowest)
    result = plane_bands(cluster, zone_path(len(flags.momentum_grid("--scan", scan))), lowest)
    if cluster._size > MAX_STATES_WITH_FRONTS:
        note = f"Fronts are left out above {MAX_STATES_WITH_FRONTS} configurations."
        return replace(result, notes=(note,))
    return replace(result, fronts=plane_fronts(cluster))

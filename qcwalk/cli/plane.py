"""``qcwalk bands`` for a cluster in the plane."""

from dataclasses import replace
from typing import TYPE_CHECKING

from qcwalk.cli import options as flags
from qcwalk.support.errors import InputError
from qcwalk.support.numbers import parse_number

if TYPE_CHECKING:
    from qcwalk.models.cluster import Cluster
    from qcwalk.results.result import Result


def parse_pair(name: str, text: str) -> list[float]:
    """Two numbers with a comma between them, in brackets or not."""
    parts = text.strip("()[] ").split(",")
    if len(parts) != 2:
        raise InputError(f"{name} in the plane is x,y, such as 1,0.5; got {text[:60]!r}.")
    return [parse_number(name, part) for part in parts]


def band_result(
    cluster: "Cluster", momentum: str | None, scan: int, lowest: int | None
) -> "Result":
    """The bands at one momentum, or around the zone and with the fronts."""
    from qcwalk.studies.walks.plane_bands import plane_bands, zone_path
    from qcwalk.walks.plane.fronts import MAX_STATES_WITH_FRONTS, plane_fronts

    if momentum is not None:
        return plane_bands(cluster, [parse_pair("-q", momentum)], lowest)
    result = plane_bands(cluster, zone_path(len(flags.momentum_grid("--scan", scan))), lowest)
    if cluster._size > MAX_STATES_WITH_FRONTS:
        note = f"Fronts are left out above {MAX_STATES_WITH_FRONTS} configurations."
        return replace(result, notes=(note,))
    return replace(result, fronts=plane_fronts(cluster))

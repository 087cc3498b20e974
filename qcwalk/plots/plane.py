"""Panels for a cluster in the plane.

A map shows the fronts at velocity × time from the start. Above 16 configurations it shows only
their convex outline, and above 512 none.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm

from qcwalk.models.cluster import Cluster
from qcwalk.plots.maps import MOST_BANDS_DRAWN, density_map
from qcwalk.plots.style import COLOURS, GREY, Panels, key, legend_below
from qcwalk.results.inputs import Inputs
from qcwalk.studies.walks.plane_bands import CORNERS, PlaneBands
from qcwalk.studies.walks.plane_profiles import PlaneProfile
from qcwalk.support.arrays import Reals
from qcwalk.walks.plane.fronts import plane_fronts
from qcwalk.walks.plane.speeds import MAX_STATES_WITH_SPEEDS, outline

# More bands than this have so many fronts that they would hide the map.
_MOST_STATES_WITH_ALL_FRONTS = 16
_VISIBLE = 1e-4


def cluster_title(model: dict[str, Any]) -> str:
    """A short name for the cluster in a result's inputs."""
    if model["walkers"] == 1:
        return "one walker"
    return f"{model['walkers']} {model['statistics']}s, diameter {model['diameter']}"


@lru_cache(maxsize=4)
def _fronts_to_draw(cluster: Cluster) -> Reals:
    few = cluster._size <= _MOST_STATES_WITH_ALL_FRONTS
    return plane_fronts(cluster) if few else np.vstack([corners := outline(cluster), corners[:1]])


def _mark_fronts(ax: Axes, inputs: Inputs, time: float = 1.0) -> None:
    """All fronts, or the convex outline of the outermost if they would crowd; and the legend."""
    cluster = Cluster(**{name: value for name, value in inputs.model.items() if name != "name"})
    handles = ax.get_legend_handles_labels()[0]
    if cluster._size > MAX_STATES_WITH_SPEEDS:
        handles.append(key("too many configurations to draw fronts", linestyle=""))
    else:
        x, y = (inputs.origin + time * _fronts_to_draw(cluster)).T
        if cluster._size <= _MOST_STATES_WITH_ALL_FRONTS:
            ax.plot(x, y, ".", color=COLOURS[1], markersize=1.6, markeredgewidth=0, rasterized=True)
            handles += ax.plot([], [], ":", color=COLOURS[1], label="fronts")
        else:
            label = "convex outline of the fronts"
            handles += ax.plot(x, y, "--", color=COLOURS[1], linewidth=0.8, label=label)
    legend_below(ax, handles)


def _energies(result: PlaneBands, ax: Axes) -> None:
    steps = np.linalg.norm(np.diff(result.momenta, axis=0), axis=1)
    path, bands = np.cumsum([0, *steps]) / np.pi, result.energies.shape[1]
    style: dict[str, Any] = {"marker": "." * (len(path) < 9), "lw": 1.2 if bands <= 32 else 0.4}
    if bands > MOST_BANDS_DRAWN and len(path) >= 9 and steps.all():
        density_map(ax, path, result.energies, "bands")
    else:
        ax.plot(path, result.energies, color=COLOURS[0], **style)
    ticks = {
        place: f"{name} ({x / np.pi:g}, {y / np.pi:g})".replace("1", "π")
        for name, (x, y) in CORNERS.items()
        for place in path[np.abs(result.momenta - (x, y)).max(axis=1) < 1e-9]
    }
    ax.set(ylabel=r"energy $\omega$", title=f"Bands, {cluster_title(result._asked.model)}")
    if 1 < len(ticks) <= 6:
        ax.set_xticks(list(ticks), list(ticks.values()))
        ax.grid(axis="x", color=GREY, linewidth=0.4)
        ax.set(xlabel="momentum $(q_x, q_y)$")
    else:
        ax.set(xlabel=r"distance along the momenta / $\pi$")


def _velocities(result: PlaneBands, ax: Axes) -> None:
    vx, vy = result.velocities[~result.conical].T
    style: dict[str, Any] = {"markersize": 2.5 if len(vx) > 100 else 8, "markeredgewidth": 0}
    ax.plot(vx, vy, ".", color=COLOURS[0], label="at these momenta", rasterized=True, **style)
    ax.set(xlabel="$v_x$", ylabel="$v_y$", title="Group velocities", aspect="equal")
    _mark_fronts(ax, result._asked)


def plane_band_panels(result: PlaneBands) -> Panels:
    """The panels by name, the main one first."""
    return {"energies": _energies, "velocities": _velocities}


def _map(result: PlaneProfile, ax: Axes) -> None:
    last, time, inputs = result._maps[-1], result.times[-1], result._asked
    # What stays at rest would leave the rest of the map blank, so the scale may stop below it.
    ranked = np.sort(last, axis=None)[::-1]
    spread = (ranked > _VISIBLE * ranked[min(100, len(ranked) - 1)]).sum() > 1000
    top = max(ranked[40] if spread and ranked[0] > 4 * ranked[40] else ranked[0], 1e-12)
    seen = [
        np.flatnonzero(last.max(axis=other) >= _VISIBLE * min(top, ranked[0])) for other in (1, 0)
    ]
    across, up = (slice(max(each[0] - 1, 0), each[-1] + 2) for each in seen)
    style: dict[str, Any] = {"cmap": "Blues", "norm": PowerNorm(0.5, 0, top), "rasterized": True}
    mesh = ax.pcolormesh(result.x[across], result.y[up], last[across, up].T, **style)
    ax.set_facecolor(mesh.cmap(0.0))
    label = "probability" + f" (peak {ranked[0]:.3g})" * bool(top < ranked[0])
    extend = "max" if top < ranked[0] else "neither"
    ax.figure.colorbar(mesh, cax=ax.inset_axes((1.03, 0, 0.04, 1)), label=label, extend=extend)
    watched = " of the centre" if inputs.coordinate == "centre" else " of the first walker"
    watched *= inputs.model["walkers"] > 1
    title = f"{cluster_title(inputs.model)}, t = {time:g}"
    title += f"\nin {inputs.final}" if inputs.final else ""
    ax.set(xlabel=f"$x${watched}", ylabel="$y$", title=title[0].upper() + title[1:], aspect="equal")
    ax.locator_params(integer=True, nbins=7)
    _mark_fronts(ax, inputs, time)


def _spreading(result: PlaneProfile, ax: Axes) -> None:
    order = np.argsort(result.times)
    for axis, (name, line) in enumerate((("x", "-"), ("y", "--"))):
        deviations = np.sqrt(result.variance[order, axis])
        ax.plot(result.times[order], deviations, line, color=COLOURS[axis], label=f"of ${name}$")
    ax.set(xlabel="time $t$", ylabel="standard deviation", title="The spreading")
    legend_below(ax)


def plane_profile_panels(result: PlaneProfile) -> Panels:
    """The panels by name, the main one first."""
    spreading: Panels = {"spreading": _spreading} if len(set(result.times)) > 1 else {}
    return {"profile": _map, **spreading}

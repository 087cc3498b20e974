"""Panels for bands, profiles and velocity distributions."""

from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm

from qcwalk.models.catalogue import model_from_dict
from qcwalk.plots.maps import MOST_BANDS_DRAWN, density_map
from qcwalk.plots.plane import cluster_title
from qcwalk.plots.style import (
    COLOURS,
    EXACT,
    GREY,
    IDEAL,
    MEASURED,
    Panels,
    key,
    legend_below,
    literal,
    points,
)
from qcwalk.results.inputs import Inputs
from qcwalk.studies.walks.bands import Bands, VelocityDistribution
from qcwalk.studies.walks.measured_profile import ProfileResult
from qcwalk.studies.walks.profiles import NEGLIGIBLE, Profile, occupied
from qcwalk.support.arrays import Reals
from qcwalk.support.errors import LimitError
from qcwalk.walks.fronts import fronts, max_velocity
from qcwalk.walks.profiles import checked_walk

FRONT_STYLE: dict[str, Any] = {"linestyle": "--", "linewidth": 0.8}
_MOST_FRONTS_DRAWN = 12
_MOST_HOPS_NAMED = 4
_VISIBLE = 1e-6


def _title(inputs: Inputs) -> str:
    model = inputs.model
    if "hops" in model:
        listed = ", ".join(f"{hop:.3g}" for hop in model["hops"][:_MOST_HOPS_NAMED])
        return f"one walker, hops ({listed}{', …' * (len(model['hops']) > _MOST_HOPS_NAMED)})"
    if model["name"] == "walker":
        return "one walker" + f", next hop {model['next_hop']:g}" * bool(model["next_hop"])
    if model["name"] == "cluster":
        return cluster_title(model)
    if model["name"] == "pair":
        return f"{model['statistics']}s in {model['strength']:g} $|m|^{{{model['exponent']:g}}}$"
    parts = [f"N = {model['walkers']}" + " bosons" * (model["statistics"] == "boson")]
    parts += [f"distance ≤ {model['max_distance']}"] * (model["max_distance"] not in (2, None))
    parts += [f"length ≤ {model['max_length']}"] * (model["max_length"] is not None)
    return ", ".join(parts)


def front_velocities(inputs: Inputs) -> tuple[Reals, str]:
    """The fronts to mark, and their name: all of them, or the outermost if they would crowd."""
    model = model_from_dict(inputs.model)
    with suppress(LimitError):
        model._cell(32)
        if len(speeds := fronts(model, lowest=inputs.lowest)) <= _MOST_FRONTS_DRAWN:
            return np.union1d(-speeds, speeds), "fronts"
    return max_velocity(model) * np.array([-1, 1]), "outermost fronts"


def mark_fronts(ax: Axes, inputs: Inputs, scale: float, origin: float = 0.0) -> None:
    """Vertical lines where the fronts are, and the legend."""
    velocities, name = front_velocities(inputs)
    for velocity in velocities:
        ax.axvline(origin + velocity * scale, color=GREY, zorder=0, **FRONT_STYLE)
    legend_below(ax, [*ax.get_legend_handles_labels()[0], key(name, **FRONT_STYLE)])


def against_momentum(ax: Axes, momenta: Reals, values: Reals, label: str, title: str) -> None:
    """One curve for each column, or a map of their density if they would fill the axes."""
    places, order = np.unique(momenta / np.pi, return_index=True)
    if values.shape[1] > MOST_BANDS_DRAWN and len(order) >= 9:
        density_map(ax, places, values[order], "bands")
    else:
        ax.set_prop_cycle(color=COLOURS)
        width = 1.2 if values.shape[1] <= 32 else 0.4
        ax.plot(places, values[order], linewidth=width, marker="." * (len(order) < 9))
    ax.locator_params("x", nbins=5)
    ax.set(xlabel=r"$q/\pi$", ylabel=label, title=title)


def _energies(result: Bands, ax: Axes) -> None:
    title = f"Bands, {_title(result._asked)}"
    against_momentum(ax, result.momenta, result.energies, r"energy $\omega$", title)


def _velocities(result: Bands, ax: Axes) -> None:
    against_momentum(ax, result.momenta, result.velocities, r"$d\omega/dq$", "Group velocities")
    velocities, name = front_velocities(result._asked)
    for velocity in velocities:
        ax.axhline(velocity, color=GREY, zorder=1.5, **FRONT_STYLE)
    legend_below(ax, [key(name, **FRONT_STYLE)])


def band_panels(result: Bands) -> Panels:
    """The panels by name, the main one first."""
    return {"energies": _energies, "velocities": _velocities}


def _axis_name(inputs: Inputs) -> str:
    if inputs.coordinate == "centre":
        return "centre of mass"
    return "site $n$" + " of the leftmost walker" * (inputs.model["name"] != "walker")


def _origin(inputs: Inputs) -> float:
    model = model_from_dict(inputs.model)
    return float(checked_walk(model, inputs.initial, inputs.coordinate).start)


def _frame(ax: Axes, inputs: Inputs, time: float, places: Reals, values: Reals) -> None:
    """Labels and fronts. A central peak that would flatten the rest is cut off."""
    title, final = f"{_title(inputs)}, t = {time:g}", inputs.final
    title += ", from a packet" * isinstance(inputs.initial, dict)
    label = rf"$|\psi_n^{{{final}}}|^2$" if final else "probability"
    rest = values[np.abs(places - _origin(inputs)) > 3]
    if np.ptp(places) > 50 and values.max() > 4 * rest.max():
        ax.set_ylim(top=1.15 * rest.max())
        title += f" (central peak {values.max():.3f})"
    ax.set(
        xlabel=_axis_name(inputs), ylabel=label, title=title[0].upper() + title[1:], ylim=(0, None)
    )
    ax.locator_params("x", integer=True)
    mark_fronts(ax, inputs, time, _origin(inputs))


def _last_profile(result: Profile, ax: Axes) -> None:
    last = np.atleast_2d(result.probabilities)[-1]
    kept = occupied(last, _VISIBLE * last.max())
    marker = "." * (len(last[kept]) < 60)
    ax.plot(result.positions[kept], last[kept], color=COLOURS[0], marker=marker, linewidth=1)
    _frame(ax, result._asked, result.times[-1], result.positions[kept], last[kept])


def _space_time(result: Profile, ax: Axes) -> None:
    times, first = np.unique(result.times, return_index=True)
    rows = result.probabilities[first]
    relative = rows / np.maximum(rows.max(axis=1, keepdims=True), NEGLIGIBLE)
    kept = occupied(relative, 1e-4)
    style: dict[str, Any] = {"cmap": "Blues", "norm": PowerNorm(0.5, 0, 1), "rasterized": True}
    mesh = ax.pcolormesh(result.positions[kept], times, relative[:, kept], **style)
    ax.figure.colorbar(mesh, ax=ax, label="probability / the largest at that time")
    velocities, name = front_velocities(result._asked)
    lines = _origin(result._asked) + np.outer(times, velocities)
    ax.plot(lines, times, color=COLOURS[1], **FRONT_STYLE)[0].set_label(name)
    ax.set(xlabel=_axis_name(result._asked), ylabel="time $t$", title="The spreading")
    legend_below(ax)


def profile_panels(result: Profile) -> Panels:
    """The panels by name, the main one first."""
    spreading: Panels = {"space-time": _space_time} if len(set(result.times)) > 1 else {}
    return spreading | {"profile": _last_profile}


def _measured_profile(result: ProfileResult, ax: Axes) -> None:
    kept = occupied(np.array([result.exact, result.measured]), _VISIBLE)
    places = result.positions[kept]
    ax.plot(places, result.exact[kept], color=COLOURS[EXACT], linewidth=1, label="exact")
    label = f"measured ({literal(result._asked.backend)})"
    points(ax, places, result.measured[kept], result.stderr[kept], MEASURED, label)
    _frame(ax, result._asked, result._asked.time, places, result.exact[kept])


def _profile_deviations(result: ProfileResult, ax: Axes) -> None:
    trotter = "ideal − exact (Trotter error)"
    ax.plot(result.positions, result.ideal - result.exact, color=COLOURS[IDEAL], label=trotter)
    points(
        ax,
        result.positions,
        result.measured - result.exact,
        result.stderr,
        MEASURED,
        "measured − exact",
    )
    ax.set(xlabel=_axis_name(result._asked), ylabel="probability", title="Deviation")
    legend_below(ax, columns=2)


def comparison_panels(result: ProfileResult) -> Panels:
    """The panels by name, the main one first."""
    return {"profile": _measured_profile, "profile deviations": _profile_deviations}


def _distribution(result: VelocityDistribution, ax: Axes) -> None:
    ax.stairs(result.density, result.edges, color=COLOURS[0], linewidth=1.2)
    title = f"Limiting velocities, {_title(result._asked)}"
    ax.set(xlabel="velocity $n/t$", ylabel="density", title=title)
    mark_fronts(ax, result._asked, 1.0)


def distribution_panels(result: VelocityDistribution) -> Panels:
    """The panels by name, the main one first."""
    return {"distribution": _distribution}

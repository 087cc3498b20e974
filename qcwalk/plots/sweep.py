"""Panels for a `Sweep`."""

from collections import defaultdict
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from qcwalk.plots.style import (
    COLOURS,
    MARKERS,
    Panels,
    legend_below,
    literal,
    logarithmic_x,
    predicted_key,
    predicted_marks,
)
from qcwalk.studies.results import Row
from qcwalk.support.errors import InputError
from qcwalk.sweeps.sweep import Sweep

_LINES = ("-", "--", ":")
_MOST_SERIES = len(COLOURS) * len(_LINES)
_SCALES = ("steps", "walkers", "time", "noise", "readout_error", "shots", "tolerance", "infidelity")


def _axes_of(result: Sweep, study: str) -> list[str]:
    return [name for name in result._varied(study) if name != "seed"]


def _label(row: Row, names: list[str]) -> str:
    values = ((name, row[name]) for name in names if name in row)
    return ", ".join(
        f"{k} {v:.4g}" if isinstance(v, float) else f"{k} {literal(v)}" for k, v in values
    )


def _is_wide(values: list[float]) -> bool:
    return 0 < 8 * min(values) <= max(values)


def _points(study: str, column: str, result: Sweep, ax: Axes) -> None:
    """One line for each combination of the other inputs, through the mean over seeds."""
    against, *others = _axes_of(result, study) or ["seed"]
    series: dict[str, dict[Any, list[float]]] = defaultdict(lambda: defaultdict(list))
    predicted: dict[str, dict[Any, float]] = defaultdict(dict)
    for point in result.points():
        if point["study"] == study and column in point and against in point:
            place = literal(point[against]) if isinstance(point[against], str) else point[against]
            value = point["total_error" if "total_error" in point else column]
            series[_label(point, others)][place].append(value)
            if "predicted_deviation" in point:
                predicted[_label(point, others)][place] = point["predicted_deviation"]
    for index, (label, found) in enumerate(list(series.items())[:_MOST_SERIES]):
        places, (line, colour) = sorted(found), divmod(index, len(COLOURS))
        means = np.array([np.mean(found[place]) for place in places])
        spread = np.abs(np.transpose([[min(found[x]), max(found[x])] for x in places]) - means)
        style = MARKERS[colour] + _LINES[line]
        ax.errorbar(places, means, spread, fmt=style, color=COLOURS[colour], ms=4, label=label)
        if own := predicted.get(label):
            predicted_marks(ax, list(own), np.array(list(own.values())), None, colour)
    places = [place for found in series.values() for place in found]
    if against in _SCALES and _is_wide(places):
        logarithmic_x(ax, places)
    if _is_wide([max(each) for found in series.values() for each in found.values()]):
        ax.set_yscale("log")
    some = f" (the first {_MOST_SERIES} lines)" * (len(series) > _MOST_SERIES)
    ax.set_title(f"Sweep: {study}{some}")
    ax.set(xlabel=against.replace("_", " "), ylabel=column.replace("_", " "))
    if handles := ax.get_legend_handles_labels()[0] + [predicted_key()] * bool(predicted):
        legend_below(ax, handles, columns=2)


def _levels(result: Sweep, ax: Axes) -> None:
    against = next(
        (k for k in _axes_of(result, "spectrum") if k == "momentum" or k in _SCALES), "seed"
    )
    rows = [row for row in result.records if row["quantity"] == "level" and against in row]
    for series, (column, marker) in enumerate(
        (("exact", "_"), ("measured", "."), ("predicted", "x"))
    ):
        if pairs := [(row[against], row[column]) for row in rows if column in row]:
            ax.plot(
                *np.transpose(pairs),
                marker,
                color=COLOURS[series],
                label=column,
                ms=4 if series else 9,
            )
    ax.set(xlabel=against.replace("_", " "), ylabel="energy", title="Sweep: levels")
    legend_below(ax)


def sweep_panels(result: Sweep) -> Panels:
    """The panels by name, the main one first."""
    panels: Panels = {}
    for point in result.points():
        column = "steps" if "tolerance" in point else "error"
        column = column if point["study"] == "trotter" else "largest_deviation"
        if column in point:
            panels.setdefault(point["study"], partial(_points, point["study"], column))
    if any(row["quantity"] == "level" for row in result.records):
        panels["levels"] = _levels
    if not panels:
        raise InputError("No point of this sweep is stored, so there is no figure.")
    return panels

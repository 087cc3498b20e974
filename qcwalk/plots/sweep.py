"""Panels for a `Sweep`.

The figure runs along the input with the most values, with a line for each combination of the
others. It shows a Trotter point's error (the total under noise, and the steps under a tolerance),
and otherwise the largest |measured − exact|, as the mean and range over seeds.
"""

from collections import defaultdict
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes

from qcwalk.plots.conditions import conditions, subtitle
from qcwalk.plots.maps import MOST_CURVES, curves_as_map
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
from qcwalk.results.inputs import Inputs
from qcwalk.results.result import Row
from qcwalk.studies.short.record import measure_name
from qcwalk.support.errors import InputError
from qcwalk.sweeps.axes import labelled
from qcwalk.sweeps.noise_columns import NOISE_KEYS
from qcwalk.sweeps.sweep import Sweep

# For each line and each place along it, the values of the seeds.
_Series: TypeAlias = dict[str, dict[Any, list[float]]]
_LINES = ("-", "--")
_SCALES = ("steps", "walkers", "time", "noise", "readout_error", "shots", "tolerance", "infidelity")


def _axes_of(result: Sweep, study: str) -> list[str]:
    """The varied inputs. Where some points have a table of errors, its labels name them all."""
    names = [name for name in result._varied(study) if name != "seed"]
    return [name for name in names if NOISE_KEYS.get(name) not in names]


def _with_table_labels(point: Row, names: list[str]) -> Row:
    """`point`, with its plain errors as labels too if tables are among the axes `names`."""
    tables = {key: table for key, table in NOISE_KEYS.items() if table in names and key in point}
    return point | {table: f"{point[key]:g}" for key, table in tables.items()}


def _label(row: Row, names: list[str]) -> str:
    values = ((name, row[name]) for name in names if name in row)
    return ", ".join(
        f"{k} {v:.4g}" if isinstance(v, float) else f"{k} {literal(v)}" for k, v in values
    )


def _is_wide(values: list[float]) -> bool:
    return 0 < 8 * min(values) <= max(values)


def _shared(points: list[Row]) -> Row:
    """The values that all these points have in common."""
    return {k: v for k, v in points[0].items() if all(each.get(k) == v for each in points)}


def _state_conditions(ax: Axes, points: list[Row]) -> None:
    """As for one result, with what the points share. An axis or the legend names the rest."""
    shared = _shared(points)
    noise = {"depolarising": shared.get("noise"), "readout": shared.get("readout_error")}
    if any(name not in shared for name in ("noise", "readout_error")):
        shared.pop("backend", None)  # Aer would be said to have no noise.
    held = _label(shared, ["walkers", "momentum", "time", "tolerance", *NOISE_KEYS.values()])
    subtitle(
        ax, ", ".join(filter(None, (held, conditions(Inputs.read(shared | {"noise": noise})))))
    )


def _value_label(column: str, points: list[Row]) -> str:
    if column == "largest_deviation":
        quantity = "level" if points[0]["study"] == "spectrum" else "occupation"
        return f"largest |measured − exact| {quantity}"
    error = measure_name(measure) if (measure := _shared(points).get("measure")) else "error"
    if any("total_error" in point for point in points):
        return f"{error}, total with noise"
    return f"steps to meet the {error}" if column == "steps" else error


def _lines(ax: Axes, series: _Series, predicted: dict[str, dict[Any, float]], against: str) -> None:
    for index, (label, found) in enumerate(series.items()):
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
    if handles := ax.get_legend_handles_labels()[0] + [predicted_key()] * bool(predicted):
        legend_below(ax, handles, columns=2)


def _points(study: str, column: str, result: Sweep, ax: Axes) -> None:
    """A line, or a row of a map, for each combination of the other inputs: the mean over seeds."""
    against, *others = _axes_of(result, study) or ["seed"]
    series: _Series = defaultdict(lambda: defaultdict(list))
    predicted: dict[str, dict[Any, float]] = defaultdict(dict)
    own = [point for point in result.points() if point["study"] == study and column in point]
    own = [_with_table_labels(labelled(point), [against, *others]) for point in own]
    others.reverse()  # The input with the fewest values groups the lines.
    own.sort(key=lambda point: [(name in point, point.get(name, 0)) for name in others])
    for point in (each for each in own if against in each):
        place = literal(point[against]) if isinstance(point[against], str) else point[against]
        value = point["total_error" if "total_error" in point else column]
        series[_label(point, others)][place].append(value)
        if "predicted_deviation" in point:
            predicted[_label(point, others)][place] = point["predicted_deviation"]
    if len(series) > MOST_CURVES:
        means = {
            label: {place: float(np.mean(each)) for place, each in found.items()}
            for label, found in series.items()
        }
        curves_as_map(ax, means, _value_label(column, own))
    else:
        _lines(ax, series, predicted, against)
        ax.set_ylabel(_value_label(column, own))
    ax.set(xlabel=against.replace("_", " "), title=f"Sweep: {study}")
    _state_conditions(ax, own)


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
    _state_conditions(ax, [point for point in result.points() if point["study"] == "spectrum"])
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

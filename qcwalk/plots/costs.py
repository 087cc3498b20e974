"""Panels for what a tolerance costs over several chains or times."""

from collections import defaultdict
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from qcwalk.plots.conditions import subtitle
from qcwalk.plots.maps import MOST_CURVES, curves_as_map
from qcwalk.plots.style import (
    COLOURS,
    MARKERS,
    Panels,
    chain_title,
    legend_below,
    literal,
    logarithmic_x,
)
from qcwalk.studies.short.record import measure_name
from qcwalk.studies.trotter.cost_scan import TrotterCostScan
from qcwalk.trotter.splittings import splitting_label

_LABELS = {"walkers": "walkers $N$", "momentum": "momentum $q$", "time": "time $t$"}
_LINES = ("-", "--", ":", "-.")


def _held(result: TrotterCostScan) -> str:
    """The inputs that all points share."""
    inputs, against = result._asked, result.against
    chain, parts = inputs.chain, [chain_title(inputs)]
    if "walkers" in against or "momentum" in against:
        parts = [
            f"q = {chain['momentum']:.4g}" if "walkers" in against else f"N = {chain['walkers']}"
        ]
    parts += [] if "time" in inputs.scanned else [f"t = {inputs.time:g}"]
    if formula := inputs.formula:
        parts.append(literal(formula) if isinstance(formula, str) else "own formula")
    return ", ".join([*parts, literal(splitting_label(inputs.splitting))])


def _curves(column: str, label: str, result: TrotterCostScan, ax: Axes) -> None:
    """Along the first input that varies: a colour for each order, a dash for the other input."""
    curves: dict[tuple[str, str], dict[float, float]] = defaultdict(dict)
    values = getattr(result, column)
    for entry, (point, value) in enumerate(zip(result.points, values, strict=True)):
        curves[result.label(entry), result.place(point, first=1)][point[0]] = value
    names = {key: ", ".join(filter(None, key)) for key in curves}
    orders, others = (list(dict.fromkeys(each)) for each in zip(*curves, strict=True))
    if len(curves) > MOST_CURVES or len(others) > len(_LINES) or len(orders) > len(COLOURS):
        by_order = sorted(curves, key=lambda key: orders.index(key[0]))
        curves_as_map(ax, {names[key]: curves[key] for key in by_order}, label)
    else:
        for (order, other), curve in curves.items():
            series = orders.index(order)
            style = MARKERS[series] + _LINES[others.index(other)]
            x, y = np.transpose(sorted(curve.items()))
            ax.plot(x, y, style, color=COLOURS[series], ms=4, label=names[order, other])
        places = [point[0] for point in result.points]
        if result.against[0] != "momentum" and 0 < 4 * min(places) <= max(places):
            logarithmic_x(ax, places)
        elif result.against[0] == "walkers":
            ax.locator_params("x", integer=True)
        ax.set(yscale="log" if min(values) > 0 else "linear", ylabel=label)
        legend_below(ax)
    error = measure_name(result._asked.measure)
    title = f"For a{'n' * (error[0] in 'aeiou')} {error} of {result._asked.tolerance:g}"
    ax.set(xlabel=_LABELS[result.against[0]], title=title)
    subtitle(ax, _held(result))


def cost_panels(result: TrotterCostScan) -> Panels:
    """The panels by name, the main one first."""
    return {
        "cost": partial(_curves, "cz_count", "CZ gates"),
        "steps": partial(_curves, "steps", "fewest steps"),
    }

"""A device's learned errors along its line of qubits."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from qcwalk.learning.result import LearnedNoise
from qcwalk.plots.score import label_line
from qcwalk.plots.style import COLOURS, GREY, MARKERS, Panels, key, legend_below

# Each panel's kinds, its title and the label of its values.
_PANELS = {
    "incoherent": (("depolarising", "decay"), "Depolarising and decay", "probability per gate"),
    "coherent": (("angle", "phase"), "Angles and phases", "radians per gate"),
    "readout": (("readout",), "Readout", "mean chance of a wrong bit"),
}
_SERIES = {"depolarising": 0, "decay": 2, "angle": 0, "phase": 2, "readout": 0}
# A qubit's value during a gate is drawn this far from the qubit, towards its partner.
_TOWARDS = {"decay": 0.2, "phase": 0.2}
_MOST_NAMED, _PALE = 6, "#BBBBBB"


def _errors(panel: str, result: LearnedNoise, ax: Axes) -> None:
    (kinds, title, unit), places = _PANELS[panel], label_line(result.line, ax)
    values = result.estimates
    ends = np.array([(places[each.qubits[0]], places[each.qubits[-1]]) for each in values])
    x = ends[:, 0] + np.diff(ends)[:, 0] * [_TOWARDS.get(each.kind, 0.5) for each in values]
    y, bars = np.array([(each.size, each.stderr) for each in values]).T
    shown, told = np.array([each.kind in kinds for each in values]), np.array(result.is_resolved)
    size, keys = float(np.clip(150 / len(places), 2, 5)), []
    for kind in kinds:
        own, series = np.array([each.kind == kind for each in values]), _SERIES[kind]
        for chosen, colour, fill in (
            (own & ~told, _PALE, "none"),
            (own & told, COLOURS[series], "full"),
        ):
            ax.errorbar(
                x[chosen],
                y[chosen],
                bars[chosen],
                fmt=MARKERS[series],
                color=colour,
                fillstyle=fill,
                markersize=size,
                elinewidth=size / 5,
            )
        keys.append(key(kind, series, linestyle=""))
    ax.plot(x[shown], result.guesses[shown], "_", color=GREY, markersize=2 * size, zorder=1)
    keys.append(key("first guess", marker="_", linestyle=""))
    faults = [values.index(each) for each in result.faults if each.kind in kinds]
    if faults:
        ring = {"color": COLOURS[1], "fillstyle": "none", "markersize": size + 5, "label": "fault"}
        keys += ax.plot(x[faults], y[faults], "o", **ring)  # type: ignore[arg-type]
    for k in faults if len(faults) <= _MOST_NAMED else ():
        first, last = values[k].qubits[0], values[k].qubits[-1]
        name = str(first) if values[k].kind in (*_TOWARDS, "readout") else f"{first}–{last}"
        ax.annotate(name, (x[k], y[k]), (8, 0), textcoords="offset points", va="center")
    if (shown & ~told).any():
        keys += ax.plot([], [], "o", color=_PALE, fillstyle="none", label="not told apart")
    ax.margins(y=0.1)
    if panel != "coherent":
        ax.set_ylim(bottom=-0.03 * ax.get_ylim()[1])
    room = 0.3 + len(places) / 50
    ax.set(title=title, ylabel=unit, xlim=(-room, len(places) - 1 + room))
    legend_below(ax, keys)


def learned_panels(result: LearnedNoise) -> Panels:
    kinds = {each.kind for each in result.estimates}
    return {name: partial(_errors, name) for name, (own, *_) in _PANELS.items() if kinds & {*own}}

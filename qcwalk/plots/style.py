"""Colours, markers and labels that all figures share."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, LogLocator, NullFormatter

from qcwalk.devices.options import FREE_FERMION
from qcwalk.results.inputs import Inputs
from qcwalk.support.arrays import Reals

# Okabe and Ito's palette, which colour-blind readers can tell apart. Markers differ as well.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
GREY = "#555555"
# Each quantity's place in the colours and markers, in every panel that tells quantities apart.
# A difference, such as measured − exact, takes that of its first term.
EXACT, MEASURED, PREDICTED, MITIGATED, IDEAL, FITTED = range(6)

# Each draws a result on an `Axes`. The main one comes first.
Panels: TypeAlias = dict[str, Callable[..., None]]


def literal(text: object) -> str:
    """Text from a user, which Matplotlib must not read as mathematics."""
    return str(text).replace("$", r"\$")


def chain_title(inputs: Inputs) -> str:
    """A short name for the chain in a result's inputs."""
    if "walkers" in (chain := inputs.chain):
        return f"N = {chain['walkers']}, q = {chain['momentum']:.4g}"
    return f"{'ramp of ' * ('times' in chain)}{chain['num_qubits']} qubits"


def evolution_title(inputs: Inputs) -> str:
    """The chain and the time, less what a scan varies."""
    parts = {"chain": chain_title(inputs), "time": f"t = {inputs.time:g}"}
    return ", ".join(text for name, text in parts.items() if name not in inputs.scanned)


def points(ax: Axes, x: Any, y: Reals, stderr: Reals, series: int, label: str = "") -> None:
    """Measured values, with error bars if there are any."""
    ax.errorbar(
        x,
        y,
        yerr=stderr if np.nan_to_num(stderr).any() else None,
        fmt=MARKERS[series % len(MARKERS)],
        color=COLOURS[series % len(COLOURS)],
        markersize=4 if len(y) < 100 else 1.5,
        elinewidth=1,
        label=label,
    )


def mitigated_points(ax: Axes, x: Any, y: Reals, series: int, label: str = "") -> None:
    """Mitigated values, as open markers around the raw ones."""
    ax.plot(
        x, y, MARKERS[series], color=COLOURS[series], markersize=7, fillstyle="none", label=label
    )


def predicted_marks(
    ax: Axes, x: Any, y: Reals | None, stderr: Reals | None, series: int, label: str = ""
) -> None:
    """Predicted values, if there are any, as thin crosses that leave the measured ones visible."""
    if y is not None and np.isfinite(y).any():
        bars = stderr if stderr is not None and np.nan_to_num(stderr).any() else None
        style: dict[str, Any] = {"markersize": 8 if len(y) < 50 else 4, "markeredgewidth": 0.8}
        ax.errorbar(
            x, y, bars, fmt="x", color=COLOURS[series], elinewidth=0.6, label=label, **style
        )


def predicted_band(ax: Axes, x: Any, y: Reals, stderr: Reals, label: str) -> None:
    """Predicted values as a line, in a band of one error bar if they have any."""
    colour = COLOURS[PREDICTED]
    ax.plot(x, y, color=colour, linewidth=1.2, label=label)
    if np.nan_to_num(stderr).any():
        name = "prediction's error bar"
        ax.fill_between(x, y - stderr, y + stderr, color=colour, alpha=0.3, lw=0, label=name)


def predicted_key() -> Line2D:
    """The legend's entry for `predicted_marks` in any colour."""
    return key("predicted", marker="x", linestyle="")


def backend_label(inputs: Inputs) -> str:
    """What ran the circuits."""
    free = inputs.backend == "aer" and inputs.simulator == FREE_FERMION
    return FREE_FERMION if free else literal(inputs.backend)


def logarithmic_x(ax: Axes, places: Any) -> None:
    """A logarithmic axis for these positive values, with labels that do not collide."""
    ax.set_xscale("log", nonpositive="mask")
    if max(places) < 300 * min(places):
        few = sorted(set(places))
        is_spread = len(few) <= 6 and all(b >= 1.5 * a for a, b in pairwise(few))
        ax.xaxis.set_major_locator(FixedLocator(few) if is_spread else LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())


def key(label: str, series: int | None = None, **style: Any) -> Line2D:
    """A legend entry for one series, or a grey one in the given style."""
    if series is None:
        return Line2D([], [], color=GREY, label=label, markersize=4, **style)
    return Line2D(
        [], [], color=COLOURS[series], marker=MARKERS[series], markersize=4, label=label, **style
    )


def legend_below(ax: Axes, handles: list[Any] | None = None, columns: int = 3) -> None:
    """A legend under the axes, where it hides no data."""
    ax.legend(
        handles=handles or ax.get_legend_handles_labels()[0],
        loc="upper center",
        bbox_to_anchor=(0.5, -0.15),
        ncols=columns,
        frameon=False,
        fontsize="small",
    )

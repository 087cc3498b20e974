"""The panel for a `CircuitTradeoff`."""

import numpy as np
from matplotlib.axes import Axes

from qcwalk.plots.style import COLOURS, MARKERS, Panels, evolution_title, legend_below
from qcwalk.studies.short.record import measure_name
from qcwalk.studies.short.tradeoff import CircuitTradeoff


def _cost(result: CircuitTradeoff, ax: Axes) -> None:
    families, least = np.array(result.families), min(result._asked.errors) / 30
    for series, family in enumerate(each for each in dict.fromkeys(families) if each != "exact"):
        own, is_short = families == family, family == "short"
        rank = np.argsort(result.cz_count[own], kind="stable")
        ax.plot(
            result.error[own][rank].clip(min=least),
            result.cz_count[own][rank],
            color=COLOURS[series],
            marker=MARKERS[series],
            markersize=6 if is_short else 3,
            linewidth=2 if is_short else 1,
            label="short (fitted)" if is_short else f"Trotter, {family}",
        )
    exact = result.cz_count[families == "exact"][0]
    ax.axhline(exact, color="black", linestyle="--", linewidth=1, label="exact, at any error")
    ax.set_xscale("log")
    if result.cz_count.all():
        ax.set_yscale("log")
    else:
        ax.set_yscale("symlog", linthresh=2, linscale=0.3)
        ax.set_ylim(-0.2, 2 * result.cz_count.max() + 2)
    aim = "unitary" if result._asked.initial is None else "state"
    title = f"The {aim}, {evolution_title(result._asked)}"
    label = measure_name(result.measure)
    if (result.error[families != "exact"] < least).any():
        label += f" (drawn at {least:.1g} if smaller)"
    ax.set(xlabel=label, ylabel="CZ gates", title=title)
    legend_below(ax)


def tradeoff_panels(result: CircuitTradeoff) -> Panels:
    """The one panel of a tradeoff."""
    return {"cost": _cost}

"""A score along the line of qubits, and the occupations of users' own circuits."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from qcwalk.plots.maps import curves_as_map
from qcwalk.plots.style import (
    COLOURS,
    FITTED,
    GREY,
    IDEAL,
    MARKERS,
    MEASURED,
    PREDICTED,
    Panels,
    legend_below,
    points,
)
from qcwalk.scoring.faults import with_error_bar
from qcwalk.scoring.result import Score
from qcwalk.support.arrays import Integers

_SHADE = "#F0E442"  # The yellow of the palette, which no quantity has.


def label_line(line: tuple[int, ...], ax: Axes) -> dict[int, int]:
    """Label the axis with the qubits of a line, and return the place of each."""
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.xaxis.set_major_formatter(
        FuncFormatter(lambda x, _: str(line[int(x)]) if 0 <= x < len(line) else "")
    )
    ax.set_xlabel("qubit, in its order along the line")
    return {qubit: place for place, qubit in enumerate(line)}


def _along_line(result: Score, ax: Axes) -> Integers:
    """Label the axis with the qubits, shade the outliers, and return each entry's place."""
    places = label_line(result.line, ax)
    for number, qubit in enumerate(result.outliers):
        place, label = places[qubit], "" if number else "stands out"
        ax.axvspan(place - 0.5, place + 0.5, color=_SHADE, alpha=0.45, lw=0, label=label)
    return np.array([places[qubit] for qubit in result.qubits])


def _residuals(result: Score, ax: Axes) -> None:
    places = _along_line(result, ax)
    ax.axhspan(-2, 2, color=GREY, alpha=0.15, lw=0, label="two error bars")
    ax.axhline(0, color=GREY, lw=0.8)
    ax.plot(
        places,
        result.sigmas,
        MARKERS[MEASURED],
        color=COLOURS[MEASURED],
        ms=3,
        label="a measured bit",
    )
    for qubit in result.outliers:
        worst = max(np.flatnonzero(result.qubits == qubit), key=lambda k: abs(result.sigmas[k]))
        spot = places[worst], result.sigmas[worst]
        ax.annotate(str(qubit), spot, (5, 0), textcoords="offset points", va="center")
    ax.set_ylabel("measured − fitted, in error bars")
    title = f"Noise scale {result._scale_text()}"
    if np.isfinite(result.signal):
        signal = with_error_bar(result.signal, result.signal_stderr)
        title = f"Signal {signal}, promised {result.promised_signal:.3f}\n{title}"
    ax.set_title(title)
    legend_below(ax)


def _occupations(result: Score, ax: Axes) -> None:
    places, last = _along_line(result, ax), result.circuits.max()
    own = np.flatnonzero(result.circuits == last)
    x = places[own]
    dash: dict[str, Any] = {"marker": "_", "ls": "", "markersize": min(12, 300 / len(own))}
    ax.plot(x, result.ideal[own], color=COLOURS[IDEAL], label="no gate errors", **dash)
    ax.plot(x, result.predicted[own], color=COLOURS[PREDICTED], label="predicted", **dash)
    ax.plot(x, result.fitted[own], color=COLOURS[FITTED], label="fitted", **dash)
    points(ax, x, result.measured[own], result.stderr[own], MEASURED, "measured")
    ax.set_ylabel("occupation")
    ax.set_title(f"Occupations of circuit {last}" if last else "Occupations")
    legend_below(ax)


def score_panels(result: Score) -> Panels:
    return {"residuals": _residuals, "occupations": _occupations}


def _circuit_occupations(result: Any, ax: Axes) -> None:
    bits = np.array(result.bits)
    for number, measured in enumerate(result.measured):
        colour, named = COLOURS[number % len(COLOURS)], number == 0
        ax.plot(bits, result.ideal[number], ":", color=colour, lw=1, label="ideal" * named)
        if result.predicted is not None:
            ax.plot(bits, result.predicted[number], color=colour, lw=1, label="predicted" * named)
        points(ax, bits, measured, result.stderr[number], number, f"circuit {number}")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="bit", ylabel="occupation", title="Measured occupations")
    legend_below(ax)


def _circuit_map(result: Any, ax: Axes) -> None:
    rows = (dict(zip(result.bits, row, strict=True)) for row in result.measured)
    curves_as_map(ax, {str(number): row for number, row in enumerate(rows)}, "occupation")
    ax.set(xlabel="bit", ylabel="circuit", title="Measured occupations")


def circuit_panels(result: Any) -> Panels:
    many = len(result.measured) > len(COLOURS)
    return {"occupations": _circuit_map if many else _circuit_occupations}

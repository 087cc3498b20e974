"""Panels for a `SpectrumResult` and a `SpectrumScan`."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from qcwalk.exact.levels import energy_levels
from qcwalk.models.centipede import Centipede
from qcwalk.plots.style import (
    COLOURS,
    EXACT,
    IDEAL,
    MEASURED,
    MITIGATED,
    PREDICTED,
    Panels,
    backend_label,
    chain_title,
    key,
    legend_below,
    mitigated_points,
    points,
    predicted_key,
    predicted_marks,
)
from qcwalk.studies.spectrum.result import SpectrumResult
from qcwalk.studies.spectrum.scan import SpectrumScan


def _measured_label(result: SpectrumResult | SpectrumScan) -> str:
    return f"measured ({backend_label(result._asked)}, {result._asked.method})"


def _levels(result: SpectrumResult, ax: Axes) -> None:
    places = np.array(result.levels)
    ax.hlines(result.exact, places - 0.45, places + 0.45, color=COLOURS[EXACT], label="exact")
    if np.isfinite(result.measured).any():
        points(ax, places, result.measured, result.stderr, MEASURED, _measured_label(result))
    predicted_marks(ax, places, result.predicted, result.predicted_stderr, PREDICTED, "predicted")
    if isinstance(result.mitigated, SpectrumResult):
        mitigated_points(ax, places, result.mitigated.measured, MITIGATED, "mitigated")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="level", ylabel="energy", title=f"Spectrum, {chain_title(result._asked)}")
    legend_below(ax)


def _deviations(result: SpectrumResult, ax: Axes) -> None:
    places, trotter = np.array(result.levels), result.ideal - result.exact
    label = f"ideal − exact ({result._asked.error_name})"
    ax.hlines(trotter, places - 0.45, places + 0.45, color=COLOURS[IDEAL], label=label)
    points(ax, places, result.measured - result.exact, result.stderr, MEASURED, "measured − exact")
    if result.predicted is not None:
        expected = result.predicted - result.exact
        predicted_marks(
            ax, places, expected, result.predicted_stderr, PREDICTED, "predicted − exact"
        )
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="level", ylabel="energy difference", title="Deviation of the levels")
    legend_below(ax, columns=2)


def _signal(result: SpectrumResult, ax: Axes) -> None:
    if lines := result.quasiparticles:
        signal = lines.signal
        ax.plot(lines.times, signal.exact[0], color=COLOURS[EXACT], linewidth=1, label="exact")
        points(ax, lines.times, signal.measured[0], signal.stderr[0], MEASURED, "measured")
        if signal.predicted is not None:
            ax.plot(
                lines.times,
                signal.predicted[0],
                "--",
                color=COLOURS[PREDICTED],
                lw=1,
                label="predicted",
            )
        ax.set(xlabel="time $t$", ylabel=r"$\langle Y_a\rangle$", title="Signal of the ancilla")
        legend_below(ax)


def _lines(result: SpectrumResult, ax: Axes) -> None:
    if lines := result.quasiparticles:
        ax.hlines(lines.exact, -0.5, len(lines.exact) - 0.5, color=COLOURS[EXACT], label="exact")
        points(
            ax, np.arange(len(lines.measured)), lines.measured, lines.stderr, MEASURED, "measured"
        )
        predicted_marks(
            ax, np.arange(len(lines.exact)), lines.predicted, None, PREDICTED, "predicted"
        )
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        title = f"Quasiparticle energies: {len(lines.measured)} of {len(lines.exact)} found"
        ax.set(xlabel="line", ylabel=r"$\Lambda$", title=title)
        legend_below(ax)


def _velocities(result: SpectrumResult, ax: Axes) -> None:
    if values := result.velocities:
        places = np.array(result.levels)
        ax.hlines(values.exact, places - 0.45, places + 0.45, color=COLOURS[EXACT], label="exact")
        points(ax, places, values.measured, values.stderr, MEASURED, "measured on qubit 0")
        predicted_marks(
            ax, places, values.predicted, values.predicted_stderr, PREDICTED, "predicted"
        )
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        ax.set(xlabel="level", ylabel="velocity", title="Group velocities")
        legend_below(ax)


def spectrum_panels(result: SpectrumResult) -> Panels:
    """The panels by name, the main one first."""
    panels: Panels = {"levels": _levels}
    if result.complete:
        panels["level deviations"] = _deviations
    if result.quasiparticles:
        panels |= {"signal": _signal, "quasiparticles": _lines}
    if result.velocities:
        panels["velocities"] = _velocities
    return panels


def _bands(result: SpectrumScan, ax: Axes) -> None:
    centipede, levels = Centipede(result._asked.walkers), list(result.spectra[0].levels)
    count = len(levels)
    momenta = np.linspace(min(-np.pi, *result.momenta), max(np.pi, *result.momenta), 241)
    exact = [
        energy_levels(centipede.chain(momentum), lowest=max(levels) + 1)[levels]
        for momentum in momenta
    ]
    ax.plot(momenta / np.pi, exact, color=COLOURS[EXACT], linewidth=0.9)
    handles = [key("exact")]
    handles[0].set_color(COLOURS[EXACT])
    if np.isfinite(result.measured).any():
        places = np.repeat(result.momenta / np.pi, count)
        points(ax, places, result.measured.ravel(), result.stderr.ravel(), MEASURED)
        handles.append(key(_measured_label(result), MEASURED))
        handles[1].set_linestyle("")
        if result.predicted is not None:
            predicted_marks(ax, places, result.predicted.ravel(), None, PREDICTED)
            handles.append(predicted_key())
            handles[-1].set_color(COLOURS[PREDICTED])
    ax.set(xlabel=r"momentum $q/\pi$", ylabel="energy", title=f"Bands, N = {centipede.walkers}")
    legend_below(ax, handles)


def scan_panels(result: SpectrumScan) -> Panels:
    """The one panel of a scan."""
    return {"bands": _bands}

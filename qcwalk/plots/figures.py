"""Any result as one panel on given axes, or as a whole figure."""

import io
from collections.abc import Callable
from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from qiskit import QuantumCircuit

from qcwalk.plots.conditions import conditions, subtitle
from qcwalk.plots.costs import cost_panels
from qcwalk.plots.dynamics import dynamics_panels
from qcwalk.plots.learned import learned_panels
from qcwalk.plots.plane import plane_band_panels, plane_profile_panels
from qcwalk.plots.score import circuit_panels, score_panels
from qcwalk.plots.spectrum import scan_panels, spectrum_panels
from qcwalk.plots.style import Panels
from qcwalk.plots.sweep import sweep_panels
from qcwalk.plots.tallies import TALLY_PANELS
from qcwalk.plots.tradeoff import tradeoff_panels
from qcwalk.plots.trotter import extrapolation_panels, ranking_panels, trotter_panels
from qcwalk.plots.walks import band_panels, comparison_panels, distribution_panels, profile_panels
from qcwalk.results.result import Result
from qcwalk.studies.compare import CompareResult
from qcwalk.studies.dynamics.result import DynamicsResult
from qcwalk.support.checks import one_of
from qcwalk.support.errors import InputError
from qcwalk.support.files import PathLike, as_path, check_writable, write_atomically
from qcwalk.support.protected import require_not_in_store

_FORMATS = ("png", "pdf", "svg", "jpg", "jpeg", "eps", "webp")
_PANEL_INCHES = (4.8, 4.2)
# Panels that show no measured value, in results that have some.
_WITHOUT_NOISE = ("exact occupations", "entropy")
_PANELS_OF_KIND: dict[str, Callable[[Any], Panels]] = TALLY_PANELS | {
    "dynamics": dynamics_panels,
    "spectrum": spectrum_panels,
    "spectrum scan": scan_panels,
    "trotter scan": trotter_panels,
    "trotter cost scan": cost_panels,
    "formula ranking": ranking_panels,
    "extrapolation": extrapolation_panels,
    "circuit tradeoff": tradeoff_panels,
    "score": score_panels,
    "learned noise": learned_panels,
    "circuits": circuit_panels,
    "sweep": sweep_panels,
    "bands": band_panels,
    "profile": profile_panels,
    "plane bands": plane_band_panels,
    "plane profile": plane_profile_panels,
    "profile comparison": comparison_panels,
    "velocity distribution": distribution_panels,
}

Panel = Callable[[Axes], None]


def _panels(result: Result) -> dict[str, Panel]:
    if not isinstance(result, Result):
        raise InputError(f"result must be a qcwalk result; got {type(result).__name__}.")
    if isinstance(result, CompareResult):
        spectrum, dynamics = _panels(result.spectrum), _panels(result.dynamics)
        return dict(list(spectrum.items())[:2]) | dict(list(dynamics.items())[:2])
    if result.kind not in _PANELS_OF_KIND:
        raise InputError(f"A result of the kind {result.kind!r} has no figure. Use its rows.")
    panels = _PANELS_OF_KIND[result.kind](result)
    return {name: partial(_draw, result, name, draw) for name, draw in panels.items()}


def _shown(result: Result) -> list[Panel]:
    """The panels of the whole figure. One time's return probability is drawn only on request."""
    panels = _panels(result)
    if isinstance(result, DynamicsResult) and len(result.times) == 1:
        del panels["return probability"]
    return list(panels.values())


def _draw(result: Result, name: str, draw: Callable[..., None], ax: Axes) -> None:
    draw(result, ax)
    if name not in _WITHOUT_NOISE:
        model = {"score": "model: ", "learned noise": "first guess: "}.get(result.kind, "")
        subtitle(ax, (text := conditions(result._asked)) and model + text)


def plot(result: Result, ax: Axes | None = None, *, panel: str | None = None) -> Axes:
    """Draw one panel of a result's figure.

    Args:
        result: Any result.
        ax: The Matplotlib axes to draw on. By default, those of a new pyplot figure.
        panel: Which panel. By default the main one. The others are:

            - Dynamics: "occupation deviations", "return probability", "observables", "entropy" and,
              above 12 qubits, "exact occupations", "prediction" and "line", the last time's
              occupations along the line. With one time sample, the occupations and their
              deviations are drawn along the line, and the observables side by side.
            - A spectrum: "level deviations", "signal", "quasiparticles" and "velocities".
            - A Trotter scan: "cost", and "error" if it found the best step count.
            - Bands: "velocities". A score: "occupations".
            - Learned noise: "coherent" and "readout", after the main one, "incoherent".
            - A profile: "profile", "profile deviations" and, in the plane, "spreading".
            - A sweep: "levels".

    Returns:
        The axes that were drawn on.

    Raises:
        InputError: If this result lacks the panel, in which case its panels are listed, or `ax` is
            not one `Axes`.

    Example:
        >>> from matplotlib.figure import Figure
        >>> result = qw.bands(qw.Walker(), [0, 1, 2, 3])
        >>> qw.plot(result, Figure().add_subplot(), panel="velocities").has_data()
        True
    """
    panels = _panels(result)
    draw = panels[next(iter(panels)) if panel is None else one_of("panel", panel, panels)]
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(layout="constrained").add_subplot()
    if not isinstance(ax, Axes):
        raise InputError(
            f"ax must be one Axes; got {type(ax).__name__}. For a file, use save_figure."
        )
    draw(ax)
    return ax


def figure_format(path: PathLike) -> str:
    """The image format of a file that can be written. Call it before the work starts."""
    require_not_in_store(path)
    check_writable(path)
    suffix = as_path(path).suffix.lower().lstrip(".")
    if suffix not in _FORMATS:
        raise InputError(f"Cannot tell an image format from {str(path)!r}. Use .png, .pdf or .svg.")
    return suffix


def _write(figure: Figure, path: PathLike, **options: Any) -> None:
    stream = io.BytesIO()
    figure.savefig(stream, format=figure_format(path), dpi=130, **options)
    write_atomically(path, stream.getvalue())


def save_panels(panels: list[Panel], path: PathLike) -> None:
    """Write panels side by side (four or more go in two rows) to an image file."""
    figure_format(path)
    rows = 1 if len(panels) < 4 else 2
    columns = -(-len(panels) // rows)
    size = (max(6.4, _PANEL_INCHES[0] * columns), max(5.0, _PANEL_INCHES[1] * rows))
    figure = Figure(figsize=size, layout="constrained")
    grid = figure.add_gridspec(rows, columns)
    for place, draw in enumerate(panels):
        draw(figure.add_subplot(grid[place]))
    _write(figure, path)


def save_circuit_figure(circuit: QuantumCircuit, path: PathLike) -> None:
    """Write a drawing of a circuit to an image file."""
    figure = circuit.draw("mpl", fold=18, style="bw")
    _write(figure, path, bbox_inches="tight")


def save_figure(result: Result, path: PathLike) -> None:
    """Write a result's panels to one image file.

    Dynamics with one time sample leave out the return probability, which would be one point.

    Args:
        result: Any result.
        path: The file, whose suffix is .png, .pdf, .svg, .jpg, .jpeg, .eps or .webp. One that
            exists is replaced.

    Raises:
        InputError: For another suffix, or a file that cannot be written.

    Example:
        >>> from pathlib import Path
        >>> qw.save_figure(qw.profile(qw.Walker(), 2.0), "profile.svg")
        >>> Path("profile.svg").exists()
        True
    """
    save_panels(_shown(result), path)

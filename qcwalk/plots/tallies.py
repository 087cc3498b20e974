"""Bars, for the results that are a few numbers: costs, checks and jobs."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from qcwalk.plots.style import (
    COLOURS,
    EXACT,
    IDEAL,
    MEASURED,
    PREDICTED,
    Panels,
    evolution_title,
    legend_below,
    literal,
    points,
)
from qcwalk.results.result import BareComparison
from qcwalk.runs.plans import Plan
from qcwalk.runs.status import RunStatus
from qcwalk.studies.circuit_report import CircuitReport
from qcwalk.studies.short.record import measure_name
from qcwalk.studies.trotter.reports import CircuitErrorResult, TrotterCosts
from qcwalk.studies.walks.bands import MaxVelocity
from qcwalk.studies.walks.paper import PaperResult
from qcwalk.studies.walks.polynomial import VelocityPolynomial
from qcwalk.support.numbers import counted

_LEAST_SHARE = 1e-8


def bars(ax: Axes, names: Sequence[str], values: Sequence[float], label: str, title: str) -> None:
    """A bar for each name, from the top down, with its value written at its end."""
    whole = all(isinstance(value, int) for value in values)
    drawn = ax.barh(range(len(names)), values, height=0.6, color=COLOURS[0])
    ax.bar_label(drawn, [f"{value:,}" if whole else f"{value:.6g}" for value in values], padding=3)
    ax.set_yticks(range(len(names)), [*map(literal, names)])
    ax.margins(x=0.2)
    ax.set(xlabel=label, title=literal(title), xlim=(0, None), ylim=(len(names), -1))
    if whole:
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))


def _costs(result: TrotterCosts, ax: Axes) -> None:
    names = [f"{result.label(n)}\n{counted(each, 'step')}" for n, each in enumerate(result.steps)]
    error = measure_name(result._asked.measure)
    label = f"CZ gates for a {error} of {result._asked.tolerance:g}"
    bars(ax, names, result.cz_count, label, evolution_title(result._asked))


def _circuit_error(result: CircuitErrorResult, ax: Axes) -> None:
    label = measure_name(result._asked.measure)
    bars(ax, [f"{result.cz_count:,} CZ"], [result.error], label, evolution_title(result._asked))


def _gates(result: CircuitReport, ax: Axes) -> None:
    title = f"{counted(result.num_qubits, 'qubit')}, {result.cz_count:,} CZ on a line"
    bars(ax, [*result.gates], [*result.gates.values()], "gates, as built", title)


def _speed(result: MaxVelocity | VelocityPolynomial, ax: Axes) -> None:
    name = result._asked.model["name"]
    bars(ax, [name], [result.speed], "sites per unit of time", "Speed of the outermost fronts")


def _plan(result: Plan, ax: Axes) -> None:
    names = ["CZ before\ntranspiling", "CZ on\nthe device", "depth"]
    values = [result.logical_cz_count, result.cz_count, result.depth]
    bars(ax, names, values, "in the largest circuit", f"Plan for {result.study} on {result.device}")


def _jobs(result: RunStatus, ax: Axes) -> None:
    tally = Counter(result.statuses)
    bars(ax, [*tally], [*tally.values()], "jobs", "Where the jobs stand")


def _checks(result: PaperResult, ax: Axes) -> None:
    shares = np.array([abs(c.computed - c.published) / (c.tolerance or 1) for c in result.checks])
    agrees = np.array([check.agrees for check in result.checks])
    for series, (label, own) in enumerate({"agrees": agrees, "mismatch": ~agrees}.items()):
        if own.any():
            heights = shares[own].clip(min=_LEAST_SHARE)
            points(ax, np.flatnonzero(own) + 1, heights, 0 * heights, series, label)
    ax.axhline(1, color="black", linestyle="--", linewidth=1, label="bound")
    label = f"|computed − published| / bound (at least {_LEAST_SHARE:g})"
    ax.set(yscale="log", xlabel="row of the table", ylabel=label, title="The paper's numbers")
    legend_below(ax)


def _comparison(result: BareComparison, ax: Axes) -> None:
    places = np.arange(result.exact.size)
    ax.plot(places, result.exact.ravel(), "_-", color=COLOURS[EXACT], linewidth=1, label="exact")
    ax.plot(places, result.ideal.ravel(), "--", color=COLOURS[IDEAL], linewidth=1, label="ideal")
    if result.predicted is not None:
        ax.plot(places, result.predicted.ravel(), "x", color=COLOURS[PREDICTED], label="predicted")
    if np.isfinite(result.measured).any():
        points(ax, places, result.measured.ravel(), result.stderr.ravel(), MEASURED, "measured")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="index" if result.exact.ndim < 2 else "entry, row by row", ylabel="value")
    legend_below(ax, columns=4)


def _only(name: str, draw: Callable[..., None]) -> Callable[[Any], Panels]:
    return lambda _: {name: draw}


TALLY_PANELS = {
    "trotter costs": _only("cost", _costs),
    "circuit error": _only("error", _circuit_error),
    "circuit": _only("gates", _gates),
    "max velocity": _only("speed", _speed),
    "velocity polynomial": _only("speed", _speed),
    "plan": _only("cost", _plan),
    "run status": _only("jobs", _jobs),
    "paper": _only("checks", _checks),
    "comparison": _only("values", _comparison),
}

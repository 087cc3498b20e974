"""Panels for a `TrotterScan`, a `FormulaRanking` and an `ExtrapolationResult`."""

from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from qcwalk.plots.style import (
    COLOURS,
    GREY,
    MARKERS,
    Panels,
    chain_title,
    evolution_title,
    key,
    legend_below,
    literal,
    logarithmic_x,
    points,
    predicted_marks,
)
from qcwalk.studies.dynamics.extrapolation import ExtrapolationResult
from qcwalk.studies.short.record import measure_name
from qcwalk.studies.trotter.ranking import FormulaRanking
from qcwalk.studies.trotter.scan_result import TrotterScan
from qcwalk.support.arrays import Reals
from qcwalk.support.numbers import counted

_AXIS_LABELS = {
    "steps": "steps",
    "time": "time $|t|$",
    "walkers": "walkers $N$",
    "momentum": "momentum $q$",
}
_EXTRA_LINES = {
    "commutator_bound": ("commutator bound", "--"),
    "one_norm_bound": ("one-norm bound", ":"),
    "noise_error": ("noise alone", ":"),
    "total_error": ("total with noise", "--"),
}


_MOST_MARKED = 40
_ORDER_LINES = {1: (0, (1, 3)), 2: ":", 4: "--", 6: "-", 8: "-."}


def _errors(result: TrotterScan, ax: Axes, places: Reals, logarithmic: bool) -> None:
    handles, extras = [], {}
    for row, order in enumerate(result.orders):
        series, slope = row % len(COLOURS), result.slopes[row]
        rank = np.argsort(places[row])
        x, colour = places[row][rank], COLOURS[series]
        marker = MARKERS[series] if len(x) <= _MOST_MARKED else None
        ax.plot(x, result.error[row][rank], color=colour, marker=marker, markersize=4)
        fitted = f", slope {slope:.2f}" if np.isfinite(slope) else ""
        formula = result._asked.formula
        name = f"{formula if isinstance(formula, str) else 'own'}, " if formula else ""
        handles.append(key(f"{literal(name)}order {order}{fitted}", series))
        for name, (label, style) in _EXTRA_LINES.items():
            if np.isfinite(values := getattr(result, name)[row]).any():
                ax.plot(x, values[rank], color=colour, linestyle=style, linewidth=1)
                extras[name] = key(label, linestyle=style)
    if logarithmic and (places > 0).any():
        logarithmic_x(ax, places[places > 0])
    if (result.error > 0).any():
        ax.set_yscale("log", nonpositive="mask")
        ax.set_ylim(result.error[result.error > 0].min() / 4, min(ax.get_ylim()[1], 100))
    ax.set_ylabel(measure_name(result._asked.measure))
    legend_below(ax, [*handles, *extras.values()], columns=2)


def _against_values(result: TrotterScan, ax: Axes) -> None:
    logarithmic = result.against != "momentum"
    values = np.abs(result.values) if logarithmic else result.values
    step = result._asked.step
    logarithmic &= not (step and result.against == "time")
    _errors(result, ax, np.tile(values, (len(result.orders), 1)), logarithmic)
    for row in np.flatnonzero(np.isfinite(result.balance)):
        ax.axvline(result.balance[row], color=COLOURS[row % len(COLOURS)], linewidth=0.6)
        ax.annotate(
            " balance",
            (result.balance[row], 0.02 + 0.05 * row),
            xycoords=("data", "axes fraction"),
            fontsize="small",
        )
    parts = [*filter(None, [evolution_title(result._asked)])]
    if result.against != "steps":
        parts.append(f"step {step:g}" if step else f"{result._asked.steps} steps")
    ax.set(xlabel=_AXIS_LABELS[result.against], title=", ".join(["Trotter error", *parts]))


def _against_gates(result: TrotterScan, ax: Axes) -> None:
    _errors(result, ax, np.array(result.cz_count, dtype=float), logarithmic=True)
    ax.set(xlabel="CZ gates", title="The same errors, by cost")


def _best_steps(result: TrotterScan, ax: Axes) -> None:
    curves = zip(result.orders, result.tried_steps, result.tried_error, strict=True)
    for row, (order, steps, errors) in enumerate(curves):
        series = row % len(COLOURS)
        look: dict[str, Any] = {"color": COLOURS[series], "marker": MARKERS[series], "ms": 4}
        ax.plot(steps, errors, **look, label=f"order {order}")
    best = f"least: {result.best_error:.2g}, order {result.best_order}, "
    best += counted(result.best_steps or 0, "step")
    ring: dict[str, Any] = {"color": "black", "marker": "o", "ms": 12, "fillstyle": "none"}
    ax.plot(result.best_steps or 0, result.best_error or 0, **ring, linestyle="", label=best)
    logarithmic_x(ax, [each for steps in result.tried_steps for each in steps])
    if result.best_error:
        ax.set_yscale("log", nonpositive="mask")
    where = f"on {literal(result._asked.backend)}" if result._asked.backend else "with noise"
    ax.set(xlabel="steps", ylabel=f"total {measure_name(result._asked.measure)}")
    ax.set_title(f"Best step count {where}, {evolution_title(result._asked)}")
    legend_below(ax, columns=2)


def trotter_panels(result: TrotterScan) -> Panels:
    """The panels by name, the main one first."""
    if result.best_steps is not None:
        return {"best": _best_steps, "error": _against_values} | (
            {"cost": _against_gates} if np.any(result.cz_count) else {}
        )
    if result.against == "steps" and np.any(result.cz_count):
        return {"error": _against_values, "cost": _against_gates}
    return {"error": _against_values}


def _ranking(result: FormulaRanking, ax: Axes) -> None:
    families, tolerance = list(dict.fromkeys(result.formulas)), result._asked.tolerance
    for row, (name, order) in enumerate(zip(result.formulas, result.orders, strict=True)):
        series = families.index(name) % len(COLOURS)
        look: dict[str, Any] = {"color": COLOURS[series], "marker": MARKERS[series], "ms": 5}
        ax.plot(
            result.curve_cz[row],
            result.curve_error[row],
            **look,
            markevery=[gates == result.cz_count[row] for gates in result.curve_cz[row]] or None,
            linestyle=_ORDER_LINES.get(order, "-"),
            linewidth=1.2,
            label=f"{literal(name)} {order}: {result.cz_count[row]:,}",
        )
    ax.axhline(tolerance, color=GREY, linewidth=0.6, label="tolerance")
    if gates := [each for curve in result.curve_cz for each in curve if each]:
        logarithmic_x(ax, gates)
    ax.set_yscale("log", nonpositive="mask")
    ax.set_ylim(tolerance / 1e3, max(min(3, tolerance * 1e3), 2 * tolerance))
    setting = evolution_title(result._asked)
    ax.set(xlabel="CZ gates", ylabel=f"{result._asked.measure} error")
    ax.set_title(f"CZ for an error of {tolerance:g}, {setting}")
    with rc_context({"legend.handlelength": 3.5}):  # Long enough to tell the orders apart.
        legend_below(ax)


def ranking_panels(result: FormulaRanking) -> Panels:
    """The one panel of a ranking."""
    return {"cost": _ranking}


def _extrapolation(result: ExtrapolationResult, ax: Axes) -> None:
    site, first = result._asked.site_numbering
    sites = np.arange(len(result.exact)) + first
    ax.axhline(0, color="black", linewidth=0.6)
    for series, run in enumerate(result.runs, start=1):
        label = f"{run._asked.steps} steps"
        points(
            ax, sites + 0.04 * series, run.measured[0] - result.exact, run.stderr[0], series, label
        )
    points(ax, sites, result.measured - result.exact, result.stderr, 0, "extrapolated")
    if result.predicted is not None:
        expected = result.predicted - result.exact
        predicted_marks(ax, sites, expected, result.predicted_stderr, 0, "predicted")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    title = f"Extrapolation, {chain_title(result._asked)}"
    ax.set(xlabel=site, ylabel="measured − exact occupation", title=title)
    legend_below(ax)


def extrapolation_panels(result: ExtrapolationResult) -> Panels:
    """The one panel of an extrapolation."""
    return {"extrapolation": _extrapolation}

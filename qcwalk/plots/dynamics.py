"""Panels for a `DynamicsResult`."""

import numpy as np
from matplotlib.axes import Axes

from qcwalk.exact.dynamics import occupations, rough_return_probability
from qcwalk.models.centipede import chain_from_dict
from qcwalk.plots.style import (
    COLOURS,
    Panels,
    chain_title,
    key,
    legend_below,
    literal,
    mitigated_points,
    points,
)
from qcwalk.studies.dynamics.comparison import DynamicsResult
from qcwalk.support.arrays import Reals

_MOST_GAPS_DRAWN = 6


def _curve_times(result: DynamicsResult) -> Reals:
    count = int(np.clip(12 * abs(result.times[-1]), 100, 600))
    return np.linspace(0, result.times[-1], count if result.exact.shape[1] <= 120 else 20)


def _gaps_drawn(result: DynamicsResult) -> list[int]:
    length = result.exact.shape[1]
    if length <= _MOST_GAPS_DRAWN:
        return list(range(length))
    return [0, 1, 2, length // 2, length - 2, length - 1]


def _occupations(result: DynamicsResult, ax: Axes) -> None:
    times, drawn = _curve_times(result), _gaps_drawn(result)
    exact = occupations(chain_from_dict(result.inputs["chain"]), times, result.inputs["initial"])
    for series, gap in enumerate(drawn):
        ax.plot(times, exact[:, gap], color=COLOURS[series], linewidth=1.2)
        points(ax, result.times, result.measured[:, gap], result.stderr[:, gap], series)
        if isinstance(result.mitigated, DynamicsResult):
            mitigated_points(ax, result.times, result.mitigated.measured[:, gap], series)
    some = "" if len(drawn) == exact.shape[1] else f" of {len(drawn)} gaps"
    title = f"Occupations{some}, {chain_title(result.inputs['chain'])}"
    ax.set(xlabel="time $t$", ylabel=r"$\langle\varepsilon_j\rangle$", title=title)
    measured = f"measured ({literal(result.inputs['backend'])})"
    gaps = [key(f"gap {gap + 1}", series) for series, gap in enumerate(drawn)]
    hollow = (
        [key("mitigated", marker="o", linestyle="", fillstyle="none")] if result.mitigated else []
    )
    legend_below(ax, [*gaps, *hollow, key("exact"), key(measured, marker="o", linestyle="")])


def _return_probability(result: DynamicsResult, ax: Axes) -> None:
    times, values = _curve_times(result), result.return_probability
    exact = rough_return_probability(
        chain_from_dict(result.inputs["chain"]), times, result.inputs["initial"]
    )
    ax.plot(times, exact, color=COLOURS[0], linewidth=1.2, label="exact")
    points(ax, result.times, values.measured, values.stderr, 1, "measured")
    ax.set(xlabel="time $t$", ylabel="probability", title="Return probability")
    legend_below(ax)


def _deviations(result: DynamicsResult, ax: Axes) -> None:
    trotter = np.abs(result.ideal - result.exact).max(axis=1)
    deviations = np.abs(result.measured - result.exact)
    worst = (np.arange(len(deviations)), deviations.argmax(axis=1))
    ax.plot(result.times, trotter, color=COLOURS[0], label="|ideal − exact| (Trotter error)")
    points(ax, result.times, deviations[worst], result.stderr[worst], 1, "|measured − exact|")
    if isinstance(result.mitigated, DynamicsResult):
        left = np.abs(result.mitigated.measured - result.exact).max(axis=1)
        mitigated_points(ax, result.times, left, 2, "|mitigated − exact|")
    ax.set(xlabel="time $t$", ylabel="largest over the gaps", title="Deviation of the occupations")
    ax.set_ylim(bottom=0)
    legend_below(ax, columns=2)


def dynamics_panels(result: DynamicsResult) -> Panels:
    """The panels by name, the main one first."""
    return {
        "occupations": _occupations,
        "occupation deviations": _deviations,
        "return probability": _return_probability,
    }

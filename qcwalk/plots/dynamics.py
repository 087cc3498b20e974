"""Panels for a `DynamicsResult`."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from qcwalk.exact.dynamics import ask_over_time, occupations, rough_return_probability
from qcwalk.models.observables import restored_observables
from qcwalk.plots.style import (
    COLOURS,
    EXACT,
    GREY,
    IDEAL,
    MEASURED,
    MITIGATED,
    PREDICTED,
    Panels,
    backend_label,
    chain_title,
    key,
    legend_below,
    literal,
    mitigated_points,
    points,
    predicted_band,
    predicted_key,
    predicted_marks,
)
from qcwalk.results.result import Comparison
from qcwalk.studies.dynamics.result import DynamicsResult
from qcwalk.support.arrays import Reals
from qcwalk.support.numbers import counted

_MOST_GAPS_DRAWN = 6
_CURVES_UP_TO_QUBITS = 12
_ROOM_FOR_NAMES = 56
_SMOOTH_UP_TO_QUBITS = 120
_SMOOTH_UP_TO_STRINGS = 200


def _first_time(result: DynamicsResult) -> float:
    return float(result._asked.chain.get("times", [0])[0])


def _curve_times(result: DynamicsResult) -> Reals:
    count = int(np.clip(12 * abs(result.times[-1] - _first_time(result)), 100, 600))
    times = np.linspace(
        _first_time(result),
        result.times[-1],
        count if result.exact.shape[1] <= _SMOOTH_UP_TO_QUBITS else 20,
    )
    if "cycle" in result._asked.chain:  # A stride of its own could hide a doubled period.
        return np.append(0.0, result.times)
    return times


def _gaps_drawn(result: DynamicsResult) -> list[int]:
    length = result.exact.shape[1]
    if length <= _MOST_GAPS_DRAWN:
        return list(range(length))
    return [0, 1, 2, length // 2, length - 2, length - 1]


def _legend(result: DynamicsResult, ax: Axes, names: list[str], columns: int = 3) -> None:
    measured = key(f"measured ({backend_label(result._asked)})", marker="o", linestyle="")
    hollow = [key("mitigated", marker="o", linestyle="", fillstyle="none")] * bool(result.mitigated)
    crosses = [predicted_key()] * (result.predicted is not None)
    series = [key(name, number) for number, name in enumerate(names)]
    legend_below(ax, [*series, *hollow, key("exact"), measured, *crosses], columns)


def _predicted(ax: Axes, times: Reals, values: Comparison, column: int, series: int) -> None:
    if values.predicted is not None and values.predicted_stderr is not None:
        means, stderr = values.predicted[:, column], values.predicted_stderr[:, column]
        predicted_marks(ax, times, means, stderr, series)


def _occupations(result: DynamicsResult, ax: Axes) -> None:
    times, drawn = _curve_times(result), _gaps_drawn(result)
    exact = occupations(result._asked.evolution(), times, result._asked.initial)
    for series, gap in enumerate(drawn):
        ax.plot(times, exact[:, gap], color=COLOURS[series], linewidth=1.2)
        points(ax, result.times, result.measured[:, gap], result.stderr[:, gap], series)
        _predicted(ax, result.times, result, gap, series)
        if isinstance(result.mitigated, DynamicsResult):
            mitigated_points(ax, result.times, result.mitigated.measured[:, gap], series)
    site, first = result._asked.site_numbering
    some = "" if len(drawn) == exact.shape[1] else f" of {len(drawn)} {site}s"
    title = f"Occupations{some}, {chain_title(result._asked)}"
    ax.set(xlabel="time $t$", ylabel="occupation", title=title)
    _legend(result, ax, [f"{site} {gap + first}" for gap in drawn])


def _map(result: DynamicsResult, ax: Axes, values: Reals, title: str) -> None:
    """One cell for each site and reported time. The measured and exact maps share their scale."""
    site, first = result._asked.site_numbering
    times, both = result.times, np.concatenate([result.measured, result.exact])
    if times[-1] != (start := _first_time(result)):
        before, beyond = (start + times[0]) / 2, 1.5 * times[-1] - np.append(start, times)[-2] / 2
        edges = np.concatenate([[before], (times[1:] + times[:-1]) / 2, [beyond]])
    else:
        edges = start + np.linspace(-0.5, 0.5, len(times) + 1)
        ax.set_yticks([start])
    sites = np.arange(values.shape[1] + 1) + first - 0.5
    scale = {"vmin": 0, "vmax": max(np.nanmax(both), 1e-3)}
    mesh = ax.pcolormesh(sites, edges, values, cmap="viridis", rasterized=True, **scale)
    ax.figure.colorbar(mesh, ax=ax, label="occupation")
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    ax.set(xlabel=f"{site} $j$", ylabel="time $t$", title=title)


def _measured_map(result: DynamicsResult, ax: Axes) -> None:
    _map(result, ax, result.measured, f"Measured ({backend_label(result._asked)})")


def _exact_map(result: DynamicsResult, ax: Axes) -> None:
    _map(result, ax, result.exact, f"Exact, {chain_title(result._asked)}")


def _last_occupations(result: DynamicsResult, ax: Axes) -> None:
    site, first = result._asked.site_numbering
    sites = np.arange(result.exact.shape[1]) + first
    ax.plot(sites, result.exact[-1], color=COLOURS[EXACT], linewidth=1.2, label="exact")
    if result.predicted is not None and result.predicted_stderr is not None:
        predicted_band(ax, sites, result.predicted[-1], result.predicted_stderr[-1], "predicted")
    measured = f"measured ({backend_label(result._asked)})"
    points(ax, sites, result.measured[-1], result.stderr[-1], MEASURED, measured)
    if isinstance(result.mitigated, DynamicsResult):
        mitigated_points(ax, sites, result.mitigated.measured[-1], MITIGATED, "mitigated")
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    title = f"At t = {result.times[-1]:.4g}, {chain_title(result._asked)}"
    ax.set(xlabel=f"{site} $j$", ylabel="occupation", title=title)
    legend_below(ax, columns=2)


def _last_deviations(result: DynamicsResult, ax: Axes) -> None:
    (site, first), exact = result._asked.site_numbering, result.exact[-1]
    sites, label = np.arange(len(exact)) + first, f"ideal − exact ({result._asked.error_name})"
    ax.plot(sites, result.ideal[-1] - exact, color=COLOURS[IDEAL], linewidth=1.2, label=label)
    if result.predicted is not None and result.predicted_stderr is not None:
        expected, bar = result.predicted[-1] - exact, result.predicted_stderr[-1]
        predicted_band(ax, sites, expected, bar, "predicted − exact")
    points(ax, sites, result.measured[-1] - exact, result.stderr[-1], MEASURED, "measured − exact")
    if isinstance(result.mitigated, DynamicsResult):
        left = result.mitigated.measured[-1] - exact
        mitigated_points(ax, sites, left, MITIGATED, "mitigated − exact")
    ax.axhline(0, color=GREY, linewidth=0.6)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    ax.set(xlabel=f"{site} $j$", ylabel="difference", title="Deviation of the occupations")
    legend_below(ax, columns=2)


def _effect_of_noise(result: DynamicsResult, ax: Axes) -> None:
    """What the noise did to each site at the last time, beside what it was expected to do."""
    assert result.predicted is not None
    assert result.predicted_stderr is not None
    (site, first), ideal = result._asked.site_numbering, result.ideal[-1]
    sites, shift, bar = (
        np.arange(len(ideal)) + first,
        result.predicted[-1] - ideal,
        result.predicted_stderr[-1],
    )
    ax.axhline(0, color=GREY, linewidth=0.6)
    predicted_band(ax, sites, shift, bar, "predicted − ideal")
    points(ax, sites, result.measured[-1] - ideal, result.stderr[-1], MEASURED, "measured − ideal")
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    title = f"Effect of the noise at t = {result.times[-1]:.4g}"
    ax.set(xlabel=f"{site} $j$", ylabel="change in occupation", title=title)
    legend_below(ax, columns=2)


def _observables(result: DynamicsResult, ax: Axes) -> None:
    values, chain = result.observables, result._asked.evolution()
    assert values is not None
    drawn = restored_observables(result._asked.observables[: len(COLOURS)])
    # In a tilted frame, each letter can be a sum of three. Too many strings get no smooth curve.
    spread = 1 if chain.frame is None else 3
    strings = sum(spread ** len(letters) for each in drawn for letters, _ in each.terms)
    times, exact = result.times, values.exact
    if strings <= _SMOOTH_UP_TO_STRINGS:
        times = _curve_times(result)
        exact = ask_over_time(
            chain,
            times,
            result._asked.initial,
            lambda state: [state.expectation(each.terms).real for each in drawn],
            (len(drawn),),
        )
    mitigated = getattr(result.mitigated, "observables", None)
    for series in range(len(drawn)):
        ax.plot(times, exact[:, series], color=COLOURS[series], linewidth=1.2)
        points(ax, result.times, values.measured[:, series], values.stderr[:, series], series)
        _predicted(ax, result.times, values, series, series)
        if mitigated is not None:
            mitigated_points(ax, result.times, mitigated.measured[:, series], series)
    some = f" (the first {len(drawn)})" * (len(drawn) < len(result.observable_names))
    ax.set(xlabel="time $t$", ylabel="mean", title=f"Observables{some}")
    longest = max(len(each.name) for each in drawn)
    columns = 1 if longest > 26 else 2 if longest > 12 else 3
    _legend(result, ax, [literal(each.name) for each in drawn], columns)


def _last_observables(result: DynamicsResult, ax: Axes) -> None:
    values, names = result.observables, result.observable_names
    assert values is not None
    x = np.arange(len(names))
    ax.hlines(values.exact[-1], x - 0.4, x + 0.4, color=COLOURS[EXACT], label="exact")
    points(ax, x, values.measured[-1], values.stderr[-1], MEASURED, "measured")
    if values.predicted is not None and values.predicted_stderr is not None:
        means, bar = values.predicted[-1], values.predicted_stderr[-1]
        predicted_marks(ax, x, means, bar, PREDICTED, "predicted")
    if (mitigated := getattr(result.mitigated, "observables", None)) is not None:
        mitigated_points(ax, x, mitigated.measured[-1], MITIGATED, "mitigated")
    if len(names) <= len(COLOURS) and max(map(len, names)) * len(names) <= _ROOM_FOR_NAMES:
        ax.set_xticks(x, [*map(literal, names)], fontsize="small")
    else:
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        ax.set_xlabel("observable, in the order given")
    ax.set(ylabel="mean", title=f"Observables at t = {result.times[-1]:.4g}")
    legend_below(ax)


def _entropy(result: DynamicsResult, ax: Axes) -> None:
    assert result.entropy is not None
    chain, times = result._asked.evolution(), _curve_times(result)
    half = chain.num_qubits // 2
    exact = ask_over_time(chain, times, result._asked.initial, lambda each: each.entropy(half))
    ax.plot(times, exact, color=COLOURS[EXACT], linewidth=1.2, label="exact")
    ax.plot(result.times, result.entropy.ideal, "x", color=COLOURS[IDEAL], label="ideal circuit")
    title = f"Entropy of the first {counted(half, 'qubit')}"
    ax.set(xlabel="time $t$", ylabel="bits", title=title)
    if ax.get_ylim()[1] < 1e-9:  # Rounding would look like growth.
        ax.set_ylim(-0.05, 1)
    legend_below(ax)


def _return_probability(result: DynamicsResult, ax: Axes) -> None:
    times, values = _curve_times(result), result.return_probability
    exact = rough_return_probability(result._asked.evolution(), times, result._asked.initial)
    ax.plot(times, exact, color=COLOURS[EXACT], linewidth=1.2, label="exact")
    points(ax, result.times, values.measured, values.stderr, MEASURED, "measured")
    predicted_marks(
        ax, result.times, values.predicted, values.predicted_stderr, PREDICTED, "predicted"
    )
    ax.set(xlabel="time $t$", ylabel="probability", title="Return probability")
    legend_below(ax)


def _deviations(result: DynamicsResult, ax: Axes) -> None:
    trotter = np.abs(result.ideal - result.exact).max(axis=1)
    deviations = np.abs(result.measured - result.exact)
    worst = (np.arange(len(deviations)), deviations.argmax(axis=1))
    label = f"|ideal − exact| ({result._asked.error_name})"
    ax.plot(result.times, trotter, color=COLOURS[IDEAL], label=label)
    points(
        ax, result.times, deviations[worst], result.stderr[worst], MEASURED, "|measured − exact|"
    )
    if result.predicted is not None:
        expected = np.abs(result.predicted - result.exact).max(axis=1)
        predicted_marks(ax, result.times, expected, None, PREDICTED, "|predicted − exact|")
    if isinstance(result.mitigated, DynamicsResult):
        left = np.abs(result.mitigated.measured - result.exact).max(axis=1)
        mitigated_points(ax, result.times, left, MITIGATED, "|mitigated − exact|")
    ax.set(
        xlabel="time $t$",
        ylabel=f"largest over the {result._asked.site_numbering[0]}s",
        title="Deviation of the occupations",
    )
    ax.update_datalim([(_first_time(result), 0)])  # So that the margins scale with the values.
    ax.autoscale_view()
    ax.set_ylim(bottom=0)
    legend_below(ax, columns=2)


def dynamics_panels(result: DynamicsResult) -> Panels:
    """The panels by name, the main one first."""
    once, is_long = len(result.times) == 1, result.exact.shape[1] > _CURVES_UP_TO_QUBITS
    panels: Panels = {"occupations": _last_occupations if once else _occupations}
    if is_long and not once:
        panels["occupations"] = _measured_map
        panels |= {"exact occupations": _exact_map, "line": _last_occupations}
    if is_long and result.predicted is not None:
        panels["prediction"] = _effect_of_noise
    panels["occupation deviations"] = _last_deviations if once else _deviations
    panels["return probability"] = _return_probability
    if result.observables is not None:
        panels["observables"] = _last_observables if once else _observables
    if result.entropy is not None:
        panels["entropy"] = _entropy
    return panels

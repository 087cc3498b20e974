"""Richardson extrapolation of occupations that were measured at several step counts."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qcwalk.devices.settings import Settings, independent_seeds
from qcwalk.devices.truncation import truncation_lines
from qcwalk.exact.state import AnyState
from qcwalk.models.chain import Chain
from qcwalk.models.ramp import Ramp, evolving
from qcwalk.noise.plain import AnyNoise, joined_noise
from qcwalk.results.result import (
    Comparison,
    Result,
    Row,
    comparison_rows,
    deviation_line,
    predicting,
    prediction_lines,
)
from qcwalk.studies.dynamics.comparison import compare_dynamics, run_dynamics, truncation_notes
from qcwalk.studies.dynamics.result import DynamicsResult
from qcwalk.support.arrays import Reals
from qcwalk.support.keywords import documented_like, explains_keywords
from qcwalk.support.progress import track
from qcwalk.synthesis.options import CircuitOptions
from qcwalk.synthesis.recipe import formula_for
from qcwalk.trotter.formula import LayeredFormula
from qcwalk.trotter.published import DEFAULT_ORDER, AnyFormula, stated_order
from qcwalk.trotter.richardson import (
    AnyPowers,
    better_powers,
    checked_powers,
    richardson_weights,
    rounding_floor,
    setback,
    step_counts,
    warn_if_split,
)
from qcwalk.trotter.splittings import AnySplitting


@dataclass(frozen=True, kw_only=True, eq=False)
class ExtrapolationResult(Comparison, Result):
    """Extrapolated occupations, as `compare_extrapolation` returns them.

    It is a `Comparison` with arrays of shape (L,), qubit 0 first: the weighted sum of the runs.

    Attributes:
        weights: One for each run. They add up to 1.
        runs: The `DynamicsResult` at each step count.
        truncation: A bound on what a matrix product state's cut changed in the occupations. It is
            None for other simulators.

    Example:
        >>> result = qw.compare_extrapolation(qw.Centipede(3).chain(0.7), 1.0, (2, 4))
        >>> result.weights.round(3)
        array([-0.333,  1.333])
    """

    kind = "extrapolation"
    weights: Reals
    runs: tuple[DynamicsResult, ...]
    truncation: float | None = None

    def _rows(self) -> Iterator[Row]:
        for run, weight in zip(self.runs, self.weights, strict=True):
            count = {"steps": run._asked.steps, "weight": weight}
            yield {"quantity": "runs", **count, "largest_deviation": run.deviation}
        sites = self._asked.site_labels(len(self.exact))
        yield from comparison_rows("extrapolated occupation", self, sites)

    def summary(self) -> list[str]:
        gain = f"The weights multiply shot noise by about {np.linalg.norm(self.weights):.2f}."
        deviation = deviation_line("an extrapolated occupation", self)
        expected = prediction_lines("an extrapolated occupation", self)
        return [deviation, *expected, gain, *truncation_lines(self.truncation), *self.notes]


@explains_keywords
@documented_like(compare_dynamics)
def compare_extrapolation(
    chain: Chain | Ramp,
    time: float,
    steps: Iterable[int] = (10, 20),
    order: int = DEFAULT_ORDER,
    *,
    splitting: AnySplitting = "brickwork",
    formula: AnyFormula = "suzuki",
    initial: AnyState = None,
    shots: int | None = None,
    seed: int | None = None,
    backend: Any = "aer",
    noise: AnyNoise = None,
    simulator: str | None = None,
    max_bond_dimension: int | None = None,
    readout_error: float | None = None,
    powers: AnyPowers = None,
) -> ExtrapolationResult:
    """Measure the occupations at several step counts, and extrapolate to steps of zero length.

    The runs are independent, so their weighted standard errors add in quadrature.

    Args:
        chain: The Hamiltonian, fixed or a `Ramp`.
        time: When the evolution ends.
        steps: Two or more different step counts.
        order: One that the formula has. By default 2, or else its lowest.
        splitting: "brickwork", "staircase", or your own layers, as for `trotter_circuit`.
        formula: "suzuki" (order 1 or even), "blanes-moan" (4, 6), "morales" (8), "omelyan" (2, 4),
            "yoshida" (4, 6, 8), or a `ProductFormula` or its weights.
        initial, shots, seed, backend, noise, simulator, max_bond_dimension, readout_error: As in
            `compare_dynamics`.
        powers: The powers of 1 / steps to cancel, one fewer than the step counts. By default
            p, p + 2, … for a symmetric formula of order p, and p, p + 1, … for any other.

    Returns:
        The extrapolated occupations beside the exact ones, with each run and its weight. A note
        says if they are worse than the most steps alone, and which powers to try.

    Raises:
        InputError: If the step counts are too few or repeat, or the options do not go together.
        LimitError: If the circuits are too large for the simulator or for this machine's memory.

    Example:
        >>> result = qw.compare_extrapolation(qw.Centipede(3).chain(0.7), 1.0, (2, 4))
        >>> print(f"{result.runs[-1].deviation:.0e} becomes {result.deviation:.0e}")
        6e-03 becomes 4e-04
    """
    settings = Settings(
        backend, shots, seed, joined_noise(noise, readout_error), simulator, max_bond_dimension
    )
    order = stated_order(formula, order)
    circuits = CircuitOptions(order=order, splitting=splitting, formula=formula)
    return run_extrapolation(chain, time, steps, circuits, settings, initial, powers)


def _setback_notes(
    runs: tuple[DynamicsResult, ...], counts: list[int], weights: Reals, formula: LayeredFormula
) -> tuple[str, ...]:
    """A note if extrapolating did harm: through the wrong powers, or else through the noise."""
    floor = rounding_floor(formula.chain, runs[0]._asked.time)
    ideal = np.array([run.ideal[0] - run.exact[0] for run in runs])
    if worse := setback(ideal, counts, weights, floor, "Trotter error"):
        return (worse + better_powers(ideal, counts, formula),)
    measured = np.array([run.measured[0] - run.exact[0] for run in runs])
    if worse := setback(measured, counts, weights, floor, "measured error"):
        return (worse + " The weights magnify every error that is not the formula's.",)
    return ()


def run_extrapolation(
    chain: Chain | Ramp,
    time: float,
    steps: Iterable[int],
    circuits: CircuitOptions,
    settings: Settings,
    initial: AnyState,
    powers: AnyPowers = None,
) -> ExtrapolationResult:
    """`compare_extrapolation`, with its options as values."""
    _ = evolving(chain)._hamiltonians  # A Floquet cycle has no Trotter error to cancel.
    counts = step_counts(steps)
    cancelled = checked_powers(powers, counts)
    seeds = independent_seeds(settings.seed, len(counts))
    runs = tuple(
        run_dynamics(
            chain,
            time,
            replace(circuits, steps=count),
            replace(settings, seed=own_seed if settings.shots else None),
            initial=initial,
            samples=1,
        )
        for count, own_seed in track(list(zip(counts, seeds, strict=True)), "Step counts")
    )
    warn_if_split(chain, runs[0]._asked.time, counts)
    formula = formula_for(chain, circuits)
    weights = richardson_weights(counts, formula, cancelled)
    setbacks = _setback_notes(runs, counts, weights, formula)
    result = ExtrapolationResult(
        inputs=runs[0].inputs | {"steps": counts} | ({"powers": cancelled} if cancelled else {}),
        seed=settings.seed,
        notes=tuple(dict.fromkeys(note for run in runs for note in run.notes)) + setbacks,
        weights=weights,
        runs=runs,
        measured=weights @ np.array([run.measured[0] for run in runs]),
        stderr=np.sqrt(weights**2 @ np.array([run.stderr[0] for run in runs]) ** 2),
        ideal=weights @ np.array([run.ideal[0] for run in runs]),
        exact=runs[0].exact[0],
    )
    if all(run.predicted is not None for run in runs):
        means, errors = np.array([[run.predicted, run.predicted_stderr] for run in runs])[
            :, :, 0
        ].swapaxes(0, 1)
        # The runs' trajectories share a seed, so their errors need not be independent.
        result = predicting(result, weights @ means, np.abs(weights) @ errors)
    if runs[0].truncation is None:
        return result
    truncation = float(np.abs(weights) @ np.array([run.truncation for run in runs]))
    notes = dict.fromkeys(result.notes + truncation_notes(truncation, result))
    return replace(result, truncation=truncation, notes=tuple(notes))

"""Gap occupations and the return probability over time, measured beside exact."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from qcwalk.exact.dynamics import rough_probability
from qcwalk.exact.state import AnyState, GaussianState, initial_state, stored_state
from qcwalk.exact.steps import after
from qcwalk.execution.noise import Noise
from qcwalk.execution.settings import Settings
from qcwalk.execution.tasks import Reading, Readout, Task
from qcwalk.execution.truncation import NEGLIGIBLE, truncation_lines
from qcwalk.gaussian.planes import Planes
from qcwalk.gaussian.state import FramedState
from qcwalk.models.chain import Chain, chain_to_dict, numeric_chain
from qcwalk.models.gaps import label_to_gaps
from qcwalk.models.product_states import label_bloch
from qcwalk.studies.deferred_recipe import DeferredRecipe, chosen, recipe_or_deferred
from qcwalk.studies.experiment import Experiment, perform, require_room, stacked, take_readings
from qcwalk.studies.results import Comparison, Result, Row, comparison_rows, deviation_line
from qcwalk.support.arrays import Reals
from qcwalk.synthesis.options import CircuitOptions
from qcwalk.synthesis.recipe import Recipe, describe

_DISTRIBUTIONS_UP_TO_QUBITS = 10


@dataclass(frozen=True, kw_only=True, eq=False)
class DynamicsResult(Comparison, Result):
    """Occupations at `times`, in arrays of shape (len(times), L), and the `return_probability`.

    `truncation` is the largest change that a matrix product state's cut made to any of these
    numbers, apart from Trotter error, noise and shots. It is None for other simulators.
    `total_variation` is the distance of each time's counts from the exact distribution, shot noise
    included. It is None without shots, and above 10 qubits.
    """

    kind = "dynamics"
    times: Reals
    return_probability: Comparison
    truncation: float | None = None
    total_variation: Reals | None = None

    def _rows(self) -> Iterator[Row]:
        gaps = range(1, self.exact.shape[1] + 1)
        places = ({"time": time, "gap": gap} for time in self.times for gap in gaps)
        yield from comparison_rows("occupation", self, places)
        instants = ({"time": time} for time in self.times)
        yield from comparison_rows("return probability", self.return_probability, instants)

    def summary(self) -> list[str]:
        lines = [
            describe(self.inputs),
            deviation_line("an occupation", self),
            deviation_line("the return probability", self.return_probability),
        ]
        if self.total_variation is not None:
            lines.append(f"Largest total variation distance: {self.total_variation.max():.3f}.")
        return [*lines, *truncation_lines(self.truncation), *self.notes]


@dataclass(frozen=True)
class DynamicsExperiment(Experiment[DynamicsResult]):
    """One circuit for each time, with every qubit measured in Z."""

    study = "dynamics"
    choice: Recipe | DeferredRecipe
    initial: GaussianState

    @cached_property
    def recipe(self) -> Recipe:
        return chosen(self.choice)

    @property
    def num_qubits(self) -> int:
        return self.initial.num_qubits

    @cached_property
    def _start(self) -> FramedState:
        return self.initial._beside(self.recipe.chain)[1]

    @property
    def _watched(self) -> str | None:
        """The initial string, if counts in Z can show a return to it."""
        label = self.initial._label
        return label if label and set(label) <= set("01") else None

    def inputs(self) -> dict[str, Any]:
        chain = chain_to_dict(self.recipe.chain)
        return {
            "chain": chain,
            "initial": stored_state(self.initial, self.recipe.chain),
            **self.recipe.inputs(),
        }

    def _readouts(self) -> list[Readout]:
        spins = [[((qubit,), 1.0)] for qubit in range(self.num_qubits)]
        return [Readout("Z" * self.num_qubits, spins, self._watched)] * self.recipe.samples

    def _tasks(self, chained: bool) -> list[Task]:
        chained = chained and self.recipe.can_chain()
        readout, circuits = self._readouts()[0], self.recipe.circuits(self.initial, chained)
        return [Task(each, readout, chained and index > 0) for index, each in enumerate(circuits)]

    def _predicted(self, evolutions: Iterable[Planes]) -> Reals:
        """For each evolution, the occupations and then the return probability."""
        rows = []
        for evolution in evolutions:
            state = after(self._start, evolution)
            rows.append([*state.occupations(), rough_probability(state, self._start)])
        return np.array(rows)

    def _total_variation(self, readings: list[Reading]) -> Reals | None:
        if readings[0].counts is None or self.num_qubits > _DISTRIBUTIONS_UP_TO_QUBITS:
            return None
        distances = []
        for time, reading in zip(self.recipe.times, readings, strict=True):
            state = after(self._start, self.recipe.modes.power(time))
            counts = reading.counts or {}
            shares = np.array(list(counts.values())) / sum(counts.values())
            strings = (label_bloch(label_to_gaps(label)) for label in counts)
            found = (FramedState.of_product(each, state.frame) for each in strings)
            exact = [rough_probability(state, each) for each in found]
            distances.append(1 - np.minimum(shares, exact).sum())
        return np.array(distances)

    def _result(self, readings: list[Reading], noisy: bool) -> DynamicsResult:
        reading, times = stacked(readings), self.recipe.times
        if self._watched is None:
            missing = np.full((len(times), 1), np.nan)
            values, stderr = (
                np.hstack([each, missing]) for each in (reading.values, reading.stderr)
            )
            reading = Reading(values, stderr)
        exact = self._predicted(self.recipe.modes.power(time) for time in times)
        ideal = self._predicted(map(self.recipe.ideal, range(len(times))))
        return DynamicsResult(
            inputs=self.inputs(),
            times=times,
            total_variation=self._total_variation(readings),
            measured=(1 - reading.values[:, :-1]) / 2,
            stderr=reading.stderr[:, :-1] / 2,
            ideal=ideal[:, :-1],
            exact=exact[:, :-1],
            return_probability=Comparison(
                measured=reading.values[:, -1],
                stderr=reading.stderr[:, -1],
                ideal=ideal[:, -1],
                exact=exact[:, -1],
            ),
        )

    def _with_truncation(self, result: DynamicsResult, clean: Settings | None) -> DynamicsResult:
        cut = self._result(take_readings(self, clean), False) if clean else result
        truncation = float(np.fmax(cut.noise_deviation, cut.return_probability.noise_deviation))
        notes = result.notes + truncation_notes(truncation, result)
        return replace(result, truncation=truncation, notes=notes)


def truncation_notes(truncation: float, values: Comparison) -> tuple[str, ...]:
    """A note, if truncation could pass for Trotter error."""
    if truncation > max(NEGLIGIBLE, values.trotter_deviation / 10):
        return ("Truncation is not small beside the Trotter error: raise max_bond_dimension.",)
    return ()


def design_dynamics(
    chain: Chain,
    time: float,
    circuits: CircuitOptions,
    on_device: bool,
    *,
    initial: AnyState = None,
    samples: int | None = None,
) -> DynamicsExperiment:
    """Check the options, and choose the circuits."""
    start = initial_state(initial, numeric_chain(chain).num_qubits)
    chain = chain if start._history.is_product else start._beside(chain)[0]
    request = DeferredRecipe(chain, time, circuits, on_device, start, samples)
    return DynamicsExperiment(recipe_or_deferred(request), start)


def run_dynamics(
    chain: Chain,
    time: float,
    circuits: CircuitOptions,
    settings: Settings,
    *,
    initial: AnyState = None,
    samples: int | None = None,
) -> DynamicsResult:
    """`compare_dynamics`, with its options as values."""
    require_room(settings, numeric_chain(chain).num_qubits)
    experiment = design_dynamics(
        chain, time, circuits, settings.on_device, initial=initial, samples=samples
    )
    return perform(experiment, settings)


def dynamics_experiment(
    chain: Chain,
    time: float,
    *,
    initial: AnyState = None,
    samples: int | None = None,
    synthesis: str | None = None,
    steps: int | None = None,
    tolerance: float | None = None,
    order: int | None = None,
    splitting: str | None = None,
) -> Experiment[DynamicsResult]:
    """The circuits and analysis of `compare_dynamics`, for a device.

    `synthesis` defaults to "auto".
    """
    circuits = CircuitOptions(
        synthesis=synthesis, steps=steps, tolerance=tolerance, order=order, splitting=splitting
    )
    return design_dynamics(chain, time, circuits, True, initial=initial, samples=samples)


def compare_dynamics(
    chain: Chain,
    time: float,
    *,
    initial: AnyState = None,
    samples: int | None = None,
    synthesis: str | None = None,
    steps: int | None = None,
    tolerance: float | None = None,
    order: int | None = None,
    splitting: str | None = None,
    shots: int | None = None,
    seed: int | None = None,
    backend: Any = "aer",
    noise: Noise | None = None,
    simulator: str | None = None,
    max_bond_dimension: int | None = None,
) -> DynamicsResult:
    """Run the evolution of a gap string on a backend, and set it beside the exact one.

    `samples` times are reported (10 by default), each at the end of a whole step and the last
    at `time`. Without `shots`, Aer gives exact expectations in one pass.

    `synthesis` is "trotter", "compressed-trotter", "compressed", "state", or "auto" for the fewest
    CZ within `tolerance`. The default is "trotter" on Aer and "auto" on a device. `steps` always
    means a Trotter formula; `tolerance` takes its place and bounds the spectral error.
    """
    settings = Settings(backend, shots, seed, noise, simulator, max_bond_dimension)
    circuits = CircuitOptions(
        synthesis=synthesis, steps=steps, tolerance=tolerance, order=order, splitting=splitting
    )
    return run_dynamics(chain, time, circuits, settings, initial=initial, samples=samples)

"""Occupations, the return probability and observables over time, measured beside exact."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from qcwalk.devices.backends.base import Device
from qcwalk.devices.prediction import SHOWN_CYCLES
from qcwalk.devices.settings import Settings
from qcwalk.devices.tasks import Reading, Readout, Task
from qcwalk.devices.truncation import NEGLIGIBLE
from qcwalk.exact.dynamics import rough_probability
from qcwalk.exact.state import AnyState, GaussianState, initial_state, stored_state
from qcwalk.exact.steps import after
from qcwalk.gaussian.planes import Planes
from qcwalk.gaussian.state import FramedState
from qcwalk.models.chain import Chain
from qcwalk.models.floquet import Floquet
from qcwalk.models.gaps import label_to_gaps
from qcwalk.models.observables import (
    AnyObservables,
    Observable,
    read_observables,
    stored_observables,
    without_entropy,
)
from qcwalk.models.product_states import label_bloch
from qcwalk.models.ramp import Ramp, evolving, evolving_to_dict
from qcwalk.noise.plain import AnyNoise, joined_noise
from qcwalk.results.result import Comparison, predicting
from qcwalk.studies.deferred_recipe import DeferredRecipe, chosen, recipe_or_deferred
from qcwalk.studies.dynamics.cycles import in_one_pass
from qcwalk.studies.dynamics.readouts import Measurements
from qcwalk.studies.dynamics.result import DynamicsResult, columns_of
from qcwalk.studies.experiment import Experiment, perform, require_room, take_readings
from qcwalk.studies.short.experiment import Evolved, Shortenable, TargetState
from qcwalk.support.arrays import Reals
from qcwalk.support.keywords import documented_like, explains_keywords
from qcwalk.support.remedies import Remedy, advice
from qcwalk.synthesis.cycles import CycleRecipe
from qcwalk.synthesis.options import CircuitOptions
from qcwalk.synthesis.recipe import Recipe
from qcwalk.trotter.published import AnyFormula
from qcwalk.trotter.splittings import AnySplitting

_DISTRIBUTIONS_UP_TO_QUBITS = 10


@dataclass(frozen=True)
class DynamicsExperiment(Shortenable[DynamicsResult]):
    """For each time, one circuit that is measured in Z, and any others that are needed."""

    study = "dynamics"
    _predicts = True
    choice: Recipe | DeferredRecipe
    initial: GaussianState
    observables: tuple[Observable, ...] = ()
    entropy: bool = False

    @cached_property
    def recipe(self) -> Recipe:
        return chosen(self.choice)

    @property
    def num_qubits(self) -> int:
        return self.initial.num_qubits

    @cached_property
    def _start(self) -> FramedState:
        return self.initial._in_shared_frame(self.recipe.chain)[1]

    @cached_property
    def _measurements(self) -> Measurements:
        return Measurements(self.initial, self.observables, self.recipe.samples)

    def inputs(self) -> dict[str, Any]:
        chain = evolving_to_dict(self.recipe.chain)
        return {
            "chain": chain,
            "initial": stored_state(self.initial, self.recipe.chain),
            **self.recipe.inputs(),
            "observables": stored_observables(self.observables),
            "entropy": self.entropy or None,
        }

    def _readouts(self) -> list[Readout]:
        return self._measurements.readouts()

    @property
    def _options(self) -> CircuitOptions:
        return self.choice.options

    def _target_states(self) -> list[TargetState]:
        states = (Evolved(self.recipe.chain, t, self.initial) for t in self.recipe.times.tolist())
        return [TargetState(each, self._measurements.in_bases) for each in states]

    def _tasks(self, chained: bool) -> list[Task]:
        legs = chained and self.recipe.can_chain()
        circuits = self._fitted[0] if self._is_short else self.recipe.circuits(self.initial, legs)
        if not chained:
            self._measurements.require_room(circuits)
        return self._measurements.tasks(circuits, legs, chained)

    def _means_in_one_pass(self, device: Device) -> list[Reading] | None:
        recipe = self.recipe
        if not (isinstance(recipe, CycleRecipe) and recipe.can_chain() and recipe.samples > 1):
            return None
        one_time, curves = replace(self._measurements, samples=1), []
        shown = (recipe.repeated(count + 1, self.initial) for count in range(SHOWN_CYCLES))
        for tasks in zip(*(one_time.tasks([each], False, False) for each in shown), strict=True):
            if not (curve := in_one_pass(tasks, recipe.counts, device)):
                return None
            curves.append(curve)
        bases = len(one_time.in_bases)
        in_bases = [each for row in zip(*curves[:bases], strict=True) for each in row]
        return in_bases + [each for echoes in curves[bases:] for each in echoes]

    def _answers(self, state: FramedState, readouts: Sequence[Readout] = ()) -> list[float]:
        """The occupations, the return probability, the observables, and any entropy."""
        means = [state.expectation(each.terms).real for each in self.observables]
        entropy = state.entropy(self.num_qubits // 2) if self.entropy else np.nan
        return [*state.occupations(), rough_probability(state, self._start), *means, entropy]

    def _noiseless(self, evolutions: Iterable[Planes]) -> Reals:
        return np.array([self._answers(after(self._start, each)) for each in evolutions])

    def _total_variation(self, readings: list[Reading]) -> Reals | None:
        if readings[0].counts is None or self.num_qubits > _DISTRIBUTIONS_UP_TO_QUBITS:
            return None
        distances = []
        for evolution, reading in zip(self.recipe.exact(), readings, strict=True):
            state = after(self._start, evolution)
            counts = reading.counts or {}
            shares = np.array(list(counts.values())) / sum(counts.values())
            strings = (label_bloch(label_to_gaps(label)) for label in counts)
            found = (FramedState.of_product(each, state.frame) for each in strings)
            exact = [rough_probability(state, each) for each in found]
            distances.append(1 - np.minimum(shares, exact).sum())
        return np.array(distances)

    def _result(self, readings: list[Reading], noisy: bool) -> DynamicsResult:
        reading, times = self._measurements.combined(readings), self.recipe.times
        unmeasured, length = np.full(len(times), np.nan), self.num_qubits
        table = Comparison(
            measured=np.column_stack([reading.values, unmeasured]),
            stderr=np.column_stack([reading.stderr, unmeasured]),
            ideal=self._short.answers if self._short else self._noiseless(self.recipe.ideal()),
            exact=self._noiseless(self.recipe.exact()),
        )
        return DynamicsResult(
            inputs=self.inputs(),
            times=times,
            short=self._short,
            total_variation=self._total_variation(self._measurements.in_z(readings)),
            **vars(columns_of(table, slice(length))),
            return_probability=columns_of(table, length),
            observable_names=tuple(each.name for each in self.observables),
            observables=columns_of(table, slice(length + 1, -1)) if self.observables else None,
            entropy=columns_of(table, -1) if self.entropy else None,
        )

    def _with_prediction(self, result: DynamicsResult, means: list[Reading]) -> DynamicsResult:
        table, length = self._measurements.combined(means), self.num_qubits

        def columns(which: int | slice) -> tuple[Reals, Reals]:
            return table.values[:, which], table.stderr[:, which]

        return replace(
            predicting(result, *columns(slice(length))),
            return_probability=predicting(result.return_probability, *columns(length)),
            observables=result.observables
            and predicting(result.observables, *columns(slice(length + 1, None))),
        )

    def _with_truncation(self, result: DynamicsResult, clean: Settings | None) -> DynamicsResult:
        cut = self._result(take_readings(self, clean), False) if clean else result
        parts = (cut, cut.return_probability, cut.observables)
        truncation = max(each.noise_deviation for each in parts if each is not None)
        notes = result.notes + truncation_notes(truncation, result)
        return replace(result, truncation=truncation, notes=notes)


def truncation_notes(truncation: float, values: Comparison) -> tuple[str, ...]:
    """A note, if truncation could pass for Trotter error."""
    if truncation > max(NEGLIGIBLE, values.trotter_deviation / 10):
        remedy = advice(": raise {}", Remedy("max_bond_dimension"))
        return ("Truncation is not small beside the Trotter error" + remedy + ".",)
    return ()


def design_dynamics(
    chain: Chain | Ramp | Floquet,
    time: float,
    circuits: CircuitOptions,
    on_device: bool,
    *,
    initial: AnyState = None,
    samples: int | None = None,
    observables: AnyObservables = None,
    entropy: bool = False,
) -> DynamicsExperiment:
    """Check the options, and choose the circuits."""
    start = initial_state(initial, evolving(chain).num_qubits)
    operators, named_entropy = without_entropy(observables)
    read = read_observables(operators, chain.num_qubits)
    chain = chain if start._history.is_product else start._in_shared_frame(chain)[0]
    request = DeferredRecipe(chain, time, circuits, on_device, start, samples)
    return DynamicsExperiment(
        recipe_or_deferred(request), start, read, bool(entropy) or named_entropy
    )


def run_dynamics(
    chain: Chain | Ramp | Floquet,
    time: float,
    circuits: CircuitOptions,
    settings: Settings,
    *,
    initial: AnyState = None,
    samples: int | None = None,
    observables: AnyObservables = None,
    entropy: bool = False,
    predict: bool = True,
) -> DynamicsResult:
    """`compare_dynamics`, with its options as values."""
    require_room(settings, evolving(chain).num_qubits)
    experiment = design_dynamics(
        chain,
        time,
        circuits,
        settings.on_device,
        initial=initial,
        samples=samples,
        observables=observables,
        entropy=entropy,
    )
    return perform(experiment, settings, predict)


@explains_keywords
def compare_dynamics(
    chain: Chain | Ramp | Floquet,
    time: float,
    *,
    initial: AnyState = None,
    samples: int | None = None,
    observables: AnyObservables = None,
    entropy: bool = False,
    synthesis: str | None = None,
    steps: int | None = None,
    tolerance: float | None = None,
    infidelity: float | None = None,
    order: int | None = None,
    splitting: AnySplitting | None = None,
    formula: AnyFormula | None = None,
    shots: int | None = None,
    seed: int | None = None,
    backend: Any = "aer",
    noise: AnyNoise = None,
    simulator: str | None = None,
    max_bond_dimension: int | None = None,
    readout_error: float | None = None,
) -> DynamicsResult:
    """Run the evolution of a state on a backend, and set it beside the exact one.

    For a `Floquet` drive the synthesis "trotter", its default everywhere, is the cycle itself, with
    barriers between repeats. On the simulator "free_fermion" without shots, all its cycles take one
    pass. For a few observables alone, or under T1, `noisy_expectation` is quicker.

    Args:
        chain: The Hamiltonian, fixed or a `Ramp`. Or a `Floquet` drive, whose times count cycles.
        time: The last time.
        initial: A product string, first qubit first, or a `GaussianState`. By default all zeros.
        samples: How many times are reported, each at the end of a whole step. By default 10, or
            `steps` if that is fewer. A `Floquet` drive reports every cycle, up to 1,000.
        observables: Hermitian Pauli sums to report too: one, a list, or a dictionary that names
            them. Each is text such as "Z3 Z4", with qubits counted from 0, or a `SparsePauliOp`.
        entropy: Whether to report the entropy of the first L // 2 qubits, ideal and exact.
        synthesis: How circuits are built. By default "trotter" on Aer, and "auto" on a device.

            - "trotter": a product formula, gate by gate.
            - "compressed-trotter": the same unitary, at a depth that does not grow with steps.
            - "compressed": the exact unitary.
            - "state": the exact state, from the initial one alone.
            - "short": a circuit fitted within `infidelity` or `tolerance`. With neither, it takes
              the least predicted error under noise, or else the infidelity 0.001.
            - "auto": whichever of "trotter", "compressed" and "state" has the fewest CZ within
              `tolerance`, which is then 0.001 by default.

        steps: Equal steps up to `time`. It always means a Trotter formula. By default a formula
            takes 10 for each unit of time on a centipede, and in proportion to the couplings on
            other chains.
        tolerance: In place of `steps`: the largest spectral error.
        infidelity: The largest 1 − |⟨exact|made⟩|² of a short circuit. It implies "short".
        order: One that the formula has. By default 2 or else its lowest, and with a tolerance or
            "auto" the cheapest.
        splitting: "brickwork", "staircase", or your own layers, as for `trotter_circuit`.
        formula: A name or weights, as for `trotter_error`. By default "suzuki". With a tolerance or
            "auto", "all" takes the cheapest.
        shots: For each circuit. Without them Aer gives exact means, and a device takes 4,096.
        seed: Of the shots. By default a fresh one is drawn, and kept in the result.
        backend: "aer", a fake device such as "fake_manila", or a Qiskit backend. For a real device,
            use `plan_run`.
        noise: For the backend "aer": a `Noise`, or a number for its `depolarising`.
        simulator: Aer's "statevector", "density_matrix" or "matrix_product_state". Or
            "free_fermion", which takes hundreds of qubits, and may also stand in for a fake device.
        max_bond_dimension: Where a matrix product state is cut. By default 64. The result's
            `truncation` says what the cut changed.
        readout_error: The probability that a measured bit is flipped. It is added to `noise`.

    Returns:
        The occupations, the return probability and what else was asked for, at each time. Under
        noise each has its `predicted` mean.

    Raises:
        InputError: If the options do not go together, an observable is not Hermitian, or no frame
            fits both `initial` and the chain.
        LimitError: If the circuits are too large for the simulator or for this machine's memory.

    Example:
        >>> chain = qw.Chain(2, xx=1.0)
        >>> result = qw.compare_dynamics(chain, 0.5, initial="0+", samples=1, observables="Y0")
        >>> result.observables.measured.round(3).tolist()
        [[-0.841]]
    """
    settings = Settings(
        backend, shots, seed, joined_noise(noise, readout_error), simulator, max_bond_dimension
    )
    circuits = CircuitOptions.picked(locals())
    return run_dynamics(
        chain,
        time,
        circuits,
        settings,
        initial=initial,
        samples=samples,
        observables=observables,
        entropy=entropy,
    )


@explains_keywords
@documented_like(compare_dynamics)
def dynamics_experiment(
    chain: Chain | Ramp | Floquet,
    time: float,
    *,
    initial: AnyState = None,
    samples: int | None = None,
    observables: AnyObservables = None,
    entropy: bool = False,
    synthesis: str | None = None,
    steps: int | None = None,
    tolerance: float | None = None,
    infidelity: float | None = None,
    order: int | None = None,
    splitting: AnySplitting | None = None,
    formula: AnyFormula | None = None,
) -> Experiment[DynamicsResult]:
    """The circuits and analysis of `compare_dynamics`, for a device.

    Args:
        chain, time, initial, samples, observables, entropy: As in `compare_dynamics`.
        synthesis: How circuits are built. By default "auto".

            - "trotter": a product formula, gate by gate.
            - "compressed-trotter": the same unitary, at a depth that does not grow with steps.
            - "compressed": the exact unitary.
            - "state": the exact state, from the initial one alone.
            - "short": a circuit fitted within `infidelity` or `tolerance`. With neither, it takes
              the least predicted error under noise, or else the infidelity 0.001.
            - "auto": whichever of "trotter", "compressed" and "state" has the fewest CZ within
              `tolerance`, which is then 0.001 by default.

        steps, tolerance, infidelity, order, splitting, formula: As in `compare_dynamics`.

    Returns:
        What `plan_run` takes. It has a circuit for each time and measurement basis. Unless
        `initial` is a string of zeros and ones, the return probability takes one more each time.

    Raises:
        InputError: If the options do not go together, an observable is not Hermitian, or no frame
            fits both `initial` and the chain.

    Example:
        >>> chain = qw.Centipede(3).chain(0.7)
        >>> len(qw.dynamics_experiment(chain, 2.0, samples=4, observables="X0").circuits())
        8
    """
    circuits = CircuitOptions.picked(locals())
    return design_dynamics(
        chain,
        time,
        circuits,
        True,
        initial=initial,
        samples=samples,
        observables=observables,
        entropy=entropy,
    )

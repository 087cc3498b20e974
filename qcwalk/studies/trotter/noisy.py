"""What a formula's circuit gives under noise, by the engines and with no shots."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from qcwalk.devices.backends.opening import open_device
from qcwalk.devices.jobs import DeviceOptions
from qcwalk.devices.options import FREE_FERMION
from qcwalk.devices.prediction import BESIDE_A_RUN, mean_readings
from qcwalk.devices.settings import Settings, is_fake_device
from qcwalk.devices.transpilation import require_qubits
from qcwalk.exact.state import AnyState, initial_state
from qcwalk.noise.model import ErrorModel
from qcwalk.noise.plain import Noise
from qcwalk.studies.dynamics.readouts import Measurements
from qcwalk.support.arrays import Reals
from qcwalk.support.errors import InputError
from qcwalk.synthesis.choice import recipe_for
from qcwalk.synthesis.options import CircuitOptions
from qcwalk.trotter.error import FormulaError
from qcwalk.trotter.measure import Measure


class Shifts(NamedTuple):
    """For each mean, ideal − exact and noisy − ideal. `bar` is the engines' largest error bar."""

    trotter: Reals
    noise: Reals
    bar: float

    @property
    def noise_error(self) -> float:
        return float(np.abs(self.noise).max())

    @property
    def total_error(self) -> float:
        return float(np.abs(self.trotter + self.noise).max())


def trotter_shifts(error: FormulaError, steps: int, measure: Measure) -> Reals:
    """Ideal − exact, for each of the measure's means."""
    return error.shifts(error.step.evolution(error.time, steps).rotation(), measure)


def noisy_settings(noise: Any, backend: Any) -> Settings | None:
    """The settings under which the engines stand in for a noise or a device, if there is one."""
    backend = "aer" if backend is None else backend
    if not Settings(backend, noise=noise).noisy:
        return None
    is_simulated = backend == "aer" or is_fake_device(backend)
    return Settings(backend, noise=noise, simulator=FREE_FERMION if is_simulated else None)


class NoisyCircuits:
    """Trotter circuits from one start under one noise. A device is asked only for its errors."""

    def __init__(
        self, settings: Settings, num_qubits: int, options: CircuitOptions, initial: AnyState
    ) -> None:
        self.settings, self.options, self.initial = settings, options, initial
        self.device = open_device(settings, num_qubits)
        require_qubits(self.device.name, self.device.target, num_qubits)
        self._found: dict[tuple[Any, ...], Shifts] = {}

    @property
    def has_perfect_gates(self) -> bool:
        """Whether the readout is known to be the only noise."""
        noise = self.settings.noise
        return isinstance(noise, Noise) and not (noise.depolarising or noise.one_qubit)

    @property
    def largest_bar(self) -> float:
        """The engines' largest error bar so far."""
        return max((each.bar for each in self._found.values()), default=0.0)

    def shifts(self, error: FormulaError, steps: int, measure: Measure) -> Shifts:
        """Of the circuit that `compare_dynamics` runs for this formula and time."""
        if (key := (measure, error.step.formula.order, error.time, steps)) not in self._found:
            means, bar = self._means(error, steps, measure)
            trotter = trotter_shifts(error, steps, measure)
            total = means - measure.means(error.exact_rotation())
            self._found[key] = Shifts(trotter, total - trotter, bar)
        return self._found[key]

    def _means(self, error: FormulaError, steps: int, measure: Measure) -> tuple[Reals, float]:
        chain, order = error.step.formula.chain, error.step.formula.order
        start = initial_state(self.initial, chain.num_qubits)
        options = replace(self.options, steps=steps, order=order)
        logical = recipe_for(chain, error.time, options, samples=1).circuits(start, False)
        measurements = Measurements(start, measure.observables, 1)
        tasks = measurements.means_only(logical[0])
        circuits = self.device.prepare([t.with_measurements() for t in tasks], DeviceOptions())
        readouts = [each.readout for each in tasks]
        readings = mean_readings(circuits, readouts, self._model(circuits), BESIDE_A_RUN)
        reading = measurements.combined_means(readings)
        constants = [each.terms.get(("", ()), 0.0).real for each in measure.observables]
        if constants:  # `Measure.means` leaves them out.
            wanted = slice(chain.num_qubits, None)
            return reading.values[wanted] - constants, float(reading.stderr[wanted].max())
        return reading.values, float(reading.stderr.max())

    def _model(self, circuits: list[Any]) -> ErrorModel:
        model = self.device.noise(circuits, DeviceOptions())
        if model is None and self.settings.on_device and self.device.target is None:
            raise InputError(f"{self.device.name} does not say what its errors are. Give a noise.")
        return model or ErrorModel()

"""Aer, and devices that are simulated on it from their calibration."""

from collections import Counter
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel

from qcwalk.devices.aer import (
    DENSITY_MATRIX_QUBITS,
    aer_circuit,
    require_state_memory,
    simulator_for,
)
from qcwalk.devices.backends.base import LocalDevice
from qcwalk.devices.backends.device_part import DevicePart, narrowed
from qcwalk.devices.backends.free_fermion import free_fermion_counts, require_no_obstacle
from qcwalk.devices.backends.primitives import primitive_payload, run_primitive
from qcwalk.devices.jobs import DeviceOptions, Payload, Work, shots_taken
from qcwalk.devices.named_gates import in_named_gates, unused_errors, warn_of_unused_errors
from qcwalk.devices.sampling import announce_sampling, batches, sampled_counts
from qcwalk.devices.scheduling import with_idle_time
from qcwalk.devices.settings import Settings, aer_method, noise_model_of
from qcwalk.devices.transpilation import operations, used_qubits
from qcwalk.noise.conversion import error_model
from qcwalk.noise.model import ErrorModel
from qcwalk.noise.plain import readout_errors
from qcwalk.noise.to_aer import with_readout
from qcwalk.support.limits import available_memory, power_of_two, require_memory
from qcwalk.support.progress import track
from qcwalk.support.remedies import FEWER_WALKERS, Remedy, advice

# Bytes of state times gates times shots: about an hour on Aer.
_MOST_WORK_ON_AER = 2e13


class AerDevice(LocalDevice):
    """qcwalk's own Aer simulator, or the user's."""

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self.settings, self.name = settings, settings.inputs()["backend"]
        self._model, self.plain_noise = None, bool(settings.noise)
        # With a model as the noise and no simulator named, long lines go to free fermions.
        is_given = settings.noise_model is not None
        self._chooses = is_given and aer_method(settings.backend) == "automatic"
        if settings.on_device:
            self._model = noise_model_of(settings.backend)
            if settings.backend.coupling_map is not None:
                self.target = settings.backend.target

    def prepare(
        self, circuits: list[QuantumCircuit], options: DeviceOptions
    ) -> list[QuantumCircuit]:
        circuits = super().prepare(circuits, options)
        if self._model is None:
            return circuits
        super().validate(circuits)
        # A device's own gates stay, if its noise is on them.
        placed = self.target is not None
        if not placed or unused_errors(circuits, self._model, placed):
            circuits = [
                in_named_gates(each, self._model) for each in track(circuits, "Transpiling")
            ]
        warn_of_unused_errors(circuits, self._model, placed)
        return circuits

    def validate(self, circuits: list[QuantumCircuit]) -> None:
        # Aer runs the gates that a noise model names, whether or not the target lists them.
        if self._model is None:
            super().validate(circuits)

    def require_room(self, width: int, obstacle: str | None = None) -> None:
        if obstacle or not self._chooses:
            free = not obstacle and self.settings.backend == "aer"
            require_state_memory(self.settings, width, free)

    def noise(self, circuits: list[QuantumCircuit], options: DeviceOptions) -> ErrorModel | None:
        noise = self.settings.noise or self._model
        return None if noise is None else error_model(noise)

    def simulate(self, work: Work) -> Payload:
        if self._chooses and not (work.obstacle or _suits_aer(work)):
            return free_fermion_counts(work, error_model(self._model))
        circuits = work.circuits
        if not self.settings.on_device:
            circuits = [aer_circuit(each, self.settings) for each in circuits]
        simulator = simulator_for(self.settings, len(used_qubits(circuits)))
        if noise := self.settings.noise:
            used = (key for each in work.circuits for key in operations(each))
            measured = sorted({qubits[0] for name, qubits in used if name == "measure"})
            chances = {qubit: readout_errors(noise, qubit) for qubit in measured}
            simulator.set_options(noise_model=with_readout(NoiseModel(), chances))
        return sampled_counts(simulator, circuits, work)


def _through_runtime(simulator: Any, work: Work, seed: int) -> dict[str, Any]:
    """The counts, or the mitigated values, of one circuit, pooled over batches of shots."""
    parts = []
    # Twirled shots come in multiples of 32, and such batches are not rounded up again.
    unit = 32 if work.options.twirling or work.job.mitigated else 1
    total = shots_taken(work.job.shots, unit > 1)
    for shots, own_seed in track(batches(total, seed, unit), "Batches of shots"):
        batch = work._replace(job=replace(work.job, shots=shots))
        parts.append(primitive_payload(run_primitive(simulator, batch, own_seed).result(), batch))
    if not work.job.mitigated:
        return {"counts": dict(sum((Counter(part["counts"][0]) for part in parts), Counter()))}
    values, stderr = (np.array([part[name][0] for part in parts]) for name in ("values", "stderr"))
    return {
        "values": values.mean(axis=0).tolist(),
        "stderr": (np.linalg.norm(stderr, axis=0) / len(parts)).tolist(),
    }


def _suits_aer(work: Work) -> bool:
    width = len(used_qubits(work.circuits))
    if width <= DENSITY_MATRIX_QUBITS:
        return True
    size = 16 * power_of_two(width)  # Each noisy shot takes a pass of its own.
    passes = work.job.shots * sum(map(len, work.circuits))
    return size * passes <= _MOST_WORK_ON_AER and size <= available_memory()


class FakeDevice(LocalDevice):
    """A snapshot of a real device's calibration, simulated with its noise.

    Aer runs a job, unless it is too large for Aer, or the user asked for `free` fermions.
    """

    def __init__(self, backend: Any, free: bool = False) -> None:
        super().__init__()
        self._free = free
        self.backend, self.name, self.target = backend, backend.name, backend.target
        self.has_runtime = type(backend).__module__.startswith("qiskit_ibm_runtime")
        self.repetition_delay = getattr(backend, "default_rep_delay", None) or 0.0
        self._simulator = cache(self._new_simulator)

    def _new_simulator(self, qubits: tuple[int, ...]) -> Any:
        method = "density_matrix" if len(qubits) <= DENSITY_MATRIX_QUBITS else "statevector"
        part, calibration = DevicePart(self.target, qubits), self.calibration()
        # Aer would take the mean of a readout's two chances.
        model = NoiseModel.from_backend(part, readout_error=False)
        with_readout(model, dict(enumerate(map(calibration.readout, qubits))))
        return AerSimulator.from_backend(part, method=method, noise_model=model)

    def require_room(self, width: int, obstacle: str | None = None) -> None:
        if self._free:
            require_no_obstacle(obstacle)
        elif obstacle:
            plan = Remedy("dry_run", True, "only plan the run ({})", "only plan the run (plan_run)")
            require_memory(
                16 * power_of_two(width),
                f"Simulating {width} qubits of {self.name}",
                obstacle + advice(" Use {}.", FEWER_WALKERS, plan, joint=", or "),
            )

    def simulate(self, work: Work) -> Payload:
        if self._free or not (work.obstacle or _suits_aer(work)):
            return free_fermion_counts(
                work, self.noise(work.circuits, work.options) or ErrorModel()
            )
        qubits = tuple(sorted(used_qubits(work.circuits)))
        simulator, circuits = (
            self._simulator(qubits),
            [narrowed(each, qubits) for each in work.circuits],
        )
        if not (work.options.twirling or work.options.dynamical_decoupling or work.job.mitigated):
            timed = [with_idle_time(each, simulator.target) for each in circuits]
            return sampled_counts(simulator, timed, work)
        announce_sampling(simulator, circuits, work.job.shots)
        payload: Payload = {}
        for index in track(range(len(circuits)), "Sampling on Aer"):
            single = work._replace(circuits=[circuits[index]], readouts=[work.readouts[index]])
            for name, value in _through_runtime(simulator, single, work.seeds[index]).items():
                payload.setdefault(name, []).append(value)
        return payload

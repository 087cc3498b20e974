"""Jobs on the free-fermion simulator."""

from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from qcwalk.devices.backends.base import LocalDevice
from qcwalk.devices.jobs import DeviceOptions, Payload, Work
from qcwalk.devices.named_gates import in_named_gates
from qcwalk.devices.options import FREE_FERMION
from qcwalk.devices.prediction import counts_of, simulations
from qcwalk.devices.settings import Settings, noise_model_of
from qcwalk.noise.calibration import Calibration
from qcwalk.noise.conversion import error_model
from qcwalk.noise.model import ErrorModel
from qcwalk.providers.backend import calibration_of, model_of
from qcwalk.support.errors import InputError


def free_fermion_counts(work: Work, model: ErrorModel) -> Payload:
    """A job's counts, with the name of the simulator that drew them and what it twirled."""
    counts, twirled = [], set[str]()
    listed = zip(simulations(work.circuits, model), work.seeds, work.readouts, strict=True)
    for noisy, seed, readout in listed:
        wanted = work.job.shots, np.random.SeedSequence(seed)
        # A few qubits need no twirl. A calibration, which reads no means, has only pairs.
        is_exact = readout.observables and not noisy.fermions.twirled
        engine = None if is_exact else noisy.channels
        if not (shots := engine and engine.shots(*wanted)):
            shots = noisy.shots(*wanted)
            twirled.update(noisy.fermions.twirled)
        counts.append(counts_of(shots, noisy.num_bits))
    return {"counts": counts, "simulator": FREE_FERMION, "twirled": sorted(twirled)}


def require_no_obstacle(obstacle: str | None) -> None:
    """Refuse work that was asked of this simulator by name, and that it cannot do."""
    if obstacle:
        raise InputError(f"{obstacle} Use another simulator.")


class FreeFermionDevice(LocalDevice):
    """The simulator that the settings name, or the user's own `FreeFermionSimulator`."""

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self.name, self._backend = settings.inputs()["backend"], settings.backend
        if settings.backend == "aer":
            self._model, self._calibration = error_model(settings.noise), None
        else:
            self._model, self._calibration = model_of(self._backend), calibration_of(self._backend)
        self.plain_noise = self._model.origin == "Noise"
        self.target = self._calibration and self._calibration.target

    def calibration(self) -> Calibration:
        return self._calibration or super().calibration()

    def prepare(
        self, circuits: list[QuantumCircuit], options: DeviceOptions
    ) -> list[QuantumCircuit]:
        circuits = super().prepare(circuits, options)
        if self.target is None and self._model.origin == "NoiseModel":
            model: Any = noise_model_of(self._backend)
            return [in_named_gates(each, model) if model else each for each in circuits]
        return circuits

    def require_room(self, width: int, obstacle: str | None = None) -> None:
        require_no_obstacle(obstacle)

    def noise(self, circuits: list[QuantumCircuit], options: DeviceOptions) -> ErrorModel | None:
        return None if self._model.origin == "nothing" else self._model

    def simulate(self, work: Work) -> Payload:
        return free_fermion_counts(work, self._model)

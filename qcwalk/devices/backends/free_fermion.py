"""Jobs on the free-fermion simulator."""

from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from qcwalk.devices.backends.base import LocalDevice
from qcwalk.devices.jobs import DeviceOptions, Payload, Work
from qcwalk.devices.named_gates import in_named_gates
from qcwalk.devices.options import FREE_FERMION
from qcwalk.devices.prediction import counts_of, noisy_circuits
from qcwalk.devices.settings import Settings, noise_model_of
from qcwalk.noise.aer_noise import AerNoise
from qcwalk.noise.sources import NoiseSource
from qcwalk.providers.backend import noise_source
from qcwalk.support.errors import InputError


def free_fermion_counts(work: Work, source: NoiseSource) -> Payload:
    """A job's counts, with the name of the simulator that drew them."""
    counts = [
        counts_of(noisy.shots(work.job.shots, np.random.SeedSequence(seed)), noisy.num_bits)
        for noisy, seed in zip(noisy_circuits(work.circuits, source), work.seeds, strict=True)
    ]
    return {"counts": counts, "simulator": FREE_FERMION}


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
            self._source = noise_source(settings.noise)
        else:
            self._source, self.target = settings.backend._source(), settings.backend._device

    def prepare(
        self, circuits: list[QuantumCircuit], options: DeviceOptions
    ) -> list[QuantumCircuit]:
        circuits = super().prepare(circuits, options)
        if self.target is None and isinstance(self._source, AerNoise):
            model: Any = noise_model_of(self._backend)
            return [in_named_gates(each, model) if model else each for each in circuits]
        return circuits

    def require_room(self, width: int, obstacle: str | None = None) -> None:
        require_no_obstacle(obstacle)

    def noise(self, circuits: list[QuantumCircuit], options: DeviceOptions) -> NoiseSource | None:
        return None if type(self._source) is NoiseSource else self._source

    def simulate(self, work: Work) -> Payload:
        return free_fermion_counts(work, self._source)

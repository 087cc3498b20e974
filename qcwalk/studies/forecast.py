"""What a device's circuits should give under its noise. Studies and runs ask the engines here."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from qcwalk.devices.backends.base import Device
from qcwalk.devices.prediction import (
    AS_THE_RUN,
    BESIDE_A_RUN,
    caveats,
    mean_readings,
    noisy_circuits,
    surviving_signal,
)
from qcwalk.devices.stored_calibration import restored_target, stored_calibration
from qcwalk.devices.tasks import Reading
from qcwalk.devices.transpilation import used_qubits
from qcwalk.devices.workload import Workload
from qcwalk.engines.circuit import NoisyCircuit
from qcwalk.noise.calibration import calibration_summary
from qcwalk.noise.device_noise import DeviceNoise
from qcwalk.noise.plain import Noise
from qcwalk.noise.sources import NoiseSource
from qcwalk.providers.backend import noise_source
from qcwalk.support.errors import InputError

_NO_DRIFT = (
    "The prediction takes the calibration as Pauli errors, without decay's drift towards 0. "
    "Short-lived qubits can read lower or higher than predicted."
)
_ADDED_GATES = (
    "The prediction, like the simulator free_fermion, leaves out the one-qubit gates that twirling "
    "and decoupling add."
)


def stored_noise(noise: Noise | None, calibration: dict[str, Any]) -> NoiseSource | None:
    """The noise model that a run's `Noise` or stored calibration describes, if either does."""
    target = restored_target(calibration)
    return noise_source(noise, target) if noise or target is not None else None


@dataclass(frozen=True)
class Forecast:
    """A workload under a noise model, which is read when first needed and may be refused then."""

    workload: Workload
    read_noise: Callable[[], NoiseSource | None]

    @classmethod
    def on(cls, device: Device, workload: Workload) -> "Forecast":
        """Under the noise that a device is known to have."""
        return cls(workload, partial(device.noise, workload.circuits, workload.options))

    @cached_property
    def noise(self) -> NoiseSource | None:
        return self.read_noise()

    @property
    def omissions(self) -> tuple[str, ...]:
        """Notes on the gates that the device adds and the model leaves out."""
        options = self.workload.options
        return (_ADDED_GATES,) * (options.twirling or options.dynamical_decoupling)

    def means(self) -> list[Reading]:
        """The readings with endless shots, as precise as a study's own result must be."""
        noise = self.noise or NoiseSource()
        return mean_readings(self.workload.circuits, self.workload.readouts, noise, AS_THE_RUN)

    def prediction(self) -> tuple[list[Reading], list[str]]:
        """Quicker means, to set beside counts, with notes on their approximations."""
        if (noise := self.noise) is None:
            return [], []
        work = self.workload
        with caveats() as remarks:
            means = mean_readings(work.circuits, work.readouts, noise, BESIDE_A_RUN)
        notes = [f"In the prediction: {remark}" for remark in remarks]
        return means, notes + [_NO_DRIFT] * isinstance(noise, DeviceNoise)

    def signal(self) -> float | None:
        """The share of the means that survives. Aer also runs models that cannot be predicted."""
        with suppress(InputError), caveats():
            if self.noise:
                return surviving_signal(self.workload.circuits, self.workload.readouts, self.noise)
        return None

    def calibration(self, target: Any, has_errors: bool) -> dict[str, Any]:
        """What a plan keeps of a device's calibration: all that its noise model is built from."""
        circuits = self.workload.circuits
        with suppress(InputError), caveats():
            if isinstance(self.noise, DeviceNoise) and self.noise.idling:
                return stored_calibration(target, circuits, self.workload.options.twirling)
        return calibration_summary(target, used_qubits(circuits)) if has_errors else {}

    def noisy_circuits(self) -> list[NoisyCircuit] | None:
        """Each circuit under the noise. None with no model, or no matchgates."""
        with suppress(InputError):
            if self.noise:
                return list(noisy_circuits(self.workload.circuits, self.noise))
        return None

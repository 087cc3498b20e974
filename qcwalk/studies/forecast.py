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
    simulations,
    surviving_signal,
)
from qcwalk.devices.stored_calibration import stored_calibration, stored_model
from qcwalk.devices.tasks import Reading
from qcwalk.devices.transpilation import used_qubits
from qcwalk.devices.workload import Workload
from qcwalk.engines.simulation import Simulation
from qcwalk.noise.aer_models import restored_aer_model
from qcwalk.noise.calibration import calibration_summary
from qcwalk.noise.conversion import error_model
from qcwalk.noise.model import ErrorModel
from qcwalk.noise.plain import Noise
from qcwalk.support.errors import InputError

_ADDED_GATES = (
    "The prediction, like the simulator free_fermion, leaves out the one-qubit gates that twirling "
    "and decoupling add."
)


def stored_noise(noise: Noise | None, calibration: dict[str, Any]) -> ErrorModel | None:
    """The noise model that a run's `Noise` or stored calibration describes, if either does."""
    if "noise_model" in calibration:
        return error_model(restored_aer_model(calibration["noise_model"]))
    return error_model(noise) if noise else stored_model(calibration)


@dataclass(frozen=True)
class Forecast:
    """A workload under a noise model, which is read when first needed and may be refused then."""

    workload: Workload
    read_noise: Callable[[], ErrorModel | None]

    @classmethod
    def on(cls, device: Device, workload: Workload) -> "Forecast":
        """Under the noise that a device is known to have."""
        return cls(workload, partial(device.noise, workload.circuits, workload.options))

    @cached_property
    def noise(self) -> ErrorModel | None:
        return self.read_noise()

    @property
    def omissions(self) -> tuple[str, ...]:
        """Notes on the gates that the device adds and the model leaves out."""
        options = self.workload.options
        return (_ADDED_GATES,) * (options.twirling or options.dynamical_decoupling)

    def means(self) -> list[Reading]:
        """The readings with endless shots, as precise as a study's own result must be."""
        noise = self.noise or ErrorModel()
        return mean_readings(self.workload.circuits, self.workload.readouts, noise, AS_THE_RUN)

    def prediction(self) -> tuple[list[Reading], list[str]]:
        """Quicker means, to set beside counts, with notes on their approximations."""
        if (noise := self.noise) is None:
            return [], []
        work = self.workload
        with caveats() as remarks:
            means = mean_readings(work.circuits, work.readouts, noise, BESIDE_A_RUN)
        return means, [f"In the prediction: {remark}" for remark in remarks]

    def signal(self) -> float | None:
        """The share of the means that survives. Aer also runs models that cannot be predicted."""
        with suppress(InputError), caveats():
            if self.noise:
                return surviving_signal(self.workload.circuits, self.workload.readouts, self.noise)
        return None

    def calibration(self, device: Device, has_errors: bool) -> dict[str, Any]:
        """What a plan keeps of a device's calibration: all that its noise model is built from."""
        circuits, twirled = self.workload.circuits, self.workload.options.twirling
        with suppress(InputError), caveats():
            if self.noise and self.noise.duration:
                return stored_calibration(device.calibration(), circuits, twirled)
        return calibration_summary(device.target, used_qubits(circuits)) if has_errors else {}

    def simulations(self) -> list[Simulation] | None:
        """Each circuit under the noise. None with no model, or one that is not read."""
        with suppress(InputError):
            if self.noise:
                return list(simulations(self.workload.circuits, self.noise))
        return None

"""The noise that a device's calibration describes, in its Pauli approximation."""

from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from qcwalk.noise.calibration import error_rate
from qcwalk.noise.sources import (
    NoiseSource,
    delay_seconds,
    fault_of,
    faults_once_started,
    relaxation,
)
from qcwalk.programs.flat import Fault, Flat, Kind, named
from qcwalk.programs.scheduling import with_idle_time
from qcwalk.support.arrays import Reals
from qcwalk.support.errors import InputError


class DeviceNoise(NoiseSource):
    """Each gate's qubits decay while it lasts, and depolarising makes up the rest of its error.

    With `idling`, a qubit also decays while it waits for others.
    """

    is_pauli = False

    def __init__(self, target: Any, idling: bool = True) -> None:
        self.target, self.idling = target, idling

    def scheduled(self, circuit: QuantumCircuit) -> QuantumCircuit:
        if self.target.num_qubits and circuit.num_qubits > self.target.num_qubits:
            raise InputError(
                f"The circuit has {circuit.num_qubits} qubits, and the device has "
                f"{self.target.num_qubits}. Use fewer."
            )
        return with_idle_time(circuit, self.target) if self.idling else circuit

    def _decay(self, seconds: float, qubit: int) -> Reals:
        known = self.target.qubit_properties and self.target.qubit_properties[qubit]
        return relaxation(seconds, getattr(known, "t1", None), getattr(known, "t2", None))

    def _fault_after(self, kind: Kind, qubits: tuple[int, ...]) -> Fault | None:
        target, name = self.target, kind.name
        if name == "delay":
            return fault_of(self._decay(delay_seconds(kind, target.dt), qubits[0]))
        if not target.instruction_supported(name, qubits):
            raise InputError(
                f"The device has no gate {named(name, qubits)}, so its error is not known. "
                "Transpile the circuit for the device first."
            )
        seconds = getattr(target[name].get(qubits), "duration", None) or 0.0
        keeps = self._decay(seconds, qubits[0])
        if len(qubits) == 2:
            keeps = np.outer(self._decay(seconds, qubits[1]), keeps).ravel()
        # The average gate error is (1 − the mean keep of the other Paulis) (d − 1) / d.
        size = 2 ** len(qubits)
        wanted = max(1 - error_rate(target, name, qubits) * size / (size - 1), -1 / (size**2 - 1))
        if (left := keeps[1:].mean()) > max(wanted, 0):
            keeps[1:] *= wanted / left
        return fault_of(keeps)

    def faults(self, flat: Flat) -> dict[int, Fault]:
        return faults_once_started(flat, self._fault_after)

    def readout(self, wire: int) -> tuple[float, float]:
        known = self.target["measure"].get((wire,)) if "measure" in self.target else None
        error = error_rate(self.target, "measure", (wire,))
        return getattr(known, "prob_meas1_prep0", error), getattr(known, "prob_meas0_prep1", error)

"""The noise that a device's calibration describes, as `AerSimulator.from_backend` takes it."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from qcwalk.noise.calibration import Calibration, error_rate
from qcwalk.noise.channels import depolarising, relaxation, unless_identity
from qcwalk.noise.model import ErrorModel, Placement, by_operation
from qcwalk.programs.channel import Channel
from qcwalk.programs.program import Operation, Program, named
from qcwalk.programs.scheduling import delay_seconds
from qcwalk.support.arrays import Reals
from qcwalk.support.errors import InputError


def _seconds(target: Any, operation: Operation, qubits: tuple[int, ...]) -> float:
    if operation.kind == "delay":
        return delay_seconds(operation, target.dt)
    known = target[operation.name].get(qubits) if operation.name in target else None
    return getattr(known, "duration", None) or 0.0


def _error(target: Any, operation: Operation, qubits: tuple[int, ...]) -> Channel | None:
    """The qubits decay while it lasts, after as much depolarising as makes up a gate's error."""
    name = operation.name
    if operation.kind == "measure":
        return None
    if operation.kind == "gate" and not target.instruction_supported(name, qubits):
        raise InputError(
            f"The device has no gate {named(name, qubits)}, so its error is not known. "
            "Transpile the circuit for the device first."
        )
    seconds = _seconds(target, operation, qubits)
    transfer: Reals = np.eye(1)
    for qubit in qubits:
        known = target.qubit_properties and target.qubit_properties[qubit]
        decay = relaxation(seconds, getattr(known, "t1", None), getattr(known, "t2", None))
        transfer = np.kron(decay, transfer).astype(float)
    if operation.kind == "gate":
        # The average gate error is (1 − the mean fidelity of the other Paulis) (d − 1) / d.
        size = 2 ** len(qubits)
        wanted = max(1 - error_rate(target, name, qubits) * size / (size - 1), -1 / (size**2 - 1))
        if (left := transfer.diagonal()[1:].mean()) > max(wanted, 0):
            chance = min(1 - wanted / left, size**2 / (size**2 - 1))  # More is no channel.
            transfer = transfer @ depolarising(chance, len(qubits)).transfer
    return unless_identity(transfer, name)


def model_of_calibration(calibration: Calibration, idling: bool = True) -> ErrorModel:
    """With `idling`, a qubit also decays while it waits for others."""
    target = calibration.target
    after_operations = by_operation(partial(_error, target))

    def rule(program: Program) -> Iterator[Placement]:
        if target.num_qubits and program.num_qubits > target.num_qubits:
            raise InputError(
                f"The circuit has {program.num_qubits} qubits, and the device has "
                f"{target.num_qubits}. Use fewer."
            )
        yield from after_operations(program)

    duration = partial(_seconds, target) if idling else None
    return ErrorModel((rule,), calibration.readout, duration, "calibration")

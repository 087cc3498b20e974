"""The few qubits of a device that some circuits use, as a small device of their own."""

from collections.abc import Mapping, Sequence
from typing import Any

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2, Options
from qiskit_aer import AerSimulator

from qcwalk.noise.calibration import working_part


class DevicePart(BackendV2):
    """Some qubits of a device, renumbered. A whole device's noise model takes seconds to build."""

    def __init__(self, whole: Any, qubits: Sequence[int]) -> None:
        super().__init__(name="part", backend_version="1")
        self._target = working_part(whole, qubits)

    @property
    def target(self) -> Any:
        return self._target

    @property
    def max_circuits(self) -> None:
        return None

    @classmethod
    def _default_options(cls) -> Any:
        return Options()

    def run(self, run_input: Any, **options: Any) -> Any:
        return AerSimulator.from_backend(self).run(run_input, **options)


def _moved(circuit: QuantumCircuit, places: Mapping[int, int], width: int) -> QuantumCircuit:
    other = QuantumCircuit(width, metadata=circuit.metadata)
    other.add_register(*circuit.cregs)
    moved = {circuit.qubits[old]: other.qubits[new] for old, new in places.items()}
    for each in circuit.data:
        other._append(each.replace(qubits=[moved[qubit] for qubit in each.qubits]))
    return other


def narrowed(circuit: QuantumCircuit, qubits: Sequence[int]) -> QuantumCircuit:
    """A device's circuit on the part with these qubits."""
    return _moved(circuit, {qubit: index for index, qubit in enumerate(qubits)}, len(qubits))


def widened(circuit: QuantumCircuit, qubits: Sequence[int], width: int) -> QuantumCircuit:
    """A part's circuit back on its device, which has `width` qubits."""
    return _moved(circuit, dict(enumerate(qubits)), width)

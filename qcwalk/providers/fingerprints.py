"""Values that are equal only while a circuit, an observable or a noise model has not changed.

Qiskit's own ``==`` will not do: it overlooks labels, and small changes in all but standard gates.
"""

import io
import pickle
from operator import attrgetter
from types import FunctionType
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction

_WITHOUT_CONTENT = ("measure", "reset", "barrier")


class _Recorder(pickle.Pickler):
    """Writes an object's whole state. What is slow or impossible to write goes into `apart`."""

    def __init__(self, file: io.BytesIO, labels: bool) -> None:
        super().__init__(file)
        self.apart, self._labels = list[object](), labels

    def reducer_override(self, part: Any) -> Any:
        if isinstance(part, QuantumCircuit):
            self.apart.append(circuit_fingerprint(part, self._labels))
        elif isinstance(part, type | FunctionType) and part is not int:
            self.apart.append(part)
        else:
            return NotImplemented
        return int, ()


def fingerprint(thing: object, labels: bool = True) -> object:
    """Of any object. If its state cannot be read, the fingerprint equals no other."""
    recorder = _Recorder(file := io.BytesIO(), labels)
    try:
        recorder.dump(thing)
    except Exception:  # An object may refuse in any way.
        return object()
    return file.getvalue(), recorder.apart


def circuit_fingerprint(circuit: QuantumCircuit, labels: bool) -> object:
    """With the `labels` of its standard gates or without. Rust compares those gates, exactly."""
    entries, others = circuit.data[:], []
    names = [*map(attrgetter("label"), entries)] if labels else None
    if not all(map(CircuitInstruction.is_standard_gate, entries)):
        for place, each in enumerate(entries):
            if not each.is_standard_gate() and each.name not in _WITHOUT_CONTENT:
                others.append(each.operation)
                entries[place] = each.qubits, each.clbits
    bits = list(circuit.qubits), list(circuit.clbits)
    inside = others and fingerprint(others, labels)
    return circuit.global_phase, bits, circuit.layout, names, inside, entries

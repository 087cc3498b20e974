"""A program's gates as one line of text, which a run stores among its inputs."""

from functools import cache

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, Delay
from qiskit.circuit.library import UnitaryGate, get_standard_gate_name_mapping

from qcwalk.programs.program import Program


def program_text(program: Program, qubit_of: dict[int, int]) -> str:
    """What precedes the measurements on the wires in `qubit_of`: names, qubits and numbers."""
    standard, measured, lines = get_standard_gate_name_mapping(), set[int](), []

    @cache
    def words(index: int) -> tuple[str, list[str]]:
        kind, name, matrix, params, *_ = program.operations[index]
        if kind != "gate":
            return kind, [repr(float(params[0])), params[1]] if kind == "delay" else []
        gate = standard[name].base_class if name in standard else None
        if gate is None or not np.allclose(gate(*params), matrix, rtol=0, atol=1e-14):
            name, params = "unitary", (*matrix.real.flat, *matrix.imag.flat)
        return name, [repr(float(each)) for each in params]

    for each in program.instructions:
        name, numbers = words(each.operation)
        qubits = [qubit_of[wire] for wire in each.qubits if wire in qubit_of]
        if name == "measure":
            measured.update(qubits)
        # A simulation allows only resets that find their qubit in |0⟩.
        elif name != "reset" and "stretch" not in numbers and not measured.issuperset(qubits):
            lines.append(" ".join([name, ",".join(map(str, qubits)), *numbers]))
    return ";".join(lines)


def circuit_of_text(text: str, width: int) -> QuantumCircuit:
    """The circuit that `program_text` describes."""
    circuit, gates = QuantumCircuit(width), get_standard_gate_name_mapping()
    for name, on, *values in map(str.split, filter(None, text.split(";"))):
        qubits = [*map(int, on.split(","))]
        if name == "barrier":
            gate = Barrier(len(qubits))
        elif name == "delay":
            length, unit = float(values[0]), values[1]
            gate = Delay(int(length) if unit == "dt" else length, unit)
        elif name == "unitary":
            real, imaginary = np.array(values, dtype=float).reshape(2, 2 ** len(qubits), -1)
            gate = UnitaryGate(real + 1j * imaginary, check_input=False)
        else:
            gate = gates[name].base_class(*map(float, values))
        circuit.append(gate, qubits, copy=False)
    return circuit

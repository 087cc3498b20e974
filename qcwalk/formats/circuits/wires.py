"""The qubits and bits of a circuit that is being read, and the statements that are no gates."""

from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import (
    Barrier,
    CircuitInstruction,
    ClassicalRegister,
    Clbit,
    Delay,
    IfElseOp,
    Measure,
    QuantumRegister,
    Qubit,
    Reset,
    Store,
    WhileLoopOp,
)
from qiskit.circuit.classical import expr, types

from qcwalk.formats.circuits.conditions import simplest
from qcwalk.formats.circuits.limits import require_width
from qcwalk.formats.circuits.modifiers import Steps, filled, step
from qcwalk.formats.circuits.values import Time
from qcwalk.support.errors import InputError

_MIXED = "A file names either declared qubits or physical ones such as $0. Use one kind."


def _bits(value: Any, kind: type) -> list[Any]:
    bits = value if isinstance(value, list) else [value]
    if not all(isinstance(bit, kind) for bit in bits):
        raise InputError(f"This needs {'qubits' if kind is Qubit else 'bits'}. Check its operands.")
    return bits


class Wires:
    def __init__(self) -> None:
        self.circuit = QuantumCircuit()
        self.physical: list[Qubit] = []
        self._written: set[Clbit] = set()

    def physical_qubit(self, index: int) -> Qubit:
        if self.circuit.num_qubits > len(self.physical):
            raise InputError(_MIXED)
        if index >= len(self.physical):
            require_width(index + 1)
            self.physical += (more := [Qubit() for _ in range(len(self.physical), index + 1)])
            self.circuit.add_bits(more)
        return self.physical[index]

    def declare(self, quantum: bool, name: str, size: int | None) -> Any:
        """A register's bits as a list, or one bit if there is no size."""
        if quantum and self.physical:
            raise InputError(_MIXED)
        if size is None:
            self.circuit.add_bits([bit := Qubit() if quantum else Clbit()])
            return bit
        if size < 0:
            raise InputError(f"A register's size cannot be negative; got {size:.6g}.")
        before = self.circuit.num_qubits if quantum else self.circuit.num_clbits
        require_width(before + size, "qubits" if quantum else "bits")
        register = (QuantumRegister if quantum else ClassicalRegister)(size, name)
        self.circuit.add_register(register)
        return list(register)

    def measured(self, source: Any, target: Any) -> Steps:
        qubits = _bits(source, Qubit)
        if target is None:
            target = [self.declare(False, "", None) for _ in qubits]
            require_width(self.circuit.num_clbits, "bits")
        if len(bits := _bits(target, Clbit)) != len(qubits):
            raise InputError("A measurement needs one bit for each qubit.")
        self._written.update(bits)
        return [CircuitInstruction(Measure(), [q], [b]) for q, b in zip(qubits, bits, strict=True)]

    def stored(self, target: Any, value: int, in_branch: bool) -> Steps:
        """Set bits to a number. They start at 0, so clearing unused ones takes no step."""
        if not 0 <= value < 2 ** len(bits := _bits(target, Clbit)):
            raise InputError(f"{value:.6g} does not fit these bits. Check their number.")
        steps = []
        for k, bit in enumerate(bits):
            if (digit := bool(value >> k & 1)) or in_branch or bit in self._written:
                self._written.add(bit)
                steps.append(step(Store(expr.lift(bit), expr.lift(digit))))
        return steps

    def register_of(self, bits: list[Clbit]) -> ClassicalRegister:
        register = next((each for each in self.circuit.cregs if list(each) == bits), None)
        if register is None:
            self.circuit.add_register(register := ClassicalRegister(bits=_bits(bits, Clbit)))
        return register

    def directive(self, word: str, duration: Any, operands: list[Any]) -> Steps:
        """A barrier, a reset or a delay. With no operands it acts on every qubit."""
        named = dict.fromkeys(qubit for each in operands for qubit in _bits(each, Qubit))
        qubits = list(named or self.circuit.qubits)
        if word == "barrier":
            return [step(Barrier(len(qubits)), *qubits)]
        if word == "reset":
            return [step(Reset(), qubit) for qubit in qubits]
        if isinstance(duration, Time):
            return [step(Delay(duration.ticks(), duration.unit), qubit) for qubit in qubits]
        if not isinstance(duration, expr.Expr) or duration.type != types.Duration():
            raise InputError("Write a delay with a number and a unit, as in delay[100ns] q;")
        return [step(Delay(duration), qubit) for qubit in qubits]

    def branch(self, word: str, condition: expr.Expr, bodies: list[Steps]) -> Steps:
        """An `if` or a `while` on bits that are known only when the circuit runs."""
        steps = [each for body in bodies for each in body]
        stored = [each.operation.lvalue for each in steps if each.name == "store"]
        named = [each.var for node in (condition, *stored) for each in expr.iter_vars(node)]
        bits = [bit for each in named for bit in ([each] if isinstance(each, Clbit) else each)]
        qubits = list(dict.fromkeys(qubit for each in steps for qubit in each.qubits))
        clbits = list(dict.fromkeys(bits + [bit for each in steps for bit in each.clbits]))
        registers = [each for each in self.circuit.cregs if set(each) <= set(clbits)]
        stretches = list(self.circuit.iter_stretches())
        blocks = [
            filled(QuantumCircuit(qubits, clbits, *registers, captures=stretches), body)
            for body in bodies
        ]
        operation = (IfElseOp if word == "if" else WhileLoopOp)(simplest(condition), *blocks)
        return [CircuitInstruction(operation, qubits, clbits)]

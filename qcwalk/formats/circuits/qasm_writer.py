"""OpenQASM text with every digit. Qiskit's exporters round angles, and go by a gate's name."""

import re
from collections.abc import Iterator
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import (
    CircuitInstruction,
    ClassicalRegister,
    Clbit,
    Delay,
    IfElseOp,
    Parameter,
    ParameterExpression,
    Store,
    WhileLoopOp,
)
from qiskit.circuit.classical import expr

from qcwalk.formats.circuits.conditions import simplest
from qcwalk.formats.circuits.expressions import CONSTANTS, FUNCTIONS
from qcwalk.formats.circuits.flattening import flat_steps, placed
from qcwalk.formats.circuits.formulas import angle_text, cannot_write, classical_text, duration_text
from qcwalk.formats.circuits.gate_table import KNOWN_GATES
from qcwalk.formats.circuits.limits import require_width
from qcwalk.formats.circuits.modifiers import Steps
from qcwalk.formats.circuits.note import note_lines
from qcwalk.formats.circuits.statements import KEYWORDS
from qcwalk.support.errors import InputError, warn_accuracy

_PHASE_NOTE = "// This is the circuit up to a global phase, which OpenQASM drops. QPY keeps it."
_RESERVED = {*KEYWORDS, *KNOWN_GATES, *CONSTANTS, *FUNCTIONS}
_RESERVED |= {"mod", "popcount", "rotl", "rotr", "real", "imag"}
_MOST_BITS_LISTED = 6


def _is_free(name: str) -> bool:
    return bool(re.fullmatch(r"[a-z]\w*", name, re.ASCII)) and name not in _RESERVED


class _Writer:
    def __init__(self, circuit: QuantumCircuit, version: int) -> None:
        self.version = version
        self.names: dict[Any, str] = {}
        self.bits: dict[Any, str] = {}
        self.registers: dict[tuple[Any, ...], str] = {}
        self.declarations: list[str] = []
        self.taken: set[str] = set()
        self._declare_parameters(list(circuit.parameters))
        self._declare_bits(circuit.qubits, circuit.qregs, "qreg", "qubit")
        self._declare_bits(circuit.clbits, circuit.cregs, "creg", "bit")
        for stretch in circuit.iter_stretches() if version == 3 else ():
            self.names[stretch] = self._claim(stretch.name)
            self.declarations.append(f"stretch {self.names[stretch]};")

    def _claim(self, name: str) -> str:
        name = re.sub(r"\W", "_", name, flags=re.ASCII)
        name = name if _is_free(name) else f"r_{name}"
        while name in self.taken:
            name += "_"
        self.taken.add(name)
        return name

    def _declare_parameters(self, parameters: list[Parameter]) -> None:
        # Numbered names sort as the parameters do, so other readers bind them in order too.
        keep, digits = all(_is_free(each.name) for each in parameters), len(str(len(parameters)))
        for index, each in enumerate(parameters):
            name = self._claim(each.name if keep else f"p{index:0{digits}}_{each.name}")
            self.names[each] = name
            self.declarations.append(f"input float[64] {name};")

    def _declare_bits(self, bits: list[Any], registers: list[Any], old: str, new: str) -> None:
        require_width(len(bits), f"{new}s")
        groups = [(each.name, list(each), each) for each in registers if len(each)]
        if [bit for _, group, _ in groups for bit in group] != list(bits):
            if groups:
                warn_accuracy(
                    f"The file has one register for all the {new}s, in the circuit's order: "
                    "OpenQASM's registers cannot overlap, or leave any out. QPY keeps them."
                )
            groups = [(old[0], list(bits), None)]
        for wanted, group, register in groups:
            name, size = self._claim(wanted), len(group)
            if register is not None:
                self.names[register] = name
            self.registers[tuple(group)] = name
            self.bits |= {bit: f"{name}[{index}]" for index, bit in enumerate(group)}
            self.declarations.append(
                f"{old} {name}[{size}];" if self.version == 2 else f"{new}[{size}] {name};"
            )

    def _name_of(self, thing: Any) -> str:
        if isinstance(thing, Clbit):
            return self.bits[thing]
        if not isinstance(thing, ClassicalRegister):
            return self.names[thing]
        if (bits := tuple(thing)) in self.registers:
            return self.registers[bits]
        for register, name in self.registers.items():
            if self.version == 3 and set(bits) <= set(register):
                return f"{name}[{{{', '.join(str(register.index(bit)) for bit in bits)}}}]"
        raise cannot_write("a condition on bits of several registers", self.version)

    def _branch(self, each: CircuitInstruction) -> Iterator[str]:
        condition = simplest(each.operation.condition)
        bodies = [placed(body, each, 0) for body in each.operation.blocks]
        if self.version == 2:
            yield from self._conditional_gates(each.name, condition, bodies)
            return
        if not isinstance(condition, tuple):
            test = classical_text(condition, self._name_of)
        elif isinstance(condition[0], Clbit):
            test = ("" if condition[1] else "!") + self.bits[condition[0]]
        else:
            test = f"{self._name_of(condition[0])} == {int(condition[1])}"
        yield f"{'if' if each.name == 'if_else' else 'while'} ({test}) {{"
        yield from self.lines(bodies[0])
        yield from (line for body in bodies[1:] for line in ("} else {", *self.lines(body)))
        yield "}"

    def _conditional_gates(self, name: str, condition: Any, bodies: list[Steps]) -> Iterator[str]:
        """OpenQASM 2 tests only a whole register for one value, so each value has its lines."""
        if name != "if_else" or not isinstance(condition, tuple):
            raise cannot_write(f"this {name}", 2)
        target, wanted = condition
        bits = (target,) if isinstance(target, Clbit) else tuple(target)
        register = next((each for each in self.registers if set(bits) <= set(each)), ())
        if register == bits and len(bodies) == 1:
            cases = [(int(wanted), bodies[0])]
        elif 0 < len(register) <= _MOST_BITS_LISTED:
            cases = []
            for value in range(2 ** len(register)):
                seen = sum((value >> register.index(bit) & 1) << k for k, bit in enumerate(bits))
                cases += [(value, body) for body in (bodies[:1] if seen == wanted else bodies[1:])]
        else:
            raise cannot_write("an else, or a test of single bits, on so wide a register", 2)
        steps = [(value, each) for value, body in cases for each in body if each.qubits]
        if any(set(each.clbits) & set(register) for _, each in steps[:-1]):
            raise cannot_write("a measurement into the register that its condition tests", 2)
        if any(each.is_control_flow() or each.name == "barrier" for _, each in steps):
            raise cannot_write("a barrier or a condition under a condition", 2)
        for value, body in cases:
            yield from (f"if ({self.registers[register]} == {value}) {x}" for x in self.lines(body))

    def _duration(self, delay: Delay) -> str:
        if self.version == 2 or isinstance(length := delay.params[0], ParameterExpression):
            raise cannot_write("this delay", self.version)
        if isinstance(length, expr.Expr):
            return classical_text(length, self._name_of)
        return duration_text(length, delay.unit)

    def _stored(self, store: Store) -> str:
        if self.version == 2 or not isinstance(store.rvalue, expr.Value):
            raise cannot_write("this store", self.version)
        return f"{classical_text(store.lvalue, self._name_of)} = {int(store.rvalue.value)};"

    def lines(self, steps: Steps) -> Iterator[str]:
        for each in steps:
            name, qubits = each.name, ", ".join([self.bits[bit] for bit in each.qubits])
            if each.is_control_flow():
                if not isinstance(each.operation, IfElseOp | WhileLoopOp):
                    raise cannot_write(name, self.version)
                yield from self._branch(each)
            elif name == "measure":
                bit = self.bits[each.clbits[0]]
                old = self.version == 2
                yield f"measure {qubits} -> {bit};" if old else f"{bit} = measure {qubits};"
            elif name == "delay":
                yield f"delay[{self._duration(each.operation)}] {qubits};"
            elif name == "store":
                yield self._stored(each.operation)
            elif qubits:
                angles = ", ".join(angle_text(angle, self.names) for angle in each.params)
                yield f"{name}({angles}) {qubits};" if angles else f"{name} {qubits};"


def qasm_text(circuit: QuantumCircuit, version: int) -> str:
    """The circuit as a program of OpenQASM 2 or 3, in gates of the standard header alone."""
    if circuit.parameters and version == 2:
        raise InputError("OpenQASM 2 cannot hold unbound parameters. Bind them, or use qasm3.")
    writer = _Writer(circuit, version)
    lines = [
        f"OPENQASM {version}.0;",
        _PHASE_NOTE,
        *note_lines(circuit, writer.names),
        'include "qelib1.inc";' if version == 2 else 'include "stdgates.inc";',
        *writer.declarations,
        *writer.lines(flat_steps(list(circuit.data))),
    ]
    return "\n".join(lines) + "\n"

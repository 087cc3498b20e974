"""OpenQASM text with every digit. Qiskit's exporters round angles, and go by a gate's name."""

import math
import re
from collections.abc import Iterator
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import (
    CircuitInstruction,
    ClassicalRegister,
    Clbit,
    IfElseOp,
    Parameter,
    ParameterExpression,
    WhileLoopOp,
)

from qcwalk.formats.circuits.expressions import CONSTANTS, FUNCTIONS
from qcwalk.formats.circuits.flattening import flat_steps, placed
from qcwalk.formats.circuits.gate_table import KNOWN_GATES
from qcwalk.formats.circuits.limits import require_width
from qcwalk.formats.circuits.modifiers import Steps
from qcwalk.formats.circuits.note import note_lines
from qcwalk.formats.circuits.statements import KEYWORDS
from qcwalk.support.errors import InputError, warn_accuracy

_PHASE_NOTE = "// This is the circuit up to a global phase, which OpenQASM drops. QPY keeps it."
_RESERVED = {*KEYWORDS, *KNOWN_GATES, *CONSTANTS, *FUNCTIONS}


def _is_free(name: str) -> bool:
    return bool(re.fullmatch(r"[a-z]\w*", name, re.ASCII)) and name not in _RESERVED


class _Writer:
    def __init__(self, circuit: QuantumCircuit, version: int) -> None:
        self.version = version
        self.names: dict[Any, str] = {}
        self.bits: dict[Any, str] = {}
        self.declarations: list[str] = []
        self.taken: set[str] = set()
        self._declare_parameters(list(circuit.parameters))
        self._declare_bits(circuit.qubits, circuit.qregs, "qreg", "qubit")
        self._declare_bits(circuit.clbits, circuit.cregs, "creg", "bit")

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
        self.renamed = {}
        for index, each in enumerate(parameters):
            name = self._claim(each.name if keep else f"p{index:0{digits}}_{each.name}")
            self.names[each], self.renamed[each] = name, Parameter(name)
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
            self.bits |= {bit: f"{name}[{index}]" for index, bit in enumerate(group)}
            self.declarations.append(
                f"{old} {name}[{size}];" if self.version == 2 else f"{new}[{size}] {name};"
            )

    def _angle(self, value: Any) -> str:
        if isinstance(value, ParameterExpression) and value.parameters:
            text = str(value.subs({each: self.renamed[each] for each in value.parameters}))
            return re.sub(r"\ba(sin|cos|tan)\(", r"arc\1(", text)
        if not math.isfinite(value := float(value)):
            raise InputError(f"An angle must be finite; got {value}.")
        # Strict OpenQASM 2 wants a point in every real number.
        return text if "." in (text := repr(value)) else text.replace("e", ".0e")

    def _branch(self, each: CircuitInstruction) -> Iterator[str]:
        operation = each.operation
        target, value = operation.condition if isinstance(operation.condition, tuple) else (0, 0)
        first, *others = (list(self.lines(placed(body, each, 0))) for body in operation.blocks)
        if isinstance(target, ClassicalRegister) and target in self.names:
            test = f"{self.names[target]} == {int(value)}"
        elif isinstance(target, Clbit) and self.version == 3:
            test = ("" if value else "!") + self.bits[target]
        else:
            raise self._cannot_hold(f"the condition of this {each.name}")
        if self.version == 3:
            yield from (f"{'if' if each.name == 'if_else' else 'while'} ({test}) {{", *first)
            yield from (line for body in others for line in ("} else {", *body))
            yield "}"
        elif others or each.name != "if_else" or any("measure " in line for line in first[:-1]):
            raise self._cannot_hold(f"this {each.name}")
        elif any(line.startswith(("if ", "barrier ")) for line in first):
            raise self._cannot_hold("a barrier or a condition under a condition")
        else:
            yield from (f"if ({test}) {line}" for line in first)

    def _cannot_hold(self, what: str) -> InputError:
        return InputError(f"qcwalk cannot write {what} in OpenQASM {self.version}. Save it as QPY.")

    def lines(self, steps: Steps) -> Iterator[str]:
        for each in steps:
            name, qubits = each.name, ", ".join([self.bits[bit] for bit in each.qubits])
            if each.is_control_flow():
                if not isinstance(each.operation, IfElseOp | WhileLoopOp):
                    raise self._cannot_hold(name)
                yield from self._branch(each)
            elif name == "measure":
                bit = self.bits[each.clbits[0]]
                old = self.version == 2
                yield f"measure {qubits} -> {bit};" if old else f"{bit} = measure {qubits};"
            elif name == "delay":
                if self.version == 2 or not isinstance(each.params[0], int | float):
                    raise self._cannot_hold("this delay")
                yield f"delay[{each.params[0]}{each.operation.unit}] {qubits};"
            elif qubits:
                angles = ", ".join(map(self._angle, each.params))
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

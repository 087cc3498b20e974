"""A circuit from OpenQASM 2 or 3: the program is run, and its classical part is worked out.

Qiskit's OpenQASM 3 importer knows no constants, subroutines or loop indices, and pyqasm 1.4 no
unbound parameters or fractional powers.
"""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import Parameter

from qcwalk.formats.circuits import limits
from qcwalk.formats.circuits.conditions import is_measured
from qcwalk.formats.circuits.control_flow import Jump, Runner, Variables, parts, variable
from qcwalk.formats.circuits.expressions import whole
from qcwalk.formats.circuits.gate_calls import Definition, call_in
from qcwalk.formats.circuits.modifiers import Steps, filled
from qcwalk.formats.circuits.note import Note, set_layout
from qcwalk.formats.circuits.statements import (
    TYPES,
    Source,
    Statement,
    closing,
    comma_separated,
    statements,
)
from qcwalk.formats.circuits.vendor_gates import BRAKET_GATES, INCLUDED_GATES
from qcwalk.support.errors import InputError, warn_accuracy
from qcwalk.support.files import read_text
from qcwalk.support.limits import require_at_most
from qcwalk.support.progress import track

_LONG_FILE = 1_000_000
_MOST_REMEMBERED = 50_000
_SIZE = r"(?:\[(?P<size>[^=]*)\])?"
_NAME = r"(?P<name>[^\W\d]\w*+)"
_OLD_REGISTER = re.compile(rf"(?P<type>[qc]reg)\s+{_NAME}\s*{_SIZE}(?P<value>)", re.S)
_DECLARATION = re.compile(
    rf"(?:(?:const|input|output)\s+)?(?P<type>qubit|bit|let|{TYPES})\b\s*+{_SIZE}\s*+{_NAME}"
    r"\s*+(?:=(?P<value>.+))?",
    re.S,
)
_DECLARES = {"qreg", "creg", "qubit", "bit", "let", "const", "input", "output", *TYPES.split("|")}
_ASSIGNMENT = re.compile(r"(\w++)\s*+(\[[^=]*\])?\s*+(\*\*|<<|>>|[-+*/%&|^]?)=(.+)", re.S)
_DEPENDS = "qcwalk cannot follow a variable that depends on a measurement."
_MEASURE = re.compile(r"\s*measure\b(.+?)(?:->(.+))?", re.S)


class _Program(Runner):
    def __init__(self, source: Source, version: int, note: Note) -> None:
        super().__init__(version)
        self.note, self.total = note, 0
        self.inputs: list[Parameter] = []
        self.phase_matters = version == 3 and bool(re.search(r"ctrl|pow", source.text))
        self.files, self.size = [source.path.resolve()], len(source.text)
        self.gates.qiskit_phases = "_gate_q_0" in source.text  # A name of Qiskit's exporter.
        if version == 3 and "stdgates.inc" not in source.text:
            self.gates.vendor |= BRAKET_GATES

    def read(self, source: Source) -> None:
        every: Iterable[Statement] = statements(source)
        if len(source.text) > _LONG_FILE:
            every = track(every, "Reading the circuit", source.text.count(";"))
        repeated: dict[str, Steps] = {}  # Gate statements, since anything was last declared or set.
        for statement in every:
            self.work = 0
            try:
                if (steps := repeated.get(statement.text)) is None:
                    self._run([statement], self.globals, steps := [])
                    word = statement.word
                    is_gate = word in self.gates.known or word in self.gates.vendor
                    is_gate &= "=" not in statement.text and word not in self.gates.defined
                    if not is_gate or len(repeated) > _MOST_REMEMBERED:
                        repeated.clear()
                    elif len(steps) == 1 and steps[0].is_standard_gate():
                        repeated[statement.text] = steps
                self.total += max(self.work, len(steps))
                limits.require_gates(self.total)
            except Jump as jump:
                if jump.args[0] == "end":
                    filled(self.wires.circuit, steps or [])
                    raise
                raise statement.blamed(InputError(f"{jump} has nothing to leave here.")) from None
            except InputError as error:
                raise statement.blamed(error) from None
            filled(self.wires.circuit, steps)

    def _statement(self, statement: Statement, scope: Variables, out: Steps) -> None:
        word, text = statement.word, statement.text
        if word in _DECLARES:
            self._declare(text, scope, out)
        elif word in ("gate", "def", "opaque"):
            self._define(statement)
        elif word == "include":
            self._include(statement)
        elif word == "OPENQASM":
            parts(r"OPENQASM\s+[23](\.\d+)?", text, "OPENQASM 2.0; or OPENQASM 3.0;")
        elif word in ("for", "while", "if", "box"):
            self._control(statement, scope, out)
        elif text in ("break", "continue", "return", "end"):
            raise Jump(text)
        elif word == "return":
            raise InputError("qcwalk reads no subroutine that returns a value. Write it in place.")
        elif word == "nop" and word not in self.gates.defined and word not in scope:
            for each in comma_separated(text[len(word) :]):
                self.evaluate(each, scope)
        elif word == "measure":
            self._assign_bits(None, text, scope, out)
        elif word in ("barrier", "reset", "delay") and not re.match(r"delay\s*\(", text):
            rest = text[len(word) :].lstrip()
            end = closing(rest, 0) if rest.startswith("[") else 0
            duration = self.evaluate(rest[1 : end - 1], scope) if end else None
            operands = [self.evaluate(each, scope) for each in comma_separated(rest[end:])]
            out += (steps := self.wires.directive(word, duration, operands))
            self.work += sum(len(each.qubits) for each in steps)
        elif "=" in text and (assignment := _ASSIGNMENT.fullmatch(text)):
            self._assign(assignment, scope, out)
        elif (called := self.gates.defined.get(word)) and called.statement.word == "def":
            self._call(called, text, scope, out)
        else:
            out += self.gates.steps(call_in(text), scope, outermost=not self.depth)

    def _declare(self, text: str, scope: Variables, out: Steps) -> None:
        old = text.startswith(("qreg", "creg"))
        example = "qreg q[4];" if old else "qubit[4] q; or const float a = 0.5;"
        found = parts(_OLD_REGISTER if old else _DECLARATION, text, example)
        kind, name, value = found["type"], found["name"], found["value"]
        if name in scope.maps[0]:
            raise InputError(f"{name} is declared twice. Rename one.")
        if kind in ("qreg", "creg", "qubit", "bit") and not text.startswith("const"):
            if self.depth:
                raise InputError("Declare qubits and bits outside any braces.")
            size = whole(self.evaluate(found["size"], scope)) if found["size"] else None
            scope[name] = self.wires.declare(
                kind[0] == "q", self.note.registers.get(name, name), size
            )
            if value:
                self._assign_bits(scope[name], value, scope, out)
        elif kind == "stretch" and not value:
            scope[name] = self.wires.circuit.add_stretch(self.note.registers.get(name, name))
        elif text.startswith("input"):
            if kind == "array":
                raise InputError("qcwalk reads no array as an input. Declare each entry alone.")
            self.inputs.append(self.note.parameters.get(name, Parameter(name)))
            scope[name] = self.inputs[-1]
        elif kind == "let":
            scope[name] = self.evaluate(value or "", scope)
        else:
            declared = self.evaluate.declared_type(f"{kind}[{found['size'] or ''}]", scope)
            given = declared.cast(self._known(value, scope)) if value else declared.unset()
            scope.update(variable(name, declared, given))

    def _known(self, text: str, scope: Variables) -> Any:
        if is_measured(value := self.evaluate(text, scope)):
            raise InputError(_DEPENDS)
        return value

    def _call(self, called: Definition, text: str, scope: Variables, out: Steps) -> None:
        given = (call := call_in(text)).arguments + call.operands
        if len(given) != len(called.parameters):
            raise InputError(f"{call.name} takes {len(called.parameters)} arguments.")
        limits.require_unrolled(called.cost)
        arguments: dict[str, Any] = {}
        for name, declaration, each in zip(called.parameters, called.types, given, strict=True):
            value = self.evaluate(each, scope)
            written = re.sub(r"^(readonly|mutable)\b|\w+$", "", declaration)
            kind = self.evaluate.declared_type(written, self.globals)
            if declaration.startswith(("qubit", "qreg")) or is_measured(value):
                arguments[name] = value
            else:
                shared = declaration.startswith("mutable")
                arguments |= variable(name, kind, value if shared else kind.cast(value))
        self._run_definition(called, arguments, out)

    def _assign_bits(self, target: Any, text: str, scope: Variables, out: Steps) -> None:
        if not (found := _MEASURE.fullmatch(text)):
            out += self.wires.stored(target, whole(self._known(text, scope)), bool(self.branches))
            return
        target = self.evaluate(found[2], scope) if found[2] else target
        out += self.wires.measured(self.evaluate(found[1], scope), target)

    def _assign(self, found: re.Match[str], scope: Variables, out: Steps) -> None:
        name, index, sign, value = found.groups("")
        owner = next((each for each in scope.maps if name in each), {})
        target, value = name + index, f"{name}{index}{sign}({value})" if sign else value
        if (kind := owner.get(f"type of {name}")) is None:
            self._assign_bits(self.evaluate(target, scope), value, scope, out)
        elif self.branches or _MEASURE.fullmatch(value):
            raise InputError(_DEPENDS)
        elif isinstance(owner[name], list) and not index:  # A subroutine's caller may share it.
            owner[name][:] = kind.cast(self._known(value, scope))
        else:
            owner[name] = self.evaluate.store(target, self._known(value, scope), kind, scope)

    def _define(self, statement: Statement) -> None:
        header = statement.text[len(statement.word) :]
        call = call_in(header.split("->")[0])
        names = [re.sub(r"(?s)\[.*\]", " ", each).split()[-1:] for each in call.arguments]
        parameters = [name for each in names for name in each]
        every = parameters + call.operands
        if self.depth or len(set(every)) < len(every) or not all(map(str.isidentifier, every)):
            raise InputError("Write a definition outside any braces, as in: gate g(t) a, b { ... }")
        cost, depth = self._size(statement.body, self.globals.new_child(dict.fromkeys(every)))
        limits.require_nesting(depth)
        definition = Definition(parameters, call.operands, statement, cost, depth, call.arguments)
        self.gates.define(call.name, definition, self.phase_matters)

    def _include(self, statement: Statement) -> None:
        name = parts(
            r"""include\s*["']([^"'\n\0]+)["']""", statement.text, 'include "qelib1.inc";'
        )[1]
        if name in INCLUDED_GATES:
            self.gates.vendor |= INCLUDED_GATES[name]
            return
        places = [(folder / name).resolve() for folder in (statement.source.path.parent, Path())]
        # An error quotes a line, so a file from a stranger must not reach every other file.
        folders = self.files[0].parent, Path.cwd().resolve()
        near = (each for each in places if any(map(each.is_relative_to, folders)))
        if (path := next(filter(os.path.isfile, near), None)) is None:
            raise InputError(f"There is no {name!r} in the circuit's folder. Put it there.")
        if path in self.files:
            raise InputError(f"{name!r} is included twice, or includes itself. Include it once.")
        self.files.append(path)
        require_at_most(len(self.files) - 1, limits.MAX_INCLUDES, "include files", "Join them.")
        text = read_text(path, most_bytes=limits.MAX_BYTES - self.size)
        self.size += len(text)
        self.phase_matters |= bool(re.search(r"(ctrl|pow\b.*)\s*@", text))
        self.read(Source(path, text))


def _version(text: str) -> int:
    """A file with no version line is of version 2 if it looks it, and of 3 otherwise."""
    if stated := re.search(r"\bOPENQASM\s+([23])", text):
        return int(stated[1])
    return 2 if re.search(r"\bqreg\b", text) and "stdgates.inc" not in text else 3


def qasm_circuit(path: Path, text: str) -> QuantumCircuit:
    """The circuit of the program `text`, which came from `path`."""
    source = Source(path, text)
    if not source.text.strip():
        raise InputError("It is empty. A circuit file starts as: OPENQASM 2.0; qreg q[4];")
    if not re.search(r"\b(?:OPENQASM|qreg|qubit|include)\b|\$\d", source.text):
        start = source.text.strip()[:40]
        raise InputError(
            f"It starts {start!r}, and has no qubits. Check that it is the right file."
        )
    program = _Program(source, _version(source.text), note := Note(text))
    with suppress(Jump):  # Only `end` comes this far.
        program.read(source)
    circuit = program.wires.circuit
    if not circuit.num_qubits:
        raise InputError("It has no qubits. Declare them, as in: qreg q[4];")
    for unused in set(program.inputs) - set(circuit.parameters):
        circuit.global_phase += 0 * unused  # So that a list of values still binds.
    if program.wires.physical:
        wires = list(range(circuit.num_qubits))
        set_layout(circuit, len(wires), wires, wires)
    note.restore(circuit)
    if program.division:
        warn_accuracy(program.division)
    if gate := program.gates.disputed_phase:
        whose = "Qiskit's, since Qiskit wrote it" if program.gates.qiskit_phases else "OpenQASM 3's"
        warn_accuracy(
            f"{str(path)!r} has {gate} under a control or a fractional power, where its global "
            f"phase shows. OpenQASM 3 and Qiskit give {gate} different phases, and the file is "
            f"read with {whose}. Gates such as rz, ry and p mean the same to both."
        )
    return circuit

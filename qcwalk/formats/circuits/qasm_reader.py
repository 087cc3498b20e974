"""A circuit from OpenQASM 2 or 3: the program is run, and its classical part is worked out."""

import math
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import Parameter

from qcwalk.formats.circuits import limits
from qcwalk.formats.circuits.control_flow import Jump, Runner, Variables, parts
from qcwalk.formats.circuits.expressions import whole
from qcwalk.formats.circuits.gate_calls import Definition, call_in
from qcwalk.formats.circuits.modifiers import Steps, filled
from qcwalk.formats.circuits.note import Note, set_layout
from qcwalk.formats.circuits.statements import TYPES, Source, Statement, comma_separated, statements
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
_ASSIGNMENT = re.compile(r"(\w++)\s*+(\[[^=]*\])?\s*+([-+*/]?)=(.+)", re.S)
_MEASURE = re.compile(r"\s*measure\b(.+?)(?:->(.+))?", re.S)


class _Program(Runner):
    def __init__(self, source: Source, version: int, note: Note) -> None:
        super().__init__(version)
        self.note, self.total = note, 0
        self.inputs: list[Parameter] = []
        self.phase_matters = version == 3 and bool(re.search(r"ctrl|pow", source.text))
        self.files, self.size = [source.path.resolve()], len(source.text)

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
                    is_gate = statement.word in self.gates.known and "=" not in statement.text
                    is_gate = is_gate and statement.word not in self.gates.defined
                    if not is_gate or len(repeated) > _MOST_REMEMBERED:
                        repeated.clear()
                    elif len(steps) == 1 and steps[0].is_standard_gate():
                        repeated[statement.text] = steps
                self.total += max(self.work, len(steps))
                limits.require_gates(self.total)
            except Jump as jump:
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
        elif text in ("break", "continue", "return"):
            raise Jump(text)
        elif word == "measure":
            self._assign_bits(None, text, scope, out)
        elif word in ("barrier", "reset", "delay") and not re.match(r"delay\s*\(", text):
            found = parts(r"(?s)\w+\s*(?:\[(.*?)\])?(.*)", text, "barrier q;")
            operands = [self.evaluate(each, scope) for each in comma_separated(found[2])]
            out += (steps := self.wires.directive(word, found[1] or "", operands))
            self.work += sum(len(each.qubits) for each in steps)
        elif "=" in text and (assignment := _ASSIGNMENT.fullmatch(text)):
            self._assign(assignment, scope, out)
        elif (called := self.gates.defined.get(word)) and called.statement.word == "def":
            given = (call := call_in(text)).arguments + call.operands
            if len(given) != len(called.parameters):
                raise InputError(f"{word} takes {len(called.parameters)} arguments.")
            limits.require_unrolled(called.cost)
            values = [self.evaluate(each, scope) for each in given]
            kinds = map(_as_type, called.types, values)
            out += self._run_definition(called, dict(zip(called.parameters, kinds, strict=True)))
        else:
            out += self.gates.steps(call_in(text), scope, outermost=not self.depth)

    def _declare(self, text: str, scope: Variables, out: Steps) -> None:
        old = text.startswith(("qreg", "creg"))
        example = "qreg q[4];" if old else "qubit[4] q; or const float a = 0.5;"
        found = parts(_OLD_REGISTER if old else _DECLARATION, text, example)
        kind, name, value = found["type"], found["name"], found["value"]
        if name in scope.maps[0]:
            raise InputError(f"{name} is declared twice. Rename one.")
        if kind in ("qreg", "creg", "qubit", "bit"):
            if self.depth:
                raise InputError("Declare qubits and bits outside any braces.")
            size = whole(self.evaluate(found["size"], scope)) if found["size"] else None
            scope[name] = self.wires.declare(
                kind[0] == "q", self.note.registers.get(name, name), size
            )
            if value:
                self._assign_bits(scope[name], value, scope, out)
        elif kind == "stretch":
            scope[name] = self.wires.circuit.add_stretch(name)
        elif text.startswith("input"):
            self.inputs.append(self.note.parameters.get(name, Parameter(name)))
            scope[name] = self.inputs[-1]
        else:
            kind = kind if kind in ("let", "int", "uint") else f"{kind}[{found['size'] or ''}]"
            scope[f"type of {name}"] = kind
            scope[name] = _as_type(kind, self.evaluate(value, scope)) if value else None

    def _assign_bits(self, target: Any, text: str, scope: Variables, out: Steps) -> None:
        found = parts(_MEASURE, text, "measure q -> c; or c = measure q;")
        target = self.evaluate(found[2], scope) if found[2] else target
        out += self.wires.measured(self.evaluate(found[1], scope), target)

    def _assign(self, found: re.Match[str], scope: Variables, out: Steps) -> None:
        name, index, sign, value = found.groups("")
        owner = next((each for each in scope.maps if name in each), {})
        if index or (kind := owner.get(f"type of {name}", "let")) == "let":
            self._assign_bits(self.evaluate(name + index, scope), value, scope, out)
        elif self.branches:
            raise InputError("qcwalk cannot follow a variable that depends on a measurement.")
        else:
            owner[name] = _as_type(
                kind, self.evaluate(f"{name}{sign}({value})" if sign else value, scope)
            )

    def _define(self, statement: Statement) -> None:
        header = statement.text[len(statement.word) :]
        call = call_in(header.split("->")[0])
        names = [re.sub(r"\[.*?\]", " ", each).split()[-1:] for each in call.arguments]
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
        if name in ("qelib1.inc", "stdgates.inc"):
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


def _as_type(kind: str, value: Any) -> Any:
    """`value` as a variable of this type holds it. Every real number keeps double precision."""
    if isinstance(value, list):
        return [_as_type("float", each) for each in value] if "float" in kind else value
    if not isinstance(value, int | float):
        return value
    if kind.startswith("angle"):
        return value % math.tau
    if kind.startswith(("int", "uint")):
        return int(value)
    return float(value) if kind.startswith("float") else value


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
    return circuit

"""The instructions that a gate statement stands for, by the file's own definitions first."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, ParameterExpression, Qubit
from qiskit.circuit.library import GlobalPhaseGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator

from qcwalk.formats.circuits.expressions import Evaluator, Scope, whole
from qcwalk.formats.circuits.gate_table import KNOWN_GATES, NAMES_WITH_A_MEANING, KnownGate
from qcwalk.formats.circuits.limits import require_nesting, require_unrolled
from qcwalk.formats.circuits.modifiers import Steps, controlled, filled, inverted, powered, step
from qcwalk.formats.circuits.statements import Statement, closing, comma_separated
from qcwalk.formats.circuits.vendor_gates import QUANTINUUM_GATES
from qcwalk.support.errors import InputError
from qcwalk.support.numbers import counted

_NAME = re.compile(r"\s*([^\W\d]\w*)\s*")
# Each gate object holds a circuit of its own, which is dear. Later ones are written out in place.
_MOST_GATE_OBJECTS = 5_000
# OpenQASM 3's gate is Qiskit's times exp(i phase).
_PHASES: dict[str, Callable[..., Any]] = {
    "U": lambda theta, phi, lam: theta / 2,
    "u2": lambda phi, lam: -(phi + lam) / 2,
    "u3": lambda theta, phi, lam: -(phi + lam) / 2,
}


class Call(NamedTuple):
    modifiers: tuple[tuple[str, list[str]], ...]
    name: str
    arguments: list[str]
    operands: list[str]


@lru_cache(maxsize=4096)
def call_in(text: str) -> Call:
    """The parts of `modifier @ name(arguments) operands`."""
    modifiers: list[Any] = []
    at = 0
    while found := _NAME.match(text, at):
        at, arguments = found.end(), []
        if text.startswith("(", at):
            at = closing(text, at)
            arguments = comma_separated(text[found.end() + 1 : at - 1])
        if not text[at : at + 80].lstrip().startswith("@"):
            return Call(tuple(modifiers), found[1], arguments, comma_separated(text[at:]))
        modifiers.append((found[1], arguments))
        require_nesting(len(modifiers))
        at = text.index("@", at) + 1
    raise InputError("This is no OpenQASM statement. Correct it, or make it a comment with //.")


@dataclass
class Definition:
    """A `gate` or a `def`. Its cost is an estimate of the steps that one use takes."""

    parameters: list[str]
    wires: list[str]
    statement: Statement
    cost: int
    depth: int
    types: list[str]


class GateCalls:
    def __init__(
        self, evaluate: Evaluator, run: Callable[[Definition, Scope, Steps], Steps]
    ) -> None:
        self._evaluate, self._run = evaluate, run
        self.known = dict(KNOWN_GATES)
        self.defined: dict[str, Definition] = {}
        self._objects: dict[tuple[Any, ...], Gate] = {}
        self.vendor: dict[str, KnownGate] = {}
        self.qiskit_phases = False
        self.disputed_phase: str | None = None
        self._phase_shows = False

    @contextmanager
    def _showing_phase(self, shows: bool) -> Iterator[None]:
        before = self._phase_shows
        self._phase_shows |= shows and self._evaluate.version == 3
        try:
            yield
        finally:
            self._phase_shows = before

    def _built(self, name: str, angles: list[Any], qubits: list[Qubit]) -> Steps:
        steps = [step((self.known.get(name) or self.vendor[name]).build(*angles), *qubits)]
        if self._phase_shows and name in _PHASES and (phase := _PHASES[name](*angles)) != 0:
            self.disputed_phase = name
            if not self.qiskit_phases:
                steps.append(step(GlobalPhaseGate(phase)))
        return steps

    def define(self, name: str, definition: Definition, phase_matters: bool) -> None:
        """A file's gate hides the standard one of its name, unless they are the same gate."""
        if name in self.defined:
            raise InputError(f"{name} is defined twice. Keep one definition.")
        if definition.statement.word == "opaque" and name in QUANTINUUM_GATES:
            self.known[name] = QUANTINUUM_GATES[name]
        disputed = self.disputed_phase
        with self._showing_phase(phase_matters):
            same = name in self.known and self._agree(self.known[name], definition, phase_matters)
        self.disputed_phase = disputed
        if not same or (phase_matters and name in _PHASES):
            self.defined[name] = definition

    def _agree(self, known: KnownGate, definition: Definition, phase_matters: bool) -> bool:
        if (known.angles, known.qubits) != (len(definition.parameters), len(definition.wires)):
            return False
        if definition.statement.word == "opaque":
            return True
        if definition.cost > 1000 or definition.statement.word == "def":
            return False
        for angles in np.random.default_rng(0).uniform(-7, 7, (3, known.angles)).tolist():
            try:
                theirs = Operator(self._body(definition, angles)).data
            except (InputError, QiskitError, TypeError):
                return False
            ours = Operator(known.build(*angles)).data
            phase = 1 if phase_matters else np.exp(1j * np.angle(np.vdot(ours, theirs)))
            if np.abs(theirs - phase * ours).max() > 1e-14:
                return False
        return True

    def _inlined(self, definition: Definition, angles: list[Any], qubits: list[Qubit]) -> Steps:
        names = definition.parameters + definition.wires
        return self._run(definition, dict(zip(names, angles + qubits, strict=True)), [])

    def _body(self, definition: Definition, angles: list[Any]) -> QuantumCircuit:
        body = QuantumCircuit(len(definition.wires))
        return filled(body, self._inlined(definition, angles, list(body.qubits)))

    def _once(self, name: str, angles: list[Any], qubits: list[Qubit], whole_gate: bool) -> Steps:
        if (definition := self.defined.get(name)) is None:
            return self._built(name, angles, qubits)
        opaque = definition.statement.word == "opaque"
        if (key := (name, *angles)) not in self._objects or not whole_gate:
            if not opaque and (not whole_gate or len(self._objects) >= _MOST_GATE_OBJECTS):
                return self._inlined(definition, angles, qubits)
            label = f"{name}_from_file" if name in NAMES_WITH_A_MEANING else name
            gate = Gate(label, len(qubits), angles)
            gate.definition = None if opaque else self._body(definition, angles)
            self._objects[key] = gate
        gate = self._objects[key]
        # Binding changes a gate in place, so an unbound one is not shared.
        return [step(gate.copy() if gate.is_parameterized() else gate, *qubits)]

    def _angle(self, text: str, scope: Scope) -> Any:
        if not isinstance(value := self._evaluate(text, scope), int | float | ParameterExpression):
            raise InputError(f"An angle must be a number; got {text[:40]!r}.")
        return float(value) if isinstance(value, int | float) else value

    def _check_shape(self, call: Call, controls: int) -> None:
        if definition := self.defined.get(call.name):
            angles, qubits = len(definition.parameters), len(definition.wires)
        elif known := self.known.get(call.name) or self.vendor.get(call.name):
            _, angles, qubits = known
        else:
            lower = call.name.lower()
            remedy = f"Write {lower}." if lower in self.known else "Define it before its use."
            raise InputError(f"There is no gate {call.name[:40]!r}. {remedy}")
        if (given := len(call.arguments)) != angles:
            comma = re.search(r"(\d+),(\d+)", ",".join(call.arguments)) if given > angles else None
            hint = f" Write decimals with a point: {comma[1]}.{comma[2]}." if comma else ""
            raise InputError(f"{call.name} takes {counted(angles, 'angle')}; got {given}.{hint}")
        if (given := len(call.operands)) != qubits + controls and call.name != "gphase":
            raise InputError(
                f"{call.name} acts on {counted(qubits + controls, 'qubit')} here; got {given}. "
                "Put commas between qubits, and ; after the last."
            )

    def _modifier(self, word: str, given: list[str], scope: Scope) -> tuple[str, Any]:
        values = [self._evaluate(each, scope) for each in given]
        if word in ("ctrl", "negctrl") and len(values) < 2 and whole((values or [1])[0]) > 0:
            return word, whole((values or [1])[0])
        if (word, len(values)) == ("inv", 0):
            return word, None
        if (word, len(values)) == ("pow", 1) and isinstance(values[0], int | float):
            return word, values[0]
        raise InputError("Write a modifier as inv @, pow(2) @, ctrl @ or negctrl(2) @.")

    def steps(self, call: Call, scope: Scope, outermost: bool) -> Steps:
        """A register among the operands repeats the gate along it."""
        modifiers = [self._modifier(word, given, scope) for word, given in call.modifiers]
        controls = sum(value for word, value in modifiers if "ctrl" in word)
        self._check_shape(call, controls)
        angles = [self._angle(each, scope) for each in call.arguments]
        operands = [self._evaluate(each, scope) for each in call.operands]
        sizes = {len(each) for each in operands if isinstance(each, list)} or {1}
        if len(sizes) > 1 or len(operands) < controls:
            raise InputError("The registers of one gate must have the same size.")
        repeats, steps = 1 if call.name == "gphase" else sizes.pop(), []
        if call.name in self.defined:
            require_unrolled(repeats * self.defined[call.name].cost)
        for k in range(repeats):
            qubits = [each[k] if isinstance(each, list) else each for each in operands]
            if not all(isinstance(q, Qubit) for q in qubits) or len(set(qubits)) < len(qubits):
                raise InputError("A gate acts on qubits, each named once. Check its operands.")
            targets = [] if call.name == "gphase" else qubits[controls:]
            if modifiers:
                roots = any(word == "pow" and value % 1 for word, value in modifiers)
                with self._showing_phase(bool(controls) or roots):
                    inner = self._once(call.name, angles, targets, False)
            else:
                inner = self._once(call.name, angles, targets, outermost)
            start = controls
            for word, value in reversed(modifiers):
                if word == "inv":
                    inner = inverted(inner)
                elif word == "pow":
                    inner = powered(inner, value)
                else:
                    start -= value
                    inner = controlled(inner, qubits[start : start + value], -(word == "ctrl"))
            steps += inner
            require_unrolled(len(steps))
        return steps

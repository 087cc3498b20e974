"""The gates that Amazon Braket's and Quantinuum's files use without defining them."""

import math
from collections.abc import Callable
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import Gate, library

from qcwalk.formats.circuits.gate_table import KNOWN_GATES, KnownGate


def _composite(name: str, fill: Callable[..., None], angles: int, qubits: int) -> KnownGate:
    def build(*values: Any) -> Gate:
        fill(body := QuantumCircuit(qubits), *values)
        gate = Gate(name, qubits, list(values))
        gate.definition = body
        return gate

    return KnownGate(build, angles, qubits)


def _gpi(body: QuantumCircuit, phi: Any) -> None:
    body.r(math.pi, phi, 0)
    body.global_phase = math.pi / 2


def _ms(body: QuantumCircuit, first: Any, second: Any, theta: Any) -> None:
    body.rz(-first, 0)
    body.rz(-second, 1)
    body.rxx(theta, 0, 1)
    body.rz(first, 0)
    body.rz(second, 1)


def _pswap(body: QuantumCircuit, phi: Any) -> None:
    body.swap(0, 1)
    body.rzz(phi, 0, 1)
    body.global_phase = phi / 2


def _phase_on(bits: str) -> KnownGate:
    """A phase on the one state in which the two qubits, in order, read `bits`."""

    def fill(body: QuantumCircuit, phi: Any) -> None:
        zeros = [qubit for qubit, bit in enumerate(bits) if bit == "0"]
        body.x(zeros)
        body.cp(phi, 0, 1)
        body.x(zeros)

    return _composite(f"cphaseshift{bits}", fill, 1, 2)


def _rxxyyzz(body: QuantumCircuit, xx: Any, yy: Any, zz: Any) -> None:
    body.rxx(xx, 0, 1)
    body.ryy(yy, 0, 1)
    body.rzz(zz, 0, 1)


_QISKIT_NAMES = {
    **{"i": "id", "si": "sdg", "ti": "tdg", "v": "sx", "vi": "sxdg", "cv": "csx", "prx": "r"},
    **{"phaseshift": "p", "cphaseshift": "cp", "ccnot": "ccx"},
    **{"xx": "rxx", "yy": "ryy", "zz": "rzz"},
}
BRAKET_GATES = {
    **{name: KNOWN_GATES[usual] for name, usual in _QISKIT_NAMES.items()},
    **{f"cphaseshift{bits}": _phase_on(bits) for bits in ("00", "01", "10")},
    "xy": KnownGate(lambda theta: library.XXPlusYYGate(-theta), 1, 2),
    "pswap": _composite("pswap", _pswap, 1, 2),
    "gpi": _composite("gpi", _gpi, 1, 1),
    "gpi2": KnownGate(lambda phi: library.RGate(math.pi / 2, phi), 1, 1),
    "ms": _composite("ms", _ms, 3, 2),
}
QUANTINUUM_GATES = {
    "Rz": KNOWN_GATES["rz"],
    "U1q": KNOWN_GATES["r"],
    "RZZ": KNOWN_GATES["rzz"],
    "ZZ": KnownGate(lambda: library.RZZGate(math.pi / 2), 0, 2),
    "Rxxyyzz": _composite("Rxxyyzz", _rxxyyzz, 3, 2),
}
INCLUDED_GATES: dict[str, dict[str, KnownGate]] = {
    "qelib1.inc": {},
    "stdgates.inc": {},
    "braket_gates.inc": BRAKET_GATES,
    "hqslib1.inc": QUANTINUUM_GATES,
    "hqslib1_dev.inc": QUANTINUUM_GATES,
}

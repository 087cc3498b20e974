"""The gates that an OpenQASM file may use without defining them."""

from collections.abc import Callable
from typing import Any, NamedTuple

from qiskit.circuit import Delay, Gate, library


class KnownGate(NamedTuple):
    build: Callable[..., Any]
    angles: int
    qubits: int


_STANDARD = library.get_standard_gate_name_mapping()
KNOWN_GATES = {
    name: KnownGate(gate.base_class, len(gate.params), gate.num_qubits)
    for name, gate in _STANDARD.items()
    if isinstance(gate, Gate) and gate.num_qubits
}
_OTHER_NAMES = {"U": "u", "CX": "cx", "cnot": "cx", "phase": "p", "cphase": "cp"}
_OTHER_NAMES |= {"c3sqrtx": "c3sx", "rc3x": "rcccx"}
KNOWN_GATES |= {name: KNOWN_GATES[usual] for name, usual in _OTHER_NAMES.items()}
KNOWN_GATES |= {
    "c3x": KnownGate(library.C3XGate, 0, 4),
    "c4x": KnownGate(library.C4XGate, 0, 5),
    "delay": KnownGate(lambda length: Delay(int(length)), 1, 1),
    "u0": KnownGate(lambda _: library.IGate(), 1, 1),
    "gphase": KnownGate(library.GlobalPhaseGate, 1, 0),
}
_OTHER_OPERATIONS = """
unitary hamiltonian diagonal multiplexer pauli permutation clifford linear_function qft
initialize state_preparation isometry kraus superop PauliEvolution mcmt mcx mcx_gray mcy mcz mcp
mcphase mcr mcrx mcry mcrz mcsx mcswap mcu mcu1 mcu2 mcu3 annotated store
"""
# Qiskit's transpiler and Aer take a gate with one of these names for their own.
NAMES_WITH_A_MEANING = {*KNOWN_GATES, *_STANDARD, *_OTHER_OPERATIONS.split()}

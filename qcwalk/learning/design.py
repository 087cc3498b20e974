"""Short circuits that tell a line's faults apart.

Each prepares a pair of qubits, repeats the coupler's gate with the same one-qubit gates between,
and measures. Repeating turns a phase into mθ and a loss into (1 − p)^m. Couplers that share no
qubit go side by side, so the number of circuits does not depend on the length of the line.
"""

from collections.abc import Iterable, Sequence
from itertools import cycle, islice, product
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import UnitaryGate, get_standard_gate_name_mapping

from qcwalk.engines.transfers import line_order
from qcwalk.learning.parameters import Parameters
from qcwalk.learning.windows import Device, windows_of
from qcwalk.programs.program import Operation, Program
from qcwalk.programs.reader import read_program
from qcwalk.programs.two_qubits import SWAP
from qcwalk.support.arrays import Reals
from qcwalk.support.errors import InputError

# The gates that take |0⟩ to each state, and those that take each axis to Z.
_PREPARING = {"0": (), "1": ("x",), "+": ("s", "sx", "s"), "r": ("sx", "z")}
_MEASURING = {"Z": (), "X": ("s", "sx"), "Y": ("sx",)}
_SETTINGS = [
    *((state, "ZZ") for state in ("00", "01", "10", "11")),
    *(("+" + other, "YZ") for other in "01"),
    *((other + "+", "ZY") for other in "01"),
    *(("++", axes) for axes in ("XX", "XY", "YX", "YY")),
    ("r+", "ZX"),
    ("+r", "XZ"),
    ("0r", "YX"),
    ("r0", "XY"),
]
# Each run of one-qubit gates has one pulse, so models that count runs or pulses agree on them.
_BETWEEN = [
    ((), ()),
    (("x",), ("x",)),
    (("x",), ("y",)),
    (("y",), ()),
    ((), ("y",)),
    (("sx",), ()),
    ((), ("sx",)),
]
# Each tier of repeats resolves the phases that the next would wrap around.
_TIERS = ((1, 2), (5, 6), (15, 16))
_PER_TIER, _SHOTS = 8, 4000
# A typical device, at which the circuits are compared.
_TYPICAL = {"angle": 0.02, "phase": 0.02, "pulse": 0.0005}
_TYPICAL_ERROR, _UNBOUND_ANGLE = 0.008, 0.5
_MOST_SETS = 4


class Template(NamedTuple):
    """A pair starts in `states`, has `repeats` gates with others `between`, and reads `axes`."""

    states: str
    axes: str
    repeats: int = 0
    between: tuple[tuple[str, ...], ...] = ((), ())


_READOUTS = [Template("00", "ZZ"), Template("11", "ZZ")]


_Gates: TypeAlias = Sequence[tuple[Any, tuple[int, ...]]]


def _append(circuit: QuantumCircuit, template: Template, gates: _Gates) -> None:
    """The template on one coupler. Barriers keep a transpiler from merging its gates."""
    pair = gates[0][1]

    def on_each(names: Sequence[Sequence[str]]) -> None:
        for wire, own in zip(pair, names, strict=True):
            for name in own:
                getattr(circuit, name)(wire)

    on_each([_PREPARING[state] for state in template.states])
    for repeat, (gate, qubits) in enumerate(islice(cycle(gates), template.repeats)):
        if repeat and any(template.between):
            on_each(template.between)
        if not repeat or any(template.between):
            circuit.barrier(pair)
        circuit.append(gate, qubits, copy=False)
        circuit.barrier(pair)
    on_each([_MEASURING[axis] for axis in template.axes])


def _informations(templates: list[Template], gates: _Gates) -> tuple[Reals, Reals]:
    """The Fisher information of each template, in units of the prior, and which values matter."""
    programs, on_two = [], [(gate, (0, 1) if on == gates[0][1] else (1, 0)) for gate, on in gates]
    for each in templates:
        _append(circuit := QuantumCircuit(2), each, on_two)
        programs.append(read_program(circuit).measuring())
    parameters = Parameters(programs)
    values = np.array([_TYPICAL.get(each.kind, _TYPICAL_ERROR) for each in parameters.places])
    device, found = Device(parameters, values), np.zeros((len(programs), len(values), len(values)))
    for information, program in zip(found, programs, strict=True):
        for window, _ in windows_of(program):
            numbers, chances = device.chances(window)
            slopes = chances[:, 1:] * parameters.spreads[numbers]
            information[np.ix_(numbers, numbers)] += _SHOTS * (slopes.T / chances[:, 0]) @ slopes
    return found, np.array([each.kind != "pulse" for each in parameters.places])


def _templates_for(gates: _Gates) -> list[Template]:
    """In each tier, those that most shrink the sum of the variances, one at a time."""
    listed = [
        Template(*setting, repeats, between)
        for tier in _TIERS
        for repeats, between, setting in product(tier, _BETWEEN, _SETTINGS)
        if repeats > 1 or not any(between)
    ]
    informations, wanted = _informations(_READOUTS + listed, gates)
    total, informations = np.eye(len(wanted)) + informations[:2].sum(axis=0), informations[2:]
    chosen: list[Template] = []
    for tier in _TIERS:
        own = [number for number, each in enumerate(listed) if each.repeats in tier]
        for _ in range(_PER_TIER):
            variances = np.linalg.inv(total + informations[own]).diagonal(axis1=1, axis2=2)
            best = own.pop(int((variances @ wanted).argmin()))
            total = total + informations[best]
            chosen.append(listed[best])
    return chosen


def _as_gate(operation: Operation) -> Any:
    if (standard := get_standard_gate_name_mapping().get(operation.name)) is not None:
        gate = standard.base_class(*operation.params)
        if np.allclose(gate.to_matrix(), operation.matrix):
            return gate
    return UnitaryGate(operation.matrix)


def _gates_by_coupler(program: Program) -> dict[frozenset[int], _Gates]:
    """The first gate of each name and direction."""
    found: dict[frozenset[int], dict[tuple[str, tuple[int, ...]], Operation]] = {}
    for index, qubits, *_ in program.instructions:
        if len(qubits) == 2 and (operation := program.operations[index]).kind == "gate":
            # A symmetric gate is the same in both directions.
            is_symmetric = np.allclose(SWAP @ operation.matrix @ SWAP, operation.matrix)
            own = found.setdefault(frozenset(qubits), {})
            if not (is_symmetric and (operation.name, qubits[::-1]) in own):
                own.setdefault((operation.name, qubits), operation)
    return {
        pair: [(_as_gate(operation), qubits) for (_, qubits), operation in own.items()]
        for pair, own in found.items()
    }


def _side_by_side(
    couplers: Iterable[frozenset[int]], order: list[int]
) -> list[list[frozenset[int]]]:
    """The couplers in sets that share no qubit."""
    sets: list[list[frozenset[int]]] = []
    site = {wire: place for place, wire in enumerate(order)}
    for pair in sorted(couplers, key=lambda each: sorted(map(site.__getitem__, each))):
        free = next((each for each in sets if all(map(pair.isdisjoint, each))), None)
        sets.append([pair]) if free is None else free.append(pair)
    if len(sets) > _MOST_SETS:
        raise InputError(
            "The circuit's two-qubit gates join its qubits to too many others to be on a line. "
            "Transpile it for the device first."
        )
    return sets


def coupler_gates(program: Program) -> tuple[QuantumCircuit, list[int]]:
    """A circuit with each coupler's gates once, and the program's wires in use, along the line."""
    program = program.bound(dict.fromkeys(program.parameters, _UNBOUND_ANGLE))
    circuit = QuantumCircuit(program.num_qubits)
    for gates in _gates_by_coupler(program).values():
        for gate, qubits in gates:
            circuit.append(gate, qubits)
    if not circuit.data:
        raise InputError("The circuit has no two-qubit gate, so it has no coupler to calibrate.")
    return circuit, line_order(program)[0]


def circuit_count(gates: QuantumCircuit, order: list[int]) -> int:
    """The number of `calibration_circuits`."""
    sets = _side_by_side(_gates_by_coupler(read_program(gates)), order)
    return len(_READOUTS) + _PER_TIER * len(_TIERS) * len(sets)


def calibration_circuits(gates: QuantumCircuit, order: list[int]) -> list[QuantumCircuit]:
    """For what `coupler_gates` gives, on the same wires. They lack their measurements."""
    couplers = _gates_by_coupler(read_program(gates))
    names = {pair: tuple(gate.name for gate, _ in own) for pair, own in couplers.items()}
    examples = {each: couplers[pair] for pair, each in names.items()}
    templates = {each: _templates_for(own) for each, own in examples.items()}
    circuits = [gates.copy_empty_like() for _ in _READOUTS]
    circuits[1].x(order)
    for pairs in _side_by_side(couplers, order):
        for number in range(_PER_TIER * len(_TIERS)):
            circuits.append(gates.copy_empty_like())
            for pair in pairs:
                _append(circuits[-1], templates[names[pair]][number], couplers[pair])
    for number, circuit in enumerate(circuits):
        circuit.name = f"calibration_{number}"
    return circuits

"""What a circuit costs, and its translation to plain gates."""

from collections import Counter
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import RXXGate, RYYGate

from qcwalk.formats.circuits.basis import any_circuit, translated
from qcwalk.programs.blocks import ASCENDING, ON_UPPER, ordered_products, placed
from qcwalk.programs.program import Program
from qcwalk.programs.reader import read_program
from qcwalk.programs.two_qubits import entangling_strengths, rotations_of
from qcwalk.support.arrays import Complexes, Integers
from qcwalk.support.errors import InputError, LimitError

NATIVE_GATES = ("cz", "cx", "ecr")
_ROUNDING = 1e-12


def _fewest_cz(unitaries: Complexes) -> Integers:
    rotations = rotations_of(unitaries)
    a, b, c = (entangling_strengths(rotations) > _ROUNDING).T
    turns_fully = np.linalg.svd(rotations[:, :3, :3], compute_uv=False)[:, 2] < _ROUNDING
    return np.select([c, ~a, ~b & turns_fully], [3, 0, 1], 2)


def _run_costs(program: Program, runs: list[tuple[int, ...]]) -> list[int]:
    """The cost of each run of gates on a pair, given by their codes (see `placed`)."""
    codes = np.unique(np.concatenate(runs))
    table = placed(program, codes)
    alone = _fewest_cz(table)
    # A rotation by zero is still a gate, so that noise does not jump as an angle passes zero.
    is_zero = np.abs(table - table[:, :1, :1] * np.eye(4)).max(axis=(1, 2)) < 1e3 * _ROUNDING
    names = np.array([program.operations[code // 4].name for code in codes.tolist()])
    alone[is_zero & (codes % 4 > ON_UPPER) & (names != "unitary")] = 2
    row = {code: place for place, code in enumerate(codes.tolist())}.__getitem__
    rows, apart = [tuple(map(row, run)) for run in runs], alone.tolist()
    merged = _fewest_cz(ordered_products(table, rows)).tolist()
    return [
        min(sum(apart[each] for each in run), together or 2)
        for run, together in zip(rows, merged, strict=True)
    ]


def cz_costs(program: Program) -> dict[int, int]:
    """The CZ gates that each run of gates on a pair takes, by the index of its last instruction."""
    operations = program.operations
    passive = program.of_kind("store", "channel", "mixture", "delay")
    ending = program.of_kind("barrier", "measure", "reset")
    # Each run's first qubit, its last gate, and a code for each gate.
    firsts: list[int] = []
    lasts: list[int] = []
    runs: list[list[int]] = []
    open_run: dict[int, int] = {}
    waiting: dict[int, list[int]] = {}
    tests, condition = program.of_kind("test"), [-1] * program.num_qubits
    for index, each in enumerate(program.instructions):
        gate, qubits = each.operation, each.qubits
        if gate in passive:
            continue
        if tests:  # Nothing merges across the edge of a branch.
            for qubit in qubits:
                if condition[qubit] != each.condition:
                    open_run[qubit], condition[qubit] = -1, each.condition
            if gate in tests:
                continue
        if gate in ending:
            open_run.update(dict.fromkeys(qubits, -1))
            continue
        if len(qubits) == 1:
            waiting.setdefault(qubits[0], []).append(gate)
            continue
        (one, other), name = qubits, operations[gate].name
        is_native, run = name in NATIVE_GATES, open_run.get(one, -1)
        joins = run >= 0 and run == open_run.get(other) and not is_native
        if one in waiting or other in waiting:
            between = [(turn, qubit) for qubit in qubits for turn in waiting.pop(qubit, ())]
            if joins := joins and all(operations[code // 4].name != name for code in runs[run]):
                runs[run] += [4 * turn + (qubit != firsts[run]) for turn, qubit in between]
        if joins:
            runs[run].append(4 * gate + ASCENDING + (one != firsts[run]))
            lasts[run] = index
        else:
            open_run[one] = open_run[other] = -1 if is_native else len(runs)
            runs.append([4 * gate + ASCENDING])
            firsts.append(one)
            lasts.append(index)
    distinct = list(dict.fromkeys(map(tuple, runs)))
    costs = dict(zip(distinct, _run_costs(program, distinct), strict=True)) if runs else {}
    return {last: costs[tuple(run)] for last, run in zip(lasts, runs, strict=True)}


def cz_count(circuit: QuantumCircuit) -> int:
    """The CZ gates that a circuit takes where every qubit pair that it uses is coupled.

    Each ``cz``, ``cx`` and ``ecr`` counts once. Other gates that follow each other on one pair
    merge, and take the fewest CZ that make them: ``rxx`` then ``ryy`` is 2, with ``rzz`` too it is
    3, and ``rzz(π/2)`` is 1. A rotation by zero counts 2. Nothing merges across a barrier or the
    edge of a box, loop or branch, and every branch counts. A gate that comes again after a
    one-qubit gate begins a new Trotter step, and counts again.

    Args:
        circuit: Any circuit. Unbound parameters count as generic angles.

    Returns:
        The number of CZ gates.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> circuit = QuantumCircuit(3)
        >>> _ = circuit.rxx(0.3, 0, 1), circuit.ryy(0.5, 0, 1), circuit.cx(1, 2)
        >>> qw.cz_count(circuit)
        3
    """
    names = Counter(
        each.name if each.is_standard_gate() else ""
        for each in any_circuit(circuit).data
        if len(each.qubits) > 1 and each.name != "barrier"
    )
    if names.keys() <= set(NATIVE_GATES):
        return names.total()
    try:
        return sum(cz_costs(read_program(circuit)).values())
    except LimitError:
        raise
    except InputError:  # It cannot be read, so nothing merges.
        return translated(circuit, ["cz", "u"]).count_ops().get("cz", 0)


def cz_depth(circuit: QuantumCircuit) -> int:
    """The number of CZ layers."""
    return translated(circuit, ["cz", "u"]).depth(lambda each: each.name == "cz")


def with_split_bonds(circuit: QuantumCircuit) -> QuantumCircuit:
    """The circuit with rxx and ryy for each of qcwalk's xx_plus_yy, whose second angle is 0."""
    native = circuit.copy_empty_like()
    halves: dict[tuple[Any, ...], list[CircuitInstruction]] = {}
    for each in circuit.data:
        if each.name != "xx_plus_yy":
            native._append(each)
            continue
        if (key := (each.params[0], *each.qubits)) not in halves:
            gates = (RXXGate(key[0] / 2), RYYGate(key[0] / 2))
            halves[key] = [CircuitInstruction(gate, each.qubits) for gate in gates]
        for half in halves[key]:
            native._append(half)
    return native

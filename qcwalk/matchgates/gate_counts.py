"""What a circuit costs, and its translation to plain gates."""

from collections import Counter
from collections.abc import Sequence
from functools import cache, partial
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import RXXGate, RYYGate

from qcwalk.gaussian.frames import IDENTITY
from qcwalk.matchgates.flat import Flat, any_circuit, flattened, unbound_parameters
from qcwalk.matchgates.two_qubits import SWAP, entangling_strengths, on_pair, rotations_of
from qcwalk.support.errors import InputError, LimitError

__all__ = ["any_circuit", "cz_costs", "cz_count", "cz_depth", "translated", "with_split_bonds"]

NATIVE_GATES = ("cz", "cx", "ecr")
# Other standard gates cost 2 at any angle.
_CZ_COST = {"cz": 1, "cx": 1, "ecr": 1, "cy": 1, "ch": 1, "swap": 3}
_ROUNDING = 1e-12


def translated(circuit: QuantumCircuit, basis: Sequence[str]) -> QuantumCircuit:
    """The same unitary in `basis`, unoptimised: Qiskit's optimiser drops small rotations."""
    return transpile(circuit, basis_gates=list(basis), optimization_level=0)


def _fewest_cz(unitary: Any) -> int:
    rotation = rotations_of(unitary[None])
    a, b, c = entangling_strengths(rotation)[0]
    if c > _ROUNDING or a < _ROUNDING:
        return 3 if c > _ROUNDING else 0
    kept = np.linalg.svd(rotation[0, :3, :3], compute_uv=False)[2]
    return 1 if b < _ROUNDING and kept < _ROUNDING else 2


def _run_cost(flat: Flat, run: tuple[tuple[int, tuple[int, ...]], ...]) -> int:
    """The cost of gates on the qubits 0 and 1."""
    kinds = [flat.kinds[kind] for kind, places in run if len(places) == 2]
    apart = sum(
        _fewest_cz(kind.matrix) if kind.name == "unitary" else _CZ_COST.get(kind.name, 2)
        for kind in kinds
    )
    if len(kinds) == 1:
        return apart
    total = np.eye(4, dtype=complex)
    for kind, places in run:
        matrix = flat.kinds[kind].matrix
        matrix = on_pair(matrix, IDENTITY) if len(places) == 1 else matrix
        total = (SWAP @ matrix @ SWAP if places[0] else matrix) @ total
    return min(apart, max(2, _fewest_cz(total)))


def cz_costs(flat: Flat) -> dict[int, int]:
    """The CZ gates that each run of gates on a pair takes, by the index of its last gate."""
    runs: list[list[int]] = []
    open_run: dict[int, int] = {}
    waiting: dict[int, list[int]] = {}
    names: list[set[str]] = []
    for index, (kind, qubits, _) in enumerate(flat.gates):
        if len(qubits) == 1:
            waiting.setdefault(qubits[0], []).append(index)
            continue
        name, run = flat.kinds[kind].name, open_run.get(qubits[0], -1)
        between = waiting.pop(qubits[0], []) + waiting.pop(qubits[1], [])
        joins = run == open_run.get(qubits[1], -2) >= 0 and name not in NATIVE_GATES
        if not joins or (between and name in names[run]):
            run, between = len(runs), []
            runs.append([])
            names.append(set())
        runs[run] += [*between, index]
        names[run].add(name)
        open_run[qubits[0]] = open_run[qubits[1]] = -1 if name in NATIVE_GATES else run
    cost_of, costs = cache(partial(_run_cost, flat)), {}
    for members in runs:
        gates = [flat.gates[member] for member in members]
        first = gates[0][1][0]
        form = ((kind, tuple(int(each != first) for each in qubits)) for kind, qubits, _ in gates)
        costs[members[-1]] = cost_of(tuple(form))
    return costs


def cz_count(circuit: QuantumCircuit) -> int:
    """The CZ gates that a circuit takes where every qubit pair that it uses is coupled.

    Each ``cz``, ``cx`` and ``ecr`` counts once. Other gates that follow each other on one pair
    merge: ``rxx`` then ``ryy`` is 2, and with ``rzz`` too it is 3. A gate that comes again after a
    one-qubit gate begins a new Trotter step, and counts again.
    """
    names = Counter(
        each.name if each.is_standard_gate() else ""
        for each in any_circuit(circuit).data
        if len(each.qubits) > 1 and each.name != "barrier"
    )
    if names.keys() <= set(NATIVE_GATES):
        return names.total()
    if unbound := unbound_parameters(circuit):  # Any value will do that is not special.
        values = np.random.default_rng(0).uniform(0.2, 0.9, len(unbound))
        circuit = circuit.assign_parameters(dict(zip(unbound, values, strict=True)))
    try:
        return sum(cz_costs(flattened(circuit, from_zeros=True)).values())
    except LimitError:
        raise
    except InputError:  # It is no unitary, so nothing merges.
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

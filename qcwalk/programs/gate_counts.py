"""What a circuit costs, and its translation to plain gates."""

from collections import Counter
from functools import cache, partial
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import RXXGate, RYYGate

from qcwalk.formats.circuits.basis import any_circuit, translated
from qcwalk.gaussian.frames import IDENTITY
from qcwalk.programs.flat import Flat, flattened, unbound_parameters
from qcwalk.programs.two_qubits import SWAP, entangling_strengths, on_pair, rotations_of
from qcwalk.support.errors import InputError, LimitError

NATIVE_GATES = ("cz", "cx", "ecr")
# Other standard gates cost 2 at any angle.
_CZ_COST = {"cz": 1, "cx": 1, "ecr": 1, "cy": 1, "ch": 1, "swap": 3}
_ROUNDING = 1e-12


def _fewest_cz(unitary: Any) -> int:
    rotation = rotations_of(unitary[None])
    a, b, c = entangling_strengths(rotation)[0]
    if c > _ROUNDING or a < _ROUNDING:
        return 3 if c > _ROUNDING else 0
    kept = np.linalg.svd(rotation[0, :3, :3], compute_uv=False)[2]
    return 1 if b < _ROUNDING and kept < _ROUNDING else 2


def _run_cost(flat: Flat, run: tuple[int, ...]) -> int:
    """The cost of gates on the qubits 0 and 1. A code is 2 × the kind + the gate's first qubit."""
    kinds = [flat.kinds[code // 2] for code in run if len(flat.kinds[code // 2].matrix) == 4]
    apart = sum(
        _fewest_cz(kind.matrix) if kind.name == "unitary" else _CZ_COST.get(kind.name, 2)
        for kind in kinds
    )
    if len(kinds) == 1:
        return apart
    total = np.eye(4, dtype=complex)
    for code in run:
        matrix = flat.kinds[code // 2].matrix
        matrix = on_pair(matrix, IDENTITY) if len(matrix) == 2 else matrix
        total = (SWAP @ matrix @ SWAP if code % 2 else matrix) @ total
    return min(apart, max(2, _fewest_cz(total)))


def cz_costs(flat: Flat) -> dict[int, int]:
    """The CZ gates that each run of gates on a pair takes, by the index of its last gate."""
    on_two = [kind.name if len(kind.matrix) == 4 else None for kind in flat.kinds]
    # Each run's first qubit, its last gate, and a code for each gate, as `_run_cost` reads them.
    firsts: list[int] = []
    lasts: list[int] = []
    runs: list[list[int]] = []
    open_run: dict[int, int] = {}
    waiting: dict[int, list[int]] = {}
    for index, (kind, qubits, _) in enumerate(flat.gates):
        if len(qubits) == 1:
            waiting.setdefault(qubits[0], []).append(kind)
            continue
        (one, other), name = qubits, on_two[kind]
        is_native, run = name in NATIVE_GATES, open_run.get(one, -1)
        joins = run >= 0 and run == open_run.get(other) and not is_native
        if one in waiting or other in waiting:
            between = [(each, qubit) for qubit in qubits for each in waiting.pop(qubit, ())]
            if joins := joins and not any(on_two[code // 2] == name for code in runs[run]):
                runs[run] += [2 * each + (qubit != firsts[run]) for each, qubit in between]
        if joins:
            runs[run].append(2 * kind + (one != firsts[run]))
            lasts[run] = index
        else:
            open_run[one] = open_run[other] = -1 if is_native else len(runs)
            runs.append([2 * kind])
            firsts.append(one)
            lasts.append(index)
    return dict(zip(lasts, map(cache(partial(_run_cost, flat)), map(tuple, runs)), strict=True))


def cz_count(circuit: QuantumCircuit) -> int:
    """The CZ gates that a circuit takes where every qubit pair that it uses is coupled.

    Each ``cz``, ``cx`` and ``ecr`` counts once. Other gates that follow each other on one pair
    merge: ``rxx`` then ``ryy`` is 2, and with ``rzz`` too it is 3. A gate that comes again after a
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

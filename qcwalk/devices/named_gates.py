"""Circuits in the gates that a user's noise model names: Aer attaches an error to a name.

Each pair of qubits gets a gate that has an error there, in that error's direction, and a bond takes
two of them. One-qubit gates are merged, and written in the basis that has the most gates with
errors.

The warning about errors that never act leaves out one that another stands in for: the same error
under another name or in the other direction, another gate of the one-qubit basis, or the same kind
of error on the part of a device that is in use.
"""

from functools import cache
from itertools import groupby
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import UnitaryGate
from qiskit.transpiler.passes import Optimize1qGatesDecomposition
from qiskit_aer import AerSimulator

from qcwalk.devices.transpilation import operations
from qcwalk.formats.circuits.basis import translated
from qcwalk.noise.aer_models import Entry, LearnedModel, Qubits, entries
from qcwalk.programs.gate_counts import NATIVE_GATES, with_split_bonds
from qcwalk.support.errors import InputError, warn_accuracy

# Each of these can make any two-qubit gate, and runs on each of Aer's methods.
_ENTANGLERS = ("cz", "cx", "ecr", "rzz", "rxx", "ryy", "rzx", "cp")
_ONE_QUBIT_BASES = (
    ("rz", "sx", "x"),
    ("u",),
    ("u3",),
    ("u1", "u2", "u3"),
    ("r",),
    ("p", "sx"),
    ("rz", "rx"),
    ("rz", "ry"),
    ("rx", "ry"),
    ("u1", "rx"),
    ("rz", "h"),
)
_IDLE = ("id", "reset", "delay")
_MOST_LISTED = 6


def _one_qubit_basis(model: Any) -> tuple[str, ...]:
    """The basis with the most gates that have errors, and then the one that the model lists."""
    named, listed = set(model.noise_instructions), set(model.basis_gates)
    return max(
        _ONE_QUBIT_BASES,
        key=lambda basis: (len(named.intersection(basis)), listed.issuperset(basis)),
    )


def in_named_gates(circuit: QuantumCircuit, model: Any) -> QuantumCircuit:
    """The same circuit, with each pair of qubits joined by a gate that has an error there."""
    if not isinstance(model, LearnedModel):
        return _rewritten(circuit, model)
    # A learned error is that of one kind of gate, so gates that have one stay as they are.
    for own in (_with_unitary_bonds(circuit), with_split_bonds(circuit)):
        if not model.unlearned_gates(operations(own)) and {*own.count_ops()} <= _on_aer():
            return own
    named = _rewritten(circuit, model)
    if model.unlearned_gates(operations(named)):
        learned = sorted({each.name for each in entries(model) if each.kind == 2})
        raise InputError(
            f"The noise was learned for {', '.join(learned)}, in which these circuits cannot be "
            "written. Learn it from circuits in a device's gates, such as cz."
        )
    return named


def _with_unitary_bonds(circuit: QuantumCircuit) -> QuantumCircuit:
    whole = circuit.copy_empty_like()
    for each in circuit.data:
        is_bond = each.name == "xx_plus_yy"
        whole._append(each.replace(operation=UnitaryGate(each.matrix)) if is_bond else each)
    return whole


@cache
def _on_aer() -> set[str]:
    return {*AerSimulator(method="density_matrix").operation_names, "barrier"}


def _rewritten(circuit: QuantumCircuit, model: Any) -> QuantumCircuit:
    places = {(entry.name, entry.qubits) for entry in entries(model)}
    listed = [name for name in _ENTANGLERS if name in model.basis_gates] or ["cz"]
    plain = [name for name in listed if name in model.noise_instructions] or listed

    @cache
    def choice(pair: Qubits) -> tuple[list[str], bool]:
        """The gates for a pair, and whether they must point the other way."""
        for turned, qubits in ((False, pair), (True, pair[::-1])):
            if names := [name for name in _ENTANGLERS if (name, qubits) in places]:
                return names[:1], turned
        return [name for name in _ENTANGLERS if (name, None) in places] or plain[:1], False

    def in_symmetric_gates(part: QuantumCircuit, whole_bonds: bool) -> QuantumCircuit:
        """cz and rzz are the same both ways round, so they can be turned freely."""
        if whole_bonds:  # A bond takes two cz, but each of its halves would take two as well.
            return translated(part, ["cz", "u"])
        return translated(with_split_bonds(part), ["cz", "rzz", "u"])

    def takes_whole_bonds(each: CircuitInstruction) -> bool:
        pair = tuple(circuit.find_bit(qubit).index for qubit in each.qubits)
        return each.name == "xx_plus_yy" and set(choice(pair)[0]) <= set(NATIVE_GATES)

    symmetric = circuit.copy_empty_like()
    for whole_bonds, gates in groupby(circuit.data, takes_whole_bonds):
        part = circuit.copy_empty_like()
        part.global_phase = 0
        for each in gates:
            part._append(each)
        symmetric.compose(in_symmetric_gates(part, whole_bonds), inplace=True)
    stretches = [(plain, symmetric.copy_empty_like())]
    for each in symmetric.data:
        if each.name in ("cz", "rzz"):
            names, turned = choice(tuple(symmetric.find_bit(qubit).index for qubit in each.qubits))
            if names != stretches[-1][0]:
                stretches.append((names, symmetric.copy_empty_like()))
            each = each.replace(qubits=each.qubits[::-1]) if turned else each
        stretches[-1][1]._append(each)
    joined = circuit.copy_empty_like()
    for names, stretch in stretches:
        joined.compose(translated(stretch, [*names, "u"]), inplace=True)
    basis = _one_qubit_basis(model)
    if "h" in basis:  # Qiskit has no Euler decomposition with h.
        merged = Optimize1qGatesDecomposition(basis=["rz", "sx"])(joined)
        named = translated(merged, [*_ENTANGLERS, *basis])
    else:
        named = Optimize1qGatesDecomposition(basis=list(basis))(joined)
    named._layout = circuit.layout  # Passes that are run by hand drop it.
    return named


def unused_errors(circuits: list[QuantumCircuit], model: Any, placed: bool) -> list[str]:
    """The errors of a model that never act, unless another of its errors stands in for them.

    `placed` says that the transpiler chose the qubits.
    """
    run = {
        (each.name, tuple(circuit.find_bit(qubit).index for qubit in each.qubits))
        for circuit in circuits
        for each in circuit.data
    }
    in_use = {qubit for _, qubits in run for qubit in qubits}
    found = run | {(name, None) for name, _ in run}
    errors, basis = list(entries(model)), _one_qubit_basis(model)
    acting = [entry for entry in errors if entry[:2] in found]

    def has_stand_in(entry: Entry) -> bool:
        if entry.qubits and (placed or entry.name == "measure" or not in_use >= {*entry.qubits}):
            # A model of a whole device, of which the circuits use a part.
            return any(other.kind == entry.kind for other in acting) or entry.name in _IDLE
        beside = [other for other in acting if set(other.qubits or ()) == set(entry.qubits or ())]
        if entry.name in basis or (entry.qubits and entry.name in _IDLE):
            return any(other.name in basis for other in beside)
        return any(
            other.name == entry.name or (other.name != "measure" and other.error == entry.error)
            for other in beside
        )

    unused = [
        f"{entry.name} on the qubits {list(entry.qubits)}" if entry.qubits else entry.name
        for entry in errors
        if entry[:2] not in found and not has_stand_in(entry)
    ]
    return unused or ([] if acting else ["delay"])  # All that is left is relaxation in delays.


def warn_of_unused_errors(circuits: list[QuantumCircuit], model: Any, placed: bool) -> None:
    """Say which of a model's errors are missing from the numbers."""
    if isinstance(model, LearnedModel):  # It has spare names, and every gate was checked.
        return
    if unused := unused_errors(circuits, model, placed):
        more = f" and {len(unused) - _MOST_LISTED} more" * (len(unused) > _MOST_LISTED)
        warn_accuracy(
            f"The noise model's error never acts for {', '.join(unused[:_MOST_LISTED])}{more}: "
            "the circuits have no such operation, so the numbers lack that noise. Put errors on "
            "gates such as cz, cx, ecr, rzz, sx or u, on neighbouring qubits that are in use."
        )

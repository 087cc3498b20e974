"""A circuit in gates that every OpenQASM reader knows. A gate's type decides, never its name."""

import copy
import math
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import (
    AnnotatedOperation,
    Barrier,
    BoxOp,
    CircuitInstruction,
    ControlFlowOp,
    ControlledGate,
    ControlModifier,
    Delay,
    ForLoopOp,
    Gate,
    Measure,
    PowerModifier,
    Reset,
    Store,
)
from qiskit.circuit.library import (
    GlobalPhaseGate,
    MCPhaseGate,
    MCXGate,
    PauliEvolutionGate,
    PermutationGate,
    RXGate,
    U3Gate,
    UnitaryGate,
)
from qiskit.quantum_info import Clifford, SparsePauliOp
from qiskit.synthesis import ProductFormula, QDrift
from scipy.sparse import csr_array

from qcwalk.formats.circuits.basis import translated
from qcwalk.formats.circuits.conditions import moved
from qcwalk.formats.circuits.limits import require_gates, require_nesting
from qcwalk.formats.circuits.modifiers import Steps, controlled, inverted, powered, step
from qcwalk.formats.circuits.unitaries import unitary_steps
from qcwalk.support.errors import InputError, warn_accuracy

# Both versions' standard headers define these, so strict readers take the files.
PORTABLE_GATES = ("cx", "cz", "h", "rx", "ry", "rz", "s", "sdg", "u3", "x")


def _moved(each: CircuitInstruction, place: dict[Any, Any]) -> CircuitInstruction:
    if each.is_control_flow() and getattr(each.operation, "condition", None) is not None:
        operation = copy.copy(each.operation)
        operation.condition = moved(operation.condition, place)
        each = each.replace(operation=operation)
    elif each.name == "store" and isinstance(store := each.operation, Store):
        each = each.replace(operation=Store(moved(store.lvalue, place), store.rvalue))
    return each.replace(
        qubits=[place[bit] for bit in each.qubits], clbits=[place[bit] for bit in each.clbits]
    )


def placed(body: QuantumCircuit, where: CircuitInstruction, depth: int) -> Steps:
    """The flat steps of `body`, on the bits of `where`."""
    place = dict(zip(body.qubits + body.clbits, where.qubits + where.clbits, strict=True))
    steps = [_moved(each, place) for each in body.data]
    phase = [step(GlobalPhaseGate(body.global_phase))] if body.global_phase != 0 else []
    return phase + flat_steps(steps, depth + 1)


def _unrolled(each: CircuitInstruction, depth: int) -> Steps:
    values, index, body = each.operation.params
    require_gates(len(values) * max(1, len(body.data)))
    if index is None or index not in body.parameters:
        once = placed(body, each, depth)
        require_gates(len(values) * len(once))
        return once * len(values)
    bodies = (body.assign_parameters({index: value}) for value in values)
    return [inner for bound in bodies for inner in placed(bound, each, depth)]


def _annotated(each: CircuitInstruction, depth: int) -> Steps:
    operation = each.operation
    start = len(each.qubits) - operation.base_op.num_qubits
    steps = [step(operation.base_op, *each.qubits[start:])]
    for modifier in operation.modifiers:
        if isinstance(modifier, PowerModifier):
            steps = powered(flat_steps(steps, depth + 1), float(modifier.power))
        elif isinstance(modifier, ControlModifier):
            end, start = start, start - modifier.num_ctrl_qubits
            flat = flat_steps(steps, depth + 1)
            steps = controlled(flat, each.qubits[start:end], modifier.ctrl_state)
        else:
            steps = inverted(flat_steps(steps, depth + 1))
    return flat_steps(steps, depth + 1)


def _is_controlled_composite(operation: Any) -> bool:
    """Qiskit defines these by synthesis, which rounds, or by the names of the gates inside."""
    if not isinstance(operation, ControlledGate) or isinstance(operation, MCXGate | MCPhaseGate):
        return False
    base = operation.base_gate
    fits = base.num_qubits + operation.num_ctrl_qubits == operation.num_qubits
    return fits and getattr(base, "_standard_gate", None) is None


def is_approximate(gate: PauliEvolutionGate) -> bool:
    """Whether the gate's circuit need not be the exponential that its matrix is."""
    if not isinstance(gate.synthesis, ProductFormula):
        return False
    parts = gate.operator if isinstance(gate.operator, list) else [gate.operator]
    terms = [term for part in parts for term in part.to_sparse_list() if term[2] != 0]
    if isinstance(gate.synthesis, QDrift):  # It draws its terms at random.
        return len(terms) > 1
    # A projector counts as the Pauli of its axis: if those commute, so do the terms.
    axes = str.maketrans("01+-rl", "ZZXXYY")
    strings = [(letters.translate(axes), qubits, 1) for letters, qubits, _ in terms]
    paulis = SparsePauliOp.from_sparse_list(strings, gate.num_qubits).paulis
    clashes = csr_array(paulis.x, dtype=int) @ csr_array(paulis.z, dtype=int).T
    return bool(((clashes + clashes.T).data % 2).any())


def warn_of_product_formula(gate: PauliEvolutionGate) -> None:
    if is_approximate(gate):
        warn_accuracy(
            f"The file holds a PauliEvolutionGate as its {type(gate.synthesis).__name__} circuit, "
            "which is what a backend runs, and not as the exact exponential."
        )


def _opened(each: CircuitInstruction, depth: int) -> Steps:
    operation, qubits = each.operation, each.qubits
    if each.is_standard_gate():
        if each.name in ("sx", "sxdg"):  # Qiskit's definitions take three gates.
            angle = math.pi / 2 if each.name == "sx" else -math.pi / 2
            return [step(RXGate(angle), *qubits), step(GlobalPhaseGate(angle / 2))]
        if operation.definition is not None:
            return placed(operation.definition, each, depth)
        if each.name == "id":
            return []
        # What is left is `u`, on which Qiskit defines all the others.
        return [step(U3Gate(*each.params), *qubits)]
    if isinstance(operation, Measure | Reset | Barrier | Delay | Store):
        return [each]
    if isinstance(operation, UnitaryGate):
        return unitary_steps(operation.to_matrix(), qubits)
    if isinstance(operation, AnnotatedOperation):
        return _annotated(each, depth)
    if isinstance(operation, BoxOp):
        return placed(operation.body, each, depth)
    if isinstance(operation, ForLoopOp):
        return _unrolled(each, depth)
    if isinstance(operation, ControlFlowOp):
        return [each]
    if _is_controlled_composite(operation):
        count = operation.num_ctrl_qubits
        base = flat_steps([step(operation.base_gate, *qubits[count:])], depth + 1)
        return flat_steps(controlled(base, qubits[:count], operation.ctrl_state), depth + 1)
    if isinstance(operation, Clifford):
        return placed(operation.to_circuit(), each, depth)
    if isinstance(operation, PermutationGate):
        alone = QuantumCircuit(len(qubits))
        alone.append(operation, alone.qubits)
        return placed(translated(alone, PORTABLE_GATES), each, depth)
    if isinstance(operation, PauliEvolutionGate):
        warn_of_product_formula(operation)
    if (definition := getattr(operation, "definition", None)) is not None:
        return placed(definition, each, depth)
    if isinstance(operation, Gate) and hasattr(operation, "__array__"):
        return unitary_steps(operation.to_matrix(), qubits)
    raise InputError(f"OpenQASM cannot hold {each.name!r}, which has no gates. Save it as QPY.")


def flat_steps(steps: Steps, depth: int = 0) -> Steps:
    """Portable gates, phase gates, and what is no gate, with the same effect as `steps`."""
    require_nesting(depth - 8)  # Qiskit's standard gates are themselves a few levels deep.
    flat = []
    for each in steps:
        if each.is_standard_gate() and (each.name in PORTABLE_GATES or not each.qubits):
            flat.append(each)
        else:
            flat += _opened(each, depth)
            require_gates(len(flat))
    return flat

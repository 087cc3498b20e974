"""QPY that can be read again. Qiskit writes some evolution gates that it cannot read."""

import copy
import io
import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, qpy
from qiskit.circuit import (
    AnnotatedOperation,
    ControlFlowOp,
    ControlledGate,
    Gate,
    Instruction,
    ParameterExpression,
)
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from qcwalk.formats.circuits.flattening import warn_of_product_formula
from qcwalk.formats.circuits.limits import require_nesting
from qcwalk.support.errors import InputError


def qpy_bytes(
    circuits: QuantumCircuit | list[QuantumCircuit], version: int = qpy.QPY_COMPATIBILITY_VERSION
) -> bytes:
    """QPY, by default in the oldest version that Qiskit writes, which the most readers take."""
    stream = io.BytesIO()
    qpy.dump(circuits, stream, version=version)
    return stream.getvalue()


def _survives(gate: PauliEvolutionGate) -> bool:
    if type(gate.synthesis) not in (LieTrotter, SuzukiTrotter):
        return False
    alone = QuantumCircuit(gate.num_qubits)
    alone.append(gate, alone.qubits)
    try:
        back = qpy.load(io.BytesIO(qpy_bytes(alone, qpy.QPY_VERSION)))[0].data[0].operation
        return back.definition == gate.definition
    except Exception:  # Whatever the fault, the gate's circuit can stand for it.
        return False


def _defined_by(operation: Any, name: str, definition: QuantumCircuit) -> Instruction:
    angles = list(definition.parameters)
    if isinstance(operation, Gate):
        plain = Gate(name, operation.num_qubits, angles, label=operation.label)
    else:
        plain = Instruction(name, operation.num_qubits, operation.num_clbits, angles)
    plain.definition = definition
    return plain


def _storable_operation(operation: Any, depth: int) -> Any:
    """The same object, unless something inside it had to be replaced."""
    require_nesting(depth)
    if isinstance(operation, PauliEvolutionGate):
        if _survives(operation):
            return operation
        warn_of_product_formula(operation)
        return _defined_by(operation, "evolution", _storable(operation.definition, depth + 1))
    if isinstance(operation, ControlFlowOp):
        return operation.replace_blocks([_storable(each, depth + 1) for each in operation.blocks])
    if isinstance(operation, AnnotatedOperation):
        base = _storable_operation(operation.base_op, depth + 1)
        return AnnotatedOperation(base, operation.modifiers)
    if isinstance(operation, ControlledGate):
        if (base := _storable_operation(operation.base_gate, depth + 1)) is not operation.base_gate:
            operation = copy.copy(operation)
            operation.base_gate = base
        return operation
    if not isinstance(operation, Instruction):
        return operation
    # QPY stores the definition of every gate that is not in Qiskit's library.
    if type(operation) in (Gate, Instruction) or not str(
        operation.base_class.__module__
    ).startswith("qiskit"):
        definition = getattr(operation, "definition", None)
        if definition is not None and (new := _storable(definition, depth + 1)) is not definition:
            return _defined_by(operation, operation.name, new)
    return operation


def _storable(circuit: QuantumCircuit, depth: int = 0) -> QuantumCircuit:
    result = circuit
    for index, each in enumerate(circuit.data):
        if each.is_standard_gate():
            continue
        if (new := _storable_operation(old := each.operation, depth)) is not old:
            result = circuit.copy() if result is circuit else result
            result.data[index] = each.replace(operation=new, params=new.params)
    return result


def _formula_values(circuit: QuantumCircuit, point: dict[str, float]) -> Iterator[complex]:
    """Each unbound formula's value at one point, with those in blocks and users' own gates."""
    values = [circuit.global_phase]
    for each in circuit.data:
        values += each.params
        if not each.is_standard_gate() and type(each.operation) in (Gate, Instruction):
            values.append(each.operation.definition)
    for value in values:
        if isinstance(value, QuantumCircuit):
            yield from _formula_values(value, point)
        elif isinstance(value, ParameterExpression) and value.parameters:
            at = {p: point.setdefault(p.name, 1 / (len(point) + math.e)) for p in value.parameters}
            with suppress(ArithmeticError, RuntimeError):
                yield complex(value.bind_all(at))


def _same_formulas(circuit: QuantumCircuit, back: QuantumCircuit) -> bool:
    """Qiskit 2.3's QPY swaps the operands of a / (b * c) and of a - sin(b)."""
    point: dict[str, float] = {}
    before, after = (list(_formula_values(each, point)) for each in (circuit, back))
    return len(before) != len(after) or np.allclose(before, after, rtol=1e-9, equal_nan=True)


def readable_qpy(circuit: QuantumCircuit) -> bytes:
    """The circuit in the oldest version of QPY from which it is read again."""
    circuit, reason = _storable(circuit), ""
    for version in range(qpy.QPY_COMPATIBILITY_VERSION, qpy.QPY_VERSION + 1):
        try:
            (back,) = qpy.load(io.BytesIO(data := qpy_bytes(circuit, version)))
            if circuit.parameters and not _same_formulas(circuit, back):
                raise ValueError("this version of Qiskit reads a formula back as another")
        except Exception as error:  # Qiskit's errors here have no common class.
            reason = " ".join(str(error).split())[:200]
        else:
            return data
    raise InputError(f"QPY cannot hold this circuit: {reason}. Remove that part, or use OpenQASM.")

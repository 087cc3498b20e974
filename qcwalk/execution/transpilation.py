"""Logical circuits on a device's qubits and gates, and what they cost there."""

import math
from collections.abc import Sequence
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.transpiler import Target, TranspilerError, generate_preset_pass_manager
from qiskit.transpiler.passes import RemoveIdentityEquivalent

from qcwalk.execution.line import BROKEN, best_line, error_rate
from qcwalk.matchgates.gate_counts import cz_count, with_split_bonds
from qcwalk.support.errors import DeviceError
from qcwalk.support.extras import optional_module
from qcwalk.support.progress import track


def two_qubit_count(circuit: QuantumCircuit) -> int:
    """The two-qubit gates of a circuit as it stands."""
    return circuit.size(lambda each: len(each.qubits) == 2 and each.name != "barrier")


def _places(circuit: QuantumCircuit, instruction: Any) -> tuple[int, ...]:
    return tuple(circuit.find_bit(qubit).index for qubit in instruction.qubits)


def _is_on_a_line(circuit: QuantumCircuit) -> bool:
    spans = (_places(circuit, each) for each in circuit.data if len(each.qubits) > 1)
    return all(max(span) - min(span) == 1 for span in spans)


def used_qubits(circuits: list[QuantumCircuit]) -> list[int]:
    """The qubits that some gate or measurement touches: the first layout's, then any others."""
    first = circuits[0]
    laid_out = first.layout.initial_index_layout(filter_ancillas=True) if first.layout else []
    touched = {
        circuit.find_bit(qubit).index
        for circuit in circuits
        for qubit in {qubit for each in circuit.data for qubit in each.qubits}
    }
    return [*laid_out, *sorted(touched - set(laid_out))]


def working_part(whole: Any, qubits: Sequence[int]) -> Any:
    """The target of some of a device's qubits, renumbered, and without dead couplers."""
    place = {qubit: index for index, qubit in enumerate(qubits)}
    part = Target(
        num_qubits=len(qubits),
        dt=whole.dt,
        pulse_alignment=whole.pulse_alignment,
        acquire_alignment=whole.acquire_alignment,
        qubit_properties=whole.qubit_properties and [whole.qubit_properties[i] for i in qubits],
    )
    for name in whole.operation_names:
        operation = whole.operation_from_name(name)
        if isinstance(operation, Gate) or name in ("measure", "reset", "delay"):
            kept = {
                on and tuple(place[each] for each in on): properties
                for on, properties in whole[name].items()
                if on is None  # The gate works everywhere.
                or (
                    set(on) <= set(place) and (len(on) == 1 or error_rate(whole, name, on) < BROKEN)
                )
            }
            if kept:
                part.add_instruction(operation, kept)
    return part


def _with_valid_rzz(circuit: QuantumCircuit, target: Any) -> QuantumCircuit:
    """IBM's fractional rzz takes angles in (0, π/2] only."""
    passes = optional_module("qiskit_ibm_runtime.transpiler.passes", "ibm")
    folded = RemoveIdentityEquivalent()(passes.FoldRzzAngle()(circuit))
    manager = generate_preset_pass_manager(1, target=target)
    plain = manager.optimization.run(manager.translation.run(folded))
    plain._layout = circuit.layout  # Passes that are run by hand drop it.
    return plain


def require_qubits(name: str, target: Any, width: int) -> None:
    """Refuse circuits that are wider than the device. A simulator has no `target`."""
    if target is not None and target.num_qubits is not None and width > target.num_qubits:
        raise DeviceError(
            f"The circuits need {width} qubits, and {name} has {target.num_qubits}. "
            "Use fewer walkers, or a larger device."
        )


def device_circuits(
    circuits: list[QuantumCircuit], name: str, target: Any, fractional: bool
) -> list[QuantumCircuit]:
    """The circuits on the best line of the device. Only those that are not on a line are routed."""
    width = circuits[0].num_qubits
    require_qubits(name, target, width)
    # Level 1, because higher levels drop small rotations and so change the circuit.
    options: dict[str, Any] = {"optimization_level": 1, "seed_transpiler": 0}
    if target.build_coupling_map() is not None:
        if all(map(_is_on_a_line, circuits)):
            per_bond = max(map(cz_count, circuits)) / max(1, width - 1)
            options |= {
                "initial_layout": best_line(target, width, per_bond),
                "routing_method": "none",
            }
        else:
            # Routing is worth level 2, though that drops rotations near 1e-5.
            options["optimization_level"] = 2
            target = working_part(target, range(target.num_qubits))
    try:
        manager = generate_preset_pass_manager(target=target, **options)
        placed = [
            manager.run(with_split_bonds(each) if fractional else each)
            for each in track(circuits, "Transpiling")
        ]
    except TranspilerError as error:
        raise DeviceError(f"The circuits do not fit {name}: {error.message}") from error
    return [_with_valid_rzz(each, target) for each in placed] if fractional else placed


def validate(circuits: list[QuantumCircuit], name: str, target: Any) -> None:
    """Refuse a circuit with a gate that the device lacks, or on a coupler that is dead."""
    for circuit in circuits:
        for gate, qubits in {(each.name, _places(circuit, each)) for each in circuit.data}:
            if gate != "barrier" and (
                not target.instruction_supported(gate, qubits)
                or error_rate(target, gate, qubits) >= 1
            ):
                raise DeviceError(
                    f"{name} has no working {gate} on the qubits {list(qubits)}. If its "
                    "calibration has changed, plan a new run in another folder."
                )


def estimated_fidelity(circuit: QuantumCircuit, target: Any) -> float:
    """The chance that no gate and no readout fails, by the calibration. Idling is left out."""
    return math.prod(
        1 - error_rate(target, each.name, _places(circuit, each)) for each in circuit.data
    )


def duration(circuit: QuantumCircuit, target: Any) -> float:
    """Seconds from the first gate to the last measurement."""
    clocks = [0.0] * circuit.num_qubits
    for each in circuit.data:
        qubits = _places(circuit, each)
        properties = target[each.name].get(qubits) if each.name in target else None
        end = max(clocks[qubit] for qubit in qubits) + (
            getattr(properties, "duration", None) or 0.0
        )
        for qubit in qubits:
            clocks[qubit] = end
    return max(clocks)


def calibration_summary(target: Any, qubits: list[int]) -> dict[str, Any]:
    """Errors and coherence times of the qubits in use, and of the couplers between them."""
    properties = target.qubit_properties or [None] * target.num_qubits
    return {
        "qubits": [
            {
                "qubit": qubit,
                "readout_error": error_rate(target, "measure", (qubit,)),
                "t1": getattr(properties[qubit], "t1", None),
                "t2": getattr(properties[qubit], "t2", None),
            }
            for qubit in qubits
        ],
        "couplers": [
            {"gate": name, "qubits": list(pair), "error": error_rate(target, name, pair)}
            for name in sorted(target.operation_names)
            for pair in target[name]
            if pair and len(pair) == 2 and set(pair) <= set(qubits)
        ],
    }

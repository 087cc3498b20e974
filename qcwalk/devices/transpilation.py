"""Logical circuits on a device's qubits and gates, and what they cost there."""

import math
from collections import Counter
from typing import Any

from qiskit import QuantumCircuit
from qiskit.transpiler import PassManager, TranspilerError, generate_preset_pass_manager

from qcwalk.devices.line import best_line
from qcwalk.devices.merging import MergePairs
from qcwalk.noise.calibration import error_rate, is_uncalibrated, working_part, working_set
from qcwalk.programs.gate_counts import cz_count, with_split_bonds
from qcwalk.support.errors import DeviceError
from qcwalk.support.extras import optional_module
from qcwalk.support.progress import track
from qcwalk.support.remedies import FEWER_WALKERS, advice

# What folding leaves of a multiple of π.
_NO_ANGLE = 1e-15


def two_qubit_count(circuit: QuantumCircuit) -> int:
    """The two-qubit gates of a circuit as it stands."""
    return circuit.size(lambda each: len(each.qubits) == 2 and each.name != "barrier")


def _places(circuit: QuantumCircuit, instruction: Any) -> tuple[int, ...]:
    return tuple(circuit.find_bit(qubit).index for qubit in instruction.qubits)


def operations(circuit: QuantumCircuit) -> Counter[tuple[str, tuple[int, ...]]]:
    """How often each instruction acts on each set of qubits."""
    return Counter((each.name, _places(circuit, each)) for each in circuit.data)


def _is_on_a_line(circuit: QuantumCircuit) -> bool:
    spans = (_places(circuit, each) for each in circuit.data if len(each.qubits) > 1)
    return all(max(span) - min(span) == 1 for span in spans)


def _fit(circuits: list[QuantumCircuit], layout: list[int], couplers: Any) -> bool:
    """Whether the circuits need no routing on these qubits."""
    spans = {on for circuit in circuits for _, on in operations(circuit) if len(on) > 1}
    return {tuple(layout[qubit] for qubit in on) for on in spans} <= {
        pair for edge in couplers.get_edges() for pair in (edge, edge[::-1])
    }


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


def _with_valid_rzz(circuit: QuantumCircuit, target: Any) -> QuantumCircuit:
    """IBM's fractional rzz takes angles in (0, π/2] only."""
    passes = optional_module("qiskit_ibm_runtime.transpiler.passes", "ibm")
    folded = passes.FoldRzzAngle()(circuit)
    folded.data = [each for each in folded.data if each.name != "rzz" or each.params[0] > _NO_ANGLE]
    manager = generate_preset_pass_manager(1, target=target)
    plain = manager.optimization.run(manager.translation.run(folded))
    plain._layout = circuit.layout  # Passes that are run by hand drop it.
    return plain


def require_qubits(name: str, target: Any, width: int) -> None:
    """Refuse circuits that are wider than the device. A simulator has no `target`."""
    if target is not None and target.num_qubits is not None and width > target.num_qubits:
        raise DeviceError(
            f"The circuits need {width} qubits, and {name} has {target.num_qubits}. "
            + advice("Use {}.", FEWER_WALKERS, "a larger device", joint=", or ")
        )


def _routing_manager(target: Any, width: int) -> Any:
    """Level 2's search for a layout and for SWAPs, among the passes of level 1."""
    for calibrated_only in (True, False):
        part = working_part(target, range(target.num_qubits), working_set(target, calibrated_only))
        couplers = part.build_coupling_map()
        if couplers is not None and len(couplers.largest_connected_component()) >= width:
            break
    else:
        raise TranspilerError(f"it has no {width} working qubits that are connected.")
    manager, thorough = (
        generate_preset_pass_manager(level, target=part, seed_transpiler=0) for level in (1, 2)
    )
    manager.layout, manager.routing = thorough.layout, thorough.routing
    manager.post_init, manager.post_routing = PassManager(MergePairs()), PassManager(MergePairs())
    return manager


def _manager(circuits: list[QuantumCircuit], target: Any, line: list[int] | None) -> Any:
    """Level 1, because higher levels drop small rotations and so change the circuit."""
    width, options = circuits[0].num_qubits, {}
    if (couplers := target.build_coupling_map()) is not None:
        if not (all(map(_is_on_a_line, circuits)) or (line and _fit(circuits, line, couplers))):
            return _routing_manager(target, width)
        per_bond = max(map(cz_count, circuits)) / max(1, width - 1)
        line = line or best_line(target, width, per_bond)
        options = {"initial_layout": line, "routing_method": "none"}
    return generate_preset_pass_manager(1, target=target, seed_transpiler=0, **options)


def device_circuits(
    circuits: list[QuantumCircuit],
    name: str,
    target: Any,
    fractional: bool,
    line: list[int] | None = None,
) -> list[QuantumCircuit]:
    """The circuits on the best line of the device. Only those that are not on a line are routed."""
    require_qubits(name, target, circuits[0].num_qubits)
    try:
        manager = _manager(circuits, target, line)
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
        for gate, qubits in operations(circuit):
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
        (1 - error_rate(target, *each)) ** count for each, count in operations(circuit).items()
    )


def uncalibrated_operations(circuits: list[QuantumCircuit], target: Any) -> list[str]:
    """The gates and readouts in use that the calibration leaves out, in words."""
    used = sorted({each for circuit in circuits for each in operations(circuit)})
    return [f"{name} on {list(on)}" for name, on in used if is_uncalibrated(target, name, on)]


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

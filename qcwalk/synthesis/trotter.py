"""Trotter circuits."""

from functools import singledispatch
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction

from qcwalk.exact.evolution import solution
from qcwalk.exact.rounding import constant_phase
from qcwalk.models.chain import Chain
from qcwalk.models.ramp import Ramp, step_edges
from qcwalk.support.checks import is_symbolic, whole_number
from qcwalk.support.limits import require_at_most, require_memory
from qcwalk.support.progress import track
from qcwalk.synthesis.block_gates import block_circuit
from qcwalk.synthesis.framing import seen_through
from qcwalk.synthesis.ramp_gates import ramp_gates
from qcwalk.synthesis.term_gates import PlacedGate, term_gates
from qcwalk.trotter.error import warn_if_rounded
from qcwalk.trotter.formula import LayeredFormula, layered
from qcwalk.trotter.published import DEFAULT_ORDER, AnyFormula
from qcwalk.trotter.splittings import AnySplitting

MAX_EXPONENTIALS = 5_000_000
_BYTES_PER_EXPONENTIAL = 1000
_FEWER_STEPS = "Use fewer steps; the exact Trotter error needs no circuit."


def require_circuit_room(exponentials: int, remedy: str = _FEWER_STEPS) -> None:
    """Refuse to build circuits with more terms than fit."""
    require_at_most(exponentials, MAX_EXPONENTIALS, "exponentials in circuits", remedy)
    require_memory(_BYTES_PER_EXPONENTIAL * exponentials, "The circuits", remedy)


def _layer_gates(
    formula: LayeredFormula, layer: int, duration: Any, ancilla: bool
) -> tuple[list[PlacedGate], float]:
    """The gates of one layer's exponential, and the global phase that they lack."""
    part, phase = formula.parts[layer][0], 0.0
    gates: list[PlacedGate] = []
    for term in formula.layers[layer]:
        if not term.members:
            gates += term_gates(part, term, duration, ancilla)
            continue
        takes_ancilla = ancilla and term.has("head")
        block = block_circuit(part, term, duration, takes_ancilla)
        first = 0 if takes_ancilla else term.qubit + ancilla
        phase += block.global_phase
        gates += [
            (each.operation, tuple(first + block.find_bit(qubit).index for qubit in each.qubits))
            for each in block.data
        ]
    return gates, phase


def formula_circuit(
    formula: LayeredFormula, duration: Any, steps: int, ancilla: bool = False
) -> QuantumCircuit:
    """`steps` steps of length `duration`.

    With `ancilla`, an extra qubit 0 comes before the chain, and its X multiplies the head field.
    """
    require_circuit_room(formula.exponentials(steps))
    chain = formula.chain._hamiltonian()
    circuit = QuantumCircuit(chain.num_qubits + ancilla, name="trotter")
    if chain.constant:
        time = duration * steps
        symbolic = is_symbolic(time)
        circuit.global_phase = -chain.constant * time if symbolic else constant_phase(chain, time)
    qubits = circuit.qubits
    built: dict[tuple[int, float], tuple[list[CircuitInstruction], float]] = {}
    for layer, fraction in formula.schedule(steps):
        if (layer, fraction) not in built:
            gates, phase = _layer_gates(formula, layer, fraction * duration, ancilla)
            built[layer, fraction] = (
                [
                    CircuitInstruction(gate, [qubits[index] for index in indices])
                    for gate, indices in gates
                ],
                phase,
            )
        instructions, phase = built[layer, fraction]
        if phase:
            circuit.global_phase += phase
        for instruction in instructions:
            circuit._append(instruction)  # Qiskit's documented fast path for checked input.
    return seen_through(circuit, chain._unitaries)


def stepped_circuit(
    formula: LayeredFormula, time: Any, steps: int, first: int = 0, last: int | None = None
) -> QuantumCircuit:
    """Of `steps` equal steps up to `time`, those from number `first` up to `last`."""
    return _steps_circuit(
        formula.chain, formula, time, steps, first, steps if last is None else last
    )


@singledispatch
def _steps_circuit(
    chain: object, formula: LayeredFormula, time: Any, steps: int, first: int, last: int
) -> QuantumCircuit:
    """A kind of evolution that has no fixed Hamiltonian registers its own circuit."""
    return formula_circuit(formula, time / steps, last - first)


@_steps_circuit.register
def _ramp_circuit(
    ramp: Ramp, formula: LayeredFormula, time: float, steps: int, first: int, last: int
) -> QuantumCircuit:
    require_circuit_room(
        formula.exponentials(ramp._split_steps(time, steps) - steps + last - first)
    )
    edges = step_edges(ramp, time, steps, first, last)
    phase = solution(ramp, edges[-1]).global_phase() - solution(ramp, edges[0]).global_phase()
    circuit = QuantumCircuit(ramp.num_qubits, name="trotter", global_phase=phase)
    qubits = circuit.qubits
    for gate, indices in track(ramp_gates(ramp, formula, edges), "Writing gates"):
        circuit._append(CircuitInstruction(gate, [qubits[index] for index in indices]))
    return seen_through(circuit, ramp._unitaries)


def trotter_circuit(
    chain: Chain | Ramp,
    time: Any,
    steps: int = 20,
    order: int = DEFAULT_ORDER,
    *,
    splitting: AnySplitting = "brickwork",
    formula: AnyFormula = "suzuki",
) -> QuantumCircuit:
    """The circuit of a product formula for exp(−iHt).

    Args:
        chain: The Hamiltonian, fixed or a `Ramp`.
        time: When the evolution ends. On a fixed chain it may be a Qiskit `Parameter`, and so may
            the chain's momentum.
        steps: The number of equal steps.
        order: One that the formula has. By default 2, or else its lowest.
        splitting: "brickwork" (even bonds, then odd ones), "staircase" (one after another), or
            your own layers, of which the first acts first. They are operators or chains that sum
            to `chain`, with or without its constant. Or each is letters such as "XX + YY" (the
            lower qubit's first), and takes all such terms, in equal shares if other layers name
            them too. Give a list, or text or a file with ";" or a line "---" between the layers.
            On a ramp, a layer takes the terms that it names, with the ramp's coefficients.
        formula: "suzuki" (order 1 or even), "blanes-moan" (4, 6), "morales" (8), "omelyan" (2, 4),
            "yoshida" (4, 6, 8), or a `ProductFormula` or its weights.

    Returns:
        A circuit on L qubits, with its global phase and without measurements. Each bond exponential
        costs 2 CZ. Terms of one layer that do not commute take a `compressed_circuit`.

    Raises:
        InputError: If the formula has no such order, or the layers do not sum to the chain.
        LimitError: Above 5,000,000 exponentials. `trotter_error` needs no circuit.

    Example:
        >>> circuit = qw.trotter_circuit(qw.Centipede(5).chain(0.7), 2.0, steps=10)
        >>> circuit.num_qubits, qw.cz_count(circuit)
        (4, 62)
    """
    split, steps = layered(chain, order, splitting, formula), whole_number("steps", steps)
    time = time if is_symbolic(time) and chain._time_invariant else chain._end_time(time)
    circuit = stepped_circuit(split, time, steps)
    warn_if_rounded(split, time, steps)
    return circuit

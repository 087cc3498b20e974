"""Circuits whose depth does not grow with time.

They are compiled from the classical solution, so they test a device and prove no quantum advantage.
"""

import cmath
from collections.abc import Sequence

import numpy as np
from qiskit import QuantumCircuit

from qcwalk.exact.dynamics import preparing
from qcwalk.exact.modes import normal_modes
from qcwalk.exact.rounding import constant_phase
from qcwalk.exact.state import AnyState, GaussianState, initial_state
from qcwalk.exact.steps import after
from qcwalk.gaussian.frames import HADAMARD, uniform_frame
from qcwalk.gaussian.planes import Planes
from qcwalk.gaussian.state import FramedState
from qcwalk.matchgates.elimination import rotation_mesh, state_mesh
from qcwalk.matchgates.gate_counts import cz_count
from qcwalk.matchgates.mesh_gates import mesh_circuit
from qcwalk.matchgates.reader import read_between, read_matchgates
from qcwalk.matchgates.wiring import Line
from qcwalk.models.chain import Chain, numeric_chain
from qcwalk.support.arrays import Complexes, Reals
from qcwalk.support.checks import real_number
from qcwalk.support.limits import require_at_most, require_memory
from qcwalk.support.threads import threads_for
from qcwalk.synthesis.framing import bloch_circuit, label_circuit

MAX_MODES = 2000
COMPILED_NOTE = (
    "These circuits are compiled from the classical solution: they test a device and prove no "
    "quantum advantage."
)
_BYTES_PER_MATCHGATE = 4000


def require_mesh_room(num_modes: int, circuits: int = 1) -> None:
    """Refuse compressed circuits that are too large to build."""
    remedy = "Use a shorter chain, or fewer samples."
    require_at_most(num_modes, MAX_MODES, "modes in a compressed circuit", "Use a shorter chain.")
    require_memory(_BYTES_PER_MATCHGATE * circuits * num_modes**2 / 2, "The circuits", remedy)


def _set_phase(
    circuit: QuantumCircuit,
    target: Planes,
    entry: Complexes | None = None,
    exit: Complexes | None = None,
) -> None:
    """Give the circuit the phase with which it takes |0…0⟩ where `target` does, between frames."""
    built = read_between(circuit, entry, exit).planes()
    overlap = (built.inverse() @ target).expectation(
        FramedState(np.ones(circuit.num_qubits)).covariance
    )
    if not abs(abs(overlap) - 1) < 1e-6:
        raise ArithmeticError(
            f"A compressed circuit missed its target (overlap {abs(overlap):.6g})."
        )
    circuit.global_phase += cmath.phase(overlap)


def rotation_circuit(rotation: Reals, frame: Complexes | None = None) -> QuantumCircuit:
    """The unitary of a Majorana rotation in a frame, up to a phase."""
    return mesh_circuit(rotation_mesh(rotation), "compressed", False, frame, frame)


def covariance_circuit(state: FramedState) -> QuantumCircuit:
    """A circuit that takes |0…0⟩ to a Gaussian state, up to a phase."""
    require_mesh_room(state.length + 1)
    with threads_for(len(state.covariance)):
        return mesh_circuit(state_mesh(state.covariance), "state", exit=state.frame)


def preparation(state: GaussianState) -> QuantumCircuit:
    """A circuit that takes |0…0⟩ to any state. That of a string has its phase."""
    if state._label is not None:
        return label_circuit(state._label)
    if state._history.is_product and state._history.bloch is not None:
        return bloch_circuit(state._history.bloch)
    return covariance_circuit(state._history.framed)


def _evolution(chain: Chain, time: float) -> Planes:
    require_mesh_room(numeric_chain(chain).num_modes)
    time = real_number("time", time)
    return normal_modes(chain, time).power(time)


def compressed_circuit(chain: Chain, time: float, *, exact_phase: bool = True) -> QuantumCircuit:
    """exp(−iHt) without Trotter error, in at most (N + 1)(N − 2) CZ on a line, for any time.

    The global phase is right, sign included. `exact_phase=False` leaves it arbitrary, which is
    several times faster, but wrong under control and in a sum over momenta.
    """
    evolution = _evolution(chain, time)
    circuit = rotation_circuit(evolution.rotation(), chain._unitaries)
    if exact_phase:
        constant_phase(chain, time)
        _set_phase(circuit, evolution, chain._unitaries, chain._unitaries)
    return circuit


def _in_place_of(given: QuantumCircuit, line: Line, built: QuantumCircuit) -> QuantumCircuit:
    """`built` on the user's own qubits, with the final measurements of the `given` circuit."""
    if line.width == built.num_qubits and line.qubits == sorted(line.qubits) and not given.clbits:
        return built
    whole = QuantumCircuit(line.width, name=built.name)
    whole.add_bits(given.clbits)
    for register in given.cregs:
        whole.add_register(register)
    whole.compose(built, line.qubits, inplace=True, copy=False)
    for bit, site in line.flat.measured.items():
        whole.measure(line.qubits[site], bit)
    return whole


def compress(
    circuit: QuantumCircuit, *, exact_phase: bool = True, hadamard: bool = False
) -> QuantumCircuit:
    """The same unitary as any circuit of matchgates, at a depth that does not grow with it.

    The circuit may be in any frame, and have any one-qubit gates first and last, so `hadamard` is
    never needed. Final measurements are kept, and a layout is undone. A Trotter circuit keeps its
    Trotter error exactly. The result never has more two-qubit gates, or costs more CZ, than
    `circuit`; if there is nothing to gain, it is a copy.
    """
    read = read_matchgates(circuit, "busy")
    require_mesh_room(read.length + 1)
    evolution = read.evolution(
        read.own_frame(uniform_frame(read.length, HADAMARD) if hadamard else None)
    )
    frames, mesh = (evolution.entry, evolution.exit), rotation_mesh(evolution.rotation())
    shorter = mesh_circuit(mesh, "compressed", False, *frames)
    given = sum(
        len(qubits) == 2 and bool(read.line.flat.kinds[kind].name)
        for kind, qubits, _ in read.line.flat.gates
    )
    needed, before = cz_count(shorter), cz_count(circuit)
    if needed > before or (needed > given and needed >= min(before, 2 * given)):
        return circuit.copy()
    if needed > given:
        shorter = mesh_circuit(mesh, "compressed", True, *frames)
    evolution.report("the result may differ from the circuit by that much")
    if exact_phase:
        _set_phase(shorter, evolution.planes(), *frames)
    return _in_place_of(circuit, read.line, shorter)


def state_circuit(
    chain: Chain, time: float, initial: AnyState = None, *, exact_phase: bool = True
) -> QuantumCircuit:
    """A circuit that takes |0…0⟩ to exp(−iHt)|initial⟩, phase included.

    It has at most N − 2 + ⌊(N − 1)²/4⌋ matchgates of 2 CZ, about half of `compressed_circuit`.
    `initial` is a product string, or a `GaussianState`, which has no phase.
    """
    require_mesh_room(numeric_chain(chain).num_modes)
    given = initial_state(initial, chain.num_qubits)
    chain, start = given._beside(chain)
    evolution = _evolution(chain, time)
    circuit = covariance_circuit(after(start, evolution))
    if exact_phase and given._label is not None:
        constant_phase(chain, time)
        target = evolution @ preparing(given._label, chain)
        _set_phase(circuit, target, None, chain._unitaries)
    return circuit


def eigenstate_circuit(chain: Chain, signs: Sequence[int]) -> QuantumCircuit:
    """A circuit that takes |0…0⟩ to the eigenstate of energy constant + Σ s_k Λ_k.

    `signs` has one ±1 for each quasiparticle energy, ascending. Their product must obey the
    parity rule, unless there is a zero mode. At a degenerate momentum the state is the limit from
    larger q, so it has a group velocity.
    """
    require_mesh_room(numeric_chain(chain).num_modes)
    return preparation(GaussianState.eigenstate(chain, signs))

"""Circuits whose depth does not grow with time.

They are compiled from the classical solution, so they test a device and prove no quantum advantage.
"""

import cmath
from collections.abc import Sequence

from qiskit import QuantumCircuit

from qcwalk.exact.dynamics import flips_between, initial_gaps
from qcwalk.exact.eigenstates import eigenstate_covariance, moving_modes
from qcwalk.exact.majorana import covariance
from qcwalk.exact.modes import normal_modes
from qcwalk.gaussian.planes import Planes
from qcwalk.gaussian.products import fuse
from qcwalk.matchgates.elimination import rotation_mesh, state_mesh
from qcwalk.matchgates.gate_counts import cz_count
from qcwalk.matchgates.mesh_gates import mesh_circuit
from qcwalk.matchgates.reader import between_hadamards, flat_gates, qubit_places, read_pieces
from qcwalk.models.chain import Chain, numeric_chain
from qcwalk.support.arrays import Reals
from qcwalk.support.checks import real_number
from qcwalk.support.limits import require_at_most, require_memory
from qcwalk.support.threads import threads_for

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


def _set_phase(circuit: QuantumCircuit, target: Planes) -> None:
    """Give the circuit the phase with which it takes |0…0⟩ where `target` does."""
    size = len(target.vectors)
    built = fuse(read_pieces(circuit), size)
    overlap = (built.inverse() @ target).expectation(covariance("0" * circuit.num_qubits))
    if not abs(abs(overlap) - 1) < 1e-6:
        raise ArithmeticError(
            f"A compressed circuit missed its target (overlap {abs(overlap):.6g})."
        )
    circuit.global_phase += cmath.phase(overlap)


def rotation_circuit(rotation: Reals) -> QuantumCircuit:
    """The unitary of a Majorana rotation, up to a phase."""
    return mesh_circuit(rotation_mesh(rotation), "compressed")


def covariance_circuit(state: Reals) -> QuantumCircuit:
    """A circuit that takes |0…0⟩ to a Gaussian state, up to a phase."""
    with threads_for(len(state)):
        return mesh_circuit(state_mesh(state), "state")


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
    circuit = rotation_circuit(evolution.rotation())
    if exact_phase:
        _set_phase(circuit, evolution)
    return circuit


def compress(
    circuit: QuantumCircuit, *, exact_phase: bool = True, hadamard: bool = False
) -> QuantumCircuit:
    """The same unitary as any circuit of matchgates and end-qubit rotations, at fixed depth.

    A Trotter circuit keeps its Trotter error exactly. The result never has more two-qubit gates,
    or costs more CZ, than `circuit`; if there is nothing to gain, it is a copy.
    `hadamard=True` takes a circuit of ZZ and X rotations, and still returns the same unitary.
    """
    if hadamard:
        return between_hadamards(compress(between_hadamards(circuit), exact_phase=exact_phase))
    places = qubit_places(circuit)
    require_mesh_room(len(places) + 1)
    whole = fuse(read_pieces(circuit), 2 * len(places) + 2, exact_phase)
    mesh = rotation_mesh(whole.rotation())
    shorter = mesh_circuit(mesh, "compressed")
    given = sum(len(gate.qubits) == 2 for gate in flat_gates(circuit, places))
    if cz_count(shorter) > given:
        if cz_count(shorter) >= min(cz_count(circuit), 2 * given):
            return circuit.copy()
        shorter = mesh_circuit(mesh, "compressed", boxed=True)
    if exact_phase:
        _set_phase(shorter, whole)
    return shorter


def state_circuit(
    chain: Chain, time: float, initial: str | None = None, *, exact_phase: bool = True
) -> QuantumCircuit:
    """A circuit that takes |0…0⟩ to exp(−iHt)|initial⟩, phase included.

    It has at most N − 2 + ⌊(N − 1)²/4⌋ matchgates of 2 CZ, about half of `compressed_circuit`.
    """
    gaps, evolution = initial_gaps(chain, initial), _evolution(chain, time)
    circuit = covariance_circuit(covariance(gaps, evolution.rotation()))
    if exact_phase:
        _set_phase(circuit, evolution @ flips_between("0" * len(gaps), gaps).inverse())
    return circuit


def eigenstate_circuit(chain: Chain, signs: Sequence[int]) -> QuantumCircuit:
    """A circuit that takes |0…0⟩ to the eigenstate of energy constant + Σ s_k Λ_k.

    `signs` has one ±1 for each quasiparticle energy, ascending. Their product must obey the
    parity rule, unless there is a zero mode. At a degenerate momentum the state is the limit from
    larger q, so it has a group velocity.
    """
    require_mesh_room(numeric_chain(chain).num_modes)
    return covariance_circuit(eigenstate_covariance(moving_modes(chain), signs))

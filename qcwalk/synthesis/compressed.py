"""Circuits whose depth does not grow with time.

They are compiled from the classical solution, so they test a device and prove no quantum advantage.

A rotation fixes its unitary only up to a sign. So the finished circuit is read back, its gates are
merged along light cones with one Pfaffian for each merge, and the result is compared: O(N³).
"""

import cmath
from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from qcwalk.exact.dynamics import own_spinors, preparing
from qcwalk.exact.evolution import evolution_to, solution
from qcwalk.exact.majorana import require_error_memory
from qcwalk.exact.state import AnyState, GaussianState, initial_state
from qcwalk.exact.steps import after
from qcwalk.gaussian.frames import HADAMARD, uniform_frame
from qcwalk.gaussian.planes import Planes
from qcwalk.gaussian.state import FramedState
from qcwalk.matchgates.compiler import read_between, read_matchgates
from qcwalk.matchgates.lines import Line
from qcwalk.models.chain import Chain, numeric_chain
from qcwalk.models.floquet import Floquet
from qcwalk.models.ramp import Ramp, evolving
from qcwalk.programs.gate_counts import cz_count
from qcwalk.support.arrays import Complexes, Reals
from qcwalk.support.checks import positive_number
from qcwalk.support.errors import InputError
from qcwalk.support.limits import require_at_most, require_memory
from qcwalk.support.remedies import advice, fewer
from qcwalk.support.threads import threads_for
from qcwalk.synthesis.elimination import rotation_mesh, state_mesh
from qcwalk.synthesis.framing import bloch_circuit, label_circuit
from qcwalk.synthesis.mesh_gates import boxed, mesh_circuit
from qcwalk.synthesis.short.aims import Aim, Origin, StateAim, UnitaryAim

MAX_MODES = 2000
COMPILED_NOTE = (
    "These circuits are compiled from the classical solution: they test a device and prove no "
    "quantum advantage."
)
_BYTES_PER_MATCHGATE = 4000


def require_mesh_room(num_modes: int, circuits: int = 1) -> None:
    """Refuse compressed circuits that are too large to build."""
    remedy = advice("Use {}.", "a shorter chain", fewer("samples"), joint=", or ")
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


def rotation_circuit(
    rotation: Reals, frame: Complexes | None = None, trim: bool = True
) -> QuantumCircuit:
    """The unitary of a Majorana rotation in a frame, up to a phase."""
    return mesh_circuit(rotation_mesh(rotation, trim=trim), "compressed", frame, frame)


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


def _evolution(chain: Chain | Ramp | Floquet, time: float, exact_phase: bool) -> Planes:
    require_mesh_room(evolving(chain).num_modes)
    evolution = evolution_to(chain, time, exact_phase)
    if exact_phase:
        solution(chain, time).global_phase()  # It warns if rounding spoils the phase.
    return evolution


def _shortest(aim: Aim, allowed: float) -> QuantumCircuit:
    from qcwalk.synthesis.short.shortest import shortest  # It loads Numba.

    return shortest(aim, allowed).circuit


def checked_infidelity(name: str, value: Any) -> float:
    """`value`, if it is an infidelity that asks for something."""
    if (infidelity := positive_number(name, value)) >= 1:
        raise InputError(f"{name} must be below 1, which any state meets; got {infidelity:g}.")
    return infidelity


def unitary_aim(chain: Chain | Ramp | Floquet, time: float, exact_phase: bool = True) -> UnitaryAim:
    """exp(−iHt), for a short circuit."""
    evolution, frame = _evolution(chain, time, exact_phase), chain._unitaries
    require_error_memory(chain.num_modes)
    return UnitaryAim(
        evolution, frame, frame, bool(exact_phase), Origin(chain, chain._end_time(time))
    )


def state_aim(
    chain: Chain | Ramp | Floquet, time: float, initial: AnyState, exact_phase: bool = True
) -> StateAim:
    """exp(−iHt)|initial⟩, for a short circuit."""
    require_mesh_room(evolving(chain).num_modes)
    require_error_memory(chain.num_modes)
    given = initial_state(initial, chain.num_qubits)
    chain, start = given._in_shared_frame(chain)
    evolution = _evolution(chain, time, exact_phase and given._label is not None)
    bloch, history = None, given._history
    if history.is_product and history.bloch is not None:
        bloch = np.einsum("qab,qa->qb", start.directions, history.bloch)
        bloch[np.abs(bloch) < 2e-15] = 0
    origin = Origin(chain, chain._end_time(time), start, preparation(given), bloch)
    if not exact_phase or given._label is None:
        return StateAim(after(start, evolution), origin)
    return StateAim(after(start, evolution), origin, evolution, own_spinors(given._label, chain))


def compressed_circuit(
    chain: Chain | Ramp | Floquet,
    time: float,
    *,
    exact_phase: bool = True,
    tolerance: float | None = None,
) -> QuantumCircuit:
    """A circuit for exp(−iHt) without Trotter error, whose depth does not grow with the time.

    It takes at most (N + 1)(N − 2) CZ on a line, and L(L − 1) if the chain has no end fields.

    Args:
        chain: The Hamiltonian, fixed or a `Ramp`. Or a `Floquet` drive, whose times count cycles.
        time: How long it acts, or when the ramp ends.
        exact_phase: Whether the global phase is right, sign included. Leaving it arbitrary is
            several times faster, but wrong under control and in a sum over momenta.
        tolerance: The spectral error allowed, for the shortest circuit that a search finds. It is
            never longer than the exact or a Trotter circuit. By default the circuit is exact.

    Returns:
        A circuit on L qubits. With a `tolerance`, ``metadata["error"]`` is its true error.

    Raises:
        LimitError: Above 2,000 modes.

    Example:
        >>> chain = qw.Centipede(12).chain(0.7)
        >>> qw.cz_count(qw.compressed_circuit(chain, 0.5))
        130
        >>> short = qw.compressed_circuit(chain, 0.5, tolerance=0.01)
        >>> qw.cz_count(short) < 50, short.metadata["error"] <= 0.01
        (True, True)
    """
    if tolerance is not None:
        allowed = positive_number("tolerance", tolerance)
        return _shortest(unitary_aim(chain, time, exact_phase), allowed)
    evolution = _evolution(chain, time, exact_phase)
    circuit = rotation_circuit(evolution.rotation(), chain._unitaries)
    if exact_phase:
        _set_phase(circuit, evolution, chain._unitaries, chain._unitaries)
    return circuit


def _in_place_of(given: QuantumCircuit, line: Line, built: QuantumCircuit) -> QuantumCircuit:
    """`built` on the user's own qubits, with the final measurements of the `given` circuit."""
    if line.width == built.num_qubits and line.qubits == sorted(line.qubits) and not given.clbits:
        return built
    whole = QuantumCircuit(line.width, name=built.name, metadata=built.metadata)
    whole.add_bits(given.clbits)
    for register in given.cregs:
        whole.add_register(register)
    whole.compose(built, line.qubits, inplace=True, copy=False)
    for bit, site in line.measured.items():
        whole.measure(line.qubits[site], bit)
    return whole


def compress(
    circuit: QuantumCircuit,
    *,
    exact_phase: bool = True,
    hadamard: bool = False,
    tolerance: float | None = None,
) -> QuantumCircuit:
    """The same unitary as any circuit of matchgates, at a depth that does not grow with it.

    A Trotter circuit keeps its Trotter error. Final measurements are kept, and a layout is undone.

    Where that keeps the count of two-qubit gates from growing, each matchgate is returned as one
    gate named ``matchgate``, which holds its two CZ.

    Args:
        circuit: Matchgates in any frame, with any one-qubit gates first and last.
        exact_phase: As for `compressed_circuit`.
        hadamard: The frame to try first. It is never needed.
        tolerance: How far the result may be from `circuit`, in the spectral norm. By default it
            is the same unitary.

    Returns:
        A circuit that never has more two-qubit gates, or costs more CZ, than `circuit`. If there is
        nothing to gain, it is a copy. With a `tolerance`, ``metadata["error"]`` is its true error.

    Raises:
        InputError: For a gate outside the family, which is named.

    Example:
        >>> deep = qw.trotter_circuit(qw.Centipede(5).chain(0.7), 3.0, steps=50)
        >>> qw.cz_count(deep), qw.cz_count(qw.compress(deep))
        (302, 18)
    """
    allowed = None if tolerance is None else positive_number("tolerance", tolerance)
    read = read_matchgates(circuit, "busy")
    require_mesh_room(read.length + 1)
    evolution = read.evolution(
        read.own_frame(uniform_frame(read.length, HADAMARD) if hadamard else None)
    )
    frames = evolution.entry, evolution.exit
    unchanged = circuit.copy()
    if allowed is None:
        shorter = mesh_circuit(rotation_mesh(evolution.rotation()), "compressed", *frames)
    else:
        measure = "spectral" if exact_phase else "phase-free"
        facts = {"error": 0.0, "measure": measure, "tolerance": allowed, "method": "unchanged"}
        unchanged.metadata = {**circuit.metadata, **facts}
        # What the reader rounded away comes out of the tolerance.
        if allowed <= evolution.dropped:
            return unchanged
        require_error_memory(read.length + 1)
        aim = UnitaryAim(evolution.planes(exact_phase), *frames, bool(exact_phase))
        shorter = _shortest(aim, allowed - evolution.dropped)
        shorter.metadata.update(
            error=shorter.metadata["error"] + evolution.dropped, tolerance=allowed
        )
    given = sum(
        len(each.qubits) == 2 and bool(read.line.program.operations[each.operation].name)
        for each in read.line.program.instructions
    )
    needed, before = cz_count(shorter), cz_count(circuit)
    if needed > before or (needed > given and needed >= min(before, 2 * given)):
        return unchanged
    if allowed is None:
        evolution.report("the result may differ from the circuit by that much")
        if exact_phase:
            _set_phase(shorter, evolution.planes(), *frames)
    return _in_place_of(circuit, read.line, boxed(shorter) if needed > given else shorter)


def state_circuit(
    chain: Chain | Ramp | Floquet,
    time: float,
    initial: AnyState = None,
    *,
    exact_phase: bool = True,
    infidelity: float | None = None,
) -> QuantumCircuit:
    """A circuit that takes |0…0⟩ to exp(−iHt)|initial⟩, phase included.

    It has at most N − 2 + ⌊(N − 1)²/4⌋ matchgates of 2 CZ, about half of `compressed_circuit`.

    With an `infidelity`, ``metadata["method"]`` is "fitted", "trotter" or "exact". If rounding
    alone is more than the error allowed, you get the exact circuit and an `AccuracyWarning`.

    Args:
        chain: The Hamiltonian, fixed or a `Ramp`. Or a `Floquet` drive, whose times count cycles.
        time: How long it acts, or when the ramp ends.
        initial: A product string, first qubit first, or a `GaussianState`, which has no phase.
            By default all zeros.
        exact_phase: As for `compressed_circuit`.
        infidelity: The 1 − |⟨exact|made⟩|² allowed, for the shortest circuit that a search finds.
            It is never longer than the exact or a Trotter circuit. By default the circuit is exact.

    Returns:
        A circuit on L qubits. With an `infidelity`, ``metadata["error"]`` is its true one.

    Raises:
        InputError: If no frame fits both `initial` and the chain.
        LimitError: Above 2,000 modes.

    Example:
        >>> short = qw.state_circuit(qw.Centipede(41).chain(0.7), 2.0, infidelity=0.01)
        >>> qw.cz_count(short) <= 36, short.metadata["error"] <= 0.01
        (True, True)
    """
    if infidelity is not None:
        allowed = checked_infidelity("infidelity", infidelity)
        return _shortest(state_aim(chain, time, initial, exact_phase), allowed)
    require_mesh_room(evolving(chain).num_modes)
    given = initial_state(initial, chain.num_qubits)
    chain, start = given._in_shared_frame(chain)
    evolution = _evolution(chain, time, exact_phase and given._label is not None)
    circuit = covariance_circuit(after(start, evolution))
    if exact_phase and given._label is not None:
        target = evolution @ preparing(given._label, chain)
        _set_phase(circuit, target, None, chain._unitaries)
    return circuit


def eigenstate_circuit(
    chain: Chain, signs: Sequence[int], *, infidelity: float | None = None
) -> QuantumCircuit:
    """A circuit that takes |0…0⟩ to the eigenstate of energy constant + Σ s_k Λ_k.

    At a degenerate momentum the state is the limit from larger q, so it has a group velocity.

    Without end fields the first mode has zero energy, and its sign does not change the state. The
    parity is right at any length. If a second energy is exactly zero, the parity is the product of
    the signs after the first. Modes below 1e-10 of the largest energy are told apart in pieces that
    zero bonds separate, and in an Ising chain without end fields. Elsewhere a warning says that the
    state may mix their levels; its energy and parity are still right.

    Args:
        chain: The Hamiltonian.
        signs: One ±1 for each quasiparticle energy, ascending.
        infidelity: As for `state_circuit`.

    Returns:
        A circuit on L qubits. With an `infidelity`, ``metadata["error"]`` is its true one.

    Raises:
        InputError: If the product of the signs breaks the parity rule, and there is no zero mode.

    Example:
        >>> qw.eigenstate_circuit(qw.Centipede(4).chain(0.7), [-1, -1, -1, -1]).num_qubits
        3
    """
    allowed = None if infidelity is None else checked_infidelity("infidelity", infidelity)
    require_mesh_room(numeric_chain(chain).num_modes)
    state = GaussianState.eigenstate(chain, signs)
    if allowed is None:
        return preparation(state)
    return _shortest(StateAim(state._history.framed), allowed)

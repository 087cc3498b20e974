"""The exact error of any matchgate circuit, whoever built it."""

from contextlib import suppress

import numpy as np
from qiskit import QuantumCircuit

from qcwalk.exact.distances import MEASURES, SIGNED_MEASURES, Quotient, reported, resolution
from qcwalk.exact.evolution import evolution_to, solution
from qcwalk.exact.majorana import require_error_memory
from qcwalk.exact.rounding import phases_are_rounded
from qcwalk.exact.state import AnyState, GaussianState
from qcwalk.formats.circuit_files import given_circuit, keeps_phase
from qcwalk.gaussian.frames import (
    HADAMARD,
    axes_of,
    best_frame,
    bloch_rotations,
    demands_of,
    joint_demands,
    misfits,
    uniform_frame,
)
from qcwalk.matchgates.compiler import CircuitEvolution, MatchgateCircuit, read_matchgates
from qcwalk.matchgates.refusals import LARGEST_LEAK
from qcwalk.models.chain import Chain
from qcwalk.models.floquet import Floquet
from qcwalk.models.ramp import Evolving, Ramp, evolving
from qcwalk.support.arrays import Complexes
from qcwalk.support.checks import one_of
from qcwalk.support.errors import InputError, warn_accuracy
from qcwalk.support.files import PathLike
from qcwalk.support.remedies import Remedy, advice
from qcwalk.trotter.measure import checked_measure

PHASE_FREE_NOTE = "OpenQASM drops the global phase, so this is the phase-free distance."
_LARGE, _ROUNDING = 0.01, 1e-12
_PHASE_FREE = Remedy("measure", "phase-free")
# Only a command takes a chain by default.
_OTHER_CHAIN = advice(
    " The chain is the centipede. For another, give {}.", Remedy("hamiltonian", "FILE", python="")
)


def _warn_if_mirrored(quotient: Quotient) -> None:
    """A file that has lost its layout can hold the line from its other end."""
    exact, found = quotient.exact.rotation(), quotient.approximate.rotation()
    signs = (-1.0) ** np.arange(len(found))
    straight, mirrored = (
        min(np.linalg.norm(each - exact), np.linalg.norm(each + exact))
        for each in (found, (found * np.outer(signs, signs))[::-1, ::-1])
    )
    if mirrored < straight / 5:
        warn_accuracy(
            "The circuit is much nearer to the chain when read from its other end, so its layout "
            "may have been lost. If so, pass circuit.reverse_bits(), or save it with save_circuit."
        )


def _shared_frame(read: MatchgateCircuit, chain: Evolving) -> tuple[Evolving, CircuitEvolution]:
    """The circuit from the chain's frame back to it. Where the chain has a choice, it may move."""
    own = uniform_frame(chain.num_qubits) if chain._unitaries is None else chain._unitaries
    try:
        evolution = read.evolution(own).ending_in(own)
    except InputError as error:
        if (found := _best_shared_frame(read, chain, own, LARGEST_LEAK)) is None:
            raise _off_frame(read, chain, error) from None
        return found
    if evolution.dropped > _ROUNDING:  # A weak gate may ask for a frame close by.
        with suppress(InputError):
            found = _best_shared_frame(read, chain, own, evolution.dropped / 100)
            if found and found[1].dropped < evolution.dropped / 10:
                return found
    return chain, evolution


def _best_shared_frame(
    read: MatchgateCircuit, chain: Evolving, own: Complexes, largest_misfit: float
) -> tuple[Evolving, CircuitEvolution] | None:
    """The two in the frame that fits both best, or None if even that misfits."""
    asked = joint_demands(chain._demands(), read.demands)
    same, opposite = (joint_demands(asked, read.carriers - s * np.eye(3)) for s in (1, -1))
    least = [np.linalg.svd(each, compute_uv=False)[:, 2] for each in (same, opposite)]
    if np.minimum(*least).max() > largest_misfit:
        return None
    flipped = (least[0] > largest_misfit)[:, None, None]
    frame = best_frame(np.where(flipped, opposite, same), own)
    frame = best_frame(chain._demands(), frame)
    return chain._in_frame(bloch_rotations(frame)), read.evolution(frame).ending_in(frame)


def _off_frame(read: MatchgateCircuit, chain: Evolving, error: InputError) -> InputError:
    """`error`, which names a gate, and the qubit if the circuit is free in some other frame."""
    frame = read.own_frame(chain._unitaries)
    misses = misfits(chain._demands(), axes_of(frame))
    is_free = misfits(read.demands, axes_of(frame)).max() <= LARGEST_LEAK
    if not (is_free and misses.max() > LARGEST_LEAK):
        return error
    return InputError(
        f"Qubit {(misses > LARGEST_LEAK).argmax()} does not begin in the chain's frame. Leave out "
        f"any preparation of a state, and check that the chain is in the circuit's axes. {error}"
    )


def _read_in_shared_frame(
    circuit: QuantumCircuit, chain: Evolving, hadamard: bool
) -> tuple[Evolving, CircuitEvolution]:
    length = chain.num_qubits
    try:
        read = read_matchgates(circuit, length)
    except InputError as error:
        if circuit.num_qubits == length:
            raise
        raise type(error)(str(error) + _OTHER_CHAIN) from None
    plain = uniform_frame(length) if chain._unitaries is None else chain._unitaries
    turned = HADAMARD @ plain
    if hadamard and not circuit.metadata.get("hadamard_basis"):
        try:
            return chain, read.evolution(turned).ending_in(turned)
        except InputError as error:
            with suppress(InputError):
                found = _shared_frame(read, chain)
                warn_accuracy(
                    "The circuit fits the chain as it is, so it counts as turned already."
                )
                return found
            raise error from None
    try:
        return _shared_frame(read, chain)
    except InputError as error:
        try:
            read.evolution(turned).ending_in(turned)
        except InputError:
            raise type(error)(str(error) + _OTHER_CHAIN) from None
        turn = Remedy("hadamard", True, "add {}", python="pass hadamard=True")
        remedy = advice(" If the chain was read with Hadamards, {}.", turn)
        raise InputError(str(error) + remedy + _OTHER_CHAIN) from None


def circuit_error(
    circuit: QuantumCircuit | PathLike,
    chain: Chain | Ramp | Floquet,
    time: float,
    *,
    measure: str | None = None,
    initial: AnyState = None,
    gap: int | None = None,
    hadamard: bool = False,
) -> float:
    """The exact distance of your own circuit from exp(−iHt), in time polynomial in its size.

    The circuit must begin and end in the chain's axes. If it has spare qubits and no layout, the
    qubits in use are the line: measured bit j marks site j, and without measurements the line
    starts at its lower end.

    Args:
        circuit: Matchgates and rotations of the end qubits, with no preparation of a state. It may
            be transpiled, laid out and measured, or be the path of an OpenQASM or QPY file.
        chain: The Hamiltonian, fixed or a `Ramp`. Or a `Floquet` drive, whose times count cycles.
        time: When the evolution ends.
        measure: "spectral", "phase-free", "diamond", "frobenius", "infidelity" or "occupation", as
            `trotter_error` defines them. By default "spectral", but "phase-free" for OpenQASM,
            which drops the global phase.
        initial: For "infidelity" and "occupation", a product string, first qubit first, or a
            `GaussianState`. By default all zeros.
        gap: For "occupation", a gap's number from 1. By default the one with the largest error.
        hadamard: Whether to turn the circuit as `Chain.from_operator` turned the chain.

    Returns:
        The error in that measure.

    Raises:
        InputError: For a gate outside the family, which is named, or an argument that the measure
            has no use for.

    Warns:
        AccuracyWarning: If rounded angles limit the accuracy, the global phase was dropped or makes
            most of the error, or the circuit seems to hold the line from its other end.

    Example:
        >>> chain = qw.Centipede(5).chain(0.7)
        >>> round(qw.circuit_error(qw.trotter_circuit(chain, 2.0, 20), chain, 2.0), 4)
        0.004
    """
    length, time = evolving(chain).num_qubits, chain._end_time(time)
    require_error_memory(chain.num_modes)
    circuit = given_circuit(circuit)
    measure = measure and one_of("measure", measure, MEASURES)
    phase_is_lost = measure is None and not keeps_phase(circuit)
    chosen = measure or ("phase-free" if phase_is_lost else "spectral")
    chain = checked_measure(chain, chosen, MEASURES, initial, gap)[0]
    chain, evolution = _read_in_shared_frame(circuit, chain, bool(hadamard))
    if isinstance(initial, GaussianState):
        frame = uniform_frame(length) if chain._unitaries is None else chain._unitaries
        initial = initial._leaning_to(demands_of(frame))
    agreed, start, gap = checked_measure(chain, chosen, MEASURES, initial, gap)
    if agreed != chain:
        raise InputError("initial and the circuit are free in different axes: no frame fits both.")
    exact = evolution_to(chain, time, chosen in SIGNED_MEASURES)
    if chosen in SIGNED_MEASURES:
        solution(chain, time).global_phase()
    quotient = Quotient(exact, evolution.planes(chosen in SIGNED_MEASURES))
    distance = quotient.distance(chosen, start, gap)
    turns = exact.largest_phase + len(evolution.layers.lows) / length
    floor = resolution(chain.num_modes, turns)
    # Each of the other measures moves by twice the spectral norm at most.
    margin = evolution.dropped * (1 if chosen in (*SIGNED_MEASURES, "phase-free") else 2)
    evolution.report(
        f"the true error is within {margin:.2g} of {distance.value:.6g}", distance.value
    )
    if distance.value > _LARGE:
        _warn_if_mirrored(quotient)
    if phase_is_lost:
        warn_accuracy(PHASE_FREE_NOTE)
    elif measure == "frobenius" and not keeps_phase(circuit):
        warn_accuracy(
            "OpenQASM drops the global phase, and the Frobenius distance counts it. Save the "
            "circuit as QPY" + advice(", or use {}", _PHASE_FREE) + "."
        )
    elif measure is None:
        phase_free = quotient.distance("phase-free").value
        if distance.value > 3 * phase_free + 1e3 * floor + evolution.dropped:
            warn_accuracy(
                f"Most of this error is a global phase: the phase-free distance is "
                f"{phase_free:.3g}."
                + advice(" If the circuit came from OpenQASM, use {}.", _PHASE_FREE)
            )
    # An exact circuit is no surprise here, so an error at rounding level needs no warning.
    long_time = phases_are_rounded(turns)
    return reported(distance, floor * long_time, long_time)

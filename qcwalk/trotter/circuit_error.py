"""The exact error of any matchgate circuit, whoever built it."""

import os
from contextlib import suppress

import numpy as np
from qiskit import QuantumCircuit

from qcwalk.exact.distances import MEASURES, Quotient, reported, resolution
from qcwalk.exact.majorana import require_error_memory
from qcwalk.exact.modes import normal_modes
from qcwalk.exact.rounding import constant_phase, phases_are_rounded
from qcwalk.gaussian.frames import HADAMARD, uniform_frame
from qcwalk.matchgates.circuit_files import keeps_phase, read_circuit
from qcwalk.matchgates.reader import CircuitEvolution, read_matchgates
from qcwalk.models.chain import Chain, numeric_chain
from qcwalk.support.checks import real_number
from qcwalk.support.errors import InputError, warn_accuracy
from qcwalk.support.files import PathLike
from qcwalk.trotter.error import checked_measure

PHASE_FREE_NOTE = "OpenQASM drops the global phase, so this is the phase-free distance."
_LARGE = 0.01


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


def _in_chains_frame(circuit: QuantumCircuit, length: int, hadamard: bool) -> CircuitEvolution:
    read = read_matchgates(circuit, length)
    frames = [uniform_frame(length), uniform_frame(length, HADAMARD)]
    if hadamard and not circuit.metadata.get("hadamard_basis"):
        frames.reverse()
    try:
        return read.evolution(frames[0]).ending_in(frames[0])
    except InputError as error:
        other = None
        with suppress(InputError):
            other = read.evolution(frames[1]).ending_in(frames[1])
        if other is None:
            raise
        if not hadamard:
            advice = "For a circuit of ZZ and X rotations, pass hadamard=True."
            raise InputError(f"{error} {advice}") from None
    warn_accuracy("The circuit is of XX and Z, so it is taken to be in the turned basis already.")
    return other


def circuit_error(
    circuit: QuantumCircuit | PathLike,
    chain: Chain,
    time: float,
    *,
    measure: str | None = None,
    initial: str | None = None,
    gap: int | None = None,
    hadamard: bool = False,
) -> float:
    """The distance from exp(−iHt) of a circuit of matchgates and end-qubit rotations, at any N.

    `circuit` may be transpiled, laid out and measured, or be the path of an OpenQASM or QPY file.
    `measure` is as for `trotter_error`, without "quasi-energy". It defaults to "spectral", except
    that for an OpenQASM file it is "phase-free", and a warning says so. A gate outside the family
    is named in the error, and a warning states the accuracy that rounded angles leave.
    `hadamard=True` turns the circuit as `Chain.from_operator` turned the chain.
    """
    time, length = real_number("time", time), numeric_chain(chain).num_qubits
    require_error_memory(chain.num_modes)
    if isinstance(circuit, str | os.PathLike):
        circuit = read_circuit(circuit)
    evolution = _in_chains_frame(circuit, length, bool(hadamard))
    phase_is_lost = measure is None and not keeps_phase(circuit)
    chosen = measure or ("phase-free" if phase_is_lost else "spectral")
    gaps, gap = checked_measure(chain, chosen, MEASURES, initial, gap)
    modes = normal_modes(chain, time)
    if chosen == "spectral":
        constant_phase(chain, time)
    quotient = Quotient(modes.power(time), evolution.planes(chosen == "spectral"))
    distance = quotient.distance(chosen, gaps, gap)
    turns = abs(time) * modes.angles[-1] + len(evolution.layers.lows) / length
    floor = resolution(chain.num_modes, turns)
    # Each of the other measures moves by twice the spectral norm at most.
    margin = evolution.dropped * (1 if chosen in ("spectral", "phase-free") else 2)
    evolution.report(
        f"the true error is within {margin:.2g} of {distance.value:.6g}", distance.value
    )
    if distance.value > _LARGE:
        _warn_if_mirrored(quotient)
    if phase_is_lost:
        warn_accuracy(PHASE_FREE_NOTE)
    elif measure is None:
        phase_free = quotient.distance("phase-free", gaps).value
        if distance.value > 3 * phase_free + 1e3 * floor + evolution.dropped:
            warn_accuracy(
                f"Most of this error is a global phase: the phase-free distance is "
                f"{phase_free:.3g}. If the circuit came from OpenQASM, use measure='phase-free'."
            )
    # An exact circuit is no surprise here, so an error at rounding level needs no warning.
    long_time = phases_are_rounded(turns)
    return reported(distance, floor * long_time, long_time)

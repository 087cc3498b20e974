"""The exact error of any matchgate circuit, whoever built it."""

import os

from qiskit import QuantumCircuit

from qcwalk.exact.distances import MEASURES, Quotient, reported, resolution
from qcwalk.exact.majorana import require_error_memory
from qcwalk.exact.modes import normal_modes
from qcwalk.gaussian.products import fuse
from qcwalk.matchgates.circuit_files import keeps_phase, load_circuit
from qcwalk.matchgates.reader import between_hadamards, qubit_places, read_pieces
from qcwalk.models.chain import Chain, numeric_chain
from qcwalk.support.checks import real_number
from qcwalk.support.errors import InputError, warn_accuracy
from qcwalk.support.files import PathLike
from qcwalk.trotter.error import checked_measure

PHASE_FREE_NOTE = "OpenQASM drops the global phase, so this is the phase-free distance."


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

    `circuit` may be the path of an OpenQASM or QPY file. `measure` is as for `trotter_error`,
    without "quasi-energy". It defaults to "spectral", except that for an OpenQASM file it is
    "phase-free", and a warning says so. A gate outside the family is named in the error.
    `hadamard=True` turns the circuit as `Chain.from_operator` turned the chain.
    """
    time, length = real_number("time", time), numeric_chain(chain).num_qubits
    require_error_memory(chain.num_modes)
    if isinstance(circuit, str | os.PathLike):
        circuit = load_circuit(circuit)
    if len(qubit_places(circuit)) != length:
        raise InputError(
            f"The circuit has {circuit.num_qubits} qubits and the chain has {length} "
            f"(N = {length + 1}). They must match."
        )
    phase_is_lost = measure is None and not keeps_phase(circuit)
    chosen = measure or ("phase-free" if phase_is_lost else "spectral")
    gaps, gap = checked_measure(chain, chosen, MEASURES, initial, gap)
    pieces = read_pieces(between_hadamards(circuit) if hadamard else circuit)
    modes = normal_modes(chain, time)
    quotient = Quotient(modes.power(time), fuse(pieces, 2 * chain.num_modes, chosen == "spectral"))
    distance = quotient.distance(chosen, gaps, gap)
    floor = resolution(chain.num_modes, abs(time) * modes.angles[-1] + len(pieces) / length)
    if phase_is_lost:
        warn_accuracy(PHASE_FREE_NOTE)
    elif measure is None:
        phase_free = quotient.distance("phase-free", gaps).value
        if distance.value > 3 * phase_free + 1e3 * floor:
            warn_accuracy(
                f"Most of this error is a global phase: the phase-free distance is "
                f"{phase_free:.3g}. If the circuit came from OpenQASM, use measure='phase-free'."
            )
    # An exact circuit is no surprise here, so an error at rounding level needs no warning.
    return reported(distance, 0.0)

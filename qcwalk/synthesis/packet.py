"""The start of the walk circuit: a packet, with its sites as momenta."""

import math

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import DiagonalGate, UCRYGate
from qiskit.synthesis import synth_qft_full

from qcwalk.models.packet import Packet
from qcwalk.support.arrays import Complexes, Integers
from qcwalk.support.errors import InputError
from qcwalk.support.limits import require_at_most

MAX_PREPARED_QUBITS = 12


def signed_width(packet: Packet) -> int:
    """The fewest bits that hold every site as a signed integer."""
    return max(0, max(packet.sites), ~min(packet.sites)).bit_length() + 1


def _superposed(packet: Packet) -> tuple[Integers, int]:
    """The gaps that differ between terms, and the bits of a site counted from the lowest."""
    differing = np.flatnonzero(np.ptp(packet.strings, axis=0))
    return differing, (max(packet.sites) - min(packet.sites)).bit_length()


def require_preparable(packet: Packet, width: int) -> None:
    """Refuse a packet that is too large for a circuit with `width` position qubits."""
    remedy = "Use a narrower one with fewer gap strings, or a profile without shots."
    differing, bits = _superposed(packet)
    things = "qubits in superposition to prepare the packet"
    require_at_most(len(differing) + bits, MAX_PREPARED_QUBITS, things, remedy)
    if signed_width(packet) > width:
        raise InputError(
            f"The packet's sites need {signed_width(packet)} position qubits, and this circuit may "
            f"have {width}. Start nearer to site 0."
        )


def _preparing(state: Complexes) -> QuantumCircuit:
    """Any state, from |0…0⟩: its sizes one qubit at a time, and then its phases."""
    count = len(state).bit_length() - 1
    circuit = QuantumCircuit(count)
    for qubit in reversed(range(count)):
        stay, flip = np.linalg.norm(state.reshape(-1, 2, 2**qubit), axis=2).T
        circuit.append(UCRYGate((2 * np.arctan2(flip, stay)).tolist()), range(qubit, count))
    circuit.append(DiagonalGate(np.exp(1j * np.angle(state)).tolist()), range(count))
    return transpile(circuit, basis_gates=["ry", "rz", "cx"], optimization_level=0)


def packet_circuit(packet: Packet, width: int) -> QuantumCircuit:
    """ψ̂(q) on the gap qubits and `width` more, which hold q with its highest bit first."""
    length, lowest, (differing, bits) = len(packet.gaps[0]), min(packet.sites), _superposed(packet)
    circuit, position = QuantumCircuit(length + width), list(range(length, length + width))
    for qubit in np.flatnonzero(np.min(packet.strings, axis=0)).tolist():
        circuit.x(qubit)
    if len(packet.sites) > 1:
        state = np.zeros((2**bits, 2 ** len(differing)), complex)
        columns = np.array(packet.gaps)[:, differing] @ 2 ** np.arange(len(differing))
        state[np.subtract(packet.sites, lowest), columns] = packet.amplitudes
        qubits = [*differing.tolist(), *position[:bits]]
        circuit.compose(_preparing(state.ravel()), qubits, inplace=True)
    else:
        circuit.global_phase = float(np.angle(packet.amplitudes[0]))
    if bits:
        circuit.compose(
            synth_qft_full(width, do_swaps=False).inverse(), position[::-1], inplace=True
        )
    else:
        circuit.h(position)
    for bit, qubit in enumerate(position):  # e^{−iq·lowest} moves the packet to its place.
        if turn := lowest % 2 ** (bit + 1):
            circuit.p(-math.pi * turn / 2**bit, qubit)
    return circuit

"""A free circuit that is repeated, so that it must end in the frame in which it starts."""

import numpy as np
from qiskit import QuantumCircuit

from qcwalk.gaussian.frames import axes_of, best_frame, joint_demands, misfits, uniform_frame
from qcwalk.matchgates.compiler import MatchgateCircuit, read_matchgates
from qcwalk.matchgates.refusals import LARGEST_LEAK
from qcwalk.programs.reader import read_program
from qcwalk.programs.text import program_text
from qcwalk.support.arrays import Complexes, Reals
from qcwalk.support.errors import InputError

_LARGEST_DRIFT = 20 * LARGEST_LEAK
_ROUNDING = 1e-12
_UNMOVED = 1e-9


def cycle_text(circuit: QuantumCircuit) -> tuple[int, str, float]:
    """The number of logical qubits, the gates on them as text, and the global phase.

    Barriers and delays matter under noise. They stay, unless routing has to be undone.
    """
    read, program = read_matchgates(circuit), read_program(circuit)
    evolution = read.evolution()  # It names a gate that is not free, as the user wrote it.
    start, end = program.layout or (list(range(program.num_qubits)),) * 2
    gates = program.of_kind("gate")
    used = {q for each in program.instructions if each.operation in gates for q in each.qubits}
    in_order = all(each.qubits == (bit,) for bit, each in program.measurements().items())
    is_placed = bool(program.layout) or (in_order and not program.is_physical)
    if not (is_placed and start == end and used <= set(start)):
        program, start = evolution.circuit.line.program, list(range(read.length))
    site = {wire: place for place, wire in enumerate(start)}
    return read.length, program_text(program, site), float(program.phase)


def returning_demands(read: MatchgateCircuit, frame: Complexes) -> Reals:
    """The demands on axes that are free and come back, upright or flipped.

    Where an axis of either kind exists, it is the kind of `frame`.
    """
    both = [joint_demands(read.demands, read.carriers - sign * np.eye(3)) for sign in (1, -1)]
    least = [np.linalg.svd(each, compute_uv=False)[:, 2] for each in both]
    upright, flipped = (misfits(each, axes_of(frame)) for each in both)
    is_open = np.abs(least[0] - least[1]) < _ROUNDING
    flips = np.where(is_open, flipped < upright - _ROUNDING, least[1] < least[0])
    return np.where(flips[:, None, None], both[1], both[0])


def returning_frame(read: MatchgateCircuit) -> Complexes:
    """A frame in which the circuit is free, and in which it ends."""
    plain = uniform_frame(read.length)
    demands = returning_demands(read, plain)
    frame = best_frame(demands, plain)
    if (astray := misfits(demands, axes_of(frame)) > _LARGEST_DRIFT).any():
        raise InputError(
            f"The cycle is free once, but qubit {astray.argmax()} does not end with the free axis "
            "that it starts with, so its repeats are not one rotation of free fermions. Leave out "
            "any preparation of a state, change of basis, or field across that axis, such as rz "
            "in a cycle of rzz and rx."
        )
    return frame


def outer_sign(rotation: Reals) -> int:
    """The sign s for which s R leaves an outer Majorana alone. R and −R are the same unitary.

    Where fields move both of them, it is the sign that brings R nearer to the identity.
    """
    identity = np.eye(len(rotation))
    for end in (slice(-3, None), slice(3)):
        for sign in (1, -1):
            if np.linalg.norm(sign * rotation[:, end] - identity[:, end], -2) < _UNMOVED:
                return sign
    return 1 if np.trace(rotation) > -_UNMOVED else -1

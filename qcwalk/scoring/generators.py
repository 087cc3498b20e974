"""Each coherent fault of a line, as the generator of a small rotation at a block's end."""

import numpy as np

from qcwalk.gaussian.frames import IDENTITY, Z, adjoint
from qcwalk.matchgates.compiler import CircuitEvolution
from qcwalk.noise.faults import angle_generator
from qcwalk.programs.blocks import DESCENDING, ON_UPPER, placed
from qcwalk.programs.two_qubits import SWAP, bloch_form, on_pair, rotations_of
from qcwalk.support.arrays import Reals

# A phase on either qubit of each two-qubit gate, and an angle added to it. Then the whole block's
# angle stretched by a factor, and a turn of either qubit about its free axis.
LOWER_PHASE, UPPER_PHASE, ANGLE, STRETCH, LOWER_FIELD, UPPER_FIELD = range(6)
_PHASES = on_pair(Z, IDENTITY), on_pair(IDENTITY, Z)
_STEP = 1e-6


def _of_gates(evolution: CircuitEvolution) -> Reals:
    """The faults of every two-qubit gate of a block add up, once moved to its end."""
    program, blocks, summed = evolution.circuit.line.program, evolution.circuit.line.blocks, []
    for run in blocks.runs:
        total = np.zeros((3, 4, 4), dtype=complex)
        for code, matrix in zip(run, placed(program, np.array(run)), strict=True):
            total = matrix @ total @ matrix.conj().T
            if code % 4 > ON_UPPER and (gate := program.operations[code // 4]).kind == "gate":
                own = angle_generator(gate)
                total += [*_PHASES, SWAP @ own @ SWAP if code % 4 == DESCENDING else own]
        summed.append(total)
    frames = on_pair(evolution.after[:, 0], evolution.after[:, 1])[:, None]
    moved = adjoint(frames) @ np.array(summed)[blocks.forms] @ frames
    turned = rotations_of((np.eye(4) - 0.5j * _STEP * moved).reshape(-1, 4, 4))
    return ((turned - turned.swapaxes(1, 2)) / (2 * _STEP)).reshape(-1, 3, 6, 6)


def _stretches(rotations: Reals) -> Reals:
    """In Bloch form, the generator of each block's entangling part, seen from its end."""
    crossing, kept = rotations[:, :3, 3:], rotations[:, 3:, 3:]
    axes, sines, _ = np.linalg.svd(crossing)
    sines = np.clip(sines, 1e-9, 1 - 1e-9)
    # The product of those two corners has sin θ cos θ where the generator has θ.
    factors = np.arcsin(sines) / (sines * np.sqrt(1 - sines**2))
    half = np.zeros_like(rotations)
    half[:, :3, 3:] = (axes * factors[:, None]) @ axes.mT @ crossing @ kept.mT
    return half - half.swapaxes(1, 2)


def _fields(rotations: Reals, at_ends: list[Reals]) -> Reals:
    """In Bloch form. An end qubit has no free axis, so it takes the one least entangled."""
    generators = np.zeros((len(rotations), 2, 6, 6))
    for side, (own, other) in enumerate(((slice(3), slice(3, 6)), (slice(3, 6), slice(3)))):
        axes, before = np.tile([0.0, 0.0, 1.0], (len(rotations), 1)), np.ones(3)
        for block in np.flatnonzero(at_ends[side]):
            axis = np.linalg.svd(rotations[block, own, other]).U[:, 2]
            axes[block] = before = axis * np.copysign(1, axis @ rotations[block, own, own] @ before)
        generators[:, side, own, own] = np.cross(axes[:, None], np.eye(3)).swapaxes(1, 2)
    return generators


def fault_generators(evolution: CircuitEvolution) -> tuple[Reals, Reals]:
    """For each block and fault, the free part of its 6 × 6 generator, and the rest's square.

    The rest flips spins. A fault θ does so with the chance θ² / 4 times that square.
    """
    layers = evolution.layers
    at_ends = [layers.lows == 0, layers.lows == layers.length - 2]
    bloch = bloch_form(layers.rotations)
    of_blocks = np.concatenate([_stretches(bloch)[:, None], _fields(bloch, at_ends)], axis=1)
    generators = np.concatenate([_of_gates(evolution), bloch_form(of_blocks)], axis=1)
    moves = np.ones((len(bloch), 6))
    moves[:, 0], moves[:, 5] = at_ends
    free = generators * (moves[:, :, None] * moves[:, None])[:, None]
    return free, ((generators - free) ** 2).sum(axis=(2, 3)) / 2

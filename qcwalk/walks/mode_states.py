"""The standard centipede's evolution at many momenta at once, from its modes."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qcwalk.exact.majorana import coupling_matrix
from qcwalk.gaussian.planes import Planes
from qcwalk.gaussian.product import product_covariance
from qcwalk.models.cell import Gaps, gaps_text
from qcwalk.models.centipede import Centipede
from qcwalk.models.packet import Packet
from qcwalk.models.product_states import label_bloch
from qcwalk.support.arrays import Complexes, Integers, Reals
from qcwalk.support.progress import track
from qcwalk.support.threads import threads_for
from qcwalk.trotter.formula import LayeredFormula
from qcwalk.trotter.step import TrotterStep

_AMPLITUDES_IN_CACHE = 8192


class Stack(NamedTuple):
    """The `vectors` and `angles` of one `Planes` for each momentum, along a first axis."""

    vectors: Reals
    angles: Reals

    def power(self, exponent: float) -> "Stack":
        return Stack(self.vectors, exponent * self.angles)


def exact_modes(walkers: int, momenta: Reals) -> Stack:
    """exp(−iH(q)), with ascending angles. h joins two halves of the Majoranas, so one SVD does."""
    along_x, along_y, against_x = (
        coupling_matrix(Centipede(walkers).chain(q)) for q in (0, math.pi / 2, math.pi)
    )
    bulk = (along_x + against_x) / 2
    parts = np.array([bulk, along_x - bulk, along_y - bulk])
    index = np.arange(2 * walkers)
    # c_0 and every other qubit are one half. The far end is opposite the last qubit.
    half = (index + 1) // 2 % 2 == 0
    weights = np.column_stack([np.ones(len(momenta)), np.cos(momenta), np.sin(momenta)])
    left, energies, right = np.linalg.svd(np.tensordot(weights, parts[:, half][..., ~half], 1))
    vectors = np.zeros((len(momenta), 2 * walkers, 2 * walkers))
    vectors[:, half, 0::2], vectors[:, ~half, 1::2] = left[..., ::-1], right.mT[..., ::-1]
    return Stack(vectors, energies[:, ::-1])


def trotter_modes(formula: LayeredFormula, duration: float, momenta: Reals) -> Stack:
    """One step of a centipede's formula at each momentum, sign included."""
    centipede = Centipede(formula.chain.num_modes)
    steps = [
        TrotterStep(replace(formula, chain=centipede.chain(q))).planes(duration, exact_phase=True)
        for q in track(momenta.tolist(), "Trotter steps")
    ]
    angles = np.array([each.angles for each in steps])
    angles[:, 0] += [each.phase for each in steps]  # A turn by π more is the sign −1.
    return Stack(np.array([each.vectors for each in steps]), angles)


def _parities(length: int) -> Reals:
    return 1.0 - 2 * (np.bitwise_count(np.arange(2**length)) & 1)


def _times_majorana(vector: Reals, way: int, states: Complexes, signs: Reals) -> Complexes:
    """(Σ_{a>0} vector_a M_{0,a} + way · i vector_0) on states, with gap 1 as the highest bit.

    M_{0,a} is X or Y on a qubit after Z on those before it, or Z on all. Momenta are the last axis.
    """
    result = (signs[:, None] * vector[-1] + way * 1j * vector[0]) * states
    raising = vector[1:-1:2] + 1j * vector[2:-1:2]
    for qubit, weight in enumerate(raising):
        shape = (2**qubit, 2, -1, len(weight))
        factors = signs[: 2**qubit, None, None, None] * np.array([[weight.conj()], [weight]])
        result.reshape(shape)[...] += factors * states.reshape(shape)[:, ::-1]
    return result


def evolved_states(stack: Stack, packet: Packet) -> Complexes:
    """The state at each momentum of a ring: (momenta, 2^L), with gap strings in sorted order."""
    count, walkers = stack.angles.shape
    signs, waves = _parities(walkers - 1), packet.waves(count)
    rows = [int(gaps_text(gaps), 2) for gaps in packet.strings]
    result, width = (
        np.empty((count, len(signs)), complex),
        max(8, _AMPLITUDES_IN_CACHE // len(signs)),
    )
    for start in track(range(0, count, width), "Amplitudes"):
        vectors, angles = (np.ascontiguousarray(each[start : start + width].T) for each in stack)
        states = np.zeros((len(signs), angles.shape[1]), complex)
        states[rows] = waves[start : start + width].T
        for u, v, angle in zip(vectors[0::2], vectors[1::2], angles, strict=True):
            turned = _times_majorana(u, 1, _times_majorana(v, -1, states, signs), signs)
            states = np.cos(angle) * states - np.sin(angle) * turned
        result[start : start + width] = states.T
    return result


def _mirror_pairs(count: int, shift: int, walkers: int) -> Integers:
    """Indices of the momenta, in pairs whose overlaps are related by symmetry: shape (2, pairs).

    The symmetry is that every hop flips the parity of Σ x.
    """
    index = np.arange(count)
    twin = (walkers * count // 2 - shift - index) % count
    return np.array([index, twin])[:, index <= twin]


def _flips(start: Gaps, end: Gaps) -> Planes:
    """A unitary that takes one gap string to another, with no phase.

    M_{0,2j+1} = Z_0 … Z_{j−1} X_j = i exp(−iπM/2), and the last qubit is flipped first.
    """
    flipped = np.flatnonzero(np.not_equal(start, end))
    vectors = np.zeros((2 * len(start) + 2, 2 * len(flipped)))
    vectors[0, 0::2] = vectors[2 * flipped + 1, 2 * np.arange(len(flipped)) + 1] = 1
    quarters = int(np.sum(1 + 2 * np.cumsum([0, *start])[flipped]))
    return Planes(vectors, np.full(len(flipped), np.pi / 2), quarters % 4 * np.pi / 2)


def ring_probabilities(stack: Stack, packet: Packet, stride: int, weights: Integers) -> Reals:
    """The distribution of stride · n + Σ weights_j ε_j, from Pfaffians alone.

    It is counted from the packet's middle site and its first gap string. The momenta are 2πk/M for
    an even M, and the result wraps around after M · stride.
    """
    count, walkers = stack.angles.shape
    strings, waves, size = packet.strings, packet.waves(count), count * stride
    offsets = np.subtract(strings, strings[0]) @ weights
    parities = 1 - 2 * (np.array(strings) @ np.arange(walkers - 1, 0, -1) % 2)
    bras = [Planes(*each).inverse() for each in zip(*stack, strict=True)]
    characteristic = np.zeros(size // 2 + 1, complex)
    with threads_for(4 * walkers):
        for wave in track(range(len(characteristic)), "Overlaps"):
            phases = Planes(np.eye(2 * walkers)[:, 1:-1], -np.pi * wave / size * weights)
            kets = phases.rotation() @ stack.vectors if weights.any() else stack.vectors
            first, twins = _mirror_pairs(count, wave, walkers)
            later, later_twins = (first + wave) % count, (twins + wave) % count
            turns = np.exp(-2j * np.pi * wave / size * offsets)
            for a, b in np.ndindex(len(strings), len(strings)):
                state = product_covariance(label_bloch(gaps_text(strings[a])))
                flips = _flips(strings[a], strings[b])
                overlaps = [
                    (bras[i] @ Planes(kets[k], stack.angles[k]) @ flips).expectation(state)
                    for i, k in zip(first, later, strict=True)
                ]
                # At the twin momenta, the same overlap is that from b to a, up to their parities.
                mirrored = parities[a] * parities[b] * (first != twins) * waves[twins, b].conj()
                shares = waves[first, a].conj() * waves[later, b] + mirrored * waves[later_twins, a]
                characteristic[wave] += turns[b] * (shares @ overlaps)
    return np.maximum(np.fft.irfft(characteristic / count, size), 0)

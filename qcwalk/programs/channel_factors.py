"""A channel as a product of simpler ones: a gate, a Pauli channel, and channels on one qubit."""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from qcwalk.gaussian.kraus import LETTERS, pauli_chances
from qcwalk.programs.channel import Channel
from qcwalk.programs.two_qubits import on_pair
from qcwalk.support.arrays import Complexes, Reals

PAULIS_ON_PAIR = on_pair(LETTERS[None], LETTERS[:, None]).reshape(16, 4, 4)
_ROUNDING = 1e-12
# A channel or a unitary, and which of the whole channel's qubits it is on.
Factor: TypeAlias = tuple[Channel | Complexes, tuple[int, ...]]


def _unitary(transfer: Reals) -> Complexes | None:
    """The gate that has this transfer matrix, if any."""
    paulis = LETTERS if len(transfer) == 4 else PAULIS_ON_PAIR
    size = paulis.shape[1]
    images = np.tensordot(transfer, paulis, (0, 0))
    choi = np.einsum("qab,qji->aibj", images, paulis).reshape(size**2, -1) / size
    weights, vectors = np.linalg.eigh(choi)
    if np.abs(weights[:-1]).max() > 10 * _ROUNDING:
        return None
    return np.asarray(np.sqrt(size) * vectors[:, -1].reshape(size, size))


def _unital_factors(transfer: Reals, source: str) -> list[Factor] | None:
    """A Pauli channel and a gate, in either order."""
    qubits = (0,) if len(transfer) == 4 else (0, 1)
    for axis in (0, 1):
        sizes = np.linalg.norm(transfer, axis=axis, keepdims=True)
        is_pauli = np.abs(transfer - np.diag(transfer.diagonal())).max() < _ROUNDING
        fidelities = transfer.diagonal() if is_pauli else sizes.ravel()
        if pauli_chances(fidelities).min() < -_ROUNDING:
            continue
        is_noisy = np.abs(fidelities - 1).max() > _ROUNDING
        factors: list[Factor] = [(Channel(np.diag(fidelities), source), qubits)] * bool(is_noisy)
        if is_pauli:
            return factors
        if sizes.min() > 1e-3 and (gate := _unitary(transfer / sizes)) is not None:
            return [(gate, qubits), *factors] if axis else [*factors, (gate, qubits)]
    return None


def _damping(drift: float) -> Reals:
    """Amplitude damping that moves the fully mixed state by `drift` along Z."""
    transfer = np.diag([1, *[np.sqrt(1 - abs(drift))] * 2, 1 - abs(drift)])
    transfer[3, 0] = drift
    return transfer


def _local_guesses(transfer: Reals) -> Iterator[tuple[list[Reals], bool]]:
    """What may act on each qubit alone, and whether it comes after the rest."""
    marginals = [transfer[:4, :4], transfer[::4, ::4]]
    yield marginals, True
    yield [_damping(min(max(each[3, 0], -1), 1)) for each in marginals], True
    drifts = (each[3, 0] / max(abs(each[3, 0]) + abs(each[3, 3]), 1e-300) for each in marginals)
    yield [*map(_damping, drifts)], False


def channel_factors(channel: Channel) -> list[Factor]:
    """The factors in the order in which they act, or the channel itself if none are found.

    This finds what devices have: decay of each qubit, before or after Pauli and coherent errors.
    """
    transfer, source = np.linalg.matrix_power(channel.transfer, channel.repeats), channel.source
    if (factors := _unital_factors(transfer, source)) is not None:
        return factors
    if len(transfer) == 4:
        return [(channel, (0,))]
    for pair, is_last in _local_guesses(transfer):
        both = np.kron(pair[1], pair[0])
        local: list[Factor] = [
            (Channel(each, source), (qubit,))
            for qubit, each in enumerate(pair)
            if np.abs(each - np.eye(4)).max() > _ROUNDING
        ]
        if np.abs(both - transfer).max() < _ROUNDING:
            return local
        if np.linalg.cond(both) < 1e3:
            undo = np.linalg.inv(both)
            rest = _unital_factors(undo @ transfer if is_last else transfer @ undo, source)
            if rest is not None:
                return rest + local if is_last else local + rest
    return [(channel, (0, 1))]

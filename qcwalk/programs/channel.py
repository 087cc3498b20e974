"""Noise channels: any on one or two qubits, and random Pauli strings on more."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qcwalk.support.arrays import Integers, Reals

_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Channel:
    """A channel E that acts `repeats` times, by its Pauli transfer matrix.

    transfer[P, Q] = tr(P E(Q)) / 2ⁿ. The Paulis are I, X, Y, Z, with the letter of the first
    qubit changing fastest. `source` names what the error is on, for messages.
    """

    transfer: Reals
    source: str = ""
    repeats: int = 1

    @cached_property
    def infidelities(self) -> Reals:
        """1 − transfer[P, P]: the share of each Pauli's mean that the twirled channel takes."""
        losses = 1 - self.transfer.diagonal()
        return np.where(np.abs(losses) > 1e-15, losses, 0.0)

    @cached_property
    def is_pauli(self) -> bool:
        """Whether it applies a random Pauli, so that twirling leaves it as it is."""
        return bool(np.abs(self.transfer - np.diag(self.transfer.diagonal())).max() < _ROUNDING)

    @cached_property
    def is_depolarising(self) -> bool:
        """Whether, once twirled, it treats all Paulis alike, and so commutes with every gate."""
        return bool(np.ptp(self.infidelities[1:]) < 1e-14)

    def scaled(self, scale: float) -> "Channel":
        """With `scale` times the distance from the identity, until a Pauli has no mean left."""
        most = 1 / max(float(self.infidelities.max()), 1e-300)
        identity = np.eye(len(self.transfer))
        transfer = identity + min(scale, max(most, 1)) * (self.transfer - identity)
        return Channel(transfer, self.source, self.repeats)

    def marginals(self) -> tuple["Channel", "Channel"]:
        """What a two-qubit channel does to each qubit, if the other is fully mixed."""
        first, second = self.transfer[:4, :4], self.transfer[::4, ::4]
        return Channel(first, self.source, self.repeats), Channel(second, self.source, self.repeats)


@dataclass(frozen=True, eq=False)
class PauliMixture:
    """Applies the Pauli string letters[k] with the chance chances[k], and otherwise nothing.

    A row of `letters` has 0, 1, 2 or 3, for I, X, Y or Z, on each of three or more qubits.
    """

    letters: Integers
    chances: Reals
    source: str = ""

    def scaled(self, scale: float) -> "PauliMixture":
        """With `scale` times the chances, until they add up to 1/2."""
        most = 0.5 / max(float(self.chances.sum()), 1e-300)
        return PauliMixture(self.letters, min(scale, max(most, 1)) * self.chances, self.source)

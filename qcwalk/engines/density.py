"""The whole density matrix of a few qubits, as the means of all their Pauli strings."""

from functools import reduce

import numpy as np

from qcwalk.engines.transfers import ZERO_STATE, PairStep, PauliSum, TransferCircuit
from qcwalk.support.arrays import Reals
from qcwalk.support.progress import track

# A step on this many qubits takes a few milliseconds, and each qubit more takes four times that.
MOST_DENSE_QUBITS = 10
OUTCOMES = np.array([[0.5, 0, 0, 0.5], [0.5, 0, 0, -0.5]])


def transferred(means: Reals, low: int, transfer: Reals) -> Reals:
    """After a matrix on the sites from `low` on. In the last axis, site 0 changes fastest."""
    size = transfer.shape[-1]
    if low == 0:
        return (means.reshape(-1, size) @ transfer.T).reshape(means.shape)
    return (transfer @ means.reshape(-1, size, 4**low)).reshape(means.shape)


def _evolved(circuit: TransferCircuit, start: int, stop: int, means: Reals | None) -> Reals:
    if means is None:
        means = reduce(np.kron, [ZERO_STATE] * (stop - start))
    for step in track(circuit.steps, "Evolving the density matrix"):
        if isinstance(step, PairStep):
            if start <= step.low < stop:
                means = transferred(means, step.low - start, step.transfer)
        elif start <= step.sites[0] < stop:
            signs = np.ones((len(step.chances), stop - start, 4))
            signs[:, np.subtract(step.sites, start)] = step.signs
            means = means * sum(
                chance * reduce(np.kron, each[::-1])
                for chance, each in zip(step.chances, signs, strict=True)
            )
    for site in range(start, stop):
        means = transferred(means, site - start, circuit.closing[site])
    return means


class DensityMatrix:
    """The state at the end of a circuit, each of whose separate parts is small.

    It starts from |0…0⟩, or from the state `before`.
    """

    def __init__(self, circuit: TransferCircuit, before: "DensityMatrix | None" = None) -> None:
        self._bounds = bounds = circuit.bounds
        self._part_of = np.repeat(np.arange(len(bounds) - 1), np.diff(bounds)).tolist()
        self._parts: list[Reals] = [
            _evolved(circuit, bounds[k], bounds[k + 1], before._parts[k] if before else None)
            for k in range(len(bounds) - 1)
        ]

    def mean(self, observable: PauliSum) -> float:
        total = 0.0
        for (letters, sites), coefficient in observable.items():
            entries = dict[int, int]()
            for letter, site in zip(letters, sites, strict=True):
                part = self._part_of[site]
                place = 4 ** (site - self._bounds[part])
                entries[part] = entries.get(part, 0) + "IXYZ".index(letter) * place
            for part, entry in entries.items():
                coefficient *= self._parts[part][entry]
            total += coefficient
        return total

    def chances(self, sites: list[int]) -> Reals:
        """Of each outcome along Z, with an axis for each of these few sites."""
        joint, order = np.ones(()), []
        for part in dict.fromkeys(self._part_of[site] for site in sites):
            own = range(self._bounds[part], self._bounds[part + 1])
            means = self._parts[part].reshape([4] * len(own))
            for site in reversed(own):  # Each turn takes the first axis, and may add a last one.
                means = np.tensordot(means, OUTCOMES, (0, 1)) if site in sites else means[0]
            joint = np.multiply.outer(joint, means)
            order += [site for site in reversed(own) if site in sites]
        return joint.transpose([order.index(site) for site in sites])

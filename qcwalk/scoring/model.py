"""What the noise model expects of the measured bits of some circuits, laid end to end."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from qcwalk.engines.estimate import Effort
from qcwalk.engines.simulation import Simulation
from qcwalk.scoring.causes import Cause, worsened
from qcwalk.support.arrays import Reals

_EFFORT = Effort(2e-4, seconds=5.0, sampling_seconds=3.0)


class Tangent(NamedTuple):
    """The means at one scale, their `slope`, and the `variance` that the engines left in them."""

    means: Reals
    slope: Reals
    variance: Reals


class ExpectedBits:
    """Entry k is the bit bits[k] of the circuit owners[k], read from the qubit qubits[k]."""

    def __init__(self, circuits: Sequence[Simulation]) -> None:
        self.circuits = circuits
        entries = [(n, *pair) for n, each in enumerate(circuits) for pair in each.wires.items()]
        self.owners, self.bits, self.qubits = np.array(entries).T
        self.at = cache(self._at)
        self._nodes: list[float] = []

    def _at(self, scale: float, cause: Cause | None = None) -> Reals:
        """The means, and below them their variances."""
        parts = []
        for circuit in self.circuits:
            scaled = circuit.scaled(scale)
            means = (worsened(scaled, cause) if cause else scaled).occupations(_EFFORT)
            parts.append(np.array([means.values, means.stderr**2])[:, list(circuit.wires)])
        return np.hstack(parts)

    def tangent(self, scale: float) -> Tangent:
        if not self.at(1.0)[1].any():
            step = 1e-5 * max(scale, 1)
            means, variance = self.at(scale)
            return Tangent(means, (self.at(scale + step)[0] - means) / step, variance)
        # A parabola through three scales is smooth, where approximate means are not.
        if not (self._nodes and self._nodes[0] <= scale <= self._nodes[2]):
            reach = 2 ** round(np.log2(max(scale, 0.5))) / 2
            self._nodes = [max(round(scale / reach) - 1, 0) * reach + reach * n for n in range(3)]
        values = np.array([self.at(node) for node in self._nodes])
        means, slope, _ = np.polynomial.polynomial.polyfit(
            np.array(self._nodes) - scale, values[:, 0], 2
        )
        return Tangent(means, slope, values[:, 1].max(axis=0))

    def effect(self, cause: Cause, scale: float, means: Reals) -> Reals:
        """How a cause moves the means. For a readout, `loss` is the value that they move to."""
        if cause.kind == "readout":
            return (self.qubits == cause.qubits[0]) * (cause.loss - means)
        scale = float(f"{max(scale, 0.01):.2g}")  # Nearby scales share their work.
        return self.at(scale, cause)[0] - self.at(scale)[0]

    def line(self) -> tuple[list[int], set[tuple[int, int]]]:
        """The qubits in their order along the line, and the pairs that are neighbours on it."""
        order, pairs = dict[int, None](), set()
        for circuit in self.circuits:
            wires = {circuit.fermions.places[bit]: wire for bit, wire in circuit.wires.items()}
            order |= {wires[place]: None for place in sorted(wires)}
            pairs |= {(q, wires[n, s + 1]) for (n, s), q in wires.items() if (n, s + 1) in wires}
        return list(order), pairs

"""What the noise model expects of the measured bits of some circuits, laid end to end."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from qcwalk.scoring.causes import Cause, Suspect
from qcwalk.support.arrays import Reals

_TRAJECTORIES_PER_SHOT = 4
_FEWEST_TRAJECTORIES, _MOST_DRAWN_BITS = 4000, 1_000_000
_ROUGH_SHARE = 4


class Tangent(NamedTuple):
    """The means at one scale, their `slope`, and the `variance` that trajectories left in them.

    `guide` is the slope from other trajectories. Weighting by it keeps their noise from counting
    as knowledge of the scale.
    """

    means: Reals
    slope: Reals
    guide: Reals
    variance: Reals


class ExpectedBits:
    """Entry k is the bit bits[k] of the circuit owners[k], read from the qubit qubits[k]."""

    def __init__(self, suspects: Sequence[Suspect], shots: Sequence[int]) -> None:
        self._suspects = suspects
        self.circuits = circuits = [each.noisy for each in suspects]
        entries = [(n, *pair) for n, each in enumerate(circuits) for pair in each.wires.items()]
        self.owners, self.bits, self.qubits = np.array(entries).T
        self.is_exact = not any(each.occupations(1.0, 1).trajectories for each in circuits)
        most = _MOST_DRAWN_BITS // max(len(each.wires) for each in circuits)
        self.trajectories = [
            max(min(_TRAJECTORIES_PER_SHOT * each, most), _FEWEST_TRAJECTORIES) for each in shots
        ]
        self.at = cache(self._at)
        self._nodes: list[float] = []

    def _at(self, scale: float, rough: bool = False, cause: Cause | None = None) -> Reals:
        """The means, and below them their variances. `rough` takes fewer, other trajectories."""
        parts = []
        for number, circuit in enumerate(self.circuits):
            drawn = self.trajectories[number] // (_ROUGH_SHARE if rough else 1)
            chosen = self._suspects[number].worsened(cause, scale) if cause else circuit
            means = chosen.occupations(scale, drawn, 2 * number + rough)
            parts.append(np.array([means.values, means.stderr**2])[:, list(circuit.wires)])
        return np.hstack(parts)

    def tangent(self, scale: float) -> Tangent:
        if self.is_exact:
            step = 1e-5 * max(scale, 1)
            means, variance = self.at(scale)
            slope = (self.at(scale + step)[0] - means) / step
            return Tangent(means, slope, slope, variance)
        # A parabola through three scales is smooth, where means over trajectories are not.
        if not (self._nodes and self._nodes[0] <= scale <= self._nodes[2]):
            reach = max(0.4 * scale, 0.25)
            self._nodes = [max(scale - reach, 0) + reach * step for step in range(3)]
        values = np.array([self.at(node) for node in self._nodes])
        means, slope, _ = np.polynomial.polynomial.polyfit(
            np.array(self._nodes) - scale, values[:, 0], 2
        )
        low, _, high = self._nodes
        guide = (self.at(high, True)[0] - self.at(low, True)[0]) / (high - low)
        return Tangent(means, slope, guide, values[:, 1].max(axis=0))

    def effect(self, cause: Cause, scale: float, means: Reals) -> Reals:
        """How a cause moves the means. For a readout, `loss` is the value that they move to."""
        if cause.kind == "readout":
            return (self.qubits == cause.qubits[0]) * (cause.loss - means)
        scale = float(f"{max(scale, 0.01):.2g}")  # Nearby scales share their work.
        return self.at(scale, True, cause)[0] - self.at(scale, True)[0]

    def line(self) -> tuple[list[int], set[tuple[int, int]]]:
        """The qubits in their order along the line, and the pairs that are neighbours on it."""
        order, pairs = dict[int, None](), set()
        for circuit in self.circuits:
            wires = {circuit.places[bit]: wire for bit, wire in circuit.wires.items()}
            order |= {wires[place]: None for place in sorted(wires)}
            pairs |= {(q, wires[n, s + 1]) for (n, s), q in wires.items() if (n, s + 1) in wires}
        return list(order), pairs

"""How a circuit's features respond to each fault that a device may have.

These are estimates, for error bars and for telling faults apart. Couplers that are far apart get
their faults together, so the work grows with the width only as one simulation does.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from qcwalk.engines.simulation import Simulation
from qcwalk.gaussian.frames import bloch_rotations
from qcwalk.gaussian.product import product_covariance
from qcwalk.gaussian.state import FramedState
from qcwalk.matchgates.compiler import CircuitEvolution
from qcwalk.matchgates.unitary_part import unitary_part
from qcwalk.scoring.generators import (
    ANGLE,
    LOWER_FIELD,
    LOWER_PHASE,
    STRETCH,
    UPPER_FIELD,
    UPPER_PHASE,
    fault_generators,
)
from qcwalk.support.arrays import Complexes, Integers, Reals

_PROBE_ANGLE, _PROBE_LOSS = 0.05, 0.02


class Place(NamedTuple):
    """A kind of fault on some qubits, or on all if none is listed.

    Beside the kinds of a `Fault`, "stretch" multiplies the angle of whole matchgates, and "field"
    turns a qubit about its free axis after each.
    """

    kind: str
    qubits: tuple[int, ...]


def _coloured(
    change: Callable[[Integers], Reals], count: int, colours: int, sites: Integers
) -> Iterator[tuple[int, Reals]]:
    """The effect of each of `count` faults along a line. A site's change goes to the nearest."""
    for first in range(min(colours, count)):
        members = np.arange(first, count, colours)
        effect, nearest = change(members), np.abs(sites[:, None] - members - 0.25).argmin(axis=1)
        for number, member in enumerate(members.tolist()):
            yield member, effect * np.append(nearest == number, 1 / len(members))


class _Line:
    """Entry k of an effect is for the measured site sites[k], and the last for the spread."""

    def __init__(self, evolution: CircuitEvolution, circuit: Simulation) -> None:
        self.evolution, self.layers, line = evolution, evolution.layers, evolution.circuit.line
        entry = {bit: number for number, bit in enumerate(circuit.wires)}
        self.entries = np.array([entry[bit] for bit in line.measured], dtype=int)
        self.sites = np.array(list(line.measured.values()), dtype=int)
        read = {site: circuit.wires[bit] for bit, site in line.measured.items()}
        self.wires = [read.get(site, qubit) for site, qubit in enumerate(line.qubits)]
        self._bloch = bloch_rotations(evolution.entry)[:, 2]
        self._start = FramedState.of_product(self._bloch, None).start
        state = self._state(self.layers.rotations)
        self._directions = state.directions[:, 2]
        self.is_quadratic = np.abs(self._directions[1:-1, :2]).max(initial=0) < 1e-6
        self.has_spread = self.is_quadratic and len(self.layers.lows) > 0
        self.ideal = self._features(self.layers.rotations)

    def _state(self, rotations: Reals) -> FramedState:
        rotation = replace(self.layers, rotations=rotations).rotation()
        return FramedState(self._start, self.evolution.exit, rotation)

    def _quadratic(self, covariance: Reals) -> Reals:
        """The occupations from the upper triangle of Γ, if they are entries of it."""
        spins = covariance.diagonal(1)[1::2] * self._directions[:, 2]
        spins[0] += self._directions[0, :2] @ covariance[0, 1:3]
        spins[-1] += self._directions[-1, :2] @ [covariance[-2, -1], -covariance[-3, -1]]
        return (1 - spins[self.sites]) / 2

    def _features(self, rotations: Reals) -> Reals:
        state = self._state(rotations)
        if not self.has_spread:
            return np.append(state.occupations()[self.sites], 0.0)
        covariance = state.in_frame(self._measuring_frame).covariance
        odd, even = covariance[1:-1:2], covariance[2:-1:2]
        pairs = odd[:, 2:-1:2] * even[:, 1:-1:2] - odd[:, 1:-1:2] * even[:, 2:-1:2]
        signs = self._signs[self.sites]
        spread = signs @ pairs[np.ix_(self.sites, self.sites)] @ signs + len(signs)
        return np.append(self._quadratic(state.covariance), spread / 4)

    @cached_property
    def _signs(self) -> Reals:
        return np.concatenate([[1], np.sign(self._directions[1:-1, 2]), [1]])

    @cached_property
    def _measuring_frame(self) -> Complexes:
        """The frame in which the two ends are measured along Z too."""
        frame = self.evolution.exit.copy()
        frame[[0, -1]] = np.eye(2)
        return frame

    def _turned(self, generators: Reals) -> Reals:
        """The parts of an effect that are odd and even in the angle, for an angle of 1."""
        moved, found = np.flatnonzero(generators.any(axis=(1, 2))), []
        half = generators[moved] * _PROBE_ANGLE / 2
        turns = np.linalg.solve(np.eye(6) - half, np.eye(6) + half)
        for each in (turns, turns.swapaxes(1, 2)):
            rotations = self.layers.rotations.copy()
            rotations[moved] = each @ rotations[moved]
            found.append(self._features(rotations) - self.ideal)
        return np.array([found[0] - found[1], np.sum(found, axis=0) / _PROBE_ANGLE]) / (
            2 * _PROBE_ANGLE
        )

    def coherent(self, colours: int) -> Iterator[tuple[Place, Reals, float]]:
        """Each fault's odd and even effect without noise, and its flips in one block."""
        (free, rest), lows, wires = fault_generators(self.evolution), self.layers.lows, self.wires

        def on(members: Integers, fault: int) -> Reals:
            return free[:, fault] * np.isin(lows, members)[:, None, None]

        def of_couplers(fault: int, members: Integers) -> Reals:
            return self._turned(on(members, fault))

        def of_qubits(members: Integers) -> Reals:
            return self._turned(on(members, LOWER_FIELD) + on(members - 1, UPPER_FIELD))

        kinds = {LOWER_PHASE: "phase", UPPER_PHASE: "phase", ANGLE: "angle", STRETCH: "stretch"}
        for fault, kind in kinds.items():
            flips = np.bincount(lows, rest[:, fault]) / np.maximum(np.bincount(lows), 1) / 4
            for low, effect in _coloured(
                partial(of_couplers, fault), len(flips), colours, self.sites
            ):
                pair = (wires[low], wires[low + 1])[:: -1 if fault == UPPER_PHASE else 1]
                yield (
                    Place(kind, pair if kind == "phase" else tuple(sorted(pair))),
                    effect,
                    flips[low],
                )
        for site, effect in _coloured(of_qubits, len(wires), colours, self.sites):
            yield Place("field", (wires[site],)), effect, 0.0
        yield Place("stretch", ()), self._turned(free[:, STRETCH]), 0.0
        yield Place("field", ()), self._turned(free[:, LOWER_FIELD] + free[:, UPPER_FIELD]), 0.0

    def depolarised(self, losses: Reals, colours: int) -> Iterator[tuple[int, Reals]]:
        """The first and second derivative in each coupler's loss for one block, beside `losses`."""
        from qcwalk.gaussian.trajectories import mean_covariance

        lows, start = self.layers.lows, product_covariance(self._bloch)

        def under(members: Integers, extra: float) -> Reals:
            fidelities = np.ones((len(lows), 16))
            fidelities[:, 1:] = np.exp(-losses[lows] - extra * np.isin(lows, members))[:, None]
            return np.append(self._quadratic(mean_covariance(start, self.layers, fidelities)), 0)

        def derivatives(members: Integers) -> Reals:
            more, less = under(members, _PROBE_LOSS), under(members, -_PROBE_LOSS)
            return (
                np.array([(more - less) / 2, (more + less - 2 * plain) / _PROBE_LOSS]) / _PROBE_LOSS
            )

        plain = under(lows[:0], 0.0)
        return _coloured(derivatives, self.layers.length - 1, colours, self.sites)


class Response:
    """Effects have a last axis like a `Sample`'s features. A circuit must be free and unitary."""

    def __init__(self, circuit: Simulation, colours: int) -> None:
        self._circuit, self._colours, self.width = circuit, colours, len(circuit.wires)
        clean = circuit.program.with_scaled_errors(0)
        unitary_part(clean, from_zeros=True)  # This refuses a measurement in mid-circuit, by name.
        lines = [_Line(each.evolution, circuit) for each in Simulation(clean).fermions.lines]
        self.order = [line.wires[site] for line in lines for site in sorted(line.sites.tolist())]
        self.ideal = np.zeros(self.width)
        for line in lines:
            self.ideal[line.entries] = line.ideal[:-1]
        self._lines = [line for line in lines if len(line.layers.lows) and len(line.sites)]
        self.conserves_number = bool(self._lines) and all(
            line.has_spread and line.ideal[-1] < 1e-6 for line in self._lines
        )
        for line in self._lines:
            line.has_spread = self.conserves_number
        self.blocks = {
            self._coupler(line, low): int(count)
            for line in self._lines
            for low, count in enumerate(np.bincount(line.layers.lows))
        }
        self._read_noise()

    @staticmethod
    def _coupler(line: _Line, low: int) -> tuple[int, ...]:
        return tuple(sorted(line.wires[low : low + 2]))

    def _read_noise(self) -> None:
        """The model's loss on each coupler, with and without its share of its qubits' own."""
        noisy, spans = self._circuit.noisy, defaultdict[tuple[int, ...], float](float)
        self.gates = defaultdict[tuple[int, ...], int](int)
        losses = {
            number: float(each.channel.infidelities[1:].mean()) * each.channel.repeats
            for number, each in enumerate(noisy.operations)
            if each.channel
        }
        gates = noisy.of_kind("gate")
        for operation, qubits, *_ in noisy.instructions:
            if operation in losses:
                spans[tuple(sorted(qubits))] += losses[operation]
            elif len(qubits) == 2 and operation in gates:
                self.gates[tuple(sorted(qubits))] += 1
        self.gate_losses = {pair: spans[pair] for pair in self.blocks}
        self.losses = {p: spans[p] + (spans[p[:1]] + spans[p[1:]]) / 4 for p in self.blocks}
        own = defaultdict[int, float](float)
        for qubits, loss in spans.items():
            for qubit in qubits:
                own[qubit] += loss
        self._bit_losses = np.array([own[wire] for wire in self._circuit.wires.values()])
        read = noisy.measurements().values()
        self.misreadings = np.array([noisy.operations[each.operation].params for each in read])

    def _whole(self, line: _Line, effect: Reals) -> Reals:
        whole = np.zeros((len(effect), self.width + 1))
        whole[:, np.append(line.entries, self.width)] = effect
        whole[:, : self.width] *= 1 - self.misreadings.sum(axis=1)
        return whole[:, : self.width + self.conserves_number]

    @cached_property
    def _coherent(self) -> list[tuple[Place, Reals, float]]:
        return [
            (place, self._whole(line, effect), flips)
            for line in self._lines
            for place, effect, flips in line.coherent(self._colours)
        ]

    def coherent(self, scale: float) -> Iterator[tuple[Place, Reals, float]]:
        """Each fault's odd and even effect, faded by the noise, and its flips in one block."""
        left = np.exp(-scale * self._bit_losses)
        left = np.append(left, [left.mean() ** 2] * self.conserves_number)
        return ((place, effect * left, flips) for place, effect, flips in self._coherent)

    def depolarised(self, scale: float, means: Reals, slope: Reals) -> dict[tuple[int, ...], Reals]:
        """Two derivatives in each coupler's loss for one block, given the features' own `slope`."""
        effects, total = {}, max(sum(self.losses.values()), 1e-12)
        wires = np.array(list(self._circuit.wires.values()))
        for line in self._lines:
            pairs = [self._coupler(line, low) for low in range(line.layers.length - 1)]
            if line.is_quadratic:
                losses = np.array([scale * self.losses[p] / self.blocks[p] for p in pairs])
                for low, effect in line.depolarised(losses, self._colours):
                    effects[pairs[low]] = self._whole(line, effect)
                    effects[pairs[low]][0, self.width :] = (
                        slope[self.width :] * self.blocks[pairs[low]] / total
                    )
                continue
            for pair in pairs:  # A magnetisation across the free axis fades where it stands.
                first = np.isin(wires, pair) * (0.5 - means) * self.blocks[pair]
                effects[pair] = np.array([first, -first * self.blocks[pair]])
        return effects

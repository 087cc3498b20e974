"""Anyone's matchgate circuit under a noise, read once and then asked for shots or means."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from qcwalk.engines.line import NoisyLine
from qcwalk.formats.circuits.basis import any_circuit
from qcwalk.matchgates.paths import read_paths
from qcwalk.matchgates.refusals import report_dropped
from qcwalk.matchgates.wiring import laid_out
from qcwalk.noise.sources import NoiseSource
from qcwalk.programs.flat import flattened
from qcwalk.support.arrays import Numbers, Reals
from qcwalk.support.shots import batches

_TRAJECTORY_WORK = 2e10
_FEWEST_TRAJECTORIES, _MOST_TRAJECTORIES = 2_500, 250_000
_MOST_SKEWED_BITS = 4


class Means(NamedTuple):
    """`stderr` is 0 where a value is exact. `trajectories` is how many the others took."""

    values: Reals
    stderr: Reals
    trajectories: int = 0


class NoisyCircuit:
    """Bit b is read from the wire wires[b]. A circuit with no measurement has a bit for each qubit.

    `scale` multiplies every error but those of the readout.
    """

    def __init__(self, circuit: QuantumCircuit, source: NoiseSource) -> None:
        layout = laid_out(any_circuit(circuit))
        flat = flattened(source.scheduled(circuit), True, source.reads_labels)
        self.is_measured = bool(flat.measured)
        every = layout[1] if layout else range(circuit.num_qubits)
        self.wires = dict(sorted(flat.measured.items())) or dict(enumerate(every))
        self.num_bits = circuit.num_clbits if self.is_measured else len(every)
        wires = sorted({*self.wires.values()})
        paths = read_paths(source.with_faults(flat, wires), circuit.num_qubits, wires, layout)
        self._lines = [NoisyLine(each, source.is_pauli) for each in paths.evolutions]
        self.places = {bit: paths.endings[wire] for bit, wire in self.wires.items()}
        self._misread = np.zeros((2, self.num_bits))
        for bit, wire in self.wires.items():
            self._misread[:, bit] = source.readout(wire)
        self.is_pauli = source.is_pauli
        self.is_approximate = not source.is_pauli or any(
            line.channels.twirled or line.evolution.circuit.line.flat.smeared
            for line in self._lines
        )
        self._dropped = sum(line.evolution.dropped for line in self._lines)
        self._gates = len(flat.gates)

    def _report(self, resolution: float) -> None:
        if self._dropped > resolution:
            report_dropped(self._dropped, self._gates, "a probability may be off by twice that")

    def shots(
        self,
        count: int | None,
        seed: np.random.SeedSequence,
        threads: int | None = None,
        scale: float = 1.0,
    ) -> Iterator[Numbers]:
        """Batches of bits, of shape (shots, bits). With no `count`, a few seconds' worth."""
        wanted = defaultdict(list)
        for bit, (line, site) in self.places.items():
            wanted[line].append((bit, site))
        samplers, work = [], 0.0
        for line, pairs in wanted.items():
            sampler, own = self._lines[line].sampler(scale)
            samplers.append((sampler, np.array(pairs).T))
            work += own
        if count is None:
            count = int(np.clip(_TRAJECTORY_WORK / work, _FEWEST_TRAJECTORIES, _MOST_TRAJECTORIES))
        self._report(0.01 / np.sqrt(count))

        def draw(shots: int, generator: np.random.Generator) -> Numbers:
            bits = np.zeros((shots, self.num_bits), np.uint8)
            for sampler, (columns, sites) in samplers:
                bits[:, columns] = sampler(shots, generator)[:, sites]
            if self._misread.any():
                chances = np.where(bits, self._misread[1], self._misread[0])
                bits ^= generator.random(bits.shape) < chances
            return bits

        return batches(draw, count, seed, work, self.num_bits, threads)

    def _true_parity(self, bits: Sequence[int], scale: float) -> tuple[float, float] | None:
        sites: defaultdict[int, set[int]] = defaultdict(set)
        for line, site in (self.places[bit] for bit in bits if bit in self.places):
            sites[line] ^= {site}
        value, bound = 1.0, 0.0
        for line, own in sites.items():
            if (part := self._lines[line].parity(sorted(own), scale) if own else (1, 0)) is None:
                return None
            value, bound = value * part[0], bound + part[1]
        return value, bound

    def _parity(self, bits: Sequence[int], scale: float) -> tuple[float, float] | None:
        """A misread bit has the mean contrast × Z + bias, so each biased one doubles the terms."""
        up, down = self._misread
        if len(bits) == 1:  # The usual question, without the cost of arrays.
            bit = bits[0]
            if (part := self._true_parity(bits, scale)) is None:
                return None
            contrast = 1 - up[bit] - down[bit]
            return contrast * part[0] + down[bit] - up[bit], abs(contrast) * part[1]
        skewed = [bit for bit in bits if up[bit] != down[bit]]
        if len(skewed) > _MOST_SKEWED_BITS:
            return None
        value, bound = 0.0, 0.0
        for count in range(len(skewed) + 1):
            for biased in combinations(skewed, count):
                rest = [bit for bit in bits if bit not in biased]
                if (part := self._true_parity(rest, scale)) is None:
                    return None
                weight = (1 - up[rest] - down[rest]).prod() * (down - up)[list(biased)].prod()
                value, bound = value + weight * part[0], bound + abs(weight) * part[1]
        return value, bound

    def parities(
        self,
        subsets: Sequence[Sequence[int]],
        scale: float = 1.0,
        trajectories: int | None = None,
        seed: int = 0,
    ) -> Means:
        """The mean of (−1)^(the sum of its bits) for each subset of bits.

        A parity is exact if it is quadratic in the Majoranas, or if the state is pure. Others are
        averaged over trajectories, which at one `seed` are nearly the same for nearby scales.
        """
        exact = [self._parity(bits, scale) for bits in subsets]
        values, stderr = np.array([each or (0.0, 0.0) for each in exact]).reshape(-1, 2).T.copy()
        drawn = 0
        if hard := [index for index, each in enumerate(exact) if each is None]:
            # A key of its own keeps these apart from the shots of any job with this seed.
            own = np.random.SeedSequence(seed, spawn_key=(2**32 - 1,))
            odd = np.zeros(len(hard))
            for bits in self.shots(trajectories, own, scale=scale):
                drawn += len(bits)
                odd += [(bits[:, list(subsets[index])].sum(axis=1) % 2).sum() for index in hard]
            values[hard] = 1 - 2 * odd / drawn
            cautious = (odd + 1) / (drawn + 2)  # A value that never varied is still uncertain.
            stderr[hard] = 2 * np.sqrt(cautious * (1 - cautious) / drawn)
        if len(hard) < len(subsets):
            self._report(0.0)
        return Means(values, stderr, drawn)

    def occupations(
        self, scale: float = 1.0, trajectories: int | None = None, seed: int = 0
    ) -> Means:
        """The chance that each bit reads 1."""
        spins = self.parities([[bit] for bit in range(self.num_bits)], scale, trajectories, seed)
        return Means(np.clip((1 - spins.values) / 2, 0, 1), spins.stderr / 2, spins.trajectories)

"""A program under a noise model, compiled once and then asked for shots or means."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from copy import copy
from itertools import combinations
from math import prod
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from qcwalk.engines.line import NoisyLine
from qcwalk.matchgates.compiler import CircuitEvolution, MatchgateCircuit
from qcwalk.matchgates.lines import lines_of
from qcwalk.matchgates.placement import with_settled_starts
from qcwalk.matchgates.refusals import report_dropped
from qcwalk.noise.model import ErrorModel
from qcwalk.programs.program import Program
from qcwalk.programs.reader import read_program
from qcwalk.support.arrays import Numbers, Reals
from qcwalk.support.errors import InputError, warn_accuracy
from qcwalk.support.shots import batches

_TRAJECTORY_WORK = 2e10
_WORK_PER_BLOCK = 1000  # On a short line this overhead is most of a trajectory.
_FEWEST_TRAJECTORIES, _MOST_TRAJECTORIES = 2_500, 250_000
_MOST_SKEWED_BITS = 4


class Estimate(NamedTuple):
    """`stderr` is 0 where a value is exact. `trajectories` is how many the others took."""

    values: Reals
    stderr: Reals
    trajectories: int = 0


def _compiled(program: Program) -> list[CircuitEvolution]:
    """The first way to read the program's swaps in which all its lines are free."""
    refusal = None
    try:
        for lines in lines_of(program):
            try:
                return [MatchgateCircuit(line).evolution() for line in lines]
            except InputError as error:
                refusal = refusal or error
    except InputError as error:
        refusal = refusal or error
    raise refusal or AssertionError("There is a line or a refusal.")


def _not_pauli(evolution: CircuitEvolution) -> Iterator[str]:
    program = evolution.circuit.line.program
    channels = {n: op.channel for n, op in enumerate(program.operations) if op.channel}
    if others := {n: each.source for n, each in channels.items() if not each.is_pauli}:
        yield from {others[e.operation] for e in program.instructions if e.operation in others}


class Simulation:
    """The one way to the engines, for studies, plans, scores and the backend alike.

    Bit b is read from the wire wires[b], which ends on the line and site places[b]. A program with
    no measurement has a bit for each qubit. `scale` multiplies every error but those of the
    readout. With `whole_blocks` the lines have the same blocks under any noise.
    """

    def __init__(
        self, program: Program, model: ErrorModel | None = None, whole_blocks: bool = False
    ) -> None:
        self.model = model = model or ErrorModel()
        self.is_measured = bool(program.of_kind("measure"))
        self.program = program if self.is_measured else program.measuring()
        noisy, self.num_bits = with_settled_starts(model.apply(self.program)), self.program.num_bits
        measurements = noisy.measurements()
        self.wires = {bit: each.qubits[0] for bit, each in measurements.items()}
        self._misread = np.zeros((2, self.num_bits))
        for bit, each in measurements.items():
            self._misread[:, bit] = noisy.operations[each.operation].params
        evolutions = _compiled(noisy)
        self.twirled = sorted({name for each in evolutions for name in _not_pauli(each)})
        self.lines = [NoisyLine(each, not (self.twirled or whole_blocks)) for each in evolutions]
        self.places = {
            bit: (number, site)
            for number, each in enumerate(evolutions)
            for bit, site in each.circuit.line.measured.items()
        }
        self.is_approximate = bool(self.twirled) or any(
            line.noise.twirled or line.evolution.circuit.line.split_channels for line in self.lines
        )
        if self.twirled and model.origin == "NoiseModel":
            warn_accuracy(
                f"The noise model's errors on {', '.join(self.twirled)} are no Pauli channels. "
                "Each is replaced by the Pauli channel of the same fidelity, which twirling would "
                "make of it. Compare with Aer on a few qubits."
            )

    @classmethod
    def of(cls, circuit: QuantumCircuit, model: ErrorModel | None = None) -> "Simulation":
        """A circuit, read and compiled."""
        return cls(read_program(circuit), model)

    def with_lines(self, lines: list[NoisyLine]) -> "Simulation":
        """The same gates and readout, with these lines' noise."""
        other = copy(self)
        other.lines = lines
        return other

    def report_rounding(self, resolution: float = 0.0) -> None:
        """Warn if making the gates free has changed a probability by more than `resolution`."""
        if (dropped := sum(line.evolution.dropped for line in self.lines)) > resolution:
            gates = len(self.program.instructions)
            report_dropped(dropped, gates, "a probability may be off by twice that")

    def trajectory_work(self) -> float:
        """The arithmetic in one shot."""
        return sum(e.sampler(1.0)[1] + _WORK_PER_BLOCK * len(e.layers.lows) for e in self.lines)

    def string_probability(self, digits: str) -> float | None:
        """Of reading digits[b] in each bit b. It has a closed form only with no noise at all."""
        if self._misread.any() or any(len(line.noise.slots) for line in self.lines):
            return None
        digit = {place: digits[bit] for bit, place in self.places.items()}
        return prod(
            line.probability("".join(digit[number, site] for site in range(line.length)))
            for number, line in enumerate(self.lines)
        )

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
            sampler, own = self.lines[line].sampler(scale)
            samplers.append((sampler, np.array(pairs).T))
            work += own
        if count is None:
            count = int(np.clip(_TRAJECTORY_WORK / work, _FEWEST_TRAJECTORIES, _MOST_TRAJECTORIES))
        self.report_rounding(0.01 / np.sqrt(count))

        def draw(shots: int, generator: np.random.Generator) -> Numbers:
            bits = np.zeros((shots, self.num_bits), np.uint8)
            for sampler, (columns, sites) in samplers:
                bits[:, columns] = sampler(shots, generator)[:, sites]
            if self._misread.any():
                chances = np.where(bits, self._misread[1], self._misread[0])
                bits ^= generator.random(bits.shape) < chances
            return bits

        return batches(draw, count, seed, work, self.num_bits, threads)

    def parity_before_readout(
        self, bits: Sequence[int], scale: float
    ) -> tuple[float, float] | None:
        """As `exact_parity`, without readout errors."""
        sites: defaultdict[int, set[int]] = defaultdict(set)
        for line, site in (self.places[bit] for bit in bits if bit in self.places):
            sites[line] ^= {site}
        value, bound = 1.0, 0.0
        for line, own in sites.items():
            if (part := self.lines[line].parity(sorted(own), scale) if own else (1, 0)) is None:
                return None
            value, bound = value * part[0], bound + part[1]
        return value, bound

    def exact_parity(self, bits: Sequence[int], scale: float = 1.0) -> tuple[float, float] | None:
        """A parity's mean and a bound on its error, or None if it needs trajectories."""
        # A misread bit has the mean contrast × Z + bias, so each biased one doubles the terms.
        up, down = self._misread
        if len(bits) == 1:  # The usual question, without the cost of arrays.
            bit = bits[0]
            if (part := self.parity_before_readout(bits, scale)) is None:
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
                if (part := self.parity_before_readout(rest, scale)) is None:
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
    ) -> Estimate:
        """The mean of (−1)^(the sum of its bits) for each subset of bits.

        A parity is exact if it is quadratic in the Majoranas, or if the state is pure. Others are
        averaged over trajectories, which at one `seed` are nearly the same for nearby scales.
        """
        exact = [self.exact_parity(bits, scale) for bits in subsets]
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
            self.report_rounding()
        return Estimate(values, stderr, drawn)

    def occupations(
        self, scale: float = 1.0, trajectories: int | None = None, seed: int = 0
    ) -> Estimate:
        """The chance that each bit reads 1."""
        spins = self.parities([[bit] for bit in range(self.num_bits)], scale, trajectories, seed)
        return Estimate(np.clip((1 - spins.values) / 2, 0, 1), spins.stderr / 2, spins.trajectories)

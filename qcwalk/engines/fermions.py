"""A noisy program as lines of free fermions: its shots, and the means that have a closed form."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from math import prod

import numpy as np

from qcwalk.engines.line import NoisyLine
from qcwalk.matchgates.compiler import CircuitEvolution, MatchgateCircuit
from qcwalk.matchgates.lines import lines_of
from qcwalk.matchgates.placement import with_settled_starts
from qcwalk.matchgates.refusals import report_dropped
from qcwalk.programs.program import Program
from qcwalk.support.arrays import Numbers
from qcwalk.support.errors import InputError
from qcwalk.support.shots import batches

_WORK_PER_BLOCK = 1000  # On a short line this overhead is most of a trajectory.
_MOST_SKEWED_BITS = 4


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


class FreeFermions:
    """A program with its channels and measurements. One that is not free is refused.

    Bit b is read from the line and site places[b]. `twirled` names the errors that had to be made
    into Pauli channels, for shots and closed forms alike.
    """

    def __init__(self, noisy: Program) -> None:
        noisy = with_settled_starts(noisy)
        self.num_bits, self._gates = noisy.num_bits, len(noisy.instructions)
        measurements = noisy.measurements()
        self._misread = np.zeros((2, self.num_bits))
        for bit, each in measurements.items():
            self._misread[:, bit] = noisy.operations[each.operation].params
        evolutions = _compiled(noisy)
        self.twirled = sorted({name for each in evolutions for name in _not_pauli(each)})
        self.lines = [NoisyLine(each, not self.twirled) for each in evolutions]
        self.places = {
            bit: (number, site)
            for number, each in enumerate(evolutions)
            for bit, site in each.circuit.line.measured.items()
        }
        self.is_approximate = bool(self.twirled) or any(
            line.noise.twirled or line.evolution.circuit.line.split_channels for line in self.lines
        )

    def report_rounding(self, resolution: float = 0.0) -> None:
        """Warn if making the gates free has changed a probability by more than `resolution`."""
        if (dropped := sum(line.evolution.dropped for line in self.lines)) > resolution:
            report_dropped(dropped, self._gates, "a probability may be off by twice that")

    def trajectory_work(self) -> float:
        """The arithmetic in one shot."""
        return sum(e.sampler()[1] + _WORK_PER_BLOCK * len(e.layers.lows) for e in self.lines)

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
        count: int,
        seed: np.random.SeedSequence,
        threads: int | None = None,
    ) -> Iterator[Numbers]:
        """Batches of bits, of shape (shots, bits)."""
        wanted = defaultdict(list)
        for bit, (line, site) in self.places.items():
            wanted[line].append((bit, site))
        samplers, work = [], 0.0
        for line, pairs in wanted.items():
            sampler, own = self.lines[line].sampler()
            samplers.append((sampler, np.array(pairs).T))
            work += own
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

    def _parity_before_readout(self, bits: Sequence[int]) -> tuple[float, float] | None:
        """As `exact_parity`, without readout errors."""
        sites: defaultdict[int, set[int]] = defaultdict(set)
        for line, site in (self.places[bit] for bit in bits if bit in self.places):
            sites[line] ^= {site}
        value, bound = 1.0, 0.0
        for line, own in sites.items():
            if (part := self.lines[line].parity(sorted(own)) if own else (1, 0)) is None:
                return None
            value, bound = value * part[0], bound + part[1]
        return value, bound

    def exact_parity(self, bits: Sequence[int]) -> tuple[float, float] | None:
        """A parity's mean and a bound on its error, or None if it needs trajectories."""
        # A misread bit has the mean contrast × Z + bias, so each biased one doubles the terms.
        up, down = self._misread
        if len(bits) == 1:  # The usual question, without the cost of arrays.
            bit = bits[0]
            if (part := self._parity_before_readout(bits)) is None:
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
                if (part := self._parity_before_readout(rest)) is None:
                    return None
                weight = (1 - up[rest] - down[rest]).prod() * (down - up)[list(biased)].prod()
                value, bound = value + weight * part[0], bound + abs(weight) * part[1]
        return value, bound

"""A noisy program as lines of free fermions: its shots, and the means that have a closed form."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache, cached_property
from itertools import accumulate, combinations
from math import prod
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from qcwalk.engines.line import NoisyLine
from qcwalk.gaussian.steps import Computation, Schedule, Step
from qcwalk.matchgates.alignment import aligned_evolution
from qcwalk.matchgates.compiler import MatchgateCircuit
from qcwalk.matchgates.lines import Line, lines_of
from qcwalk.matchgates.refusals import report_dropped
from qcwalk.matchgates.staging import FactoredNoise, Staged, staged, stray_channels
from qcwalk.programs.program import Program
from qcwalk.support.arrays import Numbers, Reals
from qcwalk.support.errors import InputError
from qcwalk.support.shots import Draw, batches

_WORK_PER_BLOCK = 1000  # On a short line this overhead is most of a trajectory.
_MOST_SKEWED_BITS = 4
_ROUNDING = 1e-10


def _flipped(bits: Numbers, chances: Reals, generator: np.random.Generator) -> Numbers:
    if chances.any():
        bits ^= generator.random(bits.shape) < np.where(bits, chances[1], chances[0])
    return bits


class _Reading(NamedTuple):
    """One way to make lines of a program, with the errors that it twirls and what it drops."""

    staged: Staged
    lines: list[NoisyLine]
    twirled: set[str]
    dropped: float


def _noisy_line(line: Line) -> NoisyLine:
    try:
        return NoisyLine(MatchgateCircuit(line).evolution())
    except InputError:
        events = line.program.of_kind("measure", "reset", "barrier")
        if any(each.operation in events for each in line.program.instructions):
            with suppress(InputError):
                return NoisyLine(aligned_evolution(line))
        raise


def _lines(staging: Staged) -> _Reading:
    """The first way to read the program's swaps in which all its lines are free."""
    refusal, wires = None, {bit: each.qubits[0] for bit, each in staging.finals.items()}
    try:
        for found in lines_of(staging.gates, wires):
            try:
                lines = [_noisy_line(each) for each in found]
            except InputError as error:
                refusal = refusal or error
                continue
            twirled = staging.twirled.union(
                *(each.noise.twirled for each in lines), *(each.split_channels for each in found)
            )
            dropped = sum(each.evolution.dropped + each.noise.dropped for each in lines)
            return _Reading(staging, lines, twirled, dropped)
    except InputError as error:
        refusal = refusal or error
    raise refusal or AssertionError("There is a line or a refusal.")


def _reading(program: Program) -> _Reading:
    """Channels on pairs with no gate stay in place if they can, which keeps the closed forms."""

    def with_strays(strays: set[int]) -> _Reading:
        try:
            return _lines(staged(program, strays, ignores_late_noise=False))
        except InputError:
            if not (lenient := staged(program, strays, ignores_late_noise=True)).twirled:
                raise
            return _lines(lenient)

    try:
        in_place = with_strays(set())
    except InputError:
        if not (strays := stray_channels(program)):
            raise
        return with_strays(strays)
    if in_place.twirled and (strays := stray_channels(program)):
        with suppress(InputError):
            return min(with_strays(strays), in_place, key=lambda each: len(each.twirled))
    return in_place


def _best_reading(noisy: Program) -> _Reading:
    """Coherent errors become gates wherever the circuit stays as free as it was."""
    factored = FactoredNoise(noisy)

    @cache
    def with_gates(*names: str) -> _Reading | None:
        with suppress(InputError):
            return _reading(factored.program(names))
        return None

    whole = with_gates(*factored.coherent) if factored.coherent else None
    if whole and whole.dropped < _ROUNDING:
        return whole
    best, chosen = _reading(factored.program(())), list[str]()
    allowed = 1.1 * best.dropped + _ROUNDING
    for name in factored.coherent:
        if (found := with_gates(*chosen, name)) and found.dropped < allowed:
            best, chosen = found, [*chosen, name]
    return whole if whole and whole.dropped < allowed else best


class FreeFermions:
    """A program with its channels, measurements and branches. One that is not free is refused.

    A bit that is measured at the end is read from the line and site places[bit]. `twirled` names
    the errors that shots can only approximate.
    """

    def __init__(self, noisy: Program) -> None:
        noisy.require_bound()
        self.num_bits, self._gates = noisy.num_bits, len(noisy.instructions)
        self._staged, self.lines, twirled, self.dropped = _best_reading(noisy)
        self.twirled, self.is_approximate = sorted(twirled), bool(twirled)
        self.places = {
            bit: (number, site)
            for number, each in enumerate(self.lines)
            for bit, site in each.evolution.circuit.line.measured.items()
        }
        # The chances to read 0 as 1 and 1 as 0: of the readout alone, and with a line's `flips`.
        self._readout = np.zeros((2, self.num_bits))
        for bit, each in self._staged.finals.items():
            self._readout[:, bit] = noisy.operations[each.operation].params
        flips = np.zeros((2, self.num_bits))
        for bit, (line, site) in self.places.items():
            flips[:, bit] = self.lines[line].flips[:, site]
        self._misread = self._readout + flips * (1 - self._readout.sum(axis=0))

    def report_rounding(self, resolution: float = 0.0) -> None:
        """Warn if making the gates free has changed a probability by more than `resolution`."""
        if self.dropped > resolution:
            report_dropped(self.dropped, self._gates, "a probability may be off by twice that")

    def _trajectories(self, lines: list[NoisyLine]) -> tuple[Draw, float]:
        from qcwalk.gaussian.trajectories import trajectory_sampler

        staging, turns = self._staged, list[tuple[int, int, int, Step]]()
        for number, line in enumerate(lines):
            listed = line.evolution.circuit.line.program.instructions
            turns += [
                (listed[member].entry if staging.is_ordered else 0, number, member, step)
                for member, step in line.steps()
            ]
        for each in staging.classical:
            formula, flag, *_ = *staging.gates.operations[each.operation].params, -1
            step = Computation(formula.steps, each.reads, each.condition, each.bit, flag)
            turns.append((each.entry, 0, 0, step))
        turns.sort(key=itemgetter(0, 1, 2))
        lengths, steps = [line.length for line in lines], [*map(itemgetter(1, 3), turns)]
        return trajectory_sampler(
            Schedule(lengths, steps, self.num_bits, staging.num_flags),
            staging.lotteries,
            np.vstack([np.empty((0, 3)), *(line.noise.start for line in lines)]),
            np.vstack([np.empty((0, 3)), *(line.directions for line in lines)]),
        )

    @cached_property
    def _sampler(self) -> tuple[Draw, float]:
        """Pure lines are sampled from their Γ, and all the others together, step by step."""
        wanted = {line for line, _ in self.places.values()}
        wanted |= {number for number, line in enumerate(self.lines) if line.noise.choices}
        pure = {n: found for n in sorted(wanted) if (found := self.lines[n].pure_sampler())}
        stepped, samplers = sorted(wanted - pure.keys()), list(pure.values())
        if has_steps := bool(stepped or self._staged.classical):
            samplers.insert(0, self._trajectories([self.lines[each] for each in stepped]))
        # A shot is first drawn as the bits written on the way, and then each line's sites.
        order = [*stepped, *pure]
        lengths = (self.lines[each].length for each in order)
        firsts = dict(zip(order, accumulate(lengths, initial=self.num_bits), strict=False))
        flips = np.hstack([np.zeros((2, self.num_bits)), *(self.lines[n].flips for n in order)])
        columns = np.arange(self.num_bits)
        for bit, (line, site) in self.places.items():
            columns[bit] = firsts[line] + site

        def draw(shots: int, generator: np.random.Generator) -> Numbers:
            parts = [np.zeros((shots, 0 if has_steps else self.num_bits), np.uint8)]
            drawn = np.hstack(parts + [sampler(shots, generator) for sampler, _ in samplers])
            bits = _flipped(drawn, flips, generator).take(columns, axis=1)
            return _flipped(bits, self._readout, generator)

        return draw, sum(work for _, work in samplers)

    def trajectory_work(self) -> float:
        """The arithmetic in one shot."""
        return 1 + self._sampler[1] + _WORK_PER_BLOCK * sum(len(e.layers.lows) for e in self.lines)

    def string_probability(self, digits: str) -> float | None:
        """Of reading digits[b] in each bit b. It has a closed form only with no noise at all."""
        if self.twirled or self._staged.is_ordered or self._misread.any():
            return None
        if not all(line.is_pure for line in self.lines):
            return None
        digit = {place: digits[bit] for bit, place in self.places.items()}
        if not len(digit) == self.num_bits == sum(line.length for line in self.lines):
            return None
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
        draw, work = self._sampler
        self.report_rounding(0.01 / np.sqrt(count))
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
        """A parity's mean and a bound on its error, or None if it has no exact closed form."""
        if self.twirled or (self._staged.is_ordered and not self.places.keys() >= set(bits)):
            return None
        # A misread bit has the mean contrast × Z + bias, so each biased one doubles the terms.
        up, down = self._misread
        if len(bits) == 1:  # The usual question, without the cost of arrays.
            bit = bits[0]
            if (part := self._parity_before_readout(bits)) is None:
                return None
            contrast = 1 - up[bit] - down[bit]
            return contrast * part[0] + down[bit] - up[bit], abs(contrast) * part[1]
        read = [self.places[bit] for bit in bits if bit in self.places]
        if len(set(read)) < len(read) and any(self.lines[n].flips[:, j].any() for n, j in read):
            return None  # Two bits of one site share its flips.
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

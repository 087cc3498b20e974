"""Means of a program's bits under any gates and channels, from its transfer matrices."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from qcwalk.engines.density import MOST_DENSE_QUBITS, DensityMatrix
from qcwalk.engines.estimate import Effort, Estimate
from qcwalk.engines.transfers import LineOrder, PauliSum, TransferCircuit, transfer_circuit
from qcwalk.programs.program import Program
from qcwalk.support.arrays import Numbers, Reals

# A sum of parities: some bits, and the coefficient of (−1)^(their sum).
ParitySum: TypeAlias = Sequence[tuple[tuple[int, ...], float]]
_SHOTS_AT_ONCE = 2**16


def is_small(circuit: TransferCircuit) -> bool:
    """Whether each of its separate parts fits in a density matrix."""
    return bool(np.diff(circuit.bounds).max() <= MOST_DENSE_QUBITS)


def pauli_means(
    circuit: TransferCircuit, observables: Sequence[PauliSum], effort: Effort
) -> Estimate:
    """By the density matrix where that is small, and otherwise by matrix products."""
    if effort.max_bond is None and is_small(circuit):
        values = np.array([*map(DensityMatrix(circuit).mean, observables)])
        return Estimate(values, np.zeros(len(values)), ("density_matrix",))
    from qcwalk.engines.matrix_product.means import operator_means

    found = operator_means(
        circuit, observables, effort.tolerance, max_bond=effort.max_bond, work=effort.seconds
    )
    return Estimate(*found, ("matrix_product",))


class ChannelEngine:
    """A noisy program with no conditions. A bit is *final* if nothing more befalls its qubit."""

    def __init__(self, noisy: Program, line: LineOrder | None = None) -> None:
        self._line = line
        self._noisy, self._places, self._final = noisy, dict[int, int](), dict[int, int]()
        ended, kept = set[int](), []
        for place, each in reversed([*enumerate(noisy.instructions)]):
            kind, wire = noisy.operations[each.operation].kind, each.qubits[0]
            if kind == "measure" and each.bit not in self._places:
                self._places[each.bit] = place
                if wire not in ended:
                    self._final[each.bit] = wire
            elif kind in ("barrier", "delay") or (len(each.qubits) == 1 and wire not in ended):
                continue  # What follows a qubit's last use changes no bit.
            ended.update(each.qubits)
            kept.append(each)
        self.used = replace(noisy, instructions=kept[::-1])

    @cached_property
    def circuit(self) -> TransferCircuit:
        """Z on the site of a final bit stands for that bit, with its readout errors."""
        circuit = transfer_circuit(self.used, self._line)
        for bit, wire in self._final.items():
            measurement = self._noisy.instructions[self._places[bit]]
            up, down = self._noisy.operations[measurement.operation].params
            closing = circuit.closing[circuit.sites[wire]]
            closing[3] = (1 - up - down) * closing[3] + (down - up) * closing[0]
        return circuit

    def can_give(self, bits: Sequence[int]) -> bool:
        """Whether a parity is of one bit, or of final bits alone."""
        measured = self._places.keys() & set(bits)
        return len(measured) < 2 or measured <= self._final.keys()

    def final_terms(self, terms: ParitySum) -> PauliSum:
        total = defaultdict[tuple[str, tuple[int, ...]], float](float)
        for bits, coefficient in terms:
            if not (read := self._places.keys() & set(bits)) - self._final.keys():
                sites = sorted(self.circuit.sites[self._final[bit]] for bit in read)
                total["Z" * len(sites), tuple(sites)] += coefficient
        return total

    def _early_terms(self, terms: ParitySum) -> Iterator[tuple[int, float]]:
        for bits, coefficient in terms:
            for bit in (self._places.keys() & set(bits)) - self._final.keys():
                yield bit, coefficient

    def _early_mean(self, bit: int, effort: Effort) -> Estimate:
        before = replace(
            self._noisy, instructions=self._noisy.instructions[: self._places[bit] + 1]
        )
        return ChannelEngine(before).means([[((bit,), 1.0)]], effort)

    def means(self, observables: Sequence[ParitySum], effort: Effort) -> Estimate:
        """Of sums of parities that it `can_give`."""
        found = pauli_means(self.circuit, [*map(self.final_terms, observables)], effort)
        early = [
            (n, *term) for n, each in enumerate(observables) for term in self._early_terms(each)
        ]
        for number, bit, coefficient in early:
            part = self._early_mean(bit, effort.shared_by(len(early)))
            found.values[number] += coefficient * part.values[0]
            found.stderr[number] += abs(coefficient) * part.stderr[0]
        return found

    def chances(self, bits: Sequence[int]) -> Reals | None:
        """Of each outcome, with an axis for each bit, if they are final and the circuit small."""
        if not (self._final.keys() >= set(bits) and is_small(self.circuit)):
            return None
        sites = [self.circuit.sites[self._final[bit]] for bit in bits]
        return np.maximum(DensityMatrix(self.circuit).chances(sites), 0)

    def shots(self, count: int, seed: np.random.SeedSequence) -> Iterator[Numbers] | None:
        """Batches of bits with no approximation, if they are final and the circuit is small."""
        if self._final.keys() != self._places.keys() or not is_small(self.circuit):
            return None
        state, generator = DensityMatrix(self.circuit), np.random.default_rng(seed)
        parts, sites = defaultdict[int, list[int]](list), self.circuit.sites
        for bit, wire in sorted(self._final.items()):
            parts[bisect(self.circuit.bounds, sites[wire])].append(bit)
        tables = [
            (read, np.maximum(state.chances([sites[self._final[bit]] for bit in read]), 0).ravel())
            for read in parts.values()
        ]

        def batch(start: int) -> Numbers:
            bits = np.zeros((min(_SHOTS_AT_ONCE, count - start), self._noisy.num_bits), np.uint8)
            for read, chances in tables:
                outcomes = generator.choice(len(chances), len(bits), p=chances / chances.sum())
                bits[:, read] = outcomes[:, None] >> np.arange(len(read))[::-1] & 1
            return bits

        return map(batch, range(0, count, _SHOTS_AT_ONCE))

    def string_chance(self, digits: str, effort: Effort) -> Estimate | None:
        """Of reading digits[b] in each bit b, if they are all final."""
        if not self._final.keys() >= set(range(len(digits))):
            return None
        return pauli_means(*self.projector(digits), effort)

    def projector(self, digits: str) -> tuple[TransferCircuit, list[PauliSum]]:
        """A circuit, and the one string whose mean after it is the chance of these final bits."""
        closing = self.circuit.closing.copy()
        sites = [self.circuit.sites[self._final[bit]] for bit in range(len(digits))]
        for site, digit in zip(sites, digits, strict=True):  # Z now stands for the projector.
            closing[site, 3] = (closing[site, 0] + (1 - 2 * int(digit)) * closing[site, 3]) / 2
        string = {("Z" * len(sites), tuple(sorted(sites))): 1.0}
        return replace(self.circuit, closing=closing), [string]

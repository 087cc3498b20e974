"""Means of observables in the state that a noisy program leaves, with no measurement's errors."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product
from math import sqrt
from typing import TypeAlias

import numpy as np
from qiskit.quantum_info import SparseObservable

from qcwalk.engines.channels import is_small, pauli_means
from qcwalk.engines.choice import USUAL_EFFORT, EngineChoice, Sum
from qcwalk.engines.estimate import Effort, Estimate
from qcwalk.engines.simulation import Simulation
from qcwalk.engines.transfers import PauliSum, TransferCircuit, transfer_circuit
from qcwalk.noise.model import ErrorModel
from qcwalk.programs.program import IDENTITIES, Instruction, Program
from qcwalk.support.errors import InputError
from qcwalk.support.limits import require_at_most

# Letters, and the ascending wires that they are on.
String: TypeAlias = tuple[str, tuple[int, ...]]
# The axis of each projector in a `SparseObservable`, and the bit that it reads along that axis.
PROJECTORS = {
    "+": ("X", 0), "-": ("X", 1), "r": ("Y", 0), "l": ("Y", 1), "0": ("Z", 0), "1": ("Z", 1),
}  # fmt: skip
_ONTO_Z = {
    "X": np.array([[1, 1], [1, -1]], dtype=complex) / sqrt(2),
    "Y": np.array([[1, -1j], [1, 1j]]) / sqrt(2),
    "Z": IDENTITIES[1],
}
# Each projector doubles the Pauli strings of its term.
_MOST_EXPANDED = 8
_ROUNDING = 1e-9


def without_final_measurements(program: Program) -> Program:
    """Without those that nothing depends on, nor the delays that pad the time after them."""
    if not (measuring := program.of_kind("measure")):
        return program
    barriers, delays = program.of_kind("barrier"), program.of_kind("delay")
    busy, read, dropped = set[int](), set[int](), set[int]()
    padding = defaultdict[int, list[int]](list)
    for place, each in reversed([*enumerate(program.instructions)]):
        read.update(each.reads)
        is_last = each.condition < 0 and busy.isdisjoint(each.qubits)
        if is_last and each.operation in delays:
            padding[each.qubits[0]].append(place)
        elif is_last and each.operation in measuring and each.bit not in read:
            dropped.update([place, *padding.pop(each.qubits[0], ())])
        elif each.operation not in barriers:
            busy.update(each.qubits)
    kept = [each for place, each in enumerate(program.instructions) if place not in dropped]
    return program.with_instructions(kept)


def _measured_along(noisy: Program, axes: dict[int, str]) -> Program:
    """With these wires turned and read with no error, into bits before the program's own."""
    moved = [
        each._replace(
            bit=each.bit + len(axes) * (each.bit >= 0),
            reads=tuple(bit + len(axes) for bit in each.reads),
        )
        if each.bit >= 0 or each.reads
        else each
        for each in noisy.instructions
    ]
    turned = noisy.with_instructions(moved)
    for wire, axis in axes.items():
        moved.append(Instruction(turned.add_gate(_ONTO_Z[axis]), (wire,), "measure"))
    return replace(turned.measuring([*axes]), num_bits=len(axes) + noisy.num_bits)


def _bases(strings: Sequence[String]) -> Iterator[tuple[dict[int, str], set[String]]]:
    """Axes for the wires, each with the strings that are read along them."""
    while strings:
        axes, served = dict[int, str](), set[String]()
        for letters, wires in strings:
            own = dict(zip(wires, letters, strict=True))
            if all(axes.get(wire, axis) == axis for wire, axis in own.items()):
                axes |= own
                served.add((letters, wires))
        yield axes, served
        strings = [each for each in strings if each not in served]


def _added(parts: Sequence[Estimate], are_independent: bool = False) -> Estimate:
    power = 1 + are_independent
    return Estimate.joined(
        np.sum([each.values for each in parts], axis=0),
        np.sum([each.stderr**power for each in parts], axis=0) ** (1 / power),
        parts,
    )


class _PauliStrings(EngineChoice[String]):
    """Terms that are Pauli strings on some `wires`, at the end of a noisy program."""

    def __init__(self, noisy: Program, wires: Sequence[int]) -> None:
        self._unmeasured, self._bits = noisy, {wire: bit for bit, wire in enumerate(wires)}
        # The fermions keep track of a wire only if it is measured.
        self.noisy = _measured_along(noisy, dict.fromkeys(wires, "Z"))
        self._known: dict[String, tuple[float, float] | None] = {}

    @cached_property
    def circuit(self) -> TransferCircuit:
        """The measurements that were added are left out: they would dephase their wires."""
        return transfer_circuit(
            replace(self.noisy, instructions=self.noisy.instructions[: -len(self._bits)])
        )

    def _on_lines(self, letters: str, wires: tuple[int, ...]) -> tuple[float, float] | None:
        factors = defaultdict[int, list[tuple[int, int]]](list)
        for letter, wire in zip(letters, wires, strict=True):
            number, site = self.fermions.places[self._bits[wire]]
            factors[number].append((site, "XYZ".index(letter)))
        value, bound = 1.0, 0.0
        for number, own in factors.items():
            line, (sites, axes) = self.fermions.lines[number], zip(*sorted(own), strict=True)
            if (part := line.product_mean(sites, line.noise.end[sites, axes])) is None:
                return None
            value, bound = value * part[0], bound + part[1]
        return value, bound

    def _closed_form(self, term: String) -> tuple[float, float] | None:
        if term not in self._known:
            self._known[term] = self._on_lines(*term)
        return self._known[term]

    def _on_sites(self, letters: str, wires: tuple[int, ...]) -> String:
        placed = sorted(zip(map(self.circuit.sites.__getitem__, wires), letters, strict=True))
        return "".join(letter for _, letter in placed), tuple(site for site, _ in placed)

    def _by_channels(self, observables: Sequence[Sum[String]], effort: Effort) -> Estimate | None:
        if self.noisy.has_conditions:
            return None
        sums = [{self._on_sites(*term): value for term, value in each} for each in observables]
        return pauli_means(self.circuit, sums, effort)

    def by_trajectories(
        self, observables: Sequence[Sum[String]], effort: Effort, seed: int
    ) -> Estimate:
        bases = [*_bases([*dict.fromkeys(term for each in observables for term, _ in each)])]
        finer = effort.tolerance / sqrt(max(map(len, observables)))
        effort, parts = replace(effort.shared_by(len(bases)), tolerance=finer), []
        for number, (axes, served) in enumerate(bases):
            bit = {wire: place for place, wire in enumerate(axes)}
            sums = {
                row: parities
                for row, each in enumerate(observables)
                if (parities := [(tuple(bit[w] for w in t[1]), c) for t, c in each if t in served])
            }
            found = Simulation(_measured_along(self._unmeasured, axes)).by_trajectories(
                [*sums.values()], effort, seed * 2**20 + number
            )
            values, stderr = np.zeros((2, len(observables)))
            values[[*sums]], stderr[[*sums]] = found.values, found.stderr
            parts.append(found._replace(values=values, stderr=stderr))
        return _added(parts, are_independent=True)

    def best_means(self, observables: Sequence[Sum[String]], effort: Effort, seed: int) -> Estimate:
        """As `means`, but a few qubits need not put up with rounded angles."""
        found = self.means(observables, effort, seed)
        is_rounded = "covariance" in found.engines and found.stderr.max() > _ROUNDING
        if is_rounded and not self.noisy.has_conditions and is_small(self.circuit):
            return self._by_channels(observables, effort) or found
        return found


def pauli_sum(observable: SparseObservable) -> PauliSum:
    """One that is Hermitian and simplified, with its projectors left as they are."""
    if not np.isfinite(observable.coeffs).all():
        raise InputError("The coefficients of an observable must be finite numbers.")
    return {(text, tuple(on)): value.real for text, on, value in observable.to_sparse_list()}


def in_paulis(observable: PauliSum) -> tuple[dict[String, float], dict[String, float]]:
    """A sum with projectors as Pauli strings, and the terms that have too many to write out."""
    paulis, long = defaultdict[String, float](float), defaultdict[String, float](float)
    for (letters, wires), coefficient in observable.items():
        placed = sorted(each for each in zip(wires, letters, strict=True) if each[1] != "I")
        if sum(letter in PROJECTORS for letter in letters) > _MOST_EXPANDED:
            long["".join(e[1] for e in placed), tuple(e[0] for e in placed)] += coefficient
            continue
        strings: list[tuple[str, tuple[int, ...], float]] = [("", (), coefficient)]
        for wire, letter in placed:
            if letter in PROJECTORS:
                axis, digit = PROJECTORS[letter]
                halves = [(text, on, value / 2) for text, on, value in strings]
                strings = halves + [
                    (t + axis, (*on, wire), v * (-1) ** digit) for t, on, v in halves
                ]
            else:
                strings = [(text + letter, (*on, wire), value) for text, on, value in strings]
        for text, on, value in strings:
            paulis[text, on] += value
    return dict(paulis), dict(long)


def _projector_mean(noisy: Program, term: String, effort: Effort, seed: int) -> Estimate:
    """From the chances of its outcomes. Each Pauli in it has two, of opposite signs."""
    letters, wires = term
    paulis = [place for place, letter in enumerate(letters) if letter not in PROJECTORS]
    advice = "Write the term with fewer of either."
    require_at_most(len(paulis), _MOST_EXPANDED, "Paulis beside many projectors", advice)
    axes, digits = zip(*(PROJECTORS.get(each, (each, 0)) for each in letters), strict=True)
    simulation = Simulation(_measured_along(noisy, dict(zip(wires, axes, strict=True))))
    outcome, parts = np.array(digits), []
    for own in product((0, 1), repeat=len(paulis)):
        outcome[paulis] = own
        chance = simulation.string_chance(
            "".join(map(str, outcome)), effort.shared_by(2 ** len(paulis)), seed
        )
        parts.append(chance._replace(values=(-1) ** sum(own) * chance.values))
    return _added(parts)


def expectations(
    program: Program,
    model: ErrorModel | None,
    observables: Sequence[PauliSum],
    effort: Effort = USUAL_EFFORT,
    seed: int = 0,
) -> Estimate:
    """The mean of each observable on the wires of a bound program. It may hold `PROJECTORS`.

    Final measurements are left out. Programs that are compared should differ in their `seed`.
    """
    program.require_bound()
    noisy = (model or ErrorModel()).apply(without_final_measurements(program))
    split = [*map(in_paulis, observables)]
    constants = np.array([paulis.pop(("", ()), 0.0) for paulis, _ in split])
    parts = [Estimate(constants, np.zeros(len(split)))]
    if wires := sorted({wire for paulis, _ in split for _, on in paulis for wire in on}):
        sums = [[*paulis.items()] for paulis, _ in split]
        parts.append(_PauliStrings(noisy, wires).best_means(sums, effort, seed))
    for term in (projectors := dict.fromkeys(term for _, long in split for term in long)):
        found = _projector_mean(noisy, term, effort.shared_by(len(projectors)), seed)
        weights = np.array([long.get(term, 0.0) for _, long in split])
        parts.append(
            found._replace(values=weights * found.values, stderr=abs(weights) * found.stderr)
        )
    return _added(parts)

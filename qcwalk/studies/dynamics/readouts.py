"""What is measured at each time, in which bases, and how the readings add up.

Strings of Z share the occupations' circuit. Every other string goes to the first basis that it
fits, and each basis takes all the shots. A sum's error bar allows for the correlation between
strings that share shots. Unless the start is a string of zeros and ones, its return takes a circuit
that ends by undoing the preparation. For an entangled start that one is deeper, and noisier.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from qiskit import QuantumCircuit

from qcwalk.devices.tasks import Reading, Readout, Task
from qcwalk.exact.state import GaussianState
from qcwalk.models.observables import Observable
from qcwalk.support.limits import require_at_most, require_memory
from qcwalk.synthesis.compressed import preparation

MAX_BASES = 1000
_BYTES_PER_GATE = 500


@dataclass(frozen=True)
class _Basis:
    """A measurement basis: a Pauli for each qubit in use, and each observable's terms in it."""

    letters: dict[int, str]
    shares: defaultdict[int, list[tuple[tuple[int, ...], float]]]


def _bases(observables: Sequence[Observable], length: int) -> list[_Basis]:
    """Each term goes to the first basis that it fits. The first of all is Z on every qubit."""
    bases = [_Basis(dict.fromkeys(range(length), "Z"), defaultdict(list))]
    for number, observable in enumerate(observables):
        for (letters, qubits), value in observable.terms.items():
            if not letters:
                continue
            wanted = dict(zip(qubits, letters, strict=True))
            for basis in bases:
                if all(basis.letters.get(q, letter) == letter for q, letter in wanted.items()):
                    break
            else:
                bases.append(basis := _Basis({}, defaultdict(list)))
                require_at_most(len(bases), MAX_BASES, "measurement bases", "Use fewer terms.")
            basis.letters.update(wanted)
            basis.shares[number].append((qubits, value))
    return bases


@dataclass(frozen=True)
class Measurements:
    """For each time, one circuit in each basis. Then the echoes, if they are needed.

    Counts in Z show a return to a string of zeros and ones. For any other initial state each time
    has an echo: a circuit that ends by undoing the preparation, so that a return reads as zeros.
    """

    initial: GaussianState
    observables: tuple[Observable, ...]
    samples: int

    @property
    def _length(self) -> int:
        return self.initial.num_qubits

    @property
    def _echoes(self) -> bool:
        return not set(self.initial._label or "?") <= set("01")

    @cached_property
    def _bases(self) -> list[_Basis]:
        return _bases(self.observables, self._length)

    @cached_property
    def in_bases(self) -> list[Readout]:
        qubits, (first, *others) = range(self._length), self._bases
        spins = [[((qubit,), 1.0)] for qubit in qubits]
        watched = None if self._echoes else self.initial._label
        readouts = [Readout("Z" * self._length, [*spins, *first.shares.values()], watched)]
        for basis in others:
            letters = "".join(basis.letters.get(qubit, "Z") for qubit in qubits)
            readouts.append(Readout(letters, list(basis.shares.values())))
        return readouts

    def of_observables(self) -> list[tuple[list[int], Readout]]:
        """For each basis that they need, the observables that have a share in it, and no more."""
        return [
            ([*basis.shares], Readout(readout.basis, [*basis.shares.values()]))
            for basis, readout in zip(self._bases, self.in_bases, strict=True)
            if basis.shares
        ]

    @property
    def _echo(self) -> Readout:
        # A mitigated job needs an observable for every circuit. This one is not reported.
        return Readout("Z" * self._length, [[((0,), 1.0)]], "0" * self._length)

    def require_room(self, circuits: list[QuantumCircuit]) -> None:
        """Refuse more copies of these circuits than fit in memory."""
        gates = (len(self._bases) - 1 + self._echoes) * sum(map(len, circuits))
        require_memory(_BYTES_PER_GATE * gates, "A circuit for each basis", "Use fewer samples.")

    def readouts(self) -> list[Readout]:
        return self.in_bases * self.samples + [self._echo] * (self.samples * self._echoes)

    def tasks(self, circuits: list[QuantumCircuit], legs: bool, may_resume: bool) -> list[Task]:
        """From the circuit of each time or, if they are `legs`, from each time to the next."""
        (first, *others), nothing = self.in_bases, QuantumCircuit(self._length)
        tasks = []
        for index, circuit in enumerate(circuits):
            tasks.append(Task(circuit, first, legs and index > 0))
            tasks += [Task(nothing if may_resume else circuit, each, may_resume) for each in others]
        if self._echoes:
            prepare = preparation(self.initial)
            undo = prepare.inverse()
            for index, circuit in enumerate(circuits):
                resumes = legs and index > 0
                evolution = prepare.compose(circuit) if resumes else circuit
                tasks.append(Task(evolution.compose(undo), self._echo, resumes))
        return tasks

    def means_only(self, circuit: QuantumCircuit) -> list[Task]:
        """One time's tasks, without the return probability, which may cost more than the rest."""
        return [Task(circuit, replace(each, watched=None)) for each in self.in_bases]

    def combined_means(self, readings: list[Reading]) -> Reading:
        """The occupations and then the observables, from the readings of `means_only`."""
        row = self.combined([*readings, readings[0]])  # The last stands in for any echo.
        values, stderr = (np.delete(each[0], self._length) for each in (row.values, row.stderr))
        return Reading(values, stderr)

    def in_z(self, readings: list[Reading]) -> list[Reading]:
        """Each time's reading in the Z basis."""
        return readings[: self.samples * len(self._bases) : len(self._bases)]

    def combined(self, readings: list[Reading]) -> Reading:
        """For each time, a row: the occupations, the return probability, and the observables.

        Circuits have independent shots, so an observable's errors add in quadrature.
        """
        length, step = self._length, len(self._bases)
        values, stderr = np.zeros((2, self.samples, length + 1 + len(self.observables)))
        values[:, length + 1 :] = [each.terms.get(("", ()), 0.0) for each in self.observables]
        for row in range(self.samples):
            own = readings[row * step : (row + 1) * step]
            returned = readings[self.samples * step + row] if self._echoes else own[0]
            values[row, :length] = (1 - own[0].values[:length]) / 2
            stderr[row, :length] = own[0].stderr[:length] / 2
            values[row, length], stderr[row, length] = returned.values[-1], returned.stderr[-1]
            for index, (basis, reading) in enumerate(zip(self._bases, own, strict=True)):
                columns = [length + 1 + number for number in basis.shares]
                shares = np.arange(len(columns)) + (0 if index else length)
                values[row, columns] += reading.values[shares]
                stderr[row, columns] = np.hypot(stderr[row, columns], reading.stderr[shares])
        return Reading(values, stderr)

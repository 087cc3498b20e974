"""What a study asks of a backend, and how counts become numbers with error bars.

The error bar of a probability is Agresti and Coull's, so it is never zero.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit

from qcwalk.formats.counts import Counts
from qcwalk.models.gaps import gaps_to_label
from qcwalk.support.arrays import Numbers, Reals

# Mitigation can carry a value a little past its range, as when it takes a bad preparation for a
# bad readout.
_OVERSHOOT = 1.1


@dataclass(frozen=True)
class Readout:
    """What to read from one circuit: Pauli sums that share a basis, then one outcome's probability.

    `basis` has one letter for each measured qubit, from qubit 0 on. Each observable is a list of
    (qubits, coefficient): a product of those qubits' letters. `watched` is that outcome, as a bit
    string with qubit 0 first.
    """

    basis: str
    observables: Sequence[Sequence[tuple[tuple[int, ...], float]]]
    watched: str | None = None

    @property
    def bounds(self) -> Reals:
        """For each observable, a size that no value of it exceeds."""
        return np.array([sum(abs(value) for _, value in terms) for terms in self.observables])

    @property
    def scales(self) -> Reals:
        """The size of each observable's largest coefficient."""
        sizes = [[abs(value) for _, value in terms] for terms in self.observables]
        return np.array([max(each, default=0.0) for each in sizes])


@dataclass(frozen=True)
class Task:
    """A circuit without measurements, and its readout.

    If it `resumes`, the circuit continues from the state in which the task before it ended. The
    readout is of the qubits `wires`, by default the first ones.
    """

    circuit: QuantumCircuit
    readout: Readout
    resumes: bool = False
    wires: Sequence[int] | None = None

    @property
    def _measured(self) -> Sequence[int]:
        return self.wires or range(len(self.readout.basis))

    def in_basis(self) -> QuantumCircuit:
        """The circuit, followed by the rotations that take the readout's basis to Z."""
        circuit = self.circuit.copy()
        for qubit, letter in zip(self._measured, self.readout.basis, strict=True):
            if letter == "Y":
                circuit.sdg(qubit)
            if letter != "Z":
                circuit.h(qubit)
        return circuit

    def with_measurements(self) -> QuantumCircuit:
        """The circuit to sample: the jth wire goes to bit j of the register ``meas``."""
        circuit, measured = self.in_basis(), self._measured
        circuit.add_register(ClassicalRegister(len(measured), "meas"))
        circuit.measure(measured, range(len(measured)))
        return circuit


@dataclass(frozen=True)
class Reading:
    """The values of a readout, in its order, with their standard errors."""

    values: Reals
    stderr: Reals
    counts: dict[str, int] | None = None


def with_portable_bonds(circuit: QuantumCircuit) -> QuantumCircuit:
    """The circuit with two CX for each of qcwalk's xx_plus_yy, which Aer does not know.

    rxx and ryy would run too, but a transpiler that does not merge them spends four CZ.
    """
    portable = circuit.copy_empty_like()
    for each in circuit.data:
        if each.name != "xx_plus_yy":
            portable._append(each)
            continue
        pair, angle = list(each.qubits), each.params[0] / 2
        # The CX pair turns X ⊗ 1 into XX and 1 ⊗ Z into ZZ; the outer rx gates take ZZ to YY.
        portable.rx(np.pi / 2, pair)
        portable.cx(*pair)
        portable.rx(angle, pair[0])
        portable.rz(angle, pair[1])
        portable.cx(*pair)
        portable.rx(-np.pi / 2, pair)
    return portable


def proportion_stderr(proportion: Reals, shots: int | Numbers) -> Reals:
    """Agresti and Coull's standard error, which stays honest when every shot agrees."""
    smoothed = (proportion * shots + 2) / (shots + 4)
    return np.sqrt(smoothed * (1 - smoothed) / (shots + 4))


def read_counts(readout: Readout, counts: Mapping[str, int]) -> Reading:
    """Means and standard errors from the counts of a task's `with_measurements` circuit."""
    counts = Counts.checked(counts, len(readout.basis))
    spins, shots = 1 - 2 * counts.bits.astype(np.int8), counts.shots
    shares = counts.times / shots
    values, stderr = list[Any](), list[Any]()
    for terms, largest in zip(readout.observables, readout.scales, strict=True):
        outcomes = np.zeros(len(counts))
        for qubits, coefficient in terms:
            outcomes += coefficient * spins[:, qubits].prod(axis=1)
        mean = shares @ outcomes
        # For one Pauli string this is `proportion_stderr`, scaled to outcomes of ±1.
        variance = shots**2 * (shares @ (outcomes - mean) ** 2) + 8 * (shots + 2) * largest**2
        values.append(mean)
        stderr.append(np.sqrt(variance / (shots + 4) ** 3))
    if readout.watched is not None:
        values.append(counts.get(gaps_to_label(readout.watched), 0) / shots)
        stderr.append(proportion_stderr(values[-1], shots))
    return Reading(np.array(values), np.array(stderr), counts)


def plausible(values: Reals, stderr: Reals, bounds: Reals) -> Any:
    """Whether each estimate suits a quantity within ±`bounds`, and says anything of it."""
    return (stderr >= 0) & (stderr <= bounds) & (abs(values) <= _OVERSHOOT * bounds + 3 * stderr)


def read_estimates(readout: Readout, estimates: Sequence[tuple[Any, Any, int]]) -> Reading:
    """The mean of several jobs' mitigated (values, errors, shots), with NaN for an absurd one.

    A string's probability is not mitigated, so it is NaN too.
    """
    values, stderr, shots = (np.array(each, dtype=float) for each in zip(*estimates, strict=True))
    # Where every shot agrees the Runtime's error is zero, and this is about that of `read_counts`.
    stderr = np.maximum(stderr, np.outer(np.sqrt(8) / (shots + 4), readout.scales))
    values, stderr = np.where(plausible(values, stderr, readout.bounds), [values, stderr], np.nan)
    unknown = [np.nan] * (readout.watched is not None)
    errors = np.linalg.norm(stderr, axis=0) / len(stderr)
    return Reading(np.append(values.mean(axis=0), unknown), np.append(errors, unknown))

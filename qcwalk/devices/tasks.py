"""What a study asks of a backend, and how counts become numbers with error bars."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit

from qcwalk.models.gaps import gaps_to_label, label_to_gaps
from qcwalk.support.arrays import Reals
from qcwalk.support.checks import shown, whole_number
from qcwalk.support.errors import InputError

Counts: TypeAlias = Mapping[str, int]


@dataclass(frozen=True)
class Readout:
    """What to read from one circuit: Pauli sums that share a basis, then one string's probability.

    `basis` has one letter for each measured qubit, from qubit 0 on. Each observable is a list of
    (qubits, coefficient): a product of those qubits' letters.
    """

    basis: str
    observables: Sequence[Sequence[tuple[tuple[int, ...], float]]]
    watched: str | None = None


@dataclass(frozen=True)
class Task:
    """A circuit without measurements, and its readout.

    If it `resumes`, the circuit continues from the state in which the task before it ended.
    """

    circuit: QuantumCircuit
    readout: Readout
    resumes: bool = False

    def in_basis(self) -> QuantumCircuit:
        """The circuit, followed by the turns that take the readout's basis to Z."""
        circuit = self.circuit.copy()
        for qubit, letter in enumerate(self.readout.basis):
            if letter == "Y":
                circuit.sdg(qubit)
            if letter != "Z":
                circuit.h(qubit)
        return circuit

    def with_measurements(self) -> QuantumCircuit:
        """The circuit to sample: qubit j is measured into bit j of the register ``meas``."""
        circuit, measured = self.in_basis(), range(len(self.readout.basis))
        circuit.add_register(ClassicalRegister(len(measured), "meas"))
        circuit.measure(measured, measured)
        return circuit


@dataclass(frozen=True)
class Reading:
    """The values of a readout, in its order, with their standard errors."""

    values: Reals
    stderr: Reals
    counts: Counts | None = None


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
        # The CX pair turns X ⊗ 1 into XX and 1 ⊗ Z into ZZ; the outer turns take ZZ to YY.
        portable.rx(np.pi / 2, pair)
        portable.cx(*pair)
        portable.rx(angle, pair[0])
        portable.rz(angle, pair[1])
        portable.cx(*pair)
        portable.rx(-np.pi / 2, pair)
    return portable


def proportion_stderr(proportion: Reals, shots: int) -> Reals:
    """Agresti and Coull's standard error, which stays honest when every shot agrees."""
    smoothed = (proportion * shots + 2) / (shots + 4)
    return np.sqrt(smoothed * (1 - smoothed) / (shots + 4))


def _checked_counts(counts: Counts, width: int) -> dict[str, int]:
    if not isinstance(counts, Mapping):
        raise InputError(f"The counts of a circuit must be a dictionary; got {shown(counts)}.")
    checked: Counter[str] = Counter()
    for key, count in counts.items():
        label = key.replace(" ", "") if isinstance(key, str) else ""
        if len(label) != width or not set(label) <= set("01"):
            raise InputError(
                f"A key of these counts must be {width} bits, qubit 0 last; got {shown(key)}. "
                "Give the counts in the order of the circuits."
            )
        checked[label] += whole_number(f"The count of {key}", count, minimum=0)
    whole_number("The number of shots", checked.total())
    return dict(checked)


def read_counts(readout: Readout, counts: Counts) -> Reading:
    """Means and standard errors from the counts of a task's `with_measurements` circuit."""
    counts = _checked_counts(counts, len(readout.basis))
    text = "".join(label_to_gaps(key) for key in counts).encode()
    bits = np.frombuffer(text, dtype=np.uint8).reshape(len(counts), -1) - ord("0")
    spins = 1 - 2 * bits.astype(np.int8)
    shots = sum(counts.values())
    shares = np.array(list(counts.values())) / shots
    values, stderr = [], []
    for terms in readout.observables:
        outcomes = np.zeros(len(counts))
        for qubits, coefficient in terms:
            outcomes += coefficient * spins[:, qubits].prod(axis=1)
        mean = shares @ outcomes
        largest = max((abs(coefficient) for _, coefficient in terms), default=0.0)
        # For one Pauli string this is `proportion_stderr`, scaled to outcomes of ±1.
        variance = shots**2 * (shares @ (outcomes - mean) ** 2) + 8 * (shots + 2) * largest**2
        values.append(mean)
        stderr.append(np.sqrt(variance / (shots + 4) ** 3))
    if readout.watched is not None:
        values.append(counts.get(gaps_to_label(readout.watched), 0) / shots)
        stderr.append(proportion_stderr(values[-1], shots))
    return Reading(np.array(values), np.array(stderr), counts)

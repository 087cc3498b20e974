"""Questions about a transpiled circuit's state, on its logical or its physical qubits.

The state is held on the logical qubits, those of the circuit before transpiling. Qiskit's
`apply_layout` writes an observable on the physical ones, and leaves no mark that it did.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from qiskit import QuantumCircuit

from qcwalk.gaussian.state import FramedState
from qcwalk.models.observables import operator_terms, several_operators
from qcwalk.models.pauli_terms import PauliTerm, stated_width
from qcwalk.programs.reader import layout_of
from qcwalk.support.checks import one_of
from qcwalk.support.errors import InputError, LimitError, warn_accuracy

Terms: TypeAlias = dict[PauliTerm, complex]
# Asks a question, whose answer has the given shape, of one state or of one at each time.
Ask: TypeAlias = Callable[[Callable[[FramedState], Any], tuple[int, ...]], Any]
DIFFERENT = 1e-9


@dataclass(frozen=True)
class Placement:
    """Logical qubit j ends on `wires[j]` of `width` physical qubits. The others stay in |0⟩."""

    wires: tuple[int, ...]
    width: int

    @staticmethod
    def of(circuit: QuantumCircuit) -> "Placement | None":
        layout = layout_of(circuit)
        return None if layout is None else Placement(tuple(layout.end), circuit.num_qubits)

    def logical_terms(self, physical: Terms) -> Terms:
        """A sum on the logical qubits that has the same mean."""
        site = {wire: qubit for qubit, wire in enumerate(self.wires)}
        terms: Terms = {}
        for (letters, wires), value in physical.items():
            factors = list(zip(wires, letters, strict=True))
            kept = sorted((site[wire], letter) for wire, letter in factors if wire in site)
            survives = all(wire in site or letter == "Z" for wire, letter in factors)
            term = "".join(letter for _, letter in kept), tuple(qubit for qubit, _ in kept)
            terms[term] = terms.get(term, 0) + value * survives
        return terms

    def warn(self, what: str) -> None:
        warn_accuracy(
            f"The circuit's layout moves its qubits, and {what} is read on the logical ones, as "
            "they were before transpiling. On the physical ones, which apply_layout and "
            'Statevector use, the answer differs. Pass qubits="physical" or qubits="logical".'
        )


def checked_qubits(qubits: str | None) -> str | None:
    return None if qubits is None else one_of("qubits", qubits, ("logical", "physical"))


def _readings(
    operator: Any, length: int, placement: Placement | None, qubits: str | None
) -> tuple[Terms, Terms | None, bool]:
    """The logical terms, those of another reading if one is open, and whether it is Hermitian."""
    width = placement.width if placement else length
    if qubits is None and width > length:
        with suppress(InputError):
            qubits = {width: "physical", length: "logical"}.get(stated_width(operator) or 0)
    terms = operator_terms(operator, width if qubits == "physical" else length)
    hermitian, other = not any(each.imag for each in terms.values()), None
    if placement and qubits == "physical":
        terms = placement.logical_terms(terms)
    elif placement and qubits is None and {q for _, on in terms for q in on} <= {*placement.wires}:
        other = placement.logical_terms(terms)
    return terms, None if other == terms else other, hermitian


def means(
    operator: Any, length: int, placement: Placement | None, qubits: str | None, ask: Ask
) -> Any:
    """The mean of an operator. A list of operators adds a last axis."""
    several, qubits = several_operators(operator), checked_qubits(qubits)
    read = [_readings(each, length, placement, qubits) for each in several or [operator]]
    differ = False

    def question(state: FramedState) -> list[complex]:
        nonlocal differ
        values = [state.expectation(terms) for terms, _, _ in read]
        for value, (terms, other, _) in zip(values, read, strict=True):
            if other is not None and not differ:
                margin = DIFFERENT * max(map(abs, terms.values()))
                with suppress(LimitError):
                    differ = True
                    differ = abs(state.expectation(other) - value) > margin
        return values

    values = np.asarray(ask(question, (len(read),)), dtype=complex)
    if placement and differ:
        placement.warn("the observable")
    values = values.real if all(hermitian for _, _, hermitian in read) else values
    if several:
        return values
    return values[..., 0] if values.ndim > 1 else values.item()

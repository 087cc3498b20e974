"""Hermitian Pauli sums that a study reports, each under a name."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from qiskit.quantum_info import Pauli, PauliList, SparseObservable, SparsePauliOp

from qcwalk.formats.typed_sums import PAULI, NoSumError, typed_terms
from qcwalk.models.pauli_terms import (
    AnyOperator,
    PauliTerm,
    is_foreign,
    pauli_sum,
    summed_terms,
    term_name,
)
from qcwalk.support.checks import listed, shown
from qcwalk.support.errors import InputError
from qcwalk.support.numbers import counted

AnyObservables: TypeAlias = AnyOperator | Iterable[AnyOperator] | Mapping[str, AnyOperator] | None

MAX_OBSERVABLES = 10_000
_LONGEST_NAME = 48
_LABEL = re.compile(r"([+-]?)([IXYZ]+)", re.IGNORECASE)


@dataclass(frozen=True)
class Observable:
    """Each of the `terms` is a product of letters on rising qubits, with a real coefficient."""

    name: str
    terms: dict[PauliTerm, float]

    def sparse_list(self) -> list[list[Any]]:
        """[letters, qubits, coefficient] for each term, as Qiskit's `from_sparse_list` takes."""
        return [[letters, list(qubits), value] for (letters, qubits), value in self.terms.items()]


def _from_text(given: str, length: int) -> Any:
    text = given.strip().replace("−", "-")
    if label := _LABEL.fullmatch(text):
        if len(label[2]) != length:
            raise InputError(
                f"The observable {shown(given)} must act on the chain's {length} qubits. Give a "
                "letter for each, or write letters with their qubits, such as 'Z0 Z1'."
            )
        return [(label[2], float(label[1] + "1"))]
    if re.search(r"[\[(<{=#]", text):  # As a program printed it, or as a file has it.
        return text
    try:
        terms = typed_terms(text)
    except NoSumError:
        raise InputError(
            f"Cannot read the observable {shown(text)}. Write letters with their qubits, "
            "counted from 0, such as 'Z3 Z4' or '0.5 X0 X1 - Z2'. Give each observable alone."
        ) from None
    if (last := max((q for each in terms if len(each) == 3 for q in each[1]), default=0)) >= length:
        raise InputError(
            f"The observable {shown(given)} is on qubit {last}, and the chain's qubits are 0 to "
            f"{length - 1}."
        )
    return terms


def operator_terms(given: Any, length: int) -> dict[PauliTerm, complex]:
    """The terms of any operator, which may be typed as an observable is: "Z3 Z4"."""
    try:
        return summed_terms(given, length)
    except InputError:
        if not isinstance(given, str) or not (PAULI.search(given) or _LABEL.fullmatch(given)):
            raise
    return summed_terms(_from_text(given, length), length)


def _is_operator(given: Any) -> bool:
    return isinstance(given, str | SparsePauliOp | SparseObservable | Pauli) or is_foreign(given)


def several_operators(given: Any) -> list[Any] | None:
    """The operators in a list of them. None for one operator, which may be a list of terms."""
    if isinstance(given, PauliList) or (isinstance(given, np.ndarray) and given.ndim == 1):
        given = listed("operator", list(given), MAX_OBSERVABLES)
    if not isinstance(given, list | tuple) or not given or all(map(_is_term, given)):
        return None
    if _is_term(given):
        with suppress(InputError):  # One term's coefficient may be text.
            pauli_sum(given)
            return None
    whole = all(
        _is_operator(each)
        or isinstance(each, Mapping)
        or hasattr(each, "terms")
        or (isinstance(each, list | tuple) and all(map(_is_term, each)))
        for each in given
    )
    return listed("operator", given, MAX_OBSERVABLES) if whole else None


def _written(terms: dict[PauliTerm, float]) -> str:
    """The sum in the sparse form, cut short if it is long."""
    text = ""
    for (letters, qubits), value in terms.items():
        factors = [f"{letter}{qubit}" for letter, qubit in zip(letters, qubits, strict=True)]
        size = [f"{abs(value):.6g}"] * (abs(value) != 1 or not letters)
        sign = (" - " if value < 0 else " + ") if text else "-" * (value < 0)
        text += sign + " ".join(size + factors)
        if len(text) > _LONGEST_NAME:
            beginning = text[: _LONGEST_NAME - 20].rpartition(" ")[0].rstrip(" +-")
            return f"{beginning} ... ({counted(len(terms), 'term')})"
    return text or "0"


def _observable(name: str | None, given: Any, length: int) -> Observable:
    operator = _from_text(given, length) if isinstance(given, str) else given
    found = pauli_sum(operator, length).terms
    rounding = 1e-14 * max(map(abs, found.values()), default=0)
    for term, value in found.items():
        if abs(value.imag) > rounding:
            raise InputError(
                f"An observable must be Hermitian, and {term_name(*term, length)} has the "
                f"coefficient {value}. Give its real and imaginary parts as two observables."
            )
    terms = {term: value.real for term, value in found.items()}
    return Observable(name or _written(terms), terms)


def _is_term(item: Any) -> bool:
    """Whether `item` is (label, coefficient) or (letters, qubits, coefficient)."""
    return isinstance(item, list | tuple) and len(item) > 1 and isinstance(item[0], str)


def _named(given: Any) -> list[tuple[str | None, Any]]:
    if isinstance(given, Mapping) and all(
        isinstance(name, str) and (_is_operator(each) or isinstance(each, list))
        for name, each in given.items()
    ):
        return list(given.items())
    if _is_operator(given) or (_is_term(given) and not _is_operator(given[-1])):
        return [(None, given)]
    items = listed("observables", given, MAX_OBSERVABLES)
    return [(None, items)] if all(map(_is_term, items)) else [(None, each) for each in items]


def without_entropy(given: AnyObservables) -> tuple[Any, bool]:
    """The rest of the observables, and whether the word "entropy" was among them."""
    items: Any = [given] if isinstance(given, str) else given
    if not isinstance(items, list | tuple):
        return given, False
    rest = [each for each in items if not (isinstance(each, str) and each.lower() == "entropy")]
    return rest, len(rest) < len(items)


def read_observables(given: AnyObservables, length: int) -> tuple[Observable, ...]:
    """One operator, several, or a dictionary that names them. One given twice is kept once."""
    if given is None or (isinstance(given, list | tuple) and not given):
        return ()
    found: dict[str, Observable] = {}
    for name, operator in _named(given):
        first = observable = _observable(name, operator, length)
        number = 1
        while found.setdefault(observable.name, observable) != observable:
            number += 1
            observable = replace(first, name=f"{first.name} #{number}")
    return tuple(found.values())


def stored_observables(observables: Sequence[Observable]) -> list[dict[str, Any]] | None:
    """Plain JSON values that `restored_observables` reads. Their order decides the circuits."""
    return [{"name": each.name, "terms": each.sparse_list()} for each in observables] or None


def restored_observables(stored: Sequence[Mapping[str, Any]] | None) -> tuple[Observable, ...]:
    """The inverse of `stored_observables`."""
    return tuple(
        Observable(each["name"], {(word, tuple(on)): value for word, on, value in each["terms"]})
        for each in stored or ()
    )

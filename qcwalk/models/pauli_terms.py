"""Any operator that a user has, as Pauli terms added up and checked. It knows no chain."""

import cmath
import numbers
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from qiskit.quantum_info import Pauli, SparseObservable, SparsePauliOp

from qcwalk.formats.operator_text import parse_operator
from qcwalk.models.gaps import gaps_to_label
from qcwalk.support.arrays import EPSILON
from qcwalk.support.checks import is_symbolic, listed, real_number, shown, whole_number
from qcwalk.support.errors import InputError, LimitError
from qcwalk.support.limits import require_at_most, require_memory
from qcwalk.support.numbers import parse_number

PauliTerm: TypeAlias = tuple[str, tuple[int, ...]]
AnyOperator: TypeAlias = (
    SparsePauliOp | SparseObservable | Pauli | str | Iterable[Sequence[Any]] | Mapping[Any, Any]
)
# Letters, their qubits, and a coefficient that is not checked yet.
_Entry: TypeAlias = tuple[str, Sequence[int], Any]

MAX_QUBITS = 1_000_000
MAX_TERMS = 5_000_000
MAX_PROJECTORS = 16
_BYTES_PER_TERM, _BYTES_PER_FACTOR = 500, 50
_PROJECTORS = {
    symbol: (letter, sign)
    for letter, symbols in (("Z", "01"), ("X", "+-"), ("Y", "rl"))
    for symbol, sign in zip(symbols, (1, -1), strict=True)
}
_EXPECTED = 'a list of [label, coefficient] pairs, such as [["XX", 1.0], ["IZ", 0.5]]'


class PauliSum(NamedTuple):
    """Each distinct term, with its qubits in rising order, and its total coefficient."""

    num_qubits: int
    terms: dict[PauliTerm, complex]


def term_name(letters: str, qubits: Sequence[int], num_qubits: int) -> str:
    """A term such as ``Z0 Z1``, with its Qiskit label when that is short."""
    letter_on = dict(zip(qubits, letters, strict=True))
    name = " ".join(f"{letter}{qubit}" for qubit, letter in list(letter_on.items())[:8]) or "I"
    if num_qubits > 24:
        return name
    label = gaps_to_label("".join(letter_on.get(qubit, "I") for qubit in range(num_qubits)))
    return f"{name} ({label!r})"


def _coefficient(label: str, value: Any) -> complex:
    """JSON has no complex numbers, so take each way that people write those of `to_list`."""
    name = f"The coefficient of {shown(label)}"
    if isinstance(value, dict) and set(value) == {"real", "imag"}:
        value = [value["real"], value["imag"]]
    if isinstance(value, list | tuple) and len(value) == 2:
        return complex(real_number(name, value[0]), real_number(name, value[1]))
    if isinstance(value, str):
        with suppress(ValueError):
            return complex(value)
        return parse_number(name, value[:200] + "…" * (len(value) > 200))
    if isinstance(value, complex | np.complexfloating):
        return complex(value)
    return real_number(name, value)


def _from_label(written: str, value: Any) -> _Entry:
    label = written.strip().upper()
    if not label or not set(label) <= set("IXYZ"):
        raise InputError(f"The label {shown(written)} must be made of I, X, Y and Z.")
    require_at_most(len(label), MAX_QUBITS, "qubits", "Use a shorter chain.")
    qubits = np.flatnonzero(np.frombuffer(label[::-1].encode(), np.uint8) != ord("I"))
    return label[::-1].replace("I", ""), qubits.tolist(), _coefficient(label, value)


def _from_sparse(written: str, places: Any, value: Any) -> _Entry:
    letters = written.translate(str.maketrans("ixyz", "IXYZ"))
    if not set(letters) <= {*"IXYZ", *_PROJECTORS}:
        raise InputError(f"The letters {shown(written)} must be I, X, Y, Z or one of 0 1 + - r l.")
    qubits = [whole_number("A qubit", each, 0) for each in places]
    if not len(letters) == len(qubits) == len(set(qubits)):
        raise InputError(
            f"The term {shown(written)} is on the qubits {shown(qubits)}. "
            "Give each letter a qubit of its own."
        )
    return letters, qubits, _coefficient(written, value)


def _as_row(key: Any, value: Any) -> list[Any]:
    """A dictionary's item. OpenFermion's keys are tuples of (qubit, letter)."""
    with suppress(TypeError, ValueError):
        if isinstance(key, tuple):
            return ["".join(letter for _, letter in key), [qubit for qubit, _ in key], value]
    return [key, value]


def _listed_entries(content: Any) -> tuple[list[_Entry], int | None]:
    """The entries of pairs or of sparse triples, and the width of the labels if there are any."""
    if isinstance(content, Mapping):
        content = [_as_row(*item) for item in content.items()]
    if isinstance(content, Iterator):
        content = listed("operator", content, MAX_TERMS)
    if not isinstance(content, list | tuple) or not content:
        raise InputError(f"Expected {_EXPECTED}; got {shown(content)}.")
    require_at_most(len(content), MAX_TERMS, "terms", "Use fewer.")
    require_memory(_BYTES_PER_TERM * len(content), "The operator", "Use fewer terms.")
    entries, width, factors = [], None, 0
    for row in [content] if isinstance(content[0], str) else content:
        size = len(row) if isinstance(row, list | tuple) and row and isinstance(row[0], str) else 0
        if size == 3 and isinstance(row[1], list | tuple | range | np.ndarray):
            entries.append(_from_sparse(*row))
        elif size == 2:
            entries.append(_from_label(*row))
            letters = len(row[0].strip())
            if letters != (width := width or letters):
                raise InputError(
                    f"The label {shown(row[0])} has {letters} letters and the first has "
                    f"{width}. Give every label one letter for each qubit."
                )
        else:
            split = size == 3 and all(isinstance(each, numbers.Integral) for each in row[1:])
            advice = " Decimals take a point: write 0.5, not 0,5." * split
            raise InputError(f"Expected {_EXPECTED}; one entry is {shown(row)}.{advice}")
        factors += len(entries[-1][1])
        require_at_most(factors, 4 * MAX_TERMS, "Pauli factors", "Use fewer terms.")
    return entries, width


def is_foreign(operator: object) -> bool:
    """Whether this is an object of PennyLane or Cirq."""
    return type(operator).__module__.partition(".")[0] in ("pennylane", "cirq")


def _entries(operator: Any) -> tuple[list[_Entry], int | None]:
    """An operator's entries, and its number of qubits if it states one."""
    if isinstance(operator, Pauli):
        operator = SparsePauliOp(operator)
    if isinstance(operator, SparsePauliOp | SparseObservable):
        return operator.to_sparse_list(), operator.num_qubits
    if is_foreign(operator):  # Their repr() has every digit, and neither needs importing.
        operator = repr(getattr(operator, "pauli_rep", None) or operator)
    if isinstance(operator, str):
        content, stated = parse_operator(operator)
        if stated is not None:
            return _listed_entries(content)[0] if content else [], stated
        return _listed_entries(content)
    if isinstance(getattr(operator, "terms", None), Mapping):  # OpenFermion's QubitOperator.
        return _listed_entries(operator.terms)
    if isinstance(operator, list | tuple | Mapping | Iterator):
        return _listed_entries(operator)
    raise InputError(
        "operator must be a SparsePauliOp, a SparseObservable, a Pauli, a list of "
        f"(label, coefficient) pairs, or the text of one; got {type(operator).__name__}."
    )


def stated_width(operator: object) -> int | None:
    """The number of qubits that an operator states. One with numbered qubits states none."""
    return _entries(operator)[1]


def _require_room_for_projectors(entries: list[_Entry]) -> None:
    counts = [sum(map(letters.count, _PROJECTORS)) for letters, _, _ in entries]
    remedy = "For the chance of a whole gap string, use probability."
    require_at_most(max(counts, default=0), MAX_PROJECTORS, "projectors in one term", remedy)
    sizes = [(2**n, len(entry[0])) for n, entry in zip(counts, entries, strict=True) if n]
    require_at_most(sum(terms for terms, _ in sizes), MAX_TERMS, "Pauli terms", remedy)
    size = sum(terms * (_BYTES_PER_TERM + _BYTES_PER_FACTOR * length) for terms, length in sizes)
    require_memory(size, "Expanding the projectors", remedy)


def _paulis(letters: str, qubits: Sequence[int]) -> Iterator[tuple[PauliTerm, float]]:
    """A product as weighted Pauli terms. A projector is (I ± P) / 2."""
    factors = sorted(pair for pair in zip(qubits, letters, strict=True) if pair[1] != "I")
    if _PROJECTORS.keys().isdisjoint(letters):
        yield ("".join(letter for _, letter in factors), tuple(qubit for qubit, _ in factors)), 1.0
        return
    choices = [
        [("", 0.5), (_PROJECTORS[each][0], _PROJECTORS[each][1] / 2)]
        if each in _PROJECTORS
        else [(each, 1.0)]
        for _, each in factors
    ]
    for chosen in product(*choices):
        places, weight = [], 1.0
        for (qubit, _), (letter, share) in zip(factors, chosen, strict=True):
            places += [qubit] * len(letter)
            weight *= share
        yield ("".join(letter for letter, _ in chosen), tuple(places)), weight


def pauli_sum(operator: object, num_qubits: int | None = None) -> PauliSum:
    """Any operator's terms, without those that cancel.

    A form that does not state its width ends at its highest qubit, or has `num_qubits` if given.
    `SparsePauliOp.simplify` drops every coefficient below 1e-8. This drops only the rounding
    error of a cancellation.
    """
    entries, stated = _entries(operator)
    reach = 1 + max((max(qubits, default=-1) for _, qubits, _ in entries), default=-1)
    width = max(reach, num_qubits or 0) if stated is None else stated
    require_at_most(width, MAX_QUBITS, "qubits", "Check the numbers of the qubits.")
    if reach > width:
        raise InputError(f"The operator has {width} qubits and a term on qubit {reach - 1}.")
    if num_qubits not in (None, width):
        raise InputError(
            f"operator must act on the chain's {num_qubits} qubits; it acts on {width}."
        )
    _require_room_for_projectors(entries)
    parts: defaultdict[PauliTerm, list[complex]] = defaultdict(list)
    for letters, qubits, coefficient in entries:
        if is_symbolic(coefficient) or not cmath.isfinite(complex(coefficient)):
            real_number(f"The coefficient of {term_name(letters, qubits, width)}", coefficient)
        for term, weight in _paulis(letters, qubits):
            parts[term].append(complex(coefficient) * weight)
    totals = {}
    for term, values in parts.items():
        # Scaled first, so that huge coefficients cannot overflow and seem to cancel.
        total, rounding = sum(values), sum(abs(8 * EPSILON * value) for value in values)
        if not cmath.isfinite(2 * total):
            raise LimitError(f"The coefficient of {term_name(*term, width)} overflows. Rescale it.")
        if abs(total) > rounding:
            totals[term] = complex(total.real, total.imag if abs(total.imag) > rounding else 0.0)
    return PauliSum(width, totals)


def summed_terms(operator: object, num_qubits: int | None = None) -> dict[PauliTerm, complex]:
    """The terms of `pauli_sum`."""
    return pauli_sum(operator, num_qubits).terms

"""Aer's errors and Qiskit's channels, as narrow channels and random Pauli strings.

An error's `definition` is never asked for: Aer builds it as a dense superoperator.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations
from math import prod
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import PTM, Kraus, Operator, SuperOp
from scipy.sparse.csgraph import connected_components

from qcwalk.gaussian.kraus import COMMUTES
from qcwalk.programs.channel import Channel, PauliMixture
from qcwalk.support.arrays import Integers, Reals

# A transfer matrix on this many qubits has a million entries.
_MOST_DENSE_QUBITS = 5
_ROUNDING = 1e-13
_SIGNS = {1: COMMUTES, 2: np.kron(COMMUTES, COMMUTES)}
_PAULI_GATES = {"id": "I", "x": "X", "y": "Y", "z": "Z"}
_TOO_WIDE = (
    "is an error on more than two qubits, and cannot be read as a Pauli error or as a product of "
    "errors on one or two. Give it in such parts."
)


class UnreadableError(Exception):
    """Why an error cannot be read, as the rest of a sentence that names it."""


class LocalError(NamedTuple):
    """One factor of an error."""

    channel: Channel | PauliMixture
    qubits: tuple[int, ...]


class Generator(NamedTuple):
    """The Pauli with letters[j] on qubits[j] acts with the chance (1 − exp(−2 rate)) / 2."""

    letters: str
    qubits: tuple[int, ...]
    rate: float


def _letters(paulis: Any) -> Integers:
    """A `PauliList` as rows of 0, 1, 2 and 3 for I, X, Y and Z, qubit 0 first."""
    return np.where(paulis.z, 3 - paulis.x, paulis.x).astype(int)


def generators_of(model: Any) -> list[Generator]:
    """Of a `PauliLindbladMap`, or of Aer's or the Runtime's `PauliLindbladError`."""
    if hasattr(model, "to_sparse_list"):
        found = [Generator(text, tuple(on), rate) for text, on, rate in model.to_sparse_list()]
    else:
        found = [
            Generator("".join("IXYZ"[n] for n in row[row > 0]), (*row.nonzero()[0].tolist(),), rate)
            for row, rate in zip(_letters(model.generators), model.rates.tolist(), strict=True)
        ]
    for letters, qubits, rate in found:
        if qubits and not 0 <= rate < np.inf:
            raise UnreadableError(
                f"has the rate {rate:g} for {letters} on {list(qubits)}. The rates of noise are "
                "finite and not negative: give the noise itself, and not its inverse."
            )
    return found


def lindblad_errors(generators: Iterable[Generator], source: str) -> list[LocalError]:
    """One channel for each qubit and each pair, and a mixture for each wider generator."""
    rates: defaultdict[tuple[int, ...], defaultdict[tuple[int, ...], float]]
    rates = defaultdict(lambda: defaultdict(float))
    for letters, qubits, rate in generators:
        if qubits and rate:
            support, string = zip(*sorted(zip(qubits, letters, strict=True)), strict=True)
            rates[support][tuple(map("IXYZ".index, string))] += rate
    errors = []
    for support, own in sorted(rates.items(), key=lambda each: (len(each[0]), each[0])):
        strings, sizes = np.array(list(own)), np.array(list(own.values()))
        if len(support) <= 2:
            fidelities = np.exp(sizes @ (_signs(strings) - 1))
            errors.append(LocalError(Channel(np.diag(fidelities), source), support))
        else:
            errors += [
                LocalError(PauliMixture(string[None], np.array([chance]), source), support)
                for string, chance in zip(strings, -np.expm1(-2 * sizes) / 2, strict=True)
            ]
    return errors


def _signs(strings: Integers) -> Reals:
    """Whether each string on one or two qubits commutes with each Pauli there."""
    width = strings.shape[1]
    return _SIGNS[width][strings @ 4 ** np.arange(width)]


def _marginal(outcomes: Integers, chances: Reals) -> tuple[Integers, Reals, Integers]:
    """The distinct rows, their chances, and which of them each row is."""
    rows, which = np.unique(outcomes, axis=0, return_inverse=True)
    return rows, np.bincount(which.ravel(), chances).astype(float), which.ravel()


def _independent_columns(outcomes: Integers, chances: Reals) -> list[list[int]]:
    """Groups of columns that are drawn independently, where row k has the chance chances[k]."""
    outcomes, chances, _ = _marginal(outcomes, chances)
    columns = np.flatnonzero(outcomes.any(axis=0))
    if len(columns) < 2:
        return [[each] for each in columns.tolist()]
    values = np.arange(1, outcomes.max() + 1)
    shown = (outcomes[:, columns, None] == values).reshape(len(outcomes), -1).astype(float)
    means = chances @ shown
    covariance = np.abs((shown.T * chances) @ shown - np.outer(means, means))
    linked = covariance.reshape(len(columns), len(values), len(columns), -1).max(axis=(1, 3))
    count, group = connected_components(linked > _ROUNDING)
    groups = [columns[group == each].tolist() for each in range(count)]
    # Columns that are independent in pairs need not be so all together.
    parts = [_marginal(outcomes[:, each], chances) for each in groups]
    together = prod(own[which] for _, own, which in parts)
    return groups if np.abs(together - chances).sum() < 1e-11 else [columns.tolist()]


def _pauli_errors(strings: Integers, chances: Reals, source: str) -> Iterator[LocalError]:
    if not (chances.min() > -_ROUNDING and abs(chances.sum() - 1) < 1e-6):
        raise UnreadableError("has probabilities that are negative, or do not add up to 1.")
    strings, chances = strings[chances > 0], chances[chances > 0] / chances.sum()
    is_narrow = strings.shape[1] <= 2
    for group in (
        [[*range(strings.shape[1])]] if is_narrow else _independent_columns(strings, chances)
    ):
        rows, own, _ = _marginal(strings[:, group], chances)
        if len(group) <= 2:
            yield LocalError(Channel(np.diag(own @ _signs(rows)), source), tuple(group))
        else:
            acts = rows.any(axis=1)
            yield LocalError(PauliMixture(rows[acts], own[acts], source), tuple(group))


def _factors(transfer: Reals, qubits: list[int], source: str) -> Iterator[LocalError]:
    """A transfer matrix on `qubits`, the first changing fastest."""
    width = len(qubits)
    if width <= 2:
        yield LocalError(Channel(transfer, source), tuple(qubits))
        return
    digits = np.arange(4**width)[:, None] // 4 ** np.arange(width) % 4
    if np.abs(transfer - np.diag(transfer.diagonal())).max() < 1e-12:
        chances = transfer.diagonal()
        for _ in qubits:
            chances = (COMMUTES @ chances.reshape(4, -1)).T.ravel() / 4
        for channel, on in _pauli_errors(digits, np.where(chances > 1e-15, chances, 0), source):
            yield LocalError(channel, tuple(qubits[each] for each in on))
        return
    for part in [*combinations(range(width), 1), *combinations(range(width), 2)]:
        sides = [list(part), [each for each in range(width) if each not in part]]
        own = [np.flatnonzero(~digits[:, other].any(axis=1)) for other in sides[::-1]]
        spread = [
            rows[digits[:, side] @ 4 ** np.arange(len(side))]
            for rows, side in zip(own, sides, strict=True)
        ]
        if np.abs(transfer - prod(transfer[np.ix_(each, each)] for each in spread)).max() < 1e-12:
            for rows, side in zip(own, sides, strict=True):
                yield from _factors(transfer[np.ix_(rows, rows)], [qubits[n] for n in side], source)
            return
    raise UnreadableError(_TOO_WIDE)


def _kraus_errors(operators: list[Any], width: int, source: str) -> Iterator[LocalError]:
    if width > _MOST_DENSE_QUBITS:
        raise UnreadableError(
            f"has Kraus operators on {width} qubits, and at most {_MOST_DENSE_QUBITS} can be read. "
            "Give it in parts, or as a PauliError or PauliLindbladError, which QPY does not keep."
        )
    if any(np.shape(each) != (2**width, 2**width) for each in operators) or not np.allclose(
        sum(each.conj().T @ each for each in operators), np.eye(2**width), rtol=0, atol=1e-5
    ):
        raise UnreadableError(
            "has Kraus operators that do not keep the trace, so it is no channel."
        )
    return _factors(PTM(Kraus(operators)).data.real, list(range(width)), source)


def _steps(circuit: QuantumCircuit) -> Iterator[tuple[Any, tuple[int, ...]]]:
    """The operations in one term of a `QuantumError`, with a Pauli string as its letters."""
    for each in circuit.data:
        qubits = tuple(circuit.find_bit(qubit).index for qubit in each.qubits)
        if text := each.params[0] if each.name == "pauli" else _PAULI_GATES.get(each.name):
            letters = zip(text[::-1], qubits, strict=True)
            yield from ((letter, (qubit,)) for letter, qubit in letters if letter != "I")
        else:
            yield each.operation, qubits


def _transfer(steps: list[tuple[Any, tuple[int, ...]]], qubits: list[int]) -> Reals:
    total = SuperOp(np.eye(4 ** len(qubits)))
    for operation, on in steps:
        step = Operator.from_label(operation) if isinstance(operation, str) else operation
        total = total.compose(SuperOp(step), [qubits.index(each) for each in on])
    return PTM(total).data.real


def _mixed_errors(error: Any, source: str) -> Iterator[LocalError]:
    """A `QuantumError` runs one of its circuits at random."""
    width, chances = error.num_qubits, np.array(error.probabilities)
    terms = [list(_steps(each)) for each in error.circuits]
    if all(isinstance(operation, str) for term in terms for operation, _ in term):
        strings = np.zeros((len(terms), width), int)
        for row, term in zip(strings, terms, strict=True):
            for letter, (qubit,) in term:
                row[qubit] ^= "IXYZ".index(letter)
        yield from _pauli_errors(strings, chances, source)
        return
    if len(terms) == 1 and width > 2:
        for operation, on in terms[0]:
            yield from _dense_errors([[(operation, on)]], chances, list(on), source)
        return
    # Qubits that no operation joins are a cell, and the terms pick what acts on each cell.
    joined = np.eye(width, dtype=bool) | (width <= 2)
    for on in {on for term in terms for _, on in term}:
        joined[on[0], list(on)] = True
    count, cell = connected_components(joined)
    picks, known = np.zeros((len(terms), count), int), [{(): 0} for _ in range(count)]
    for row, term in zip(picks, terms, strict=True):
        keys: list[Any] = [()] * count
        for operation, on in term:
            keys[cell[on[0]]] += (_fingerprint(operation), on)
        row[:] = [seen.setdefault(key, len(seen)) for seen, key in zip(known, keys, strict=True)]
    for group in _independent_columns(picks, chances):
        qubits = np.flatnonzero(np.isin(cell, group)).tolist()
        _, own, which = _marginal(picks[:, group], chances)
        samples = [terms[each] for each in np.unique(which, return_index=True)[1]]
        parts = [[step for step in term if step[1][0] in qubits] for term in samples]
        yield from _dense_errors(parts, own, qubits, source)


def _fingerprint(operation: Any) -> Any:
    if isinstance(operation, str):
        return operation
    if operation.name not in ("kraus", "unitary", "reset"):
        return operation.name, Operator(operation).data.tobytes()
    return operation.name, *(each.tobytes() for each in operation.params)


def _dense_errors(
    terms: list[Any], chances: Reals, qubits: list[int], source: str
) -> Iterator[LocalError]:
    if len(qubits) > _MOST_DENSE_QUBITS or len(terms) * 16 ** len(qubits) > 2e7:
        raise UnreadableError(_TOO_WIDE)
    transfer = np.tensordot(chances, [_transfer(each, qubits) for each in terms], 1)
    return _factors(transfer, qubits, source)


def error_in(operation: Any) -> Any:
    """The Aer error that an operation holds, or else itself if it is Kraus operators, or None."""
    if (error := getattr(operation, "_quantum_error", None)) is not None:
        return error
    return operation if operation.name == "kraus" and operation.params else None


def local_errors(error: Any, source: str) -> list[LocalError]:
    """The factors, in their order, of what `error_in` gives. Raises `UnreadableError`."""
    if hasattr(error, "generators"):
        return lindblad_errors(generators_of(error), source)
    if hasattr(error, "paulis"):
        return list(_pauli_errors(_letters(error.paulis), np.array(error.probabilities), source))
    if hasattr(error, "circuits"):
        return list(_mixed_errors(error, source))
    return list(_kraus_errors(list(error.params), error.num_qubits, source))

"""Any noisy program as real matrices on the Pauli coefficients of a line of qubits.

A Pauli on two neighbours has the number 4 × upper + lower, with I, X, Y, Z as 0, 1, 2, 3.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee

from qcwalk.gaussian.kraus import COMMUTES, LETTERS
from qcwalk.programs.program import Operation, Program
from qcwalk.programs.two_qubits import on_pair
from qcwalk.support.arrays import Complexes, Reals

# A real sum of Pauli strings: the coefficient of each (letters, sites), such as ("XZ", (3, 4)).
PauliSum: TypeAlias = Mapping[tuple[str, tuple[int, ...]], float]
# The wires on the sites, and the sites at which separate parts begin.
LineOrder: TypeAlias = tuple[list[int], list[int]]
# The Pauli coefficients of |0⟩⟨0|, in which every qubit starts.
ZERO_STATE = np.array([1.0, 0.0, 0.0, 1.0])

_BASES = {2: LETTERS.reshape(4, 4), 4: on_pair(LETTERS[None], LETTERS[:, None]).reshape(16, 16)}
CROSSED = np.arange(16).reshape(4, 4).T.ravel()
_UNCHANGED, _SWAP = np.eye(4), np.eye(16)[CROSSED]
_RESET = np.outer(ZERO_STATE, _UNCHANGED[0])
_DEPHASING = np.diag(ZERO_STATE)


class PairStep(NamedTuple):
    """⟨P⟩ becomes Σ transfer[P, Q] ⟨Q⟩ on the sites `low` and `low` + 1."""

    low: int
    transfer: Reals


class MixtureStep(NamedTuple):
    """A Pauli's mean is multiplied by Σ_k chances[k] Π_j signs[k, j, its letter on sites[j]].

    The sites ascend, and the chances add up to 1.
    """

    sites: tuple[int, ...]
    signs: Reals
    chances: Reals


@dataclass(frozen=True)
class TransferCircuit:
    """Each site starts in `ZERO_STATE`. The `steps` act in order, and then its entry of `closing`.

    The wire w is the site sites[w]. Sites from one of the `bounds` to the next share no step with
    any others.
    """

    steps: list[PairStep | MixtureStep]
    closing: Reals
    sites: dict[int, int]
    bounds: list[int]

    @property
    def length(self) -> int:
        return len(self.closing)


class Repeats(NamedTuple):
    """What precedes a circuit: the `head`, and then the `period` for each of these `counts`."""

    head: TransferCircuit
    period: TransferCircuit
    counts: Sequence[int]


def transfer_of(unitary: Complexes) -> Reals:
    """The Pauli transfer matrix of a gate on one or two qubits."""
    size = len(unitary)
    both = (unitary[:, None, :, None] * unitary.conj()[None, :, None, :]).reshape(size**2, -1)
    return (_BASES[size].conj() @ both @ _BASES[size].T).real / size


def side_by_side(lower: Reals, upper: Reals) -> Reals:
    return (upper[:, None, :, None] * lower[None, :, None, :]).reshape(16, 16)


def operation_transfer(operation: Operation) -> Reals:
    """A measurement whose outcome is not looked at only dephases its qubit."""
    if channel := operation.channel:
        return np.linalg.matrix_power(channel.transfer, channel.repeats)
    if operation.kind == "gate":
        return transfer_of(operation.matrix)
    return _RESET if operation.kind == "reset" else _DEPHASING


def line_order(program: Program) -> LineOrder:
    """The wires in use, with gates on neighbours if they allow it, and where its parts begin."""
    gates, acting = program.of_kind("gate"), program.of_kind("gate", "channel", "mixture")
    idle = program.of_kind("barrier", "delay")
    spans = {
        (e.operation in gates, e.qubits) for e in program.instructions if e.operation in acting
    }
    used = {q for e in program.instructions if e.operation not in idle for q in e.qubits}

    def graph(pairs: list[tuple[int, int]]) -> object:
        ends = np.array(pairs, dtype=np.int32).reshape(-1, 2).T
        joined = coo_array((np.ones(len(pairs)), ends), shape=(program.num_qubits,) * 2).tocsr()
        return joined + joined.T

    links = [(is_gate, (on[0], other)) for is_gate, on in spans for other in on[1:]]
    part = connected_components(graph([pair for _, pair in links]))[1]
    by_gates = [pair for is_gate, pair in links if is_gate]
    order = sorted(used)
    site = {wire: place for place, wire in enumerate(order)}
    if any(abs(site[a] - site[b]) > 1 for a, b in by_gates):
        narrow = reverse_cuthill_mckee(graph(by_gates), symmetric_mode=True)
        order = [wire for wire in narrow.tolist() if wire in used]
    order.sort(key=part.__getitem__)
    return order, [0, *(1 + np.flatnonzero(np.diff(part[order]))).tolist(), len(order)]


class _Merger:
    """Multiplies what acts on one pair into one step, with the one-qubit operations before it."""

    def __init__(self, length: int) -> None:
        self.steps: list[PairStep | MixtureStep] = []
        self.waiting = [_UNCHANGED] * length
        self._latest = [-1 - site for site in range(length)]

    def on_neighbours(self, low: int, transfer: Reals) -> None:
        lower, upper = self.waiting[low : low + 2]
        if lower is not _UNCHANGED or upper is not _UNCHANGED:
            transfer = transfer @ side_by_side(lower, upper)
            self.waiting[low] = self.waiting[low + 1] = _UNCHANGED
        index = self._latest[low]
        if index == self._latest[low + 1] and isinstance(step := self.steps[index], PairStep):
            self.steps[index] = PairStep(low, transfer @ step.transfer)
        else:
            self._latest[low] = self._latest[low + 1] = len(self.steps)
            self.steps.append(PairStep(low, transfer))

    def on_pair(self, first: int, second: int, transfer: Reals) -> None:
        """Sites that are apart are brought together by swaps, and taken back."""
        if first > second:
            first, second, transfer = second, first, transfer[CROSSED][:, CROSSED]
        for low in range(second - 1, first, -1):
            self.on_neighbours(low, _SWAP)
        self.on_neighbours(first, transfer)
        for low in range(first + 1, second):
            self.on_neighbours(low, _SWAP)

    def mix(self, sites: list[int], signs: Reals, chances: Reals) -> None:
        for site in sites:
            if self.waiting[site] is not _UNCHANGED:
                self.on_neighbours(site - (site == max(sites)), np.eye(16))
        for site in sites:
            self._latest[site] = len(self.steps)
        order = np.argsort(sites)
        signs = np.concatenate([np.ones((1, len(sites), 4)), signs[:, order]])
        self.steps.append(
            MixtureStep(tuple(sorted(sites)), signs, np.append(1 - chances.sum(), chances))
        )


def transfer_circuit(program: Program, line: LineOrder | None = None) -> TransferCircuit:
    """A bound program with no conditions. A part of a program needs the `line` of the whole."""
    program.require_bound()
    order, bounds = line or line_order(program)
    site = {wire: place for place, wire in enumerate(order)}
    merger, idle = _Merger(len(order)), program.of_kind("barrier", "delay")
    transfer = cache(lambda index: operation_transfer(program.operations[index]))
    mixing, waiting = program.of_kind("mixture"), merger.waiting
    for index, qubits, *_ in program.instructions:
        if index in idle:
            continue
        if index in mixing and (mixture := program.operations[index].mixture):
            merger.mix([site[q] for q in qubits], COMMUTES[mixture.letters], mixture.chances)
        elif len(qubits) == 1:
            waiting[site[qubits[0]]] = transfer(index) @ waiting[site[qubits[0]]]
        else:
            merger.on_pair(site[qubits[0]], site[qubits[1]], transfer(index))
    return TransferCircuit(merger.steps, np.array(waiting).reshape(-1, 4, 4), site, bounds)

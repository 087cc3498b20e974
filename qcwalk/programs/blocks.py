"""Each run of gates on a pair of qubits, multiplied into one block."""

from dataclasses import dataclass
from functools import cached_property
from itertools import chain as concatenated

import numpy as np

from qcwalk.gaussian.frames import IDENTITY, uniform_frame
from qcwalk.programs.program import Program
from qcwalk.programs.two_qubits import SWAP, bloch_form, on_pair, rotations_of
from qcwalk.support.arrays import Complexes, Integers, Reals

_GATES_AT_ONCE = 200_000
# How a gate sits in its block.
ON_LOWER, ON_UPPER, ASCENDING, DESCENDING = range(4)


@dataclass(frozen=True)
class Blocks:
    """Block k is on the qubits pairs[k], ascending, and has the unitary unitaries[forms[k]].

    Its `members` are the indices of its instructions, with the one-qubit gates before it. What
    follows a qubit's last block is its `trailing` gates, whose product is its entry of `closing`.
    Blocks are sorted by their depth, which changes at `bounds`, and then by their qubits. Equal
    blocks share a *form*, and `runs` has the codes of each form's gates (see `placed`).
    """

    pairs: Integers
    forms: Integers
    unitaries: Complexes
    members: list[list[int]]
    bounds: list[int]
    trailing: list[list[int]]
    closing: Complexes
    runs: list[tuple[int, ...]]

    @cached_property
    def rotations(self) -> Reals:
        """For each of the `unitaries`, its 6 × 6 rotation of the two qubits' Bloch axes."""
        return bloch_form(rotations_of(self.unitaries))


def ordered_products(table: Complexes, runs: list[tuple[int, ...]]) -> Complexes:
    """For each run of indices into `table`, the product with its first matrix rightmost."""
    products, start = [np.empty((0, *table.shape[1:]), dtype=complex)], 0
    totals = np.cumsum([len(run) for run in runs])
    while start < len(runs):
        stop = 1 + int(np.searchsorted(totals, totals[start] + _GATES_AT_ONCE))
        lengths = np.array([len(run) for run in runs[start:stop]])
        factors = table[list(concatenated.from_iterable(runs[start:stop]))]
        while len(factors) > len(lengths):
            owner = np.repeat(np.arange(len(lengths)), lengths)
            place = np.arange(len(factors)) - (np.cumsum(lengths) - lengths)[owner]
            later = np.flatnonzero(place % 2)
            factors[later - 1] = factors[later] @ factors[later - 1]
            factors, lengths = factors[place % 2 == 0], (lengths + 1) // 2
        products.append(factors)
        start = stop
    return np.concatenate(products)


def placed(program: Program, codes: Integers) -> Complexes:
    """The 4 × 4 matrix of each code, which is 4 × the operation + how the gate sits."""
    table = np.empty((len(codes), 4, 4), dtype=complex)
    for seat in range(4):
        if len(chosen := np.flatnonzero(codes % 4 == seat)):
            own = np.array(
                [program.operations[each].matrix for each in (codes[chosen] // 4).tolist()]
            )
            if seat in (ON_LOWER, ON_UPPER):
                own = on_pair(own, IDENTITY) if seat == ON_LOWER else on_pair(IDENTITY, own)
            table[chosen] = SWAP @ own @ SWAP if seat == DESCENDING else own
    return table


def _closing(program: Program, trailing: list[list[int]]) -> Complexes:
    closing = uniform_frame(len(trailing))
    if qubits := [qubit for qubit, gates in enumerate(trailing) if gates]:
        gates = [program.instructions[gate] for qubit in qubits for gate in trailing[qubit]]
        table = np.array([program.operations[each.operation].matrix for each in gates])
        places = iter(range(len(gates)))
        runs = [tuple(next(places) for _ in trailing[qubit]) for qubit in qubits]
        closing[qubits] = ordered_products(table, runs)
    return closing


def merged_blocks(program: Program) -> Blocks:
    """The blocks of a program. A barrier, a measurement or a reset ends its qubits' blocks."""
    gates, width = program.instructions, program.num_qubits
    cuts = program.of_kind("barrier", "measure", "reset")
    waiting: list[list[int]] = [[] for _ in range(width)]
    latest, depth = [-1 - qubit for qubit in range(width)], [0] * width
    places: list[tuple[int, int, int]] = []
    members: list[list[int]] = []
    codes: list[list[int]] = []
    for index, gate in enumerate(gates):
        if len(qubits := gate.qubits) == 1:
            waiting[qubits[0]].append(index)
            if gate.operation in cuts:
                latest[qubits[0]] = -1 - qubits[0]
            continue
        low, high = qubits
        seat = ASCENDING
        if low > high:
            low, high, seat = high, low, DESCENDING
        if (block := latest[low]) != latest[high]:
            block = latest[low] = latest[high] = len(places)
            depth[low] = depth[high] = level = max(depth[low], depth[high]) + 1
            places.append((level, low, high))
            members.append([])
            codes.append([])
        if waiting[low] or waiting[high]:
            for qubit, side in ((low, ON_LOWER), (high, ON_UPPER)):
                members[block] += waiting[qubit]
                codes[block] += [4 * gates[each].operation + side for each in waiting[qubit]]
                waiting[qubit] = []
        members[block].append(index)
        codes[block].append(4 * gate.operation + seat)
        if gate.operation in cuts:
            latest[low], latest[high] = -1 - low, -1 - high
    form_of: dict[tuple[int, ...], int] = {}
    forms = np.array([form_of.setdefault(tuple(run), len(form_of)) for run in codes], dtype=int)
    distinct = sorted({code for run in form_of for code in run})
    row = {code: place for place, code in enumerate(distinct)}.__getitem__
    unitaries = ordered_products(
        placed(program, np.array(distinct, dtype=int)), [tuple(map(row, run)) for run in form_of]
    )
    spots = np.array(places, dtype=np.int64).reshape(-1, 3)
    order = np.lexsort((spots[:, 1], spots[:, 0]))
    bounds = np.searchsorted(spots[order, 0], np.arange(1, max(depth, default=0) + 2)).tolist()
    return Blocks(
        spots[order, 1:],
        forms[order],
        unitaries,
        [members[block] for block in order.tolist()],
        bounds,
        waiting,
        _closing(program, waiting),
        list(form_of),
    )

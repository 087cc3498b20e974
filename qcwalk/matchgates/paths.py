"""A circuit that starts from |0…0⟩, as the separate lines that its gates make.

A simulator needs no order of the qubits beyond that, and allows any permutation at the end.
"""

from typing import NamedTuple

from qcwalk.matchgates.reader import CircuitEvolution, MatchgateCircuit
from qcwalk.matchgates.refusals import FAMILY
from qcwalk.matchgates.swaps import Unswapped
from qcwalk.matchgates.wiring import Line, on_sites, paths_through
from qcwalk.programs.flat import Flat, named
from qcwalk.support.errors import InputError

Layout = tuple[list[int], list[int]]


class Paths(NamedTuple):
    """The `evolutions` of the lines, and for each wire in use the line and site that end on it."""

    evolutions: list[CircuitEvolution]
    endings: dict[int, tuple[int, int]]


def _off_the_line(undone: Unswapped) -> InputError:
    """Name the first gate that makes a branch or a ring."""
    other_end: dict[int, int | None] = {}
    seen = set()
    for _, qubits, name in undone.flat.gates:
        low, high = min(qubits), max(qubits)
        if low == high or (low, high) in seen:
            continue
        seen.add((low, high))
        first, second = other_end.get(low, low), other_end.get(high, high)
        if first is None or second is None or first == high:
            fault = "closes a ring" if first == high else "gives a qubit a third neighbour"
            return InputError(
                f"The gate {named(name, qubits)} {fault}, so the qubits form no line. {FAMILY}"
            )
        other_end |= {low: None, high: None}
        other_end |= {first: second, second: first}
    raise AssertionError("The gates form lines.")


def own_evolution(line: Line) -> CircuitEvolution:
    """A line's gates, in the frame that they ask for."""
    circuit = MatchgateCircuit(line)
    return circuit.evolution(circuit.own_frame())


def _read(undone: Unswapped, wires: list[int]) -> Paths:
    rows = paths_through([undone.carried[wire] for wire in wires], undone.blocks)
    if rows is None:
        raise _off_the_line(undone)
    lone = [row[0] for row in rows if len(row) == 1]
    rows = [row for row in rows if len(row) > 1] + [lone] * bool(lone)
    width, dropped = len(undone.carried), undone.dropped / max(len(rows), 1)
    place = {qubit: (line, site) for line, row in enumerate(rows) for site, qubit in enumerate(row)}
    return Paths(
        [own_evolution(Line(*on_sites(undone, row), row, width, dropped)) for row in rows],
        {wire: place[undone.carried[wire]] for wire in wires},
    )


def read_paths(flat: Flat, width: int, wires: list[int], layout: Layout | None) -> Paths:
    """Read the lines of a circuit whose `wires` are wanted at the end.

    A `layout` decides the blocks that may or may not hide a swap.
    """
    undone = Unswapped(flat, width)
    undone.take_out_evident()
    try:
        return _read(undone, wires)
    except InputError as refusal:
        start, end = layout or (list(range(width)), None)
        blocks = undone.blocks
        undone.take_out_implied(start, end)
        if undone.blocks is blocks:
            raise
        try:
            return _read(undone, wires)
        except InputError:
            raise refusal from None

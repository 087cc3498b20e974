"""Which of a program's wires make up a line, and in which order.

An exact comparison needs one line in the order of the chain's sites (`line_of`). A simulation
takes any number of lines in any order, and any permutation at the end (`lines_of`).
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

import numpy as np

from qcwalk.gaussian.frames import IDENTITY
from qcwalk.matchgates.refusals import FAMILY, LARGEST_LEAK
from qcwalk.matchgates.swaps import Unswapped
from qcwalk.matchgates.unitary_part import unitary_part
from qcwalk.programs.blocks import Blocks, merged_blocks
from qcwalk.programs.program import Instruction, Program
from qcwalk.programs.two_qubits import SWAP
from qcwalk.support.errors import InputError, warn_accuracy

# The length of the line, or "all" for the circuit's own qubits, or "busy" for those in use.
Extent: TypeAlias = int | Literal["all", "busy"]


@dataclass(frozen=True)
class Line:
    """Gates and channels on the sites 0, 1, … of a line, on neighbours only.

    Site j is the qubit `qubits[j]` of `width`, as the user numbers them. Bit b is measured from
    the site measured[b]. `dropped` and `split_channels` are as in `Unswapped`.
    """

    program: Program
    blocks: Blocks
    qubits: list[int]
    width: int
    measured: dict[int, int] = field(default_factory=dict)
    dropped: float = 0.0
    split_channels: frozenset[str] = frozenset()


def _on_sites(undone: Unswapped, order: list[int], measured: dict[int, int]) -> Line:
    """The qubits in `order`, numbered by their place there."""
    program, blocks, width = undone.program, undone.blocks, len(undone.carried)
    site = {qubit: place for place, qubit in enumerate(order)}
    read = {bit: site[q] for bit, wire in measured.items() if (q := undone.carried[wire]) in site}
    if order != list(range(width)):
        spans = {each.qubits for each in program.instructions}
        moved = {span: tuple(map(site.__getitem__, span)) for span in spans if span[0] in site}
        gates = [
            Instruction(operation, moved[span], origin, entry, bit, condition)
            for operation, span, origin, entry, bit, condition, _ in program.instructions
            if span in moved
        ]
        program = replace(program, num_qubits=len(order), instructions=gates)
        blocks = merged_blocks(program)
    return Line(
        program, blocks, order, width, read, undone.dropped, frozenset(undone.split_channels)
    )


def _paths(qubits: list[int], blocks: Blocks) -> list[list[int]] | None:
    """The qubits in rows that the blocks join, each from its lower end, or None if they branch."""
    beside: dict[int, set[int]] = {qubit: set() for qubit in qubits}
    for low, high in set(zip(*blocks.pairs.T.tolist(), strict=True)):
        beside.setdefault(low, set()).add(high)
        beside.setdefault(high, set()).add(low)
    if any(len(others) > 2 for others in beside.values()):
        return None
    paths, seen = [], set[int]()
    for qubit in sorted(beside):
        if qubit not in seen and len(beside[qubit]) < 2:
            path = [qubit]
            while onward := beside[path[-1]] - set(path[-2:]):
                path.append(onward.pop())
            seen.update(path)
            paths.append(path)
    return paths if len(seen) == len(beside) else None


def _strays(order: list[int], undone: Unswapped) -> list[int]:
    """The blocks that do not join neighbours in this order."""
    site = np.full(len(undone.carried), -2)
    site[order] = range(len(order))
    return np.flatnonzero(np.abs(np.subtract(*site[undone.blocks.pairs].T)) != 1).tolist()


def _branching(undone: Unswapped) -> InputError:
    """Name the first gate that makes a branch or a ring."""
    other_end: dict[int, int | None] = {}
    seen = set()
    for each in undone.program.instructions:
        low, high = min(each.qubits), max(each.qubits)
        if low == high or (low, high) in seen:
            continue
        seen.add((low, high))
        first, second = other_end.get(low, low), other_end.get(high, high)
        if first is None or second is None or first == high:
            fault = "closes a ring" if first == high else "gives a qubit a third neighbour"
            return InputError(f"The gate {each} {fault}, so the qubits form no line. {FAMILY}")
        other_end |= {low: None, high: None}
        other_end |= {first: second, second: first}
    raise AssertionError("The gates form lines.")


def lines_of(gates: Program, measured: dict[int, int]) -> Iterator[list[Line]]:
    """The separate lines of a program that starts from |0…0⟩, for each way to undo its swaps.

    `measured` has the wire that each bit is read from at the end. Some blocks are matchgates with
    or without a swap. They are first left alone, and then decided by the layout. If neither gives
    lines, that is an error.
    """
    undone, refusals = Unswapped(gates), []
    undone.take_out_evident()
    start, end = gates.layout or (list(range(gates.num_qubits)), None)
    for attempt in range(2):
        if attempt:
            blocks = undone.blocks
            undone.take_out_implied(start, end)
            if undone.blocks is blocks:
                break
        # A qubit on which more than gates and channels act needs a line, and cannot share it.
        eventful = {each.qubits[0] for each in undone.program.instructions if each.bit >= 0}
        read = [*(undone.carried[wire] for wire in measured.values()), *eventful]
        rows = _paths(read, undone.blocks)
        if rows is None and undone.take_out_idle(_strays(start, undone)):
            rows = _paths(read, undone.blocks)
        if rows is None:
            refusals.append(_branching(undone))
            continue
        lone = [row[0] for row in rows if len(row) == 1 and row[0] not in eventful]
        rows = [row for row in rows if len(row) > 1 or row[0] in eventful] + [lone] * bool(lone)
        share = undone.dropped / max(len(rows), 1)
        yield [replace(_on_sites(undone, row, measured), dropped=share) for row in rows]
    if refusals:
        raise refusals[0]


def _found_order(
    undone: Unswapped, measured: dict[int, int], physical: bool, extent: Extent
) -> tuple[list[int], bool]:
    """The order of a circuit that has no layout, and whether its measurements gave it."""
    blocks, width = undone.blocks, len(undone.carried)
    by_bit = [undone.carried[wire] for _, wire in sorted(measured.items())]
    # Qubits that swaps have only passed through are not in use.
    closing = blocks.closing
    turned = np.abs(closing - closing[:, :1, :1] * IDENTITY).max(axis=(1, 2)) > 1e-9
    used = {*blocks.pairs.ravel().tolist(), *np.flatnonzero(turned).tolist(), *by_bit}
    whole = extent == width or (extent == "all" and not physical)
    plain = list(range(width)) if whole else sorted(used) or [0]
    in_order = not _strays(plain, undone)
    if in_order and (extent == "busy" or (whole and not physical and not undone.first_swap)):
        return plain, False
    if sorted(by_bit) == plain and not _strays(by_bit, undone):
        return by_bit, True
    paths = _paths(plain, blocks)
    if in_order or not paths or (whole and not physical):
        return plain, False
    order = [qubit for path in paths for qubit in path]
    if extent != "busy":
        warn_accuracy(
            f"The circuit has no layout, so its line is taken to run from qubit {order[0]} to "
            f"qubit {order[-1]}. To say otherwise, measure site j of the chain into bit j."
        )
    return order, False


def _spectators(undone: Unswapped, order: list[int]) -> tuple[float, float]:
    """The phase of the qubits off the line, and how far they are from doing nothing else."""
    others = sorted(set(range(len(undone.carried))) - set(order))
    closing = undone.blocks.closing[others]
    phases = np.angle(np.trace(closing, axis1=1, axis2=2))
    misses = np.linalg.norm(closing - np.exp(1j * phases)[:, None, None] * IDENTITY, axis=(1, 2))
    if (misses > LARGEST_LEAK).any():
        raise InputError(
            f"The circuit acts on qubit {others[misses.argmax()]}, which its layout leaves idle. "
            "Remove those gates, or pass the circuit as it was before transpiling."
        )
    return float(phases.sum()), float(misses.sum())


def line_of(program: Program, extent: Extent, from_zeros: bool = False) -> Line:
    """The program as one line, with any layout, routing and final permutation undone."""
    gates, measured = unitary_part(program, from_zeros)
    width, layout = program.num_qubits, program.layout
    start, end = layout or ([0, 1], [0, 1])
    if width == len(start) == 2 and extent in (2, "all", "busy"):  # Any two-qubit gate is free.
        if start != end:
            gates = gates.with_instructions(list(gates.instructions))
            gates.instructions.append(Instruction(gates.add_gate(SWAP), (0, 1), "swap"))
            measured = {bit: 1 - wire for bit, wire in measured.items()}
        return replace(_on_sites(Unswapped(gates), start, measured), qubits=[0, 1])
    undone = Unswapped(gates)
    undone.take_out_evident()
    order, by_bits = start, False
    if not layout:
        order, by_bits = _found_order(undone, measured, program.is_physical, extent)
        end = order
    if isinstance(extent, int) and len(order) != extent:
        in_use = "" if layout or extent > width else f", {len(order)} of them in use,"
        raise InputError(
            f"The circuit has {len(order) if layout else width} qubits{in_use} and the chain has "
            f"{extent} (N = {extent + 1}). They must match."
        )

    def has_arrived() -> bool:
        return (by_bits and extent != "busy") or [undone.carried[wire] for wire in end] == order

    strays = _strays(order, undone)
    if (strays or not has_arrived()) and (layout or not strays):
        undone.take_out_implied(order, end)
        strays = _strays(order, undone)
    if strays and undone.take_out_idle(strays):
        strays = _strays(order, undone)
    swap = undone.first_swap
    if strays:
        gate = undone.program.instructions[undone.blocks.members[strays[0]][-1]]
        undoing = f", once the swap in {swap} is undone" if swap else ""
        raise InputError(f"The gate {gate} does not join neighbours{undoing}. {FAMILY}")
    if not has_arrived():
        cause = f"The swap in {swap}" if swap else "The circuit's layout"
        raise InputError(f"{cause} leaves the qubits in another order, which is not free. {FAMILY}")
    phase, rest = _spectators(undone, order)
    line = _on_sites(undone, order, measured)
    if layout or extent != "busy":
        line = replace(line, qubits=list(range(len(order))), width=len(order))
    program = replace(line.program, phase=line.program.phase + phase)
    return replace(line, program=program, dropped=line.dropped + rest)

"""Which of a circuit's wires make up the line, and in which order."""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
from qiskit import QuantumCircuit

from qcwalk.gaussian.frames import IDENTITY
from qcwalk.matchgates.blocks import Blocks, merged_blocks
from qcwalk.matchgates.refusals import FAMILY, LARGEST_LEAK
from qcwalk.matchgates.swaps import Unswapped
from qcwalk.programs.flat import Flat, flattened, named
from qcwalk.programs.two_qubits import SWAP
from qcwalk.support.errors import InputError, warn_accuracy

# The length of the line, or "all" for the circuit's own qubits, or "busy" for those in use.
Extent: TypeAlias = int | Literal["all", "busy"]


@dataclass(frozen=True)
class Line:
    """A circuit on the sites 0, 1, … of a line, with gates on neighbours only.

    Site j is the qubit `qubits[j]` of `width`, as the user numbers them: those of the circuit
    before any layout. `dropped` bounds what undoing its swaps has changed.
    """

    flat: Flat
    blocks: Blocks
    qubits: list[int]
    width: int
    dropped: float = 0.0


def _is_physical(circuit: QuantumCircuit) -> bool:
    """Whether the layout is only OpenQASM's note that the qubits are a device's own."""
    return circuit.layout is not None and not circuit.qregs


def laid_out(circuit: QuantumCircuit) -> tuple[list[int], list[int]] | None:
    """The wire on which each of the original qubits starts, and that on which it ends.

    A layout that changes nothing counts as none.
    """
    if (layout := circuit.layout) is None:
        return None
    start = layout.initial_index_layout(filter_ancillas=True)
    moved = layout.routing_permutation()
    return None if start == moved == sorted(moved) else (start, [moved[wire] for wire in start])


def paths_through(qubits: list[int], blocks: Blocks) -> list[list[int]] | None:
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


def _strays(order: list[int], blocks: Blocks, width: int) -> list[int]:
    """The blocks that do not join neighbours in this order."""
    site = np.full(width, -2)
    site[order] = range(len(order))
    return np.flatnonzero(np.abs(np.subtract(*site[blocks.pairs].T)) != 1).tolist()


def _active(undone: Unswapped) -> list[int]:
    """The qubits in use, without those that swaps have only passed through."""
    closing = undone.blocks.closing
    turned = np.abs(closing - closing[:, :1, :1] * IDENTITY).max(axis=(1, 2)) > 1e-9
    read = {undone.carried[wire] for wire in undone.flat.measured.values()}
    return sorted({*undone.blocks.pairs.ravel().tolist(), *np.flatnonzero(turned).tolist(), *read})


def _found_line(undone: Unswapped, physical: bool, extent: Extent) -> tuple[list[int], bool]:
    """The order of a circuit that has no layout, and whether its measurements gave it."""
    blocks, width = undone.blocks, len(undone.carried)
    whole = extent == width or (extent == "all" and not physical)
    plain = list(range(width)) if whole else _active(undone) or [0]
    in_order = not _strays(plain, blocks, width)
    if in_order and (extent == "busy" or (whole and not physical and not undone.first_swap)):
        return plain, False
    by_bit = [undone.carried[wire] for _, wire in sorted(undone.flat.measured.items())]
    if sorted(by_bit) == plain and not _strays(by_bit, blocks, width):
        return by_bit, True
    paths = paths_through(plain, blocks)
    if in_order or not paths or (whole and not physical):
        return plain, False
    order = [qubit for path in paths for qubit in path]
    if extent != "busy":
        warn_accuracy(
            f"The circuit has no layout, so its line is taken to run from qubit {order[0]} to "
            f"qubit {order[-1]}. To say otherwise, measure site j of the chain into bit j."
        )
    return order, False


def _require_neighbours(undone: Unswapped, order: list[int]) -> None:
    if strays := _strays(order, undone.blocks, len(undone.carried)):
        _, qubits, name = undone.flat.gates[undone.blocks.members[strays[0]][-1]]
        swap = undone.first_swap
        undoing = f", once the swap in {named(swap[2], swap[1])} is undone" if swap else ""
        raise InputError(
            f"The gate {named(name, qubits)} does not join neighbours{undoing}. {FAMILY}"
        )


def on_sites(undone: Unswapped, order: list[int]) -> tuple[Flat, Blocks]:
    """The gates and measurements of the qubits in `order`, numbered by their place there."""
    flat, site = undone.flat, {qubit: place for place, qubit in enumerate(order)}
    measured = {
        bit: site[qubit]
        for bit, wire in flat.measured.items()
        if (qubit := undone.carried[wire]) in site
    }
    if order == list(range(len(undone.carried))):
        return replace(flat, measured=measured), undone.blocks
    spans = {gate[1] for gate in flat.gates}
    moved = {span: tuple(map(site.__getitem__, span)) for span in spans if span[0] in site}
    gates = [(kind, moved[span], name) for kind, span, name in flat.gates if span in moved]
    flat = replace(flat, gates=gates, measured=measured)
    return flat, merged_blocks(flat, len(order))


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


def line_of(circuit: QuantumCircuit, extent: Extent, from_zeros: bool = False) -> Line:
    """The circuit on a line, with any layout, routing and final permutation undone."""
    flat, width = flattened(circuit, from_zeros), circuit.num_qubits
    layout = laid_out(circuit)
    start, end = layout or ([0, 1], [0, 1])
    if width == len(start) == 2 and extent in (2, "all", "busy"):  # Any two-qubit gate is free.
        if start != end:
            flat.gates.append((flat.new_kind("", SWAP), (0, 1), "swap"))
            flat.measured = {bit: 1 - wire for bit, wire in flat.measured.items()}
        return Line(*on_sites(Unswapped(flat, 2), start), [0, 1], 2)
    undone = Unswapped(flat, width)
    undone.take_out_evident()
    order, by_bits = (
        (layout[0], False) if layout else _found_line(undone, _is_physical(circuit), extent)
    )
    if isinstance(extent, int) and len(order) != extent:
        in_use = "" if layout or extent > width else f", {len(order)} of them in use,"
        raise InputError(
            f"The circuit has {len(order) if layout else width} qubits{in_use} and the chain has "
            f"{extent} (N = {extent + 1}). They must match."
        )
    end = layout[1] if layout else order

    def is_settled() -> bool:
        arrived = (by_bits and extent != "busy") or [undone.carried[w] for w in end] == order
        return arrived and not _strays(order, undone.blocks, width)

    if not is_settled() and (layout or not _strays(order, undone.blocks, width)):
        undone.take_out_implied(order, end)
    _require_neighbours(undone, order)
    if not is_settled():
        cause = "The circuit's layout"
        if undone.first_swap:
            cause = f"The swap in {named(undone.first_swap[2], undone.first_swap[1])}"
        raise InputError(f"{cause} leaves the qubits in another order, which is not free. {FAMILY}")
    phase, rest = _spectators(undone, order)
    flat, blocks = on_sites(undone, order)
    own = not layout and extent == "busy"
    return Line(
        replace(flat, phase=flat.phase + phase),
        blocks,
        order if own else list(range(len(order))),
        width if own else len(order),
        undone.dropped + rest,
    )
